//! Lining clouds up.

use std::process::Command;

use serde_json::{Value, json};

use crate::{
    clouds::records,
    landscapes::{HOUSES, SEA_LEVEL, area, hills, lon_lat, moved, place, roofs, scan},
    support::{Home, agree, assert_about, assert_says, eventually, shared},
};

fn village(at: [f64; 2]) -> f64 {
    hills(at) + roofs(&HOUSES, at)
}

fn assert_shift(found: &Value, expected: [f64; 3], tolerance: f64) {
    (0..3).for_each(|axis| assert_about(&found["shift_m"][axis], expected[axis], tolerance));
}

fn dataset(home: &Home, name: &str) -> Value {
    home.json(&["datasets"]).as_array().unwrap().iter().find(|it| it["name"] == name).unwrap().clone()
}

#[test]
fn a_scan_far_off_with_a_fifth_in_common_is_put_right_everywhere_and_put_back() {
    let (home, truth) = (Home::new(), scan(2, [80.0, 180.0], 3.0, village));
    home.add_scan(
        "survey",
        &scan(1, [0.0, 100.0], 9.0, village),
        &["--height-datum", "sea-level", "--captured", "2020-05-01"],
    );
    home.add_scan("drone", &moved(&truth, [8.0, -6.0, 60.0], [1.0, -1.5, 2.4]), &["--captured", "1h"]);
    home.json(&["incident", "start", "Quake", "--at", "2021-01-01"]);
    let (stored, edge) = (dataset(&home, "drone"), area([83.0, 10.0], [86.0, 110.0]));
    let wkt = muster_spatial::Region::from_argument(&area([150.0, 113.0], [170.0, 118.0])).unwrap().wkt();
    let count = format!(
        "SELECT (askcore_pointclouds:count(askcore_pointclouds:intersection(askcore_pointclouds:union(?patch), ?in)) AS ?n) {{
            VALUES ?in {{ '{wkt}'^^geo:wktLiteral }}
            GRAPH askcore_graphs:pointclouds_view {{ ?cloud geo:hasGeometry ?ground ; askcore_pointclouds:patch ?patch }}
            FILTER geof:sfIntersects(?ground, ?in) }} GROUP BY ?in"
    );

    let trial = home.json(&["align", "drone", "--dry-run"]);
    assert_eq!(dataset(&home, "drone"), stored);
    let found = home.json(&["align", "drone"]);
    assert_eq!((&found, &found["to_name"]), (&trial, &json!("survey")));
    assert_shift(&found, [-8.0, 6.0, -60.0], 0.2);
    assert_about(&found["turn_degrees"], 3.0, 0.05);
    assert!(found["before_m"].as_f64().unwrap() > 40.0 && found["after_m"].as_f64().unwrap() < 0.1, "{found}");
    assert!(home.worst_error_m("drone", &truth, &[]) < 0.05);

    let now = dataset(&home, "drone");
    assert_eq!(
        (&now["height_datum"], &now["bytes"], &now["id"]),
        (&json!("sea level"), &stored["bytes"], &stored["id"])
    );
    assert_about(&home.json(&["height", &lon_lat([160.0, 74.0])])["height_m"], village([160.0, 74.0]), 0.7);
    assert_about(&home.json(&["coverage", &edge])["covered_m2"], 300.0, 5.0);
    let expected = truth.iter().filter(|[x, y, _]| (150.0..170.0).contains(x) && (113.0..118.0).contains(y)).count();
    assert!(home.select(&[&count])[0].parse::<usize>().unwrap().abs_diff(expected) < 8);
    let (again, said) = home.warned(&["export", "survey", "drone", "-o", "both.las"]);
    assert_eq!(said, "", "{again}");
    assert_shift(&home.json(&["align", "drone"]), [0.0; 3], 0.02);
    assert!(home.worst_error_m("drone", &truth, &[]) < 0.05);

    assert_shift(&home.json(&["align", "drone", "--undo"]), [8.0, -6.0, 60.0], 0.2);
    assert_eq!(dataset(&home, "drone"), stored);
    home.json(&["export", "drone", "-o", "back.las"]);
    assert!(records(&home.path("back.las")) == records(&home.path("drone.las")));
    assert_about(&home.json(&["coverage", &edge])["covered_m2"], 0.0, 30.0);
    home.fails(&["align", "drone", "--undo"], &["drone has no correction"]);
    home.json(&["check"]);
}

