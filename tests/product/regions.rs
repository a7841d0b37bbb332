//! Regions, in every form that a command takes.

use muster_spatial::Region;

use crate::support::Home;

/// Each of these is the same box: 0.01 degrees square on the equator, which is 1,230,907 m².
const SAME_BOX: [(&str, &str); 6] = [
    ("box.wkt", "POLYGON ((10 0, 10 0.01, 10.01 0.01, 10.01 0, 10 0))"),
    (
        "halves.wkt",
        "POLYGON((10 0,10.006 0,10.006 0.01,10 0.01,10 0))\nPOLYGON((10.004 0,10.01 0,10.01 0.01,10.004 0.01,10.004 0))",
    ),
    (
        "box.geojson",
        r#"{"type":"Feature","properties":{},"geometry":{"type":"Polygon","coordinates":[[[10,0],[10.01,0],[10.01,0.01],[10,0.01],[10,0]]]}}"#,
    ),
    (
        "box.kml",
        "<kml><Polygon><outerBoundaryIs><LinearRing><coordinates>10, 0, 5 10.01, 0, 5 10.01,0.01 10,0.01 10,0</coordinates></LinearRing></outerBoundaryIs></Polygon></kml>",
    ),
    (
        "box.gpx",
        r#"<gpx><rte><rtept lon="10" lat="0"/><rtept lon="10.01" lat="0"/><rtept lon="10.01" lat="0.01"/><rtept lon="10" lat="0.01"/><rtept lon="10" lat="0"/></rte></gpx>"#,
    ),
    ("box.plan", r#"{"fileType":"Plan","mission":{"items":[{"polygon":[[0,10],[0,10.01],[0.01,10.01],[0.01,10]]}]}}"#),
];

#[test]
fn every_form_of_a_region_gives_the_same_ground() {
    let home = Home::new();
    SAME_BOX.iter().for_each(|(name, text)| home.write(name, text));
    home.write(
        "utf16.geojson",
        Vec::from_iter(format!("\u{feff}{}", SAME_BOX[2].1).encode_utf16().flat_map(u16::to_le_bytes)),
    );
    for region in SAME_BOX.map(|(name, _)| name).into_iter().chain(["utf16.geojson", SAME_BOX[0].1, "10,0,10.01,0.01"])
    {
        let measured = home.json(&["region", region]);
        assert_eq!(measured["polygons"], 1, "{region}");
        assert!((measured["area_m2"].as_f64().unwrap() - 1_230_907.0).abs() < 10.0, "{region}: {measured}");
        assert!((measured["bbox"][2].as_f64().unwrap() - 10.01).abs() < 1e-8, "{region}");
    }
}

#[test]
fn a_region_across_the_antimeridian_is_narrow() {
    for region in ["179.99,0,-179.99,0.01", "POLYGON((179.99 0, -179.99 0, -179.99 0.01, 179.99 0.01, 179.99 0))"] {
        let region = Region::from_argument(region).unwrap();
        assert!((region.area_m2() - 2.0 * 1_230_907.0).abs() < 50.0);
        let bounds = Region::from_wkt(&region.wkt()).unwrap().bounds().unwrap();
        assert!((bounds.west - 179.99).abs() < 1e-7 && (bounds.east + 179.99).abs() < 1e-7, "{bounds:?}");
    }
}

#[test]
fn a_box_wider_than_half_the_globe_stays_wide() {
    let wide = Region::from_wkt(&Region::from_argument("-170,-10,170,10").unwrap().wkt()).unwrap();
    assert!(wide.contains(muster_spatial::LonLat::default()));
}

#[test]
fn what_is_not_a_region_says_why() {
    let home = Home::new();
    home.write("points.geojson", r#"{"type":"Point","coordinates":[1,2]}"#);
    home.write("empty.kml", "");
    home.fails(&["region", "POLYGON((0 0, 2 2, 2 0, 0 2, 0 0))"], &["crosses itself", "longitude 1.0"]);
    home.fails(&["region", "points.geojson"], &["points.geojson", "only 1 point"]);
    home.fails(&["region", "empty.kml"], &["empty.kml", "empty"]);
    home.fails(&["region", "missing.kml"], &["missing.kml", "no such file"]);
    home.fails(&["region", "500000,6400000,500100,6400100"], &["not a longitude"]);
}

#[test]
fn damaged_region_files_never_panic() {
    let (mut rng, mut refused) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..6_000 {
        let mut bytes = rng.choice(SAME_BOX).unwrap().1.as_bytes().to_vec();
        for _ in 0..rng.u32(1..4) {
            let at = rng.usize(..bytes.len());
            bytes[at] = rng.choice(*b"0189.,-e ()[]<>\"\xff").unwrap();
        }
        match Region::from_file_bytes(&bytes) {
            Ok(region) => assert!(region.area_m2().is_finite() && region.bounds().is_some()),
            Err(_) => refused += 1,
        }
    }
    assert!((1..6_000).contains(&refused));
}
