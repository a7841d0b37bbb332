//! Tasks exported for QGroundControl.

use std::process::Command;

use muster_spatial::{LonLat, Region};
use serde_json::{Value, json};

use crate::{
    geotiff::GeoTiff,
    support::{Home, assert_about, assert_says, shared},
    survey::{U, check, frame, region},
    tasks::{group, move_to, node, scan},
};

fn export(home: &Home, task: &Value, flags: &[&str]) -> Value {
    home.write("task.json", task.to_string());
    let answer = home.json(&[&["task", "export", "task.json", "-o", "out.plan"], flags].concat());
    let plan: Value = serde_json::from_slice(&std::fs::read(home.path("out.plan")).unwrap()).unwrap();
    let versions =
        [&plan["version"], &plan["mission"]["version"], &plan["geoFence"]["version"], &plan["rallyPoints"]["version"]];
    assert_eq!((&plan["fileType"], json!(versions)), (&json!("Plan"), json!([1, 2, 2, 2])));
    for (item, number) in items(&plan).iter().zip(1..) {
        assert_eq!((&item["doJumpId"], item["params"].as_array().unwrap().len()), (&json!(number), 7));
        let heights = ["Altitude", "AltitudeMode", "AMSLAltAboveTerrain"].map(|field| item.get(field).is_some());
        assert_eq!(heights, [item["frame"] == 3; 3], "{item}");
    }
    assert_eq!(answer["items"], items(&plan).len());
    plan
}

fn items(plan: &Value) -> &[Value] {
    plan["mission"]["items"].as_array().unwrap()
}

fn commands(plan: &Value) -> Vec<u64> {
    items(plan).iter().map(|item| item["command"].as_u64().unwrap()).collect()
}

fn waypoints(plan: &Value) -> Vec<LonLat> {
    let place =
        |item: &Value| LonLat { lat: item["params"][4].as_f64().unwrap(), lon: item["params"][5].as_f64().unwrap() };
    items(plan).iter().filter(|item| item["command"] == 16).map(place).collect()
}

#[test]
fn an_exported_scan_stays_inside_a_u_and_centres_its_lanes_on_a_field_of_59_5_m() {
    let (home, frame) = (Home::new(), frame());
    let path_over = |area: Region| {
        let plan = export(&home, &home.json(&["task", "plan", "--region", &area.wkt()]), &["--swath", "20"]);
        assert_eq!((commands(&plan).first(), commands(&plan).last()), (Some(&22), Some(&20)));
        check(&frame, &area, 20.0, &waypoints(&plan))
    };
    path_over(region(&frame, &[&U]));
    let path = path_over(region(&frame, &[&[[0.0, 0.0], [59.5, 0.0], [59.5, 200.0], [0.0, 200.0]]]));
    let [west, east] = [f64::min, f64::max].map(|pick| path.iter().map(|at| at[0]).reduce(pick).unwrap());
    assert!((west - (59.5 - east)).abs() < 0.05, "{path:?}");
}

#[test]
fn a_plan_keeps_the_order_heights_and_speeds_of_one_drones_flights() {
    let (home, anyone, by) = (Home::new(), || json!({}), |drone: &str| json!({ "execunit": drone }));
    let mut fast = move_to(anyone(), 15.572);
    fast["params"]["speed"] = json!({ "max-speed": 7 });
    let land = node("land", anyone(), json!({ "waypoint": { "longitude": 15.573, "latitude": 58.39 } }));
    let fetch = node("fetch", anyone(), json!({ "dataset": "elsewhere" }));
    let first = group("seq", anyone(), &[move_to(by("UAV0"), 15.571), fetch, fast, land]);
    let task = group("conc", anyone(), &[first, move_to(by("UAV1"), 15.6)]);
    let plan = export(&home, &task, &["--drone", "UAV0", "--start", "15.57,58.38,71.5"]);
    assert_eq!(commands(&plan), [22, 178, 16, 178, 16, 178, 16, 21]);
    assert_eq!(items(&plan)[0]["params"], json!([0, 0, 0, null, 58.38, 15.57, 30.0]));
    assert_eq!((&plan["mission"]["hoverSpeed"], &plan["mission"]["firmwareType"]), (&json!(3.0), &json!(12)));
    assert_eq!([1, 3].map(|item| &items(&plan)[item]["params"][1]), [&json!(3.0), &json!(7.0)]);
    assert_eq!(plan["mission"]["plannedHomePosition"], json!([58.38, 15.57, 71.5]));
    assert_eq!(Vec::from_iter(waypoints(&plan).iter().map(|at| at.lon)), [15.571, 15.572, 15.573]);
    assert_eq!(commands(&export(&home, &task, &["--drone", "UAV1"])), [22, 20], "it takes off under its place");

    let mut bow_tie = scan(anyone(), "15.570,58.390,15.572,58.391");
    bow_tie["params"]["area"].as_array_mut().unwrap().swap(0, 1);
    let test = json!({ "name": "test-if", "params": { "query": "ASK {}" }, "children": [move_to(anyone(), 15.6)] });
    std::fs::remove_file(home.path("out.plan")).unwrap();
    for (task, words) in [
        (task, "among UAV0, UAV1 with `task export --drone`"),
        (bow_tie, "crosses itself"),
        (test, "test-if"),
        (node("noop", anyone(), json!({})), "no flight"),
        (node("take-off", anyone(), json!({})), "--start"),
    ] {
        home.write("task.json", task.to_string());
        home.fails(&["task", "export", "task.json", "-o", "out.plan"], &["task.json", words]);
        assert!(!home.path("out.plan").exists());
    }
}

