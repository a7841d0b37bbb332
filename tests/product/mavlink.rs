//! MAVLink: real logs against pymavlink's reading of them, and flights with the aircraft of `tests/python/autopilots.py`.

use std::{net::UdpSocket, process::Command};

use serde_json::json;

use crate::support::{Home, assert_about, assert_says, eventually, shared};

/// From pymavlink. An ArduPilot quadcopter in Loiter; and at 15.571, 58.393 and 70 m, in version 1.
const HEARTBEAT: &str = "fd0900000001010000000500000002030103034fdb";
const POSITION: &str = "fe1c00010121e80300009010ce2230f24709701101000000000000000000000028232444";
const NO_FIX: &str = "fd1e000000010118000000000000000000000000000000000000000000000000000000000000010309cb";
const WARNING: &str = "fd120000000101fd000004566962726174696f6e20697320686967684d26";

pub(crate) fn packets() -> [Vec<u8>; 4] {
    [HEARTBEAT, POSITION, WARNING, NO_FIX].map(|packet| hex::decode(packet).unwrap())
}

/// Each packet after its time, a second apart.
pub(crate) fn log(packets: &[&[u8]]) -> Vec<u8> {
    let record = |(packet, secs): (&&[u8], u64)| [&(secs * 1_000_000).to_be_bytes(), *packet].concat();
    packets.iter().zip(1_700_000_000..).flat_map(record).collect()
}

pub(crate) fn script(name: &str) -> Command {
    let mut command = Command::new("python3");
    command.arg(format!("{}/../tests/python/{name}", env!("CARGO_MANIFEST_DIR")));
    command
}

pub(crate) fn free_udp_address() -> String {
    UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string()
}

#[test]
fn a_link_that_cannot_work_is_refused_by_name() {
    let (home, taken) = (Home::new(), UdpSocket::bind("127.0.0.1:0").unwrap());
    for wrong in ["127.0.0.1:14550", "udp:127.0.0.1", "serial:/dev/ttyUSB0", "tcp::5760", "serial:COM3:0"] {
        let output = home.output(&["agent", "--mavlink", wrong]);
        assert_eq!(output.status.code(), Some(2));
        assert_says(&String::from_utf8_lossy(&output.stderr), &["serial:DEVICE:BAUD"]);
    }
    let link = format!("udp:{}", taken.local_addr().unwrap());
    home.fails(&["agent", "--mavlink", &link], &["cannot listen on", &link]);
    home.fails(&["agent", "--mavlink", &link, "--endurance", "0"], &["an endurance"]);

    let mut unplugged = Home::new();
    unplugged.start_with("UAV", &[], &["--mavlink", "serial:no-such-radio:57600"]);
    eventually("it says why", || unplugged.json(&["status"])["links"][0]["fault"].is_string());
    assert_says(&unplugged.text(&["status"]), &["has not been heard yet", "serial:no-such-radio:57600"]);
}

#[test]
fn the_team_hears_what_an_autopilot_says_and_no_position_without_a_fix() {
    let (op, mut drone, address) = (Home::running("OP", &[]), Home::new(), free_udp_address());
    drone.start_with("UAV", &[&op.address], &["--mavlink", &format!("udp:{address}")]);
    let (radio, [heartbeat, position, warning, no_fix]) = (UdpSocket::bind("127.0.0.1:0").unwrap(), packets());
    let send = |bytes: &[u8]| radio.send_to(bytes, &address).unwrap();
    let peer = || op.json(&["status"])["peers"][0].clone();
    eventually("it is known to be unheard", || peer()["autopilot"]["heard"] == false);
    assert_eq!((&peer()["telemetry"], &peer()["autopilot"]["age_secs"]), (&json!(null), &json!(null)));

    // A packet may come in two datagrams, after one that is damaged and one that is cut short.
    let mut damaged = position.clone();
    damaged[12] ^= 1;
    for bytes in [&damaged, &warning[..20], &heartbeat, &position[..9], &position[9..], &warning] {
        send(bytes);
    }
    eventually("it has been heard", || peer()["autopilot"]["warnings"][0]["text"] == "Vibration is high");
    eventually("it is on the map", || peer()["telemetry"]["longitude"] == 15.571);
    let autopilot = peer()["autopilot"].take();
    let told = ["description", "mode", "armed", "battery", "gps_fix"].map(|field| &autopilot[field]);
    assert_eq!(json!(told), json!(["ArduPilot quadcopter", "Loiter", false, null, null]));
    let link = drone.json(&["status"])["links"][0].take();
    assert_eq!((&link["received"], &link["dropped"]), (&json!(3), &json!(2)));
    assert_says(&op.text(&["status"]), &["UAV: ArduPilot quadcopter", "battery not reported", "Vibration is high"]);

    eventually("its position grows old", || {
        send(&[&heartbeat[..], &no_fix, &position].concat());
        peer()["telemetry_age_secs"].as_f64() > Some(1.5)
    });
    assert_eq!(peer()["autopilot"]["unable"], "has no GPS fix");
}

