//! Real surveys, checked against values that other tools computed.

use std::process::Command;

use muster_spatial::{
    cloud::{Cloud, Placement},
    photo::{Pixels, Shot},
};
use serde::Deserialize;
use serde_json::Value;

use crate::support::{Home, eventually, shared};

pub(crate) fn expected(file: &str) -> Value {
    serde_json::from_slice::<Value>(&std::fs::read(shared("expected.json")).unwrap()).unwrap()["files"][file].take()
}

pub(crate) fn assert_near(ours: &Value, theirs: &Value, tolerance: f64, what: &str) {
    let [ours, theirs] = [ours, theirs].map(|list| Vec::<f64>::deserialize(list).unwrap());
    let near = ours.len() == theirs.len() && ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() < tolerance);
    assert!(near, "{what}: {ours:?} is not {theirs:?}");
}

fn assert_in_place(dataset: &Value, expected: &Value) {
    // About 3 m.
    assert_near(&dataset["bbox"], &expected["bbox_wgs84"], 2.7e-5, &dataset["name"].to_string());
    assert_near(&dataset["z_range"], &expected["z_range_m"], 0.01, &dataset["name"].to_string());
}

/// Has laspy check that two files hold the same points in the same system.
fn assert_same_points(source: &str, export: &std::path::Path) {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/python/same_points.py");
    assert!(Command::new("python3").args([script, source]).arg(export).status().unwrap().success(), "{source}");
}

#[test]
#[ignore = "needs the shared data, and Python with laspy"]
fn the_scene_goes_from_one_agent_to_another_without_loss() {
    let (scene, expected) = (shared("scene/red_rocks.laz"), expected("scene/red_rocks.laz"));
    let polygon = expected["test_polygon"]["wkt"].as_str().unwrap();
    let mut drone = Home::running("UAV0", &[]);
    let op = Home::running("OP", &[&drone.address]);
    assert_eq!(drone.json(&["import", &scene])[0]["points"], expected["point_count"]);
    eventually("the scene is found", || op.json(&["datasets", "--region", polygon])[0]["name"] == "red_rocks");
    op.json(&["fetch", "red_rocks"]);
    drone.stop();

    op.json(&["export", "red_rocks", "-o", "all.laz"]);
    assert_same_points(&scene, &op.path("all.laz"));
    assert_eq!(
        op.json(&["export", "red_rocks", "--region", polygon, "-o", "part.las"])["points"],
        expected["test_polygon"]["points_inside"]
    );
}

#[test]
#[ignore = "needs the shared data, and Python with laspy"]
fn real_files_land_where_they_belong_and_come_out_unchanged() {
    let home = Home::new();
    for name in [
        "1_4_w_evlr.laz",
        "Megaplot.laz",
        "autzen-bmx-2010.las",
        "autzen-dd.las",
        "autzen.copc.laz",
        "autzen_trim.laz",
        "brighton_beach.laz",
        "file_with_both_wkt_and_geotiff_vlrs.las",
        "ign_870000_6618000.laz",
        "one_point_format0.las",
        "one_point_format2.las",
    ] {
        let (file, expected) = (shared(&format!("clouds/{name}")), expected(&format!("clouds/{name}")));
        let dataset = home.json(&["import", &file])[0].take();
        assert_in_place(&dataset, &expected);
        home.json(&["export", dataset["id"].as_str().unwrap(), "-o", "out.laz"]);
        assert_same_points(&file, &home.path("out.laz"));
    }
}

#[test]
#[ignore = "needs the shared data"]
fn real_headers_that_are_wrong_are_mended_or_refused() {
    let (home, thin) = (Home::new(), shared("clouds/autzen-thin-1.las"));
    home.json(&["import", &thin]);
    home.json(&["export", "autzen-thin-1", "-o", "again.las"]);
    for args in [&[thin.as_str()][..], &[&thin, "--crs", "EPSG:2994"], &["again.las"]] {
        assert_in_place(&home.json(&[&["import"], args].concat())[0], &expected("clouds/autzen-thin-1.las"));
    }
    for (unplaced, crs) in [("extrabytes.las", "EPSG:2994"), ("lone-star.copc.laz", "EPSG:26912")] {
        let file = format!("clouds/{unplaced}");
        home.fails(&["import", &shared(&file)], &[unplaced, "--crs", "--origin"]);
        assert_eq!(home.json(&["import", &shared(&file), "--crs", crs])[0]["points"], expected(&file)["point_count"]);
    }
    home.fails(&["import", &shared("clouds/no-points.las")], &["no points"]);
}

/// The files of a folder of the shared data that have one of these extensions.
fn real_files(folder: &str, extensions: &[&str]) -> Vec<String> {
    let names =
        std::fs::read_dir(shared(folder)).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let wanted = names.filter(|name| extensions.iter().any(|extension| name.ends_with(extension)));
    let files = Vec::from_iter(wanted.map(|name| format!("{folder}/{name}")));
    assert!(!files.is_empty());
    files
}

