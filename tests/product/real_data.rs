//! Real surveys, checked against values that other tools computed.

use std::process::Command;

use serde_json::Value;

use crate::support::{Home, eventually, shared};

fn expected(file: &str) -> Value {
    serde_json::from_slice::<Value>(&std::fs::read(shared("expected.json")).unwrap()).unwrap()["files"][file].take()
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
        let near = |ours: &str, theirs: &str, tolerance: f64| {
            let pairs = dataset[ours].as_array().unwrap().iter().zip(expected[theirs].as_array().unwrap());
            assert!(
                pairs.into_iter().all(|(a, b)| (a.as_f64().unwrap() - b.as_f64().unwrap()).abs() < tolerance),
                "{name}: {dataset}"
            );
        };
        // About 3 m.
        near("bbox", "bbox_wgs84", 2.7e-5);
        near("z_range", "z_range_m", 0.01);
        home.json(&["export", dataset["id"].as_str().unwrap(), "-o", "out.laz"]);
        assert_same_points(&file, &home.path("out.laz"));
    }
    for unplaced in ["extrabytes.las", "lone-star.copc.laz", "autzen-thin-1.las"] {
        home.fails(&["import", &shared(&format!("clouds/{unplaced}"))], &[unplaced, "--crs", "--origin"]);
    }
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
