//! Flying through a team's own program.

use std::{io::Write, process::Stdio, time::Duration};

use muster_sim::Signal;
use serde_json::{Value, json};
use zenoh::Wait;

use crate::{
    bags::encode,
    clouds::write_sample,
    puppet::{Puppet, position},
    support::{Home, eventually},
    tasks::{field, group, move_to, node, run, scan, wait_for},
};

const AREA: &str = "15.5700,58.3900,15.5710,58.3904";

fn seen_at(op: &Home, longitude: f64) -> bool {
    op.json(&["status"])["peers"][0]["telemetry"]["longitude"] == longitude
}

#[test]
fn a_program_gets_actions_and_orders_and_gives_progress_position_and_files() {
    let op = Home::running("OP", &[]);
    let mut puppet = Puppet::start(&op.address);
    let mut survey = scan(json!({ "node_uuid": "9b1e7c52-6d0a-4f0e-8a57-3c2f1d4e5a60" }), AREA);
    survey["params"]["dataset_name"] = "North/field".into();
    let fetch = node("fetch", json!({}), json!({ "result_of": survey["common_params"]["node_uuid"] }));
    let task = run(&op, &group("seq", json!({}), &[survey, fetch]), &["--detach"]);
    let (action, task_id) = (puppet.hear(), task["id"].as_str().unwrap());
    let id = &action["id"];
    assert_eq!((&action["action"], &action["swath_m"].is_f64()), (&json!("search-area"), &true), "{action}");
    let area = muster_spatial::Region::from_wkt(action["area"].as_str().unwrap()).unwrap();
    let place = |at: &Value| muster_spatial::LonLat {
        lon: at["longitude"].as_f64().unwrap(),
        lat: at["latitude"].as_f64().unwrap(),
    };
    assert!(
        action["path"].as_array().is_some_and(|path| path.len() > 1 && path.iter().all(|at| area.contains(place(at))))
    );

    puppet.say(position(15.5705));
    puppet.say(json!({ "type": "progress", "id": id, "share": 0.5 }));
    wait_for(&op, &task, "it is half done", |task| task["nodes"][1]["progress"] == 0.5 && seen_at(&op, 15.5705));
    for order in ["pause", "resume"] {
        op.json(&["task", order, task_id]);
        assert_eq!(puppet.hear(), json!({ "type": order, "id": id }));
    }
    let folder = std::path::Path::new(action["folder"].as_str().unwrap());
    write_sample(&folder.join("scan.las"), 500, 1, None);
    std::fs::write(folder.join("raw.mcap"), encode::mcap(&[encode::sweep(0, "map", &[[1.0; 3]])], None)).unwrap();
    puppet.say(json!({ "type": "file", "id": id, "path": folder.join("scan.las"), "crs": "EPSG:32633" }));
    puppet.say(json!({ "type": "file", "id": id, "path": folder.join("raw.mcap"), "origin": action["path"][0] }));
    puppet.say(json!({ "type": "done", "id": id }));
    wait_for(&op, &task, "it succeeds", |task| task["state"] == "succeeded");
    assert_eq!(op.json(&["export", "North/field", "North/field raw", "-o", "both.las"])["points"], 501);

    write_sample(&puppet.home.path("later.las"), 10, 2, Some(32633));
    puppet.say(json!({ "type": "file", "path": "later.las" }));
    eventually("a file of no action is published", || op.dataset_names().contains(&"later".into()));
    puppet.home.stop();
    eventually("the program sees its input close", || puppet.lines("ends").len() == 1);
}

