//! ROS 2 bags that are random, damaged or hard to place.

pub(crate) mod encode;
mod placing;

use encode::{Cdr, Message, fix, mcap, mount, odometry, sweep};
use fastrand::Rng;
use muster_agent::{Agent, Config, DatasetKind, Imported, sort_sources};
use muster_spatial::{LocalFrame, LonLat, cloud::Placement};

use crate::support::{Home, RUNTIME, shared};

const HERE: LonLat = LonLat { lon: 15.57, lat: 58.39 };
const CHUNKS: [Option<(&str, usize)>; 4] = [None, Some(("", 3)), Some(("zstd", 3)), Some(("lz4", 3))];

struct Importer(Home, Agent);

impl Importer {
    fn new() -> Self {
        let home = Home::new();
        let agent = RUNTIME.block_on(Agent::start(Config::new(home.path("home")))).unwrap();
        Self(home, agent)
    }

    /// A panic on the importing thread comes back as an internal error.
    fn import(&self, bag: &[u8], placement: Placement) -> Result<Imported, String> {
        self.0.write("bag.mcap", bag);
        let imported =
            RUNTIME.block_on(self.1.import_source(&sort_sources(&[self.0.path("bag.mcap")])[0], placement, |_| {}));
        imported
            .map_err(|error| format!("{error} ({:?})", error.remedy()))
            .inspect_err(|why| assert!(why.contains("bag.mcap: ") && !why.contains("internal"), "{why}"))
    }

    /// The points of the first dataset, in metres from a place, sorted by height.
    fn points(&self, imported: &Imported, from: LonLat) -> Vec<[f64; 3]> {
        let cloud = RUNTIME.block_on(self.1.cloud(&imported.datasets[0].id)).unwrap().unwrap();
        let (projector, mut points) = (cloud.index().schema().crs().projector().unwrap(), Vec::new());
        for node in 0..cloud.index().nodes().len() {
            points.extend(RUNTIME.block_on(self.1.patch(&cloud, node)).unwrap().points().map(|point| {
                let [x, y, z] = point.position;
                let [east, north] = LocalFrame::at(from).local_from(projector.lon_lat_from([x, y]).unwrap());
                [east, north, z]
            }));
        }
        points.sort_by(|a, b| a[2].total_cmp(&b[2]));
        points
    }
}

impl Drop for Importer {
    fn drop(&mut self) {
        RUNTIME.block_on(self.1.stop());
    }
}

fn at_origin() -> Placement {
    Placement::Origin(HERE, 0.0)
}

fn assert_near(ours: &[[f64; 3]], theirs: &[[f64; 3]], case: impl std::fmt::Debug) {
    let near = ours.as_flattened().iter().zip(theirs.as_flattened()).all(|(a, b)| (a - b).abs() < 0.02);
    assert!(near && ours.len() == theirs.len(), "{case:?}: {ours:?} are not {theirs:?}");
}

fn fix_at(millis: u32, from: LonLat, metres: [f64; 2]) -> Message {
    let place = LocalFrame::at(from).lon_lat_from(metres);
    fix(millis, [place.lon, place.lat, 100.0])
}

/// A value as one of `PointField`'s eight types.
fn typed(value: u8, kind: u8, big_endian: bool) -> Vec<u8> {
    let mut bytes = match kind {
        7 => f32::from(value).to_le_bytes().to_vec(),
        8 => f64::from(value).to_le_bytes().to_vec(),
        integer => u32::from(value).to_le_bytes()[..1 << ((integer - 1) / 2)].to_vec(),
    };
    if big_endian {
        bytes.reverse();
    }
    bytes
}