#[test]
fn other_systems_and_datums_and_an_elevation_model_are_fitted_alike() {
    let (home, truth) = (Home::new(), scan(2, [20.0, 120.0], 3.0, hills));
    home.add_scan("survey", &scan(1, [0.0, 120.0], 4.0, hills), &SEA_LEVEL);
    home.add_scan("drone", &moved(&truth, [-5.0, 3.0, 23.0], [0.5, 0.0, -2.0]), &SEA_LEVEL);
    home.json(&["export", "drone", "--crs", "EPSG:4326+4979", "-o", "degrees.las"]);
    home.json(&["export", "survey", "--crs", "EPSG:3006+6360", "-o", "feet.las"]);
    home.json(&["export", "survey", "-o", "model.tif"]);
    home.json(&["import", "degrees.las", "feet.las", "model.tif"]);
    let back = ["--crs", "EPSG:32633+5773"];
    home.json(&["align", "degrees", "--to", "feet"]);
    assert!(home.worst_error_m("degrees", &truth, &back) < 0.05);
    assert_eq!(dataset(&home, "degrees")["height_datum"], "ellipsoid");
    // The model has the top of each cell, which on these slopes is higher than its middle.
    home.json(&["align", "drone", "--to", "model"]);
    assert!(home.worst_error_m("drone", &truth, &[]) < 0.3);
    home.add_scan("one", &scan(3, [0.0, 60.0], 2.0, hills), &[]);
    home.add_scan("another", &moved(&scan(4, [0.0, 60.0], 2.0, hills), [0.0, 0.0, 30.0], [0.0; 3]), &[]);
    home.json(&["export", "another", "--crs", "EPSG:3006", "-o", "swedish.las"]);
    home.json(&["import", "swedish.las"]);
    assert_says(&home.warned(&["export", "one", "swedish", "-o", "both.las"]).1, &["align them"]);
    home.json(&["align", "swedish", "--to", "one"]);
    assert_eq!(home.warned(&["export", "one", "swedish", "-o", "both.las"]).1, "");
    home.fails(&["align", "model"], &["model is not a point cloud"]);

    home.add_scan("nameless", &moved(&truth, [0.0, 0.0, -9.0], [0.0; 3]), &[]);
    assert_says(&home.warned(&["align", "survey", "--to", "nameless"]).1, &["nameless", "no known datum"]);
    assert_eq!(dataset(&home, "survey")["height_datum"], "unknown");
}

#[test]
fn ground_that_has_slid_does_not_tilt_the_fit() {
    let home = Home::new();
    let truth =
        scan(2, [0.0, 120.0], 3.0, |at| hills(at) + if at[1] > 80.0 { 0.9 + 0.5 * (at[0] / 9.0).sin() } else { 0.0 });
    home.add_scan("before", &scan(1, [0.0, 120.0], 3.0, hills), &[]);
    home.add_scan("after", &moved(&truth, [3.0, 4.0, -7.0], [0.0, 1.0, 1.0]), &[]);
    assert_about(&home.json(&["align", "after"])["fitting_share"], 0.67, 0.05);
    assert!(home.worst_error_m("after", &truth, &[]) < 0.05);
}

