//! Every row of `faults/README.md` in the shared data. The other files test the kinds of fault with inputs of their own.

use muster_spatial::{
    Crs, LocalFrame, LonLat,
    cloud::{Cloud, Placement},
    photo::Shot,
};
use serde_json::Value;

use crate::{
    clouds::records,
    support::{Home, assert_about, assert_says, shared},
};

const SECTOR_M2: f64 = 114_760.0;

fn fault(name: &str) -> String {
    shared(&format!("faults/{name}"))
}

/// The first dataset, and the warnings.
fn import(home: &Home, name: &str) -> (Value, String) {
    let (mut datasets, said) = home.warned(&["import", &fault(name)]);
    (datasets[0].take(), said)
}

/// Each point's place and stored height.
fn points(home: &Home, file: &str) -> Vec<(LonLat, f64)> {
    let cloud = Cloud::read(&home.path(file), &Placement::AsDeclared).unwrap();
    let projector = cloud.crs().projector().unwrap();
    cloud.points().map(|point| point.position).map(|[x, y, z]| (projector.lon_lat_from([x, y]).unwrap(), z)).collect()
}

fn exported(home: &Home, dataset: &Value) -> Vec<(LonLat, f64)> {
    home.json(&["export", dataset["id"].as_str().unwrap(), "-o", "out.las"]);
    points(home, "out.las")
}

#[test]
#[ignore = "needs the shared data"]
fn strays_and_noise_are_kept_and_counted_and_cover_nothing() {
    let home = Home::new();
    let (plain, said) = import(&home, "plain.las");
    assert_eq!(said, "");
    assert_about(&plain["area_m2"], 10_000.0, 200.0);
    for name in ["zero_records.las", "far_noise.laz"] {
        let (dataset, said) = import(&home, name);
        assert_says(&said, &[name, "3 stray points"]);
        assert_about(&dataset["area_m2"], 10_000.0, 200.0);
        assert_eq!((&dataset["points"], &dataset["z_range"]), (&2003.into(), &plain["z_range"]));
        assert_eq!(exported(&home, &dataset).len(), 2003);
    }
    let far_off = "-120.56,39.35,-120.555,39.355";
    assert_eq!(home.json(&["coverage", far_off])["covered_m2"], 0.0);
    assert!(home.text(&["task", "plan", "--region", far_off]).contains("search-area"));
}

#[test]
#[ignore = "needs the shared data"]
fn one_ground_in_three_datums_merges_as_one_surface() {
    let home = Home::new();
    let datums =
        ["sea_level.laz", "ellipsoid.laz", "control.mcap"].map(|name| import(&home, name).0["height_datum"].take());
    assert_eq!(datums, ["NAVD88 height", "ellipsoid", "WGS 84 ellipsoid"]);
    for (order, height, datum) in [
        (["sea_level", "ellipsoid", "control"], 1500.0, "NAVD88"),
        (["control", "sea_level", "ellipsoid"], 1477.0, "ellipsoid"),
        (["ellipsoid", "control", "sea_level"], 1477.0, "ellipsoid"),
    ] {
        home.json(&[&["export", "-o", "merged.laz"], &order[..]].concat());
        assert!(points(&home, "merged.laz").iter().all(|(_, z)| (z - height).abs() < 1.0), "{order:?}");
        assert_says(home.json(&["import", "merged.laz"])[0]["height_datum"].as_str().unwrap(), &[datum]);
    }
}