#[test]
fn clouds_of_any_layout_byte_order_and_chunking_give_their_points() {
    let importer = Importer::new();
    for seed in 0..32 {
        let rng = &mut Rng::with_seed(seed);
        let (mut names, mut point_step, big_endian) = (["x", "Y", "z", "ring"], 0, rng.bool());
        rng.shuffle(&mut names);
        let fields = names.map(|name| {
            let field = (name, point_step + rng.u32(..4), rng.u8(1..=8));
            point_step = field.1 + typed(0, field.2, false).len() as u32;
            field
        });
        let (height, width) = (rng.u32(1..5), rng.u32(1..9));
        let row_step = width * point_step + rng.u32(..7);
        let (mut data, mut expected) = (vec![0xff; (height * row_step) as usize], Vec::new());
        for number in 0..height * width {
            let point = [rng.u8(..128), rng.u8(..128), number as u8 + 1];
            for (name, offset, kind) in fields {
                let value = "xYz".find(name).map_or(9, |axis| point[axis]);
                let start = (number / width * row_step + number % width * point_step + offset) as usize;
                data[start..].iter_mut().zip(typed(value, kind, big_endian)).for_each(|(place, byte)| *place = byte);
            }
            expected.push(point.map(f64::from));
        }
        // The frame's name shifts the alignment of all that follows.
        let start = Cdr::new(rng.bool()).header(0, &"f".repeat(rng.usize(..9)));
        let cloud = encode::cloud(start, &fields, big_endian, [height, width, point_step, row_step], &data);
        let imported = importer.import(&mcap(&[cloud], CHUNKS[seed as usize % 4]), at_origin()).unwrap();
        assert_near(&importer.points(&imported, HERE), &expected, seed);
    }
}

/// One message or more of every type, from a robot that drives 30 m east.
fn drive() -> Vec<Message> {
    let start = |frame| Cdr::new(false).header(1500, frame);
    let scan = start("lidar").f32s(&[0.0, 1.0, 0.5, 0.01, 0.1, 0.1, 50.0]).u32s(&[2]).f32s(&[5.0, f32::NAN]).u32s(&[0]);
    let image = start("camera").u32s(&[2, 2]).text("rgb8").u8(0).u32s(&[6]).bytes(&[7; 12]);
    let png = start("camera").text("").bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01\0\0\0\x01\x08\x02");
    let info = start("camera").u32s(&[2, 2]).text("plumb_bob").u32s(&[1]).f64s(&[1.0; 10]);
    let mut messages = vec![
        mount("base_link", "lidar", [0.0, 0.0, 1.0]),
        ("/scan", "sensor_msgs/msg/LaserScan", scan.0),
        ("/image", "sensor_msgs/msg/Image", image.0),
        ("/png", "sensor_msgs/msg/CompressedImage", png.0),
        ("/info", "sensor_msgs/msg/CameraInfo", info.0),
        ("/battery", "sensor_msgs/msg/BatteryState", start("").f32s(&[0.5; 7]).0),
    ];
    for secs in 0..4 {
        let (millis, east) = (1000 * secs, 10.0 * f64::from(secs));
        messages.extend([odometry(millis, [east, 0.0, 0.0]), fix_at(millis, HERE, [east, 0.0])]);
        messages.push(sweep(millis, "lidar", &[[0.0, 3.0, secs as f32 + 1.0], [f32::NAN, 0.0, 0.0], [0.0; 3]]));
    }
    messages
}

fn damage(bytes: &mut Vec<u8>, rng: &mut Rng) {
    let extremes: [&[u8]; 7] = [
        &[0xff; 4],
        &[0; 4],
        &[0xff, 0xff, 0xff, 0x7f],
        &[0, 0, 0x80, 0x7f],
        &[0xff; 8],
        &f64::MAX.to_le_bytes(),
        &[1],
    ];
    match (rng.usize(..bytes.len().max(1)), rng.u8(..8)) {
        (place, 0) => bytes.truncate(place),
        (place, 1 | 2) => bytes.iter_mut().skip(place).take(1).for_each(|byte| *byte = rng.u8(..)),
        (place, _) => {
            bytes.iter_mut().skip(place / 4 * 4).zip(extremes[rng.usize(..7)]).for_each(|(byte, new)| *byte = *new)
        }
    }
}

#[test]
fn no_damage_to_a_message_or_to_the_file_around_it_causes_a_panic() {
    let (importer, mut outcomes) = (Importer::new(), [0; 3]);
    let seeds = std::env::var("MUSTER_BAGS").map_or(150, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let (rng, mut messages) = (&mut Rng::with_seed(seed), drive());

        for (.., payload) in &mut messages {
            (0..rng.u8(..3) * u8::from(seed % 2 == 0)).for_each(|_| damage(payload, rng));
        }
        let mut bag = mcap(&messages, CHUNKS[rng.usize(..4)]);
        (0..rng.u8(1..4) * u8::from(seed % 2 == 1)).for_each(|_| damage(&mut bag, rng));
        let imported = importer.import(&bag, if rng.bool() { at_origin() } else { Placement::AsDeclared });
        outcomes[imported.map_or(0, |imported| 1 + usize::from(imported.warnings.is_empty()))] += 1;
    }
    assert!(outcomes.iter().all(|count| *count > 0), "refused, warned of and unharmed: {outcomes:?}");
}

