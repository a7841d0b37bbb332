//! Heights in different datums merge as one surface, and a file never names a datum that its heights are not in.

use muster_spatial::{
    LocalFrame, LonLat,
    cloud::{Cloud, Placement},
};
use serde_json::Value;

use crate::support::{Home, assert_about, assert_says, eventually};

/// At 120.5° W, 39.4° N, by EGM96 as PROJ has it.
const SEA_LEVEL_M: f64 = -23.6;

/// A level square in UTM zone 10N, imported under a name.
pub(crate) fn import_level(home: &Home, name: &str, height: f64, flags: &[&str]) -> Value {
    let rows = (0..2500).map(|at| format!("{} {} {height}\n", 715_269 + at % 50 * 2, 4_364_149 + at / 50 * 2));
    let file = format!("{name}.xyz");
    home.write(&file, String::from_iter(rows));
    home.json(&[&["import", &file], flags].concat())[0].take()
}

fn three_datums() -> Home {
    let home = Home::new();
    import_level(&home, "survey", 1500.0, &["--crs", "EPSG:6339+5703"]);
    import_level(&home, "robot", 1500.0 + SEA_LEVEL_M, &["--crs", "EPSG:32610", "--height-datum", "ellipsoid"]);
    import_level(&home, "bare", 12.0, &["--crs", "EPSG:32610"]);
    home
}

/// Exports, and reads the file back. Also gives the export's warnings.
fn round_trip(home: &Home, args: &[&str], file: &str) -> (Value, String) {
    let (_, said) = home.warned(&[&["export", "-o", file], args].concat());
    (home.json(&["import", file])[0].take(), said)
}

#[test]
fn an_export_is_in_one_datum_and_keeps_it_when_read_back() {
    let home = three_datums();
    let below = 1500.0 + SEA_LEVEL_M;
    for (args, datum, height) in [
        (&["survey", "robot"][..], "NAVD88", 1500.0),
        (&["robot", "survey"], "ellipsoid", below),
        (&["robot", "--crs", "EPSG:4326"], "ellipsoid", below),
        (&["survey", "--crs", "EPSG:2226"], "NAVD88", 1500.0),
        (&["robot", "--crs", "EPSG:32610+5773"], "EGM96", 1500.0),
        (&["robot", "--crs", "EPSG:6339+EPSG:6360"], "ftUS", 1500.0),
        (&["robot", "--crs", "EPSG:5498"], "NAVD88", 1500.0),
        (&["survey", "--crs", "EPSG:4979"], "ellipsoid", below),
        (&["survey", "--crs", "EPSG:32610+4979"], "ellipsoid", below),
    ] {
        for file in ["out.laz", "out.ply"] {
            let (back, said) = round_trip(&home, args, file);
            let datum = if file == "out.ply" && datum != "ellipsoid" { "" } else { datum };
            let name = back["height_datum"].as_str().unwrap();
            assert!(said.is_empty() && name.contains(datum) && name != "unknown", "{args:?} {file}: {name} {said}");
            assert_about(&back["z_range"][0], height, 0.1);
            assert_about(&back["z_range"][1], height, 0.1);
        }
    }
    assert_eq!(home.output(&["export", "robot", "--crs", "EPSG:32610+1", "-o", "x.las"]).status.code(), Some(2));
}

#[test]
fn unknown_heights_are_left_alone_and_the_file_then_names_no_datum() {
    let home = three_datums();
    for file in ["out.las", "out.ply"] {
        for args in
            [&["survey", "robot", "bare"][..], &["bare", "survey", "robot"], &["robot", "bare", "--crs", "EPSG:5498"]]
        {
            let (back, said) = round_trip(&home, args, file);
            assert_says(&said, &["bare", "align"]);
            assert_eq!(back["height_datum"], "unknown", "{args:?}");
            assert_about(&back["z_range"][0], 12.0, 1e-6);
            assert_about(&back["z_range"][1], 1500.0, 0.1);
        }
        let (back, said) = round_trip(&home, &["bare", "--crs", "EPSG:4979"], file);
        assert!(back["height_datum"] == "unknown" && said.contains("left as they are"), "{back} {said}");
    }
    assert_eq!(round_trip(&home, &["bare"], "out.las").1, "");
}

#[test]
fn a_given_datum_replaces_that_of_the_file() {
    let home = three_datums();
    home.json(&["export", "survey", "-o", "wrong.las"]);
    home.json(&["import", "wrong.las", "--height-datum", "ellipsoid"]);
    let (back, _) = round_trip(&home, &["wrong"], "right.las");
    assert_eq!((&back["height_datum"], &back["z_range"][0]), (&"ellipsoid".into(), &1500.0.into()));
}

#[test]
fn clouds_are_drawn_and_drones_fly_above_sea_level() {
    let home = three_datums();
    home.json(&["export", "robot", "-o", "scene.laz"]);
    let cloud = Cloud::read(&home.path("scene.laz"), &Placement::AsDeclared).unwrap();
    let drawn = cloud.for_display(&LocalFrame::at(LonLat { lon: -120.5, lat: 39.4 })).unwrap();
    assert!(drawn.points.iter().all(|point| (drawn.anchor[2] + f64::from(point.offset[2]) - 1500.0).abs() < 0.1));

    let (op, mut drone) = (Home::running("OP", &[]), home);
    drone.start_with("UAV0", &[&op.address], &["--simulate", "scene.laz"]);
    let altitude = || op.json(&["status"])["peers"].pointer("/0/telemetry/altitude_m").cloned().unwrap_or_default();
    eventually("the drone says where it is", || altitude().is_number());
    assert_about(&altitude(), 1500.0, 0.1);
}
