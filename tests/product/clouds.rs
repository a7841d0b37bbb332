//! Importing, finding and exporting clouds on one agent.

use std::path::Path;

use las::{
    Builder, Color, Point, Reader, Transform, Vector, Vlr, Writer,
    point::{Classification, Format},
};
use muster_spatial::{
    Crs, Region,
    cloud::{Cloud, Placement},
};

use crate::support::Home;

/// The south-west corner of the sample, in UTM zone 33N. It is at 15.5645 E, 58.3897 N.
const CORNER: [f64; 2] = [533_000.0, 6_472_250.0];
/// A box over the middle of the sample's western arm.
pub(crate) const WEST_ARM: &str = "15.5646,58.3904,15.5651,58.3910";
/// A box in the bay between the arms, where there are no points.
const BAY: &str = "15.5660,58.3908,15.5665,58.3912";

/// Writes a U-shaped cloud, 200 m across and open to the north, with the `las` crate alone.
pub(crate) fn write_sample(path: &Path, count: usize, format: u8, epsg: Option<u16>) {
    let mut builder = Builder::from((1, 4));
    builder.point_format = Format { extra_bytes: 2, ..Format::new(format).unwrap() };
    let transform = |offset| Transform { scale: 0.01, offset };
    builder.transforms = Vector { x: transform(CORNER[0]), y: transform(CORNER[1]), z: transform(0.0) };
    builder.vlrs.extend(epsg.map(|code| Vlr {
        user_id: "LASF_Projection".into(),
        record_id: 34735,
        description: String::new(),
        data: [1, 1, 0, 1, 3072, 0, 1, code].into_iter().flat_map(u16::to_le_bytes).collect(),
    }));
    let (layout, mut rng) = (builder.point_format, fastrand::Rng::with_seed(format.into()));
    let mut writer = Writer::from_path(path, builder.into_header().unwrap()).unwrap();
    let places = std::iter::repeat_with(|| (200.0 * rng.f64(), 200.0 * rng.f64(), rng.u16(..)));
    for (number, (x, y, noise)) in
        places.filter(|(x, y, _)| *y < 60.0 || !(60.0..140.0).contains(x)).take(count).enumerate()
    {
        let point = Point {
            x: CORNER[0] + x,
            y: CORNER[1] + y,
            z: 50.0 + x / 20.0,
            intensity: noise,
            classification: Classification::new((noise % 10) as u8).unwrap(),
            gps_time: layout.has_gps_time.then_some(number as f64 * 1e-3),
            color: layout.has_color.then(|| Color::new(noise, !noise, 9)),
            nir: layout.has_nir.then_some(noise / 2),
            extra_bytes: noise.to_be_bytes().into(),
            ..Point::default()
        };
        writer.write_point(point).unwrap();
    }
    writer.close().unwrap();
}

/// A file's point records, sorted.
pub(crate) fn records(path: &Path) -> Vec<Vec<u8>> {
    let points = Reader::from_path(path).unwrap().read_all().unwrap();
    let mut records: Vec<_> = points.raw_bytes().chunks(points.record_len()).map(<[u8]>::to_vec).collect();
    records.sort_unstable();
    records
}

#[test]
fn every_byte_of_every_point_survives_import_and_export() {
    let home = Home::new();
    for format in [0, 1, 2, 3, 6, 7, 8] {
        let (name, source) =
            (format!("f{format}"), format!("f{format}.{}", if format % 2 == 0 { "las" } else { "laz" }));
        write_sample(&home.path(&source), 40_000, format, Some(32633));
        let dataset = &home.json(&["import", &source])[0];
        assert_eq!(
            (&dataset["name"], &dataset["type"], &dataset["points"]),
            (&name.as_str().into(), &"point_cloud".into(), &40_000.into())
        );
        assert_eq!(home.json(&["export", &name, "-o", "out.laz"])["points"], 40_000);
        assert!(records(&home.path("out.laz")) == records(&home.path(&source)), "format {format}");
    }
}

