//! A robot made of rosbags and eclipse-zenoh flies past a wall, which must come out within 5 cm.

use std::{
    io::Write,
    process::{Command, Stdio},
};

use serde_json::{Value, json};

use crate::support::{Home, Process, eventually};

const ORIGIN: [&str; 2] = ["--origin", "17.9,58.39,120"];

fn robot(home: &Home, args: &[&str]) -> Command {
    let mut command = Command::new("python3");
    command
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/python/ros_robot.py"))
        .args(args)
        .current_dir(home.path(""));
    command
}

fn ask(home: &Home, args: &[&str]) -> Value {
    let output = robot(home, args).output().unwrap();
    serde_json::from_slice(&output.stdout)
        .ok()
        .filter(|_| output.status.success())
        .unwrap_or_else(|| panic!("{output:?}"))
}

fn assert_wall(home: &Home, clouds: &[&str], points: &Value, case: impl std::fmt::Debug) {
    home.json(&[&["export", "-o", "wall.las"], clouds].concat());
    let verdict = ask(home, &["judge", "wall.las"]);
    println!("{case:?}: {verdict}");
    assert!(
        verdict["worst_m"].as_f64().unwrap() < 0.05 && verdict["edges_m"].as_f64().unwrap() < 0.2,
        "{case:?}: {verdict}"
    );
    assert_eq!((&verdict["points"], &verdict["attributes_kept"]), (points, &json!(true)), "{case:?}");
}

fn rows(home: &Home, select: &str) -> Value {
    home.json(&["sql", select])["rows"].take()
}

#[test]
#[ignore = "needs Python with rosbags"]
fn the_wall_comes_out_of_every_kind_of_bag() {
    let cases: [(&str, &[&str], &[&str]); 7] = [
        ("wall", &[], &["wall/wall.mcap"]),
        ("wall", &["--compression", "storage", "--without", "/odom"], &["wall"]),
        ("wall.mcap", &["--compression", "lz4", "--without", "/tf"], &["wall.mcap"]),
        ("wall", &["--storage", "sqlite3", "--big-endian"], &["wall/wall.db3"]),
        ("wall", &["--storage", "sqlite3", "--compression", "message"], &["wall/metadata.yaml"]),
        ("wall", &["--storage", "sqlite3", "--compression", "file"], &["wall"]),
        ("wall", &["--odom-is-enu", "--without", "/gps/fix"], &["wall", ORIGIN[0], ORIGIN[1]]),
    ];
    for (path, made, import) in cases {
        let home = Home::new();
        let expected = ask(&home, &[&["bag", path], made].concat());
        let output = home.output(&[&["import"], import].concat());
        assert!(output.status.success() && output.stderr.is_empty(), "{made:?}: {output:?}");
        assert_eq!(home.dataset_names(), ["wall", "wall photos", "wall track"]);
        assert_wall(&home, &["wall"], &expected["points"], made);
    }
}

#[test]
#[ignore = "needs Python with rosbags"]
fn a_bag_fills_the_sensor_tables_and_one_that_was_cut_short_gives_what_it_has() {
    let home = Home::new();
    let expected = ask(&home, &["bag", "wall", "--storage", "sqlite3"]);
    home.json(&["import", "wall"]);
    let cameras = "SELECT compression, encoding, width, count(*) FROM CameraFrame GROUP BY 1, 2, 3";
    assert_eq!(rows(&home, cameras), json!([["jpeg", "rgb8", 16, 9], ["png", "rgb8", 1, 9]]));
    assert_eq!(rows(&home, "SELECT width, D FROM CameraInfo"), json!([[16, "[0.0,1.0,2.0,3.0,4.0]"]]));
    assert_eq!(rows(&home, "SELECT count(*), count(DISTINCT config) FROM LidarFrame"), json!([[40, 1]]));
    assert_eq!(rows(&home, "SELECT count(DISTINCT frameUri) FROM Transformation"), json!([[6]]));
    let end =
        rows(&home, "SELECT longitude, latitude, altitude FROM Position ORDER BY timestamp DESC LIMIT 1")[0].take();
    for (axis, tolerance) in [5e-7, 3e-7, 0.03].into_iter().enumerate() {
        assert!((end[axis].as_f64().unwrap() - expected["end"][axis].as_f64().unwrap()).abs() < tolerance, "{end}");
    }
    home.json(&["export", "wall photos", "-o", "photos"]);
    let pixel = image::open(home.path("photos/000001.jpg")).unwrap().into_rgb8().get_pixel(15, 15).0;
    assert!(pixel.iter().zip([200, 100, 50]).all(|(ours, true_value)| ours.abs_diff(true_value) < 4), "{pixel:?}");
    // The recording is enough to build the planar lidar's part again.
    home.json(&["derive", "again", "wall track", "--cloud"]);
    home.json(&["export", "again", "-o", "again.las"]);
    assert!(ask(&home, &["judge", "again.las"])["worst_m"].as_f64().unwrap() < 0.05);

    let whole = std::fs::read(home.path("wall/wall.db3")).unwrap();
    home.write("cut.db3", &whole[..whole.len() * 2 / 3]);
    let output = home.output(&["import", "cut.db3", "--json"]);
    assert!(
        output.status.success() && String::from_utf8_lossy(&output.stderr).contains("as far as it goes"),
        "{output:?}"
    );
    let points = serde_json::from_slice::<Value>(&output.stdout).unwrap()[0]["points"].as_u64();
    assert!(points > Some(1000) && points < expected["points"].as_u64(), "{points:?}");
}

