//! Tasks exported for QGroundControl.

use muster_spatial::{LonLat, Region};
use serde_json::{Value, json};

use crate::{
    support::{Home, shared},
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
    assert_eq!(commands(&plan), [22, 16, 178, 16, 16, 21]);
    assert_eq!(items(&plan)[0]["params"], json!([0, 0, 0, null, 58.38, 15.57, 30.0]));
    assert_eq!((&plan["mission"]["hoverSpeed"], &items(&plan)[2]["params"][1]), (&json!(3.0), &json!(7.0)));
    assert_eq!(plan["mission"]["plannedHomePosition"], json!([58.38, 15.57, 71.5]));
    assert_eq!(Vec::from_iter(waypoints(&plan).iter().map(|at| at.lon)), [15.571, 15.572, 15.573]);
    assert_eq!(commands(&export(&home, &task, &["--drone", "UAV1"])), [22, 16, 20]);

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
    let ours = export(&Home::new(), &move_to(json!({}), 15.571), &[]);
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