#[test]
fn a_footprint_holds_every_point_but_noise_and_leaves_out_the_bay() {
    let home = Home::new();
    for count in [1, 2, 50, 60_000] {
        write_sample(&home.path("u.las"), count, 3, Some(32633));
        let cloud = Cloud::read(&home.path("u.las"), &Placement::AsDeclared).unwrap();
        let (projector, sealed) = (cloud.crs().projector().unwrap(), cloud.seal().unwrap());
        // As the team sees it, after a trip through text.
        let inside = Region::from_wkt(&sealed.measures.footprint.wkt()).unwrap().tester();
        assert!(
            cloud
                .points()
                .filter(|point| point.class != 7)
                .all(|point| inside(projector.lon_lat_from([point.position[0], point.position[1]]).unwrap())),
            "{count} points"
        );
        if count > 50 {
            assert!(
                (0.99..1.01).contains(&(sealed.measures.footprint.area_m2() / (200.0 * 200.0 - 80.0 * 140.0))),
                "{}",
                sealed.measures.footprint.area_m2()
            );
            assert!(sealed.index.nodes().len() > 1 && sealed.index.nodes().is_sorted_by_key(|node| node.level));
        }
    }
    home.json(&["import", "u.las"]);
    let found = |args: &[&str]| home.json(&[&["datasets"], args].concat()).as_array().unwrap().len();
    assert_eq!([found(&["--region", WEST_ARM]), found(&["--region", BAY])], [1, 0]);
    assert_eq!([found(&["--type", "point_cloud"]), found(&["--type", "images"])], [1, 0]);
}

#[test]
fn the_query_that_datasets_shows_finds_the_same_datasets() {
    let home = Home::new();
    write_sample(&home.path("a \"quoted\" } name.las"), 500, 2, Some(32633));
    let iri = home.json(&["import", "a \"quoted\" } name.las"])[0]["iri"].clone();
    let shown = home.output(&["datasets", "--region", WEST_ARM, "--show-query", "--json"]).stderr;
    assert_eq!(home.select(&[str::from_utf8(&shown).unwrap()]), [iri.as_str().unwrap()]);
    assert_eq!(home.select(&["SELECT ?name { ?agent aiics:has [ rdfs:label ?name ] }"]), ["a \"quoted\" } name"]);
}

#[test]
fn importing_a_file_twice_makes_one_dataset_and_a_shared_name_needs_an_id() {
    let home = Home::new();
    write_sample(&home.path("twin.las"), 100, 0, Some(32633));
    let first = home.json(&["import", "twin.las"]);
    assert_eq!(home.json(&["import", "twin.las"]), first);
    write_sample(&home.path("twin.las"), 101, 0, Some(32633));
    home.json(&["import", "twin.las"]);
    let id = first[0]["id"].as_str().unwrap();
    home.fails(&["export", "twin", "-o", "out.las"], &["several", id]);
    assert_eq!(home.json(&["export", id, "-o", "out.las"])["points"], 100);
}

#[test]
fn clouds_in_different_systems_and_formats_merge_in_place() {
    let home = Home::new();
    write_sample(&home.path("utm.las"), 5_000, 3, Some(32633));
    write_sample(&home.path("modern.las"), 3_000, 6, Some(32633));
    home.json(&["import", "utm.las", "modern.las"]);
    home.json(&["export", "modern", "--crs", "EPSG:3006", "-o", "sweref.laz"]);
    home.json(&["export", "modern", "--crs", "EPSG:4326", "-o", "degrees.las"]);
    let imported = home.json(&["import", "sweref.laz", "degrees.las"]);
    assert_eq!((&imported[0]["crs"], &imported[1]["crs"]), (&"SWEREF99 TM".into(), &"WGS 84".into()));

    assert_eq!(home.json(&["export", "utm", "degrees", "-o", "merged.las"])["points"], 8_000);
    let positions = |name: &str| {
        Vec::from_iter(
            Cloud::read(&home.path(name), &Placement::AsDeclared).unwrap().points().map(|point| point.position),
        )
    };
    let merged = positions("merged.las");
    for [x, y, z] in positions("modern.las").into_iter().step_by(100) {
        assert!(merged.iter().any(|near| (near[0] - x).hypot(near[1] - y) < 0.003 && (near[2] - z).abs() < 0.002));
    }
}

