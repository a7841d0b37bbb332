//! Regions, in every form that a command takes.

use std::io::Write;

use muster_spatial::{LonLat, Region};

use crate::support::Home;

/// Each of these is the same box: 0.01 degrees square on the equator, which is 1,230,907 m².
pub(crate) const SAME_BOX: [(&str, &str); 6] = [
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

/// As ArcGIS and QGIS write it, with no EPSG code.
pub(crate) const UTM_33_PRJ: &str = r#"PROJCS["WGS_1984_UTM_Zone_33N",GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",500000.0],PARAMETER["False_Northing",0.0],PARAMETER["Central_Meridian",15.0],PARAMETER["Scale_Factor",0.9996],PARAMETER["Latitude_Of_Origin",0.0],UNIT["Meter",1.0]]"#;
const BOX_M2: f64 = 1_230_907.0;

fn assert_area(bytes: impl AsRef<[u8]>, polygons: usize, area_m2: f64) -> Region {
    let what = String::from_utf8_lossy(bytes.as_ref());
    let region = Region::from_file_bytes(bytes.as_ref()).unwrap_or_else(|error| panic!("{what}: {error}"));
    let share = region.area_m2() / area_m2;
    assert!(region.polygon_count() == polygons && (share - 1.0).abs() < 0.002, "{what}: {share} in {}", region.wkt());
    region
}

/// Clockwise from the south-west.
pub(crate) fn square([x, y]: [f64; 2], side: f64) -> Vec<[f64; 2]> {
    vec![[x, y], [x, y + side], [x + side, y + side], [x + side, y], [x, y]]
}

/// One record, a PolygonZ with these rings.
pub(crate) fn shp(rings: &[Vec<[f64; 2]>]) -> Vec<u8> {
    let points = rings.concat();
    let starts = rings.iter().scan(0, |end, ring| Some(std::mem::replace(end, *end + ring.len())));
    let words = [15, 0, 0, 0, 0, 0, 0, 0, 0, rings.len(), points.len()].into_iter().chain(starts);
    let numbers = points.concat().into_iter().chain(vec![0.0; 2 + points.len()]).flat_map(f64::to_le_bytes);
    let record = Vec::from_iter(words.flat_map(|word| (word as u32).to_le_bytes()).chain(numbers));
    let mut head = [0; 27];
    (head[0], head[6], head[25], head[26]) = (9994, 54 + record.len() as u32 / 2, 1, record.len() as u32 / 2);
    [head.map(u32::to_be_bytes).concat(), record].concat()
}

pub(crate) fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in files {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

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
    assert!(wide.contains(LonLat::default()));
}

#[test]
fn a_region_with_an_edge_of_half_the_globe_reads_back_the_same() {
    for wkt in ["POLYGON((0 58.4,-180 58.4,15.5 58.3,15.6 58.3,0 58.4))", "POLYGON((0 0,180 0,90 10,0 0))"] {
        let region = Region::from_wkt(wkt).unwrap();
        assert_eq!(Region::from_wkt(&region.wkt()).unwrap(), region);
    }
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
fn kml_gives_every_polygon_with_its_holes_and_a_kmz_every_file() {
    let ring = |tag, corner, side| {
        let corners = square(corner, side).into_iter().map(|[x, y]| format!("{x}, {y}, 0\n<!-- a corner -->"));
        format!("<{tag}><LinearRing><coordinates>{}</coordinates></LinearRing></{tag}>", String::from_iter(corners))
    };
    let polygon = |west, hole: &str| format!("<Polygon>{}{hole}</Polygon>", ring("outerBoundaryIs", [west, 0.0], 0.01));
    let holed = polygon(11.0, &ring("innerBoundaryIs", [11.002, 0.002], 0.005));
    let kml = format!(
        "<kml><Folder><Placemark><MultiGeometry>{holed}{}</MultiGeometry></Placemark></Folder><Placemark>{}</Placemark></kml>",
        polygon(12.0, ""),
        polygon(13.0, "")
    );
    assert_area(&kml, 3, 2.75 * BOX_M2);
    assert_area(zipped(&[("doc.kml", kml.as_bytes()), ("files/more.KML", SAME_BOX[3].1.as_bytes())]), 4, 3.75 * BOX_M2);
}

#[test]
fn a_shapefile_is_read_in_its_own_system_with_either_winding() {
    let mut rings = [([5e5, 6.4e6], 1000.0), ([500_100.0, 6_400_100.0], 500.0), ([500_200.0, 6_400_200.0], 100.0)]
        .map(|(corner, side)| square(corner, side));
    rings[1].reverse();
    for _ in 0..2 {
        let files =
            [("Sök/Area.SHP", &shp(&rings)[..]), ("Sök/area.prj", UTM_33_PRJ.as_bytes()), ("__MACOSX/._a.shp", b"?")];
        let region = assert_area(zipped(&files), 2, 760_000.0 / 0.9996f64.powi(2));
        assert!((region.bounds().unwrap().west - 15.0).abs() < 1e-9);
        rings.iter_mut().for_each(|ring| ring.reverse());
    }
    let home = Home::new();
    home.write("bare.zip", zipped(&[("area.shp", &shp(&rings))]));
    home.write("cut.zip", zipped(&[("area.shp", &shp(&rings)[..200])]));
    home.write("photos.zip", zipped(&[("a.jpg", b"")]));
    home.fails(&["region", "bare.zip"], &["area.shp", ".prj file is missing"]);
    home.fails(&["region", "cut.zip"], &["area.shp", "truncated"]);
    home.fails(&["region", "photos.zip"], &["holds no .kml, .shp"]);
    home.write("loose.shp", shp(&rings));
    home.write("loose.prj", UTM_33_PRJ);
    assert_eq!(home.json(&["region", "loose.shp"])["polygons"], 2);
}

#[test]
fn geojson_and_wkt_may_name_another_system() {
    let ring = square([5e5, 6.4e6], 1000.0);
    let crs = r#""crs":{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::32633"}}"#;
    assert_area(format!(r#"{{"type":"Polygon",{crs},"coordinates":[{ring:?}]}}"#), 1, 1.0008e6);
    let corners = Vec::from_iter(ring.iter().map(|[x, y]| format!("{x} {y}"))).join(",");
    assert_area(format!("SRID=32633;POLYGON(({corners}))"), 1, 1.0008e6);
}

#[test]
fn a_plan_gives_its_corridors_and_circles_less_its_exclusion_fences() {
    let plan = |items: &str, fence: &str| {
        format!(r#"{{"fileType":"Plan","mission":{{"items":[{items}]}},"geoFence":{{{fence}}}}}"#)
    };
    let circle = |inclusion| {
        format!(r#""circles":[{{"inclusion":{inclusion},"circle":{{"center":[0.005,10.005],"radius":200}}}}]"#)
    };
    let (disc, survey) = (std::f64::consts::PI * 4e4, r#"{"polygon":[[0,10],[0,10.01],[0.01,10.01],[0.01,10]]}"#);
    assert_area(plan("", &circle(true)), 1, disc);
    assert_area(plan(survey, &circle(false)), 1, BOX_M2 - disc);
    assert_area(plan(r#"{"polyline":[[0,10],[0,10.01]],"CorridorWidth":20}"#, ""), 1, 1113.2 * 20.0 + 314.0);
}

#[test]
fn a_walk_that_overshoots_its_start_is_a_region_and_a_figure_of_eight_is_not() {
    let gpx = |corners: &[[f64; 2]]| {
        let points = corners.iter().map(|[lon, lat]| format!(r#"<trkpt lon="{lon}" lat="{lat}"/>"#));
        format!("<gpx><trk><trkseg>{}</trkseg></trk></gpx>", String::from_iter(points))
    };
    assert_area(gpx(&[[9.9999, 0.0], [10.01, 0.0], [10.01, 0.01], [10.0, 0.01], [10.0, -0.0001]]), 1, BOX_M2);
    let eight = Region::from_file_bytes(gpx(&[[0.0, 0.0], [2.0, 2.0], [2.0, 0.0], [0.0, 2.0], [0.0, 0.0]]).as_bytes());
    assert!(eight.unwrap_err().to_string().contains("crosses itself"));
}

#[test]
fn region_files_give_the_same_ground_however_they_were_saved() {
    for (_, text) in SAME_BOX {
        let spaced = format!("\r\n\r\n{}\r\n\x1a", text.replace("><", ">\r\n<"));
        assert_area(format!("\u{feff}{spaced}"), 1, BOX_M2);
        assert_area(Vec::from_iter(spaced.encode_utf16().flat_map(u16::to_be_bytes)), 1, BOX_M2);
    }
    let wkt = SAME_BOX[0].1;
    assert_area([b"S\xf6komr\xe5de (norr)\n", wkt.to_lowercase().as_bytes()].concat(), 1, BOX_M2);
    assert_area(format!("WKT;name\n\"{wkt}\";Field (north)\n"), 1, BOX_M2);
    assert!(Region::from_file_bytes(format!("{wkt}\n{}", wkt.replace("GON", "GN")).as_bytes()).is_err());
    assert_eq!(Region::from_argument("10; 0; 10,01; 0,01").unwrap(), Region::from_argument("10,0,10.01,0.01").unwrap());
}

#[test]
fn a_region_is_saved_as_geojson_or_kml_and_its_name_stays_text() {
    let (home, name) = (Home::new(), "A & \"B\" </name>");
    let text = "MULTIPOLYGON(((179.99 0,-179.99 0,-179.99 0.01,179.99 0.01,179.99 0)),((0 0,0 1,1 1,1 0,0 0),(0.2 0.2,0.4 0.2,0.2 0.4,0.2 0.2)))";
    let region = Region::from_wkt(text).unwrap();
    for file in ["out.geojson", "OUT.KML"] {
        home.json(&["region", text, "-o", file]);
        assert_eq!(
            Region::from_argument(home.path(file).to_str().unwrap()).unwrap().area_m2().round(),
            region.area_m2().round()
        );
        Region::write(&home.path(file), &[(name, &region)]).unwrap();
        assert_area(std::fs::read(home.path(file)).unwrap(), 3, region.area_m2());
    }
    assert_eq!(
        Region::features(&std::fs::read(home.path("out.geojson")).unwrap()).unwrap().areas[0].0.as_deref(),
        Some(name)
    );
    assert!(std::fs::read_to_string(home.path("OUT.KML")).unwrap().contains("A &amp; \"B\" &lt;/name&gt;"));
    home.fails(&["region", text, "-o", "out.shp"], &["out.shp", ".geojson or .kml"]);
    home.fails(&["import", "OUT.KML"], &["OUT.KML", "--region"]);
}

#[test]
fn a_sliver_does_not_hold_the_rest_of_the_earth_and_most_of_the_earth_is_no_sliver() {
    // Its long edge is straight in degrees. As a geodesic it would pass on the other side of the third corner.
    let sliver = "(15 58, 15.2 58, 15.1 58.00001, 15 58)";
    assert_area(format!("POLYGON({sliver})"), 1, 6587.0);
    let around = "(14.99 57.99, 15.21 57.99, 15.21 58.01, 14.99 58.01, 14.99 57.99)";
    assert_area(format!("POLYGON({around}, {sliver})"), 1, 28_972_000.0);
    let home = Home::new();
    let belt = home.json(&["region", "-180,-60,180,60"])["area_m2"].as_f64().unwrap();
    assert!((belt / 4.412e14 - 1.0).abs() < 0.002, "{belt}");
}