#[test]
#[ignore = "needs the shared data"]
fn real_ply_and_pcd_files_have_their_points_and_extents() {
    for file in real_files("clouds", &["ply", "pcd"]) {
        let (path, expected) = (std::path::PathBuf::from(shared(&file)), expected(&file));
        assert!(Cloud::read(&path, &Placement::AsDeclared).err().unwrap().why_unplaced().is_some(), "{file}");
        let cloud = Cloud::read(&path, &Placement::Crs("EPSG:32610".parse().unwrap())).unwrap();
        assert_eq!(cloud.len(), expected["finite_points"], "{file}");
        for (corner, pick) in [("native_min", f64::min as fn(_, _) -> _), ("native_max", f64::max)] {
            let ours = [0, 1, 2].map(|axis| cloud.points().map(|point| point.position[axis]).fold(f64::NAN, pick));
            assert_near(&serde_json::json!(ours), &expected[corner], 0.000_51, &file);
        }
        cloud.seal().unwrap();
    }
}

#[test]
#[ignore = "needs the shared data"]
fn real_regions_have_their_areas() {
    let home = Home::new();
    for file in real_files("regions", &["geojson", "kml", "kmz", "wkt", "survey.plan"]) {
        let (area, expected) = (home.json(&["region", &shared(&file)])["area_m2"].as_f64().unwrap(), expected(&file));
        let share = area / expected["area_m2"].as_f64().unwrap();
        // The expected area counts overlaps twice.
        let overlaps = ["polygon_holes", "kmlsamples"].iter().any(|name| file.contains(name));
        assert!((if overlaps { 0.5..1.0 } else { 0.995..1.005 }).contains(&share), "{file}: {share}");
    }
    let walked = home.json(&["region", &shared("regions/cerknicko-jezero.gpx")])["area_m2"].as_f64().unwrap();
    let closed = &expected("regions/cerknicko-jezero.gpx")["lines"][1]["area_if_closed_m2"];
    assert!((walked / closed.as_f64().unwrap() - 1.0).abs() < 0.005);
    home.fails(&["region", &shared("regions/qgroundcontrol_sample.plan")], &["no polygon", "6 waypoints"]);
}

#[test]
#[ignore = "needs the shared data"]
fn real_photos_lie_where_they_were_taken() {
    for file in real_files("photos", &["jpg", "JPG"]) {
        let (jpeg, expected) = (std::fs::read(shared(&file)).unwrap(), expected(&file));
        let (shot, pixels) = (Shot::read(&jpeg).unwrap(), Pixels::decode(&jpeg, u32::MAX).unwrap());
        let place = serde_json::json!([shot.place.lon, shot.place.lat]);
        assert_near(&place, &serde_json::json!([expected["lon"], expected["lat"]]), 1e-8, &file);
        assert_eq!(
            (shot.altitude_m, serde_json::json!([pixels.width, pixels.height])),
            (expected["alt_m"].as_f64(), expected["size"].clone())
        );
        assert_eq!(shot.footprint.is_some(), expected["dji_xmp"].is_object(), "{file}");
        // This camera's sensor is 6.17 mm wide, behind a lens of 3.61 mm, and it flew 40 m up.
        let width_m = shot.footprint.map(|[left, right, ..]| left.distance_m(right));
        assert!(width_m.is_none_or(|metres| (metres / (40.0 * 6.17 / 3.61) - 1.0).abs() < 0.03), "{width_m:?}");
    }
}

#[test]
#[ignore = "needs Python with laspy and pyproj"]
fn every_point_format_and_way_to_name_a_system_agrees_with_laspy_and_pyproj() {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/python/las_round_trip.py");
    assert!(Command::new("python3").args([script, env!("CARGO_BIN_EXE_muster")]).status().unwrap().success());
}

#[test]
#[ignore = "needs the shared data"]
fn a_simulated_drone_scans_exactly_the_points_of_the_scenes_test_polygon() {
    let polygon = expected("scene/red_rocks.laz")["test_polygon"].take();
    let (op, mut drone) = (Home::running("OP", &[]), Home::new());
    drone.flags = ["--simulate", &shared("scene/red_rocks.laz"), "--time-factor", "200"].map(String::from).into();
    drone.start("UAV0", &[&op.address]);
    op.json(&["task", "plan", "--region", polygon["wkt"].as_str().unwrap(), "--name", "Rocks", "-o", "plan.json"]);
    op.json(&["task", "run", "plan.json"]);
    assert_eq!(op.json(&["export", "Rocks", "-o", "rocks.las"])["points"], polygon["points_inside"]);
}

#[test]
#[ignore = "needs the shared data"]
fn the_case_study_plays_on_real_scenes() {
    for scene in ["scene/red_rocks.laz", "clouds/autzen_trim.laz", "clouds/brighton_beach.laz"] {
        crate::tasks::assert_case_study(&["--scene", &shared(scene)]);
    }
}