/// The agent starts first, so it has to find the router by trying again.
fn fly_live(robot_flags: &[&str], agent_flags: &[&str], stop: bool) {
    let address = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let (op, mut drone) = (Home::running("OP", &[]), Home::new());
    drone.start_with("UAV0", &[&op.address], &[&["--ros", &address], agent_flags].concat());
    let mut peer = robot(&drone, &[&["live", &address], robot_flags].concat());
    let mut peer = Process(peer.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
    let expected: Value = serde_json::from_str(&peer.first_line()).unwrap();
    writeln!(peer.0.stdin.as_mut().unwrap()).unwrap();

    let seen = || op.json(&["status"])["peers"][0]["telemetry"].take();
    let near = |ours: &Value, theirs: &Value, most: f64| {
        ours.as_f64().is_some_and(|it| (it - theirs.as_f64().unwrap()).abs() < most)
    };
    eventually("the robot has crossed the map", || near(&seen()["longitude"], &expected["end"][0], 5e-7));
    let end = seen();
    assert!(
        near(&end["latitude"], &expected["end"][1], 3e-7) && near(&end["heading_degrees"], &expected["heading"], 0.5),
        "{end}"
    );
    assert_eq!((&end["battery"], &end["simulated"]), (&json!(0.75), &json!(false)));
    if stop {
        // What it has not sealed yet, it seals before it goes.
        drone.stop();
        drone.start_with("UAV0", &[&op.address], &[]);
    }
    let clouds = || op.json(&["datasets", "--type", "point_cloud"]).as_array().unwrap().clone();
    eventually("the team sees the whole wall", || {
        expected["points"] == clouds().iter().map(|cloud| cloud["points"].as_u64().unwrap()).sum::<u64>()
    });
    let clouds = clouds();
    let ids = Vec::from_iter(clouds.iter().map(|cloud| cloud["id"].as_str().unwrap()));
    op.json(&[&["fetch"], &ids[..]].concat());
    assert_wall(&op, &ids, &expected["points"], robot_flags);
    let counts = "SELECT (SELECT count(*) FROM LidarFrame), (SELECT count(*) FROM CameraFrame)";
    eventually("the tables are filled", || rows(&drone, counts) == json!([[40, 18]]));
}

#[test]
#[ignore = "needs Python with eclipse-zenoh and rosbags"]
fn the_wall_is_recorded_live_with_rmw_zenohs_keys() {
    fly_live(&[], &[], false);
}

#[test]
#[ignore = "needs Python with eclipse-zenoh and rosbags"]
fn the_wall_is_recorded_live_with_the_dds_bridges_keys() {
    fly_live(&["--keys", "bridge"], &[], false);
}

#[test]
#[ignore = "needs Python with eclipse-zenoh and rosbags"]
fn a_robot_on_humble_with_no_fix_is_placed_by_an_origin_and_loses_nothing_at_a_stop() {
    fly_live(&["--keys", "humble", "--odom-is-enu", "--without", "/gps/fix"], &ORIGIN, true);
}

#[test]
#[ignore = "needs Python with eclipse-zenoh and rosbags"]
fn a_sensor_that_is_there_but_silent_gets_a_warning() {
    let (home, address) =
        (Home::new(), std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string());
    let mut peer = robot(&home, &["live", &address, "--silent"]);
    let mut peer = Process(peer.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
    peer.first_line();
    let log = std::fs::File::create(home.path("log")).unwrap();
    let _agent =
        Process(home.command(&["agent", "--ros", &address]).stdout(Stdio::null()).stderr(log).spawn().unwrap());
    let said = || std::fs::read_to_string(home.path("log")).unwrap();
    eventually("it warns", || said().contains("/rear/points has a publisher, but has been silent"));
    assert!(!said().contains("tf_static"), "{}", said());
}
