//! Bags whose clocks, world frames or files are not as they should be.

use fastrand::Rng;
use muster_spatial::{LocalFrame, cloud::Placement};

use super::{
    HERE, Importer, drive,
    encode::{Message, fix, mcap, mcap_received, mount, odometry, sweep},
};
use crate::support::{Home, assert_says};

const START_MS: u32 = 100_000;

/// A robot that flies 5 m/s east for 40 s, 30 m up, and keeps seeing one mark on the ground at its start. `stamp` takes a
/// topic and the true time.
fn flight(stamp: impl Fn(&str, u32) -> u32, delay_ms: u32) -> Vec<u8> {
    let mut messages = Vec::<(u32, Message)>::new();
    for millis in (0..40_000).step_by(200) {
        let (east, now) = (f64::from(millis) / 200.0, START_MS + millis);
        let place = LocalFrame::at(HERE).lon_lat_from([east, 0.0]);
        messages.push((now, odometry(stamp("odom", now), [east, 0.0, 0.0])));
        if millis % 1000 == 0 {
            messages.push((now, fix(stamp("fix", now), [place.lon, place.lat, 130.0])));
            messages.push((now + delay_ms, sweep(stamp("points", now), "base_link", &[[-east as f32, 0.0, -30.0]])));
        }
    }
    messages.sort_by_key(|(received, _)| *received);
    let (received, messages): (Vec<_>, Vec<_>) = messages.into_iter().unzip();
    mcap_received(
        &messages,
        None,
        received.into_iter().map(|millis| (1_750_000_000_000 + u64::from(millis)) * 1_000_000),
    )
}

#[test]
fn a_clock_that_differs_or_jumps_is_corrected_and_a_mere_delay_is_not() {
    let importer = Importer::new();
    type Stamp = fn(&str, u32) -> u32;
    let cases: [(Stamp, u32, &str); 7] = [
        (|_, now| now, 900, ""),
        (|_, now| now - 90_000, 0, ""),
        (|_, now| now, 2500, "arrive 2 s after"),
        (|topic, now| if topic == "fix" { now + 18_000 } else { now }, 50, "clock of /fix is 18 s ahead"),
        (|topic, now| if topic == "points" { now + 3000 } else { now }, 0, "clock of /points is 3 s ahead"),
        (|topic, now| if topic == "points" && now < 120_000 { now + 37_000 } else { now }, 50, "37 s ahead"),
        (|topic, now| if topic == "odom" { now - 80_000 } else { now }, 0, "80 s ahead of that of /odom"),
    ];
    for (stamp, delay_ms, words) in cases {
        let imported = importer.import(&flight(stamp, delay_ms), Placement::AsDeclared).unwrap();
        let (points, said) = (importer.points(&imported, HERE), imported.warnings.concat());
        assert!(said.contains(words) && said.is_empty() == words.is_empty(), "{words}: {said}");
        let is_on_mark = |[east, north, up]: &[f64; 3]| east.hypot(*north) < 0.05 && (up - 100.0).abs() < 0.05;
        assert!(points.len() == 40 && points.iter().all(is_on_mark), "{words}: {points:?}");
    }
}

#[test]
fn a_tilt_is_found_through_the_errors_of_fixes_and_those_errors_make_none() {
    let importer = Importer::new();
    for (seed, (tilt_deg, is_straight)) in (0..).zip([(0.0_f64, false), (0.0, true), (10.0, false), (10.0, true)]) {
        let (mut rng, mut error, mut messages) = (Rng::with_seed(seed), [0.0; 3], Vec::new());
        let (sin, cos) = tilt_deg.to_radians().sin_cos();
        let tilted = |[x, y, z]: [f64; 3]| [x * cos - z * sin, y, x * sin + z * cos];
        for secs in 0..120 {
            let angle = f64::from(secs) / 19.0;
            let at = if is_straight {
                [20.0 * angle, 0.0, 0.0]
            } else {
                [60.0 * angle.sin(), 60.0 * angle.cos() - 60.0, 0.0]
            };
            // A receiver's error wanders by a metre or so.
            error = error.map(|metres: f64| 0.8 * metres + 2.0 * (rng.f64() - 0.5));
            let place = LocalFrame::at(HERE).lon_lat_from([at[0] + error[0], at[1] + error[1]]);
            messages.push(odometry(1000 * secs, tilted(at)));
            messages.push(fix(1000 * secs, [place.lon, place.lat, 130.0 + error[2]]));
            messages.push(sweep(1000 * secs, "base_link", &[tilted([0.0, 0.0, -30.0]).map(|metres| metres as f32)]));
        }
        let imported = importer.import(&mcap(&messages, None), Placement::AsDeclared).unwrap();
        let points = importer.points(&imported, HERE);
        let relief_m = points[119][2] - points[0][2];
        assert_eq!(imported.warnings.concat().contains("tilted"), tilt_deg > 0.0, "{seed}: {:?}", imported.warnings);
        assert!(relief_m < if tilt_deg > 0.0 { 2.5 } else { 0.02 }, "{seed}: {relief_m}");
    }
}

#[test]
fn topics_receivers_and_files_that_are_not_read_are_named() {
    let home = Home::new();
    std::fs::create_dir(home.path("renamed")).unwrap();
    let second_receiver = ("/fix2", fix(0, [1.0; 3]).1, fix(0, [1.0; 3]).2);
    let others = [second_receiver, ("/imu", "sensor_msgs/msg/Imu", vec![0; 8]), mount("earth", "odom", [0.0; 3])];
    home.write("renamed/run_0.mcap", mcap(&[drive(), others.into()].concat(), None));
    home.json(&["status"]);
    std::fs::copy(home.path("home/store.sqlite"), home.path("renamed/run_1.db3")).unwrap();
    home.write("renamed/run_3.mcap.zstd", b"\x28\xb5\x2f\xfd");
    home.write("renamed/notes.txt", "x");
    let (datasets, said) = home.warned(&["import", "renamed"]);
    let words =
        ["/fix2", "/imu", "from earth", "run_1.db3", "no ROS 2 topics", "1 and 3", "run_3.mcap.zstd", "notes.txt"];
    assert_says(&said, &words);
    assert_says(&datasets[0]["warnings"].to_string(), &words);
    assert_eq!(datasets[0]["captured"], "2025-06-15T15:06:40Z");
}