#[test]
fn an_export_of_a_region_holds_exactly_the_points_inside() {
    let home = Home::new();
    write_sample(&home.path("u.laz"), 60_000, 3, Some(32633));
    home.json(&["import", "u.laz"]);
    let (region, projector) =
        (Region::from_argument(WEST_ARM).unwrap(), Crs::from_epsg(32633).unwrap().projector().unwrap());
    let points = Reader::from_path(home.path("u.laz")).unwrap().read_all().unwrap();
    let inside =
        points.x().zip(points.y()).filter(|&(x, y)| region.contains(projector.lon_lat_from([x, y]).unwrap())).count();
    assert!((1_000..10_000).contains(&inside));
    assert_eq!(home.json(&["export", "u", "--region", WEST_ARM, "-o", "arm.ply"])["points"], inside);

    let ply = std::fs::read(home.path("arm.ply")).unwrap();
    let body = ply.windows(11).position(|window| window == b"end_header\n").unwrap() + 11;
    assert!(str::from_utf8(&ply[..body]).unwrap().contains(&format!("element vertex {inside}\n")));
    assert_eq!(ply.len() - body, inside * 30);
}

#[test]
fn a_cloud_without_a_system_is_placed_by_crs_or_origin() {
    let home = Home::new();
    write_sample(&home.path("bare.las"), 1_000, 0, None);
    let west = |dataset: serde_json::Value| dataset[0]["bbox"][0].as_f64().unwrap();
    assert!((west(home.json(&["import", "bare.las", "--crs", "EPSG:32633"])) - 15.5645).abs() < 2e-4);

    let mut local = std::fs::read(home.path("bare.las")).unwrap();
    // Zeroes the header's offsets, which leaves the points in metres from the corner.
    local[155..179].fill(0);
    home.write("local.las", local);
    let placed = home.json(&["import", "local.las", "--origin", "-70.5,-33.25,600"]);
    assert!((placed[0]["z_range"][0].as_f64().unwrap() - 650.0).abs() < 0.1 && (west(placed) + 70.5).abs() < 1e-4);
    home.json(&["export", "local", "-o", "again.las"]);
    assert!((west(home.json(&["import", "again.las"])) + 70.5).abs() < 1e-4, "the export names its system");
}

#[test]
fn a_cloud_across_the_antimeridian_is_narrow_and_is_found_from_either_side() {
    let home = Home::new();
    // In UTM zone 60N, the antimeridian crosses latitude 10 at 828,929 m east.
    let rows = (0..800).map(|point| format!("{} {} 1\n", 828_734 + point % 40 * 10, 1_106_909 + point / 40 * 10));
    home.write("islet.xyz", String::from_iter(rows));
    let bbox = home.json(&["import", "islet.xyz", "--crs", "EPSG:32660"])[0]["bbox"].take();
    assert!(bbox[0].as_f64().unwrap() > 179.99 && bbox[2].as_f64().unwrap() < -179.99, "{bbox}");
    let regions = ["179.99,9.9,-179.99,10.1", "179.99,9.9,179.999,10.1", "-179.999,9.9,-179.99,10.1", "0,9.9,1,10.1"];
    let found = regions.map(|region| home.json(&["datasets", "--region", region]).as_array().unwrap().len());
    assert_eq!(found, [1, 1, 1, 0]);
    assert_eq!(home.json(&["export", "islet", "--region", "-180,9.9,-179.99,10.1", "-o", "east.las"])["points"], 400);
}