#[test]
fn a_bag_that_is_cut_short_or_has_a_bad_chunk_gives_the_rest_and_says_so() {
    let importer = Importer::new();
    let sweeps = Vec::from_iter((1..=12).map(|height| sweep(height, "map", &[[1.0, 2.0, height as f32]])));
    for chunks in CHUNKS {
        let (bag, mut counts) = (mcap(&sweeps, chunks), Vec::new());
        for length in (0..bag.len() - 40).step_by(bag.len() / 9) {
            let imported = importer.import(&bag[..length], at_origin());
            assert!(imported.iter().all(|imported| imported.warnings.concat().contains("has no end")), "{imported:?}");
            counts.push(imported.map_or(0, |imported| imported.datasets[0].points));
        }
        assert!(counts.is_sorted() && counts.last() >= Some(&9), "{chunks:?}: {counts:?}");
    }
    let mut bag = mcap(&sweeps, Some(("", 3)));
    let in_the_last_point = bag.len() - 40;
    bag[in_the_last_point] ^= 1;
    let imported = importer.import(&bag, at_origin()).unwrap();
    assert_eq!((imported.datasets[0].points, imported.warnings.len()), (9, 1));
    assert!(imported.warnings[0].ends_with("bag.mcap: a chunk was left out: it is damaged"), "{imported:?}");
}

#[test]
fn sizes_past_the_limits_are_refused_by_name() {
    let (importer, huge) = (Importer::new(), (1u64 << 40).to_le_bytes());
    let wide = encode::cloud(Cdr::new(false).header(0, "map"), &[], false, [u32::MAX; 4], &[]);
    let frames = Vec::from_iter((0..1025).map(|number| mount("map", &number.to_string(), [0.0; 3])));
    for (bag, words) in [
        ([encode::MAGIC, &[6], &huge].concat(), "more than 256 MiB"),
        (
            [encode::MAGIC, &encode::record(6, &[&[0; 16], &huge, &[0; 4], &encode::name("zstd"), &[0; 8]])].concat(),
            "unpacks to more",
        ),
        (mcap(&[wide], None), "more than 5000000 points"),
        (mcap(&frames, None), "more than 1024 frames"),
    ] {
        let why = importer.import(&bag, at_origin()).unwrap_err();
        assert!(why.contains(words), "{why}");
    }
}