#[test]
fn an_abort_reaches_the_program_and_a_failure_a_bad_file_or_a_crash_fails_the_node() {
    let op = Home::running("OP", &[]);
    let mut puppet = Puppet::start(&op.address);
    let ends = |task: &Value, state: &str, words: &str| {
        wait_for(&op, task, "the node ends", |task| task["state"] == state);
        let node = op.json(&["task", "show", task["id"].as_str().unwrap()])["nodes"][0].take();
        assert!(node["reason"].as_str().unwrap_or_default().contains(words), "{node}");
        node
    };
    let task = run(&op, &scan(json!({}), AREA), &["--detach"]);
    let id = puppet.hear()["id"].take();
    op.json(&["task", "abort", task["id"].as_str().unwrap()]);
    assert_eq!(puppet.hear(), json!({ "type": "abort", "id": id }));
    write_sample(&puppet.home.path("part.las"), 100, 1, Some(32633));
    puppet.say(json!({ "type": "file", "id": id, "path": "part.las" }));
    puppet.say(json!({ "type": "failed", "id": id }));
    ends(&task, "aborted", "");
    eventually("what it saw is published", || op.dataset_names() == ["UAV0 scan 1"]);

    let task = run(&op, &move_to(json!({}), 15.571), &["--detach"]);
    let next = puppet.hear()["id"].take();
    puppet.say(json!({ "type": "done", "id": id }));
    puppet.say(json!({ "type": "failed", "id": next, "reason": "wind \"over\" 12 m/s" }));
    ends(&task, "failed", "wind \"over\" 12 m/s");

    let task = run(&op, &scan(json!({}), AREA), &["--detach"]);
    let id = puppet.hear()["id"].take();
    puppet.say(json!({ "type": "file", "id": id, "path": "missing.laz" }));
    puppet.say(json!({ "type": "done", "id": id }));
    ends(&task, "failed", "missing.laz");
    // Until it says otherwise, the aircraft is taken to be where that scan ends.
    let mut on_the_ground = position(15.57001);
    on_the_ground["height_m"] = json!(0);
    puppet.say(on_the_ground);
    eventually("it is seen at home", || seen_at(&op, 15.57001));

    let task = run(&op, &node("take-off", json!({}), json!({ "altitude": 13 })), &["--detach"]);
    assert_eq!(puppet.hear()["action"], "take-off");
    ends(&task, "failed", "vehicle program ended (exit status: 3)");
    puppet.say(position(15.5702));
    eventually("it is started again", || seen_at(&op, 15.5702));
    assert_eq!(puppet.hear()["action"], "land", "it is found in the air, and sent home");
    assert_eq!(puppet.lines("starts").len(), 2);
}

#[test]
fn what_ros_gives_during_a_scan_is_that_nodes_result() {
    let address = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let scouting = json!({ "multicast": { "enabled": false }, "gossip": { "enabled": false } });
    let settings =
        json!({ "mode": "router", "listen": { "endpoints": [format!("tcp/{address}")] }, "scouting": scouting });
    let router = zenoh::open(zenoh::Config::from_json5(&settings.to_string()).unwrap()).wait().unwrap();
    let lidar = router.declare_publisher("0/points/sensor_msgs::msg::dds_::PointCloud2_/RIHS01_0").wait().unwrap();
    let op = Home::running("OP", &[]);
    let mut puppet = Puppet::start_with(&op.address, &["--ros", &address, "--origin", "15.57,58.39,70"]);
    eventually("the agent has subscribed", || lidar.matching_status().wait().unwrap().matching());
    let clouds = || op.json(&["datasets", "--type", "point_cloud"]).as_array().unwrap().clone();
    let sweep = |count: usize| {
        lidar.put(&b"\0\x01\0\0no cloud"[..]).wait().unwrap();
        lidar.put(encode::sweep(count as u32, "map", &vec![[1.0; 3]; count]).2).wait().unwrap();
        eventually("the sweep is published", || clouds().len() == count);
    };
    sweep(1);
    let task = run(&op, &scan(json!({}), AREA), &["--detach"]);
    let id = puppet.hear()["id"].take();
    sweep(2);
    puppet.say(json!({ "type": "done", "id": id }));
    wait_for(&op, &task, "it succeeds", |task| task["state"] == "succeeded");
    let during = clouds().into_iter().find(|cloud| cloud["points"] == 2).unwrap();
    assert_eq!(op.json(&["task", "show", task["id"].as_str().unwrap()])["nodes"][0]["datasets"], json!([during["id"]]));
}

#[test]
fn an_action_whose_acknowledgement_is_lost_reaches_the_program_once() {
    let op = Home::running("OP", &[]);
    let link = op.link(Signal::PERFECT);
    let mut puppet = Puppet::start(&link.address());
    let task = run(&op, &move_to(json!({}), 15.571), &["--detach"]);
    let id = puppet.hear()["id"].take();
    link.set_signal(Signal::Cut);
    puppet.say(json!({ "type": "done", "id": id }));
    wait_for(&puppet.home, &task, "the drone is done", |task| task["state"] == "succeeded");
    wait_for(&op, &task, "OP misses it", |task| task["nodes"][0]["state"] == "out_of_contact");
    puppet.home.start("UAV0", &[&link.address()]);
    link.set_signal(Signal::PERFECT);
    wait_for(&op, &task, "OP learns of it", |task| task["state"] == "succeeded");
    std::thread::sleep(Duration::from_secs(1));
    assert_eq!(puppet.lines("heard").len(), 1);
}