#[test]
fn even_ground_corrects_only_what_it_can_tell() {
    let flat_roofs = |at| if roofs(&HOUSES, at) > 0.0 { 106.0 } else { 100.0 };
    type Ground = fn([f64; 2]) -> f64;
    let grounds: [(Ground, _, _, &[&str]); 4] = [
        (|_| 100.0, [0.0, 0.0, -20.0], 0.01, &["its position sideways", "its heading"]),
        (|[x, _]| 0.25 * x, [0.0, 0.0, -19.0], 0.01, &["its position sideways", "its heading"]),
        (|[x, _]| 0.3 * (x - 60.0).abs(), [-4.0, 0.0, -20.0], 0.05, &["its position from north to south"]),
        (flat_roofs, [-4.0, -3.0, -20.0], 0.3, &[]),
    ];
    for (ground, expected, tolerance, left_alone) in grounds {
        let home = Home::new();
        home.add_scan("a", &scan(1, [0.0, 120.0], 4.0, ground), &[]);
        home.add_scan("b", &moved(&scan(2, [0.0, 120.0], 4.0, ground), [4.0, 3.0, 20.0], [0.0; 3]), &[]);
        let (found, said) = home.warned(&["align", "b"]);
        assert_shift(&found, expected, tolerance);
        assert_eq!(found["left_alone"], json!(left_alone));
        assert_says(&said, left_alone);
    }
}

#[test]
fn with_too_little_in_common_or_no_good_fit_it_refuses_and_changes_nothing() {
    let home = Home::new();
    let furrows = |[x, y]: [f64; 2]| 0.4 * (x.sin() + y.sin());
    home.add_scan("survey", &scan(1, [0.0, 100.0], 2.0, village), &[]);
    home.fails(&["align", "survey"], &["no overlapping cloud"]);
    home.add_scan("far", &scan(2, [400.0, 500.0], 2.0, village), &[]);
    home.add_scan("beside", &scan(3, [99.0, 200.0], 2.0, |[x, y]| village([x + 300.0, y])), &[]);
    home.add_scan("elsewhere", &scan(4, [0.0, 100.0], 2.0, |[x, y]| hills([y + 400.0, x + 150.0])), &[]);
    home.add_scan("noise", &scan(5, [0.0, 100.0], 2.0, |[x, y]| 100.0 + (x * y * 1e4) % 20.0), &[]);
    home.add_scan("field", &scan(6, [0.0, 100.0], 4.0, furrows), &[]);
    home.add_scan("ploughed", &moved(&scan(7, [0.0, 100.0], 4.0, furrows), [3.0, 3.0, 0.0], [0.0; 3]), &[]);
    let before = home.document("datasets");
    for (name, to, why) in [
        ("far", "survey", "no ground in common"),
        ("beside", "survey", "overlap too little"),
        ("elsewhere", "survey", "no good fit"),
        ("noise", "survey", "no good fit"),
        ("ploughed", "field", "more than one place"),
        ("survey", "survey", "itself"),
    ] {
        home.fails(&["align", name, "--to", to], &[name, why]);
    }
    assert_eq!(home.document("datasets"), before);
}

#[test]
fn corrections_chain_with_no_loop_and_subsets_follow() {
    let home = Home::new();
    let truths = [0.0, 60.0, 120.0].map(|west| scan(west as u64, [west, west + 100.0], 3.0, village));
    home.add_scan("a", &truths[0], &[]);
    home.add_scan("b", &moved(&truths[1], [3.0, 2.0, 5.0], [0.0, 0.0, 1.0]), &[]);
    home.add_scan("c", &moved(&truths[2], [-2.0, 4.0, -8.0], [0.0, 0.5, -1.0]), &[]);
    let region = area([150.0, 30.0], [190.0, 90.0]);
    home.json(&["derive", "early part", "c", "--region", &region]);
    home.json(&["align", "c", "--to", "b"]);
    home.json(&["align", "b", "--to", "a"]);
    let late = home.json(&["derive", "late part", "c", "--region", &region]);
    assert_about(&late["area_m2"], 2400.0, 50.0);
    assert_about(&late["bbox"][0], place([150.0, 60.0]).lon, 2e-5);
    for name in ["c", "early part", "late part"] {
        assert!(home.worst_error_m(name, &truths[2], &[]) < 0.08, "{name}");
    }
    home.fails(&["align", "a", "--to", "c"], &["c already moves with a", "loop"]);
    home.fails(&["align", "a"], &["no overlapping cloud"]);
    home.fails(&["align", "late part", "--undo"], &["part of c"]);

    // The link to `b` holds, wherever that lies.
    home.json(&["align", "b", "--undo"]);
    assert!(home.worst_error_m("c", &truths[2], &[]) > 5.0);
    assert_shift(&home.json(&["align", "c", "--to", "b", "--dry-run"]), [0.0; 3], 0.02);
}