#[test]
#[ignore = "needs the shared data"]
fn las_headers_that_break_the_specification_are_read_and_written_right() {
    let home = Home::new();
    let (feet, _) = import(&home, "feet_beside_wkt.las");
    assert_about(&feet["z_range"][0], 1500.0, 0.01);
    exported(&home, &feet);
    assert_about(&home.json(&["import", "out.las"])[0]["z_range"][0], 1500.0, 0.01);

    let (low, said) = import(&home, "count_low.las");
    assert_eq!(low["points"], 2000);
    assert_says(&said, &["500", "2000"]);

    exported(&home, &import(&home, "seven_returns.las").0);
    assert!(records(&home.path("out.las")) == records(fault("seven_returns.las").as_ref()));

    let names = ["keys_week_time", "wkt_standard_time"];
    for name in names {
        import(&home, &format!("{name}.las"));
    }
    for [first, second] in [names, [names[1], names[0]]] {
        assert_says(&home.warned(&["export", first, second, "-o", "both.las"]).1, &["GPS times", "week"]);
        let header = las::raw::Header::read_from(std::fs::File::open(home.path("both.las")).unwrap()).unwrap();
        assert_eq!(
            (header.global_encoding, header.number_of_point_records, header.number_of_points_by_return),
            (16, 0, [0; 5])
        );
        let mut reader = las::Reader::from_path(home.path("both.las")).unwrap();
        assert_eq!(Vec::from_iter(reader.header().all_vlrs().map(|vlr| vlr.record_id)), [2112]);
        let times = Vec::from_iter(reader.read_all().unwrap().points().map(|point| point.unwrap().gps_time.unwrap()));
        assert!(times.len() == 200 && times.iter().all(|secs| *secs < 604_800.0));
    }

    import(&home, "projjson.las");
    home.json(&["export", "projjson", "--crs", "EPSG:32634", "-o", "moved.las"]);
    assert_eq!(las::Reader::from_path(home.path("moved.las")).unwrap().header().all_vlrs().count(), 1);
    let moved = Cloud::read(&home.path("moved.las"), &Placement::AsDeclared).unwrap();
    assert_eq!(moved.crs().name(), Crs::from_epsg(32634).unwrap().name());
}

#[test]
#[ignore = "needs the shared data"]
fn bags_with_a_tilted_world_or_a_wrong_clock_land_on_their_marks() {
    let home = Home::new();
    let marks: Value = serde_json::from_slice(&std::fs::read(fault("bag_marks.json")).unwrap()).unwrap();
    let marks: Vec<[f64; 2]> = serde_json::from_value(marks["lon_lat"].clone()).unwrap();
    for (name, words, tolerance_m) in [
        ("control", &[][..], 0.05),
        ("tilted", &["tilted by 20°"], 0.05),
        ("slightly_tilted", &["tilted by 4°"], 0.05),
        ("inverted", &["tilted by 180°"], 0.05),
        ("tai_clock", &["clock of /points", "37 s ahead"], 0.05),
        ("boot_clock", &["clock of /points", "behind"], 0.1),
    ] {
        let (dataset, said) = import(&home, &format!("{name}.mcap"));
        assert_says(&said, words);
        assert_eq!((said.is_empty(), &dataset["points"]), (words.is_empty(), &1200.into()), "{name}: {said}");
        assert!(dataset["captured"].as_str().unwrap().starts_with("2025-06-15T15:06:40"), "{dataset}");
        for (place, z) in exported(&home, &dataset) {
            let miss_m = marks.iter().map(|&[lon, lat]| place.distance_m(LonLat { lon, lat })).fold(f64::MAX, f64::min);
            assert!(miss_m < tolerance_m && (z - 1477.0).abs() < tolerance_m, "{name}: {miss_m} m off, at {z} m");
        }
    }
}

#[test]
#[ignore = "needs the shared data"]
fn bags_with_other_frames_or_broken_files_give_all_that_they_have() {
    let (home, start) = (Home::new(), LocalFrame::at(LonLat { lon: 17.9, lat: 58.39 }));
    for name in ["ned.mcap", "two_trees.mcap", "two_parents.mcap"] {
        let points = exported(&home, &import(&home, name).0);
        let is_right =
            |(place, z): &(LonLat, f64)| (start.local_from(*place)[0] - 20.0).abs() < 0.1 && (z - 120.0).abs() < 0.1;
        assert!(points.len() == 201 && points.iter().all(is_right), "{name}: {points:?}");
    }
    assert_eq!(import(&home, "numbered_first").0["points"], 8967);
    let (cut, said) = import(&home, "cut_split");
    assert_says(&said, &["z_1.mcap.zstd", "cut short"]);
    let (first_part, _) = import(&home, "cut_split/z_0.mcap.zstd");
    assert!(cut["points"] == first_part["points"], "{cut}");
}