#[test]
fn no_line_from_a_program_harms_the_agent_or_ends_an_action_that_it_does_not_name() {
    let op = Home::running("OP", &[]);
    let mut puppet = Puppet::start(&op.address);
    let task = run(&op, &move_to(json!({}), 15.571), &["--detach"]);
    let (id, rng) = (puppet.hear()["id"].take(), &mut fastrand::Rng::with_seed(7));
    let hello =
        json!({ "type": "hello", "name": "x", "home": position(15.57), "max_speed_m_per_s": 9, "endurance_secs": 900 });
    let sound = [
        hello,
        position(15.57),
        json!({ "type": "progress", "id": id, "share": 0.1 }),
        json!({ "type": "done", "id": 1 }),
    ];
    let odd = [json!(null), json!(-1), json!(1e300), json!(u64::MAX), json!("\0"), json!([[]]), json!({}), json!(0)];
    for _ in 0..3000 {
        let mut line = sound[rng.usize(..sound.len())].clone();
        let fields = line.as_object_mut().unwrap();
        let chosen = rng.usize(..fields.len());
        *fields.values_mut().nth(chosen).unwrap() = odd[rng.usize(..odd.len())].clone();
        let mut bytes = line.to_string().into_bytes();
        match (rng.usize(..bytes.len()), rng.u8(..4)) {
            (place, 0) => bytes.truncate(place),
            (place, 1) => bytes[place] = rng.u8(..),
            _ => {}
        }
        puppet.says.write_all(&[&bytes[..], b"\r\n"].concat()).unwrap();
    }
    puppet.says.write_all(format!("{}\n", "[".repeat(60_000)).as_bytes()).unwrap();
    puppet.say(json!({ "type": "done", "id": id, "padding": " ".repeat(1 << 20) }));
    puppet.say(position(15.5709));
    eventually("a sound line is still heard", || seen_at(&op, 15.5709));
    assert_eq!(op.json(&["task", "show", task["id"].as_str().unwrap()])["state"], "running");
    puppet.say(json!({ "type": "done", "id": id }));
    wait_for(&op, &task, "it succeeds", |task| task["state"] == "succeeded");
}

#[test]
fn a_program_that_cannot_be_a_vehicle_stops_the_agent_from_starting_and_is_named() {
    let home = Home::new();
    let still = r#"echo '{"type":"hello","name":"x","home":{"longitude":1,"latitude":2},"max_speed_m_per_s":0,"endurance_secs":9}'"#;
    for (program, words) in [
        ("./missing", "cannot be started"),
        ("false", "ended (exit status: 1) before it said hello"),
        (r#"echo '{"type":"hello"}'"#, "missing field `name`"),
        (still, "max_speed_m_per_s must be"),
    ] {
        home.fails(&["agent", "--vehicle", program], &[program, words]);
    }
    let both = home.command(&["agent", "--vehicle", "true", "--simulate", "town"]).stderr(Stdio::null()).status();
    assert_eq!(both.unwrap().code(), Some(2));
}

#[test]
#[ignore = "needs Python"]
fn the_shipped_example_covers_a_region_and_keeps_what_it_saw_when_aborted() {
    let (op, mut drone) = (Home::running("OP", &[]), Home::new());
    let example = concat!(
        "python3 '",
        env!("CARGO_MANIFEST_DIR"),
        "/../examples/vehicle.py' --home 15.57,58.39,70 --time-factor 30"
    );
    drone.start_with("UAV0", &[&op.address], &["--vehicle", example]);
    let done = run(&op, &op.json(&["task", "plan", "--region", AREA, "--name", "Field"]), &[]);
    assert_eq!((&done["state"], field(&done, "land", "agent")), (&json!("succeeded"), vec!["UAV0"]));
    let cloud = op.json(&["datasets", "--region", AREA])[0].take();
    assert_eq!((&cloud["name"], &cloud["held"], &cloud["simulated"]), (&json!("Field"), &json!("whole"), &json!(true)));

    let task = run(&op, &scan(json!({}), "15.572,58.390,15.575,58.3912"), &["--detach"]);
    wait_for(&op, &task, "it is under way", |task| task["nodes"][0]["progress"].as_f64() > Some(0.55));
    op.json(&["task", "abort", task["id"].as_str().unwrap()]);
    wait_for(&op, &task, "it has stopped", |task| task["state"] == "aborted" && op.dataset_names().len() == 2);
}