#[test]
fn corrections_made_out_of_contact_settle_alike_and_a_part_gives_a_first_answer() {
    let mut drone = Home::running("UAV0", &[]);
    let mut op = Home::running("OP", &[&drone.address]);
    let truths = [1, 2].map(|seed| scan(seed, [0.0, 120.0], 14.0, village));
    drone.add_scan("a", &truths[0], &[]);
    drone.add_scan("b", &moved(&truths[1], [3.0, 2.0, 5.0], [0.0; 3]), &[]);
    eventually("OP knows of both", || op.dataset_names().len() == 2);
    op.fails(&["align", "b"], &["is not held here", "muster fetch"]);
    op.json(&["fetch", "a", "b", "--region", &area([10.0, 10.0], [12.0, 12.0])]);
    let (first, said) = op.warned(&["align", "b", "--dry-run"]);
    assert_shift(&first, [-3.0, -2.0, -5.0], 0.1);
    assert_says(&said, &["first answer"]);
    op.fails(&["compare", "a", "b"], &["is not held here", "muster fetch"]);
    drone.json(&["derive", "c; rm $HOME", "a", "--region", &area([60.0, 60.0], [70.0, 70.0])]);
    eventually("OP knows of it", || op.dataset_names().len() == 3);
    op.fails(&["export", "c; rm $HOME", "-o", "c.las"], &["`muster fetch 'c; rm $HOME'`"]);
    op.json(&["fetch", "a", "b"]);

    drone.stop();
    op.stop();
    drone.json(&["align", "b", "--to", "a"]);
    op.json(&["align", "a", "--to", "b"]);
    drone.start("UAV0", &[]);
    op.start("OP", &[&drone.address]);
    eventually("they agree", || agree(&[&op, &drone], "datasets"));
    // The later one would close a loop.
    for home in [&op, &drone] {
        assert!(home.worst_error_m("a", &truths[0], &[]) < 0.001 && home.worst_error_m("b", &truths[1], &[]) < 0.05);
    }
    op.json(&["align", "b", "--undo"]);
    eventually("the undo arrives", || dataset(&drone, "b")["aligned"].is_null());
    assert!(dataset(&drone, "a")["aligned"].is_null(), "the correction that was left out does not come to life");
}

#[test]
fn a_correction_that_makes_no_sense_moves_nothing() {
    let (home, truth) = (Home::new(), scan(1, [0.0, 20.0], 1.0, hills));
    home.add_scan("a", &truth, &[]);
    let iri = dataset(&home, "a")["iri"].take();
    let motion = |pivot: [f64; 2], east_m: f64| json!({ "pivot": { "lon": pivot[0], "lat": pivot[1] }, "pivot_height_m": 0, "shift_m": [east_m, 0, 0], "axis_degrees": [0, 0, 0] });
    let cases =
        [("urn:x", json!("words")), ("urn:x", motion([15.0, 58.0], 1e300)), ("urn:x", motion([500.0, 58.0], 1.0))];
    for (number, (to, motion)) in
        cases.into_iter().chain([(iri.as_str().unwrap(), motion([15.0, 58.4], 5.0))]).enumerate()
    {
        let facts = format!(
            "a aiics:Correction ; aiics:corrects <{}> ; aiics:fits <{to}> ; aiics:motion '{motion}'",
            iri.as_str().unwrap()
        );
        home.insert("datasets", &format!("<urn:correction:{number}> {facts}"));
        assert!(home.worst_error_m("a", &truth, &[]) < 0.001, "{motion}");
    }
}

#[test]
#[ignore = "needs the shared data, and Python with laspy"]
fn real_scans_are_lined_up_and_compared() {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/python/real_pairs.py");
    let args = [script, env!("CARGO_BIN_EXE_muster"), &shared("scene/red_rocks.laz"), &shared("pairs")];
    assert!(Command::new("python3").arg("-B").args(args).status().unwrap().success());
}