#[test]
#[ignore = "needs the shared data"]
fn missing_tags_of_photos_are_not_taken_at_face_value() {
    let shot = |name| Shot::read(&std::fs::read(fault(name)).unwrap()).unwrap();
    assert_eq!((shot("gimbal_zeros.jpg").heading_deg, shot("gimbal_zeros.jpg").footprint), (Some(170.0), None));
    assert_eq!(shot("roll_180.jpg").heading_deg, Some(30.0));
    let home = Home::new();
    home.fails(&["import", &fault("no_hemisphere.jpg")], &["no_hemisphere.jpg", "hemisphere"]);
    assert_says(&import(&home, "phone").1, &["b.HEIC", "c.HEIC", "JPEG"]);
}

#[test]
#[ignore = "needs the shared data"]
fn every_sector_of_a_region_file_is_read() {
    let home = Home::new();
    for (name, sectors) in [
        ("ring_and_polygon.kml", 2),
        ("ring_only.kml", 1),
        ("tak_package_mixed.zip", 2),
        ("sartopo_line.json", 2),
        ("two_segments.gpx", 2),
        ("sector.poly", 1),
        ("sector.gpkg", 1),
    ] {
        let region = home.json(&["region", &fault(name)]);
        assert_eq!(region["polygons"], sectors, "{name}");
        assert_about(&region["area_m2"], f64::from(sectors) * SECTOR_M2, 100.0);
        assert_about(&region["bbox"][1], 39.4, 1e-6);
    }
}

#[test]
fn boxes_that_look_swapped_say_so_and_corners_may_be_in_any_notation() {
    let home = Home::new();
    home.fails(
        &["region", "15.574,58.393,15.571,58.394"],
        &["west and east look swapped", "15.571,58.393,15.574,58.394"],
    );
    assert_eq!(home.warned(&["region", "179.9,-17,-179.9,-16.9"]).1, "");
    let (south, said) = home.warned(&["region", "35.68,-78.77,35.69,-78.76"]);
    assert_eq!(south["bbox"][1], -78.77);
    assert_says(&said, &["Antarctic", "latitude may have come first"]);

    for (first, second, separators) in [
        ("N39 24.000 W120 30.000", "N39 24.180 W120 29.760", &[", ", " ", " to ", ";", " / "][..]),
        ("39°24′00″N, 120°29′45.6″W", "39°24′10.8″N, 120°30′00″W", &[", ", " "]),
        ("10S GJ 15269 64149", "10S GJ 15604 64491", &[",", " "]),
        ("10SGJ1526964149", "10sgj1560464491", &[",", " "]),
        ("10S 715269 4364149", "10S 715604 4364491", &[", ", " "]),
        ("39.4, -120.5", "39.403, -120.496", &["; ", " to "]),
    ] {
        let [a, b] = [first, second].map(|corner| muster_spatial::coordinates::read(corner).unwrap());
        for separator in separators {
            let region = muster_spatial::Region::from_argument(&format!("{first}{separator}{second}")).unwrap();
            assert_eq!(region.bounds(), muster_spatial::Bounds::around([a, b]), "{first}{separator}{second}");
        }
    }
    assert_says(&home.warned(&["region", "58.39 15.57, 58.4 15.58"]).1, &["latitude first"]);
    home.fails(&["region", "15.57 58.39 15.58 58.4"], &["two corners"]);
}