#[test]
fn a_robot_is_placed_by_its_fixes_anywhere_and_never_by_a_silent_guess() {
    let importer = Importer::new();
    let import = |messages: &[Message]| importer.import(&mcap(messages, None), Placement::AsDeclared);
    let without = |topic: &str| Vec::from_iter(drive().into_iter().filter(|it| it.0 != topic));
    for start in [HERE, LonLat { lon: 179.9999, lat: -17.0 }] {
        // Odometry says east, and the fixes say north.
        let steps = (0..3).flat_map(|secs| {
            [
                odometry(1000 * secs, [20.0 * f64::from(secs), 0.0, 0.0]),
                fix_at(1000 * secs, start, [0.0, 20.0 * f64::from(secs)]),
            ]
        });
        let imported = import(&Vec::from_iter(steps.chain([sweep(500, "base_link", &[[1.0, -30.0, 2.0]])]))).unwrap();
        assert_near(&importer.points(&imported, start), &[[30.0, 11.0, 102.0]], start);
        assert!(
            imported.warnings.is_empty() && imported.datasets[0].height_datum == "WGS 84 ellipsoid",
            "{imported:?}"
        );
    }
    assert!(import(&without("/fix")).unwrap_err().contains("PlaceBag"));
    let unmounted = import(&drive()[1..]).unwrap();
    assert!(
        unmounted.warnings.concat().contains(r#"no transform leads from its frame "lidar" to "odom""#),
        "{unmounted:?}"
    );
    assert!(unmounted.datasets.iter().all(|dataset| dataset.kind != DatasetKind::PointCloud));

    let blind = [fix_at(0, HERE, [0.0; 2]), sweep(0, "base_link", &[[1.0; 3]]), fix_at(9000, HERE, [90.0, 0.0])];
    assert!(import(&blind).unwrap_err().contains("which way it faces"));
    assert!(import(&blind[..2]).unwrap().warnings.concat().contains("taken as east"));
    let dropout = [odometry(0, [0.0; 3]), sweep(5000, "base_link", &[[1.0; 3]]), odometry(9000, [90.0, 0.0, 0.0])];
    assert!(importer.import(&mcap(&dropout, None), at_origin()).unwrap_err().contains("pose at its time is not known"));
}

#[test]
fn a_long_bag_in_several_files_becomes_parts_that_are_joined_under_its_name() {
    let home = Home::new();
    std::fs::create_dir(home.path("Åre flight")).unwrap();
    let sweeps = Vec::from_iter(
        (0..40_000).map(|millis| sweep(millis, "lidar", &[[(millis % 300) as f32, (millis / 300) as f32, 1.0]])),
    );
    // Only the first file says where the lidar is.
    home.write(
        "Åre flight/Åre flight_0.mcap",
        mcap(&[mount("base_link", "lidar", [0.0, 0.0, 4.0]), odometry(0, [0.0; 3])], None),
    );
    for (number, part) in [2, 10].into_iter().zip(sweeps.chunks(20_000)) {
        home.write(&format!("Åre flight/Åre flight_{number}.MCAP"), mcap(part, Some(("lz4", 5000))));
    }
    let whole = home.json(&["import", "Åre flight", "--origin", "15.57,58.39,100"])[0].take();
    assert_eq!((&whole["name"], &whole["points"]), (&"Åre flight".into(), &40_000.into()));
    assert_eq!((whole["includes"].as_array().unwrap().len(), &whole["z_range"][0]), (2, &105.0.into()));
    assert_eq!(home.json(&["export", "Åre flight", "-o", "all.las"])["points"], 40_000);
}

#[test]
fn what_is_no_ros_2_bag_says_what_it_is() {
    let home = Home::new();
    home.json(&["status"]);
    for (file, bytes, words) in [
        ("old.bag", b"#ROSBAG V2.0\n".to_vec(), "ROS 1"),
        ("empty.mcap", Vec::new(), "empty"),
        ("text.db3", b"hello".to_vec(), "neither an MCAP nor an SQLite"),
        ("store.db3", std::fs::read(home.path("home/store.sqlite")).unwrap(), "no ROS 2 topics"),
        (
            "chat.mcap",
            mcap(&[("/chatter", "std_msgs/msg/String", Cdr::new(false).text("hi").0)], None),
            "only /chatter",
        ),
    ] {
        home.write(file, bytes);
        home.fails(&["import", file], &[file, words]);
    }
    home.fails(&["import", "missing.mcap"], &["missing.mcap", "no such file"]);
    assert!(home.dataset_names().is_empty());
}

#[test]
#[ignore = "needs the shared data"]
fn bags_from_ros_itself_are_read_or_say_why_not() {
    let home = Home::new();
    home.fails(&["import", &shared("bags/talker.mcap")], &["talker.mcap", "no sensor topic"]);
    home.fails(&["import", &shared("bags/ouster_ros1_encoding.mcap")], &["ROS 1 encoding"]);
    let output = home.output(&["import", &shared("bags/rerun_sensor_msgs.mcap"), "--json"]);
    assert!(output.status.success() && String::from_utf8_lossy(&output.stderr).contains("taken as east"), "{output:?}");
    // As rosbags reads it: a cloud of 200 points and a scan of 5, at a fix in Amsterdam.
    let cloud = serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap()[0].take();
    assert_eq!((&cloud["name"], &cloud["points"]), (&"rerun_sensor_msgs".into(), &205.into()));
    assert!((cloud["bbox"][1].as_f64().unwrap() - 52.3548).abs() < 1e-3, "{cloud}");
    let frames = home.json(&["sql", "SELECT count(*) FROM CameraFrame WHERE compression = 'jpeg'"]);
    assert_eq!(frames["rows"][0][0], 2);
}