#[test]
#[ignore = "needs the shared data"]
fn a_plan_has_the_fields_of_one_that_qgroundcontrol_saved() {
    let mut ours = export(&Home::new(), &move_to(json!({}), 15.571), &["--start", "15.57,58.39"]);
    // Theirs has a take-off, a waypoint and a command with no place.
    ours["mission"]["items"].as_array_mut().unwrap().swap(1, 2);
    let mut theirs: Value =
        serde_json::from_slice(&std::fs::read(shared("regions/qgroundcontrol_sample.plan")).unwrap()).unwrap();
    theirs["mission"].as_object_mut().unwrap().remove("globalPlanAltitudeMode");
    let shape = |value: &Value| {
        Vec::from_iter(
            value.as_object().unwrap().iter().map(|(name, field)| (name.clone(), std::mem::discriminant(field))),
        )
    };
    for part in
        ["", "/mission", "/geoFence", "/rallyPoints", "/mission/items/0", "/mission/items/1", "/mission/items/2"]
    {
        assert_eq!(shape(ours.pointer(part).unwrap()), shape(theirs.pointer(part).unwrap()), "{part}");
    }
}

#[test]
fn lanes_and_pictures_follow_from_the_camera_and_the_overlap() {
    let (home, frame) = (Home::new(), frame());
    let field = region(&frame, &[&[[0.0, 0.0], [230.0, 0.0], [230.0, 400.0], [0.0, 400.0]]]);
    let task = home.json(&[
        "task",
        "plan",
        "--region",
        &field.wkt(),
        "--type",
        "images",
        "--height",
        "60",
        "--overlap",
        "0.7",
    ]);
    // From 60 m, a 24 mm lens sees 86.5 by 64.9 m.
    let plan = export(&home, &task, &["--aircraft", "M3E", "--firmware", "ardupilot"]);
    let mut lanes = Vec::from_iter(
        waypoints(&plan).iter().map(|at| frame.local_from(*at)).filter(|at| at[1] < 1.0).map(|at| at[0]),
    );
    lanes.sort_by(f64::total_cmp);
    assert!(lanes.len() == 9 && lanes.windows(2).all(|pair| pair[1] - pair[0] < 0.3 * 86.5), "{lanes:?}");
    let triggers = items(&plan).iter().filter(|item| item["command"] == 206).map(|item| &item["params"][0]);
    assert_eq!(
        (Vec::from_iter(triggers), &plan["mission"]["firmwareType"]),
        (vec![&json!(19.4), &json!(0.0)], &json!(3))
    );
    let (answer, said) = home.warned(&["task", "export", "task.json", "-o", "out.plan", "--aircraft", "m3e"]);
    assert_about(&answer["resolution_m"], 86.5 / 5280.0, 1e-4);
    assert_eq!(answer["least_clearance_m"], Value::Null);
    assert_says(&said, &["100% of the path has no terrain", "heights count from a take-off at"]);

    for (flags, words) in [
        (["--aircraft", "zeppelin"], "those known are m3e"),
        (["--fov", "180"], "field of view"),
        (["--endurance", "0.5"], "needs "),
        (["--endurance", "NaN"], "endurance must be"),
    ] {
        home.fails(&[&["task", "export", "task.json", "-o", "out.plan"], &flags[..]].concat(), &[words]);
    }
    home.fails(&["task", "plan", "--region", &field.wkt(), "--overlap", "70"], &["overlap must be 0 to 0.9"]);
}

#[test]
fn heights_count_from_the_terrain_at_the_take_off_place_and_each_sortie_has_a_file() {
    let (home, model) = (Home::new(), GeoTiff::of([900, 600]));
    home.write("cliff.tif", model.heights(|[column, _]| if column < 400 { 200.0 } else { 260.0 }));
    home.json(&["import", "cliff.tif"]);
    let task = home.json(&["task", "plan", "--region", &model.region([100.0, 100.0], [800.0, 500.0])]);
    let start = format!("{},30", model.at([50.0, 300.0]));
    let plan = export(&home, &task, &["--start", &start]);
    assert_eq!((&plan["mission"]["plannedHomePosition"][2], commands(&plan).last()), (&json!(200.0), Some(&21)));
    let cliff = model.place([400.0, 300.0]).lon;
    for item in items(&plan).iter().filter(|item| item["command"] == 16) {
        let least_m = if item["params"][5].as_f64().unwrap() > cliff { 80.0 } else { 20.0 };
        assert!((least_m..=112.1).contains(&item["params"][6].as_f64().unwrap()), "{item}");
    }

    let (answer, said) =
        home.warned(&["task", "export", "task.json", "-o", "out.plan", "--start", &start, "--endurance", "10"]);
    assert_says(&said, &["at 200 m, which is used in place of 30 m", "out.plan is from before"]);
    assert_eq!(answer["return_height_m"], 80.0);
    assert!(answer["least_clearance_m"].as_f64().unwrap() >= 36.0);
    let files = answer["files"].as_array().unwrap();
    assert!(files.len() > 1 && files[1] == "out-2.plan");
    for file in files {
        let plan: Value = serde_json::from_slice(&std::fs::read(home.path(file.as_str().unwrap())).unwrap()).unwrap();
        let path = Vec::from_iter(waypoints(&plan).into_iter().chain([model.place([50.0, 300.0])]));
        let metres: f64 = path.windows(2).map(|leg| leg[0].distance_m(leg[1])).sum();
        assert!(metres / 8.0 < 540.0 && commands(&plan).iter().filter(|command| **command == 22).count() == 1);
    }
}

#[test]
#[ignore = "needs the shared data, and Python with MAVSDK"]
fn mavsdk_imports_plans_that_clear_the_real_scene() {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/python/plans.py");
    let args = [script, env!("CARGO_BIN_EXE_muster"), &shared("scene/red_rocks.laz")];
    assert!(Command::new("python3").args(args).status().unwrap().success());
}