#[test]
fn a_log_becomes_a_track_and_says_what_it_leaves_out() {
    let (home, [heartbeat, position, warning, no_fix]) = (Home::new(), packets());
    home.write("flight.tlog", log(&[&heartbeat, &position, b"\xfe\x30 noise", &position, &no_fix, &position]));
    let (made, said) = home.warned(&["import", "flight.tlog"]);
    assert_says(&said, &["1 piece that cannot be read", "1 position with no GPS fix"]);
    assert_eq!((&made[0]["name"], &made[0]["captured"]), (&json!("flight"), &json!("2023-11-14T22:13:21Z")));
    assert_eq!(home.sql("SELECT count(*), min(altitude) FROM Position"), json!([[2, 70.0]]));
    assert_eq!(home.json(&["coverage", "15.57,58.39,15.58,58.4"])["covered_m2"], 0.0);

    home.write("bench.tlog", log(&[&heartbeat, &warning]));
    home.fails(&["import", "bench.tlog"], &["bench.tlog", "no position of system 1 (ArduPilot quadcopter)"]);
    home.write("notes.tlog", "no packets in here");
    home.fails(&["import", "notes.tlog"], &["notes.tlog", "no MAVLink packet"]);
}

#[test]
#[ignore = "needs the shared data, and Python with pymavlink"]
fn real_logs_are_read_as_pymavlink_reads_them() {
    for name in ["arducopter451_ground", "arducopter_2015"] {
        let (home, path) = (Home::new(), shared(&format!("mavlink/{name}.tlog")));
        home.json(&["import", &path]);
        let theirs: Vec<[f64; 5]> =
            serde_json::from_slice(&script("tlog_track.py").arg(&path).output().unwrap().stdout).unwrap();
        let ours =
            home.sql("SELECT timestamp, longitude, latitude, altitude, rotation FROM Position ORDER BY timestamp");
        let ours = ours.as_array().unwrap();
        assert!(ours.len() == theirs.len() && ours.len() > 500, "{name}: {} and {}", ours.len(), theirs.len());
        let mut turned = 0;
        for (ours, theirs) in ours.iter().zip(theirs) {
            for (column, tolerance) in [1e4, 1e-9, 1e-9, 1e-6].into_iter().enumerate() {
                assert_about(&ours[column], theirs[column], tolerance);
            }
            let [x, y, z, w]: [f64; 4] = serde_json::from_str(ours[4].as_str().unwrap()).unwrap();
            let heading = (1.0 - 2.0 * (y * y + z * z)).atan2(2.0 * (x * y + z * w));
            turned += usize::from((heading - theirs[4].to_radians()).cos() < 10_f64.to_radians().cos());
        }
        // The attitude is that of a moment before, which shows in a fast turn.
        assert!(turned * 10 < ours.len(), "{name}: {turned}");
    }
    Home::new().fails(&["import", &shared("mavlink/px4_2014_bench.tlog")], &["no position", "PX4 quadcopter"]);
}

#[test]
#[cfg(unix)]
#[ignore = "needs Python with MAVSDK and pymavlink"]
fn tasks_are_flown_over_a_link_that_loses_a_fifth_of_its_packets() {
    assert!(script("mavlink_flights.py").arg(env!("CARGO_BIN_EXE_muster")).status().unwrap().success());
}
