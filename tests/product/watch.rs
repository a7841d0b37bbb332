//! A folder whose files are imported as they are finished.

use std::{fs, io::Write};

use muster_spatial::LonLat;

use crate::{
    bags::encode::{fix, mcap, sweep},
    clouds::write_sample,
    photos::jpeg,
    support::{Home, eventually},
};

/// Once a file that is made now has been imported, those before it have had their turn.
fn await_a_round(drone: &Home, op: &Home, name: &str) {
    write_sample(&drone.path(&format!("in/{name}.las")), 10, 0, Some(32633));
    eventually("the marker file is published", || op.dataset_names().contains(&name.into()));
}

#[test]
fn files_are_published_once_whole_and_only_once() {
    let (op, mut drone) = (Home::running("OP", &[]), Home::new());
    drone.fails(&["agent", "--watch", "in"], &["in: cannot be watched"]);
    fs::create_dir_all(drone.path("in/day 1/flight")).unwrap();
    write_sample(&drone.path("in/day 1/Före.LAZ"), 100, 1, Some(32633));
    write_sample(&drone.path("source.las"), 2000, 2, Some(32633));
    let whole = fs::read(drone.path("source.las")).unwrap();
    drone.write("in/slow.las", &whole[..whole.len() / 2]);
    for unfinished in ["in/copy.las.part", "in/.hidden.las"] {
        drone.write(unfinished, &whole);
    }
    drone.write("in/broken.laz", "no points");
    drone.start_with("UAV0", &[&op.address], &["--watch", "in"]);
    await_a_round(&drone, &op, "z1");
    assert_eq!(op.dataset_names(), ["Före", "z1"]);

    fs::File::options()
        .append(true)
        .open(drone.path("in/slow.las"))
        .unwrap()
        .write_all(&whole[whole.len() / 2..])
        .unwrap();
    fs::rename(drone.path("in/copy.las.part"), drone.path("in/copy.las")).unwrap();
    drone.write("in/day 1/flight/flight_0.mcap", mcap(&[fix(0, [15.57, 58.39, 90.0])], None));
    drone.write("in/day 1/flight/flight_1.mcap", mcap(&[sweep(0, "base_link", &[[1.0; 3]])], None));
    await_a_round(&drone, &op, "z2");
    assert_eq!(op.dataset_names(), ["Före", "copy", "flight", "flight track", "slow", "z1", "z2"]);
    assert_eq!(op.json(&["fetch", "slow"])[0]["points"], 2000);

    // Other points in a file of the same size and time would make a second dataset, were it read again.
    drone.stop();
    let modified = fs::metadata(drone.path("in/copy.las")).unwrap().modified().unwrap();
    let mut other = whole.clone();
    other[whole.len() / 2] ^= 1;
    drone.write("in/copy.las", other);
    fs::File::options().write(true).open(drone.path("in/copy.las")).unwrap().set_modified(modified).unwrap();
    drone.start("UAV0", &[&op.address]);
    await_a_round(&drone, &op, "z3");
    assert_eq!(op.dataset_names().len(), 8);
}

#[test]
fn photos_that_come_together_make_one_dataset() {
    let mut drone = Home::new();
    fs::create_dir(drone.path("in")).unwrap();
    for number in 1..=3 {
        drone.write(&format!("in/DJI_{number}.JPG"), jpeg(Some(LonLat { lon: 15.57, lat: 58.39 }), number, None));
    }
    drone.start_with("UAV0", &[], &["--watch", "in"]);
    await_a_round(&drone, &drone, "z");
    assert_eq!(drone.dataset_names(), ["DJI_1 to DJI_3", "z"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_reads_well_half_way_waits_for_its_writer_however_long_that_pauses() {
    let mut drone = Home::new();
    fs::create_dir(drone.path("in")).unwrap();
    drone.start_with("UAV0", &[], &["--watch", "in"]);
    let sweeps = (0..10).map(|millis| sweep(millis, "base_link", &[[1.0, 1.0, millis as f32]]));
    let bag = mcap(&Vec::from_iter([fix(0, [15.57, 58.39, 90.0])].into_iter().chain(sweeps)), None);
    let mut writer = fs::File::create(drone.path("in/paused.mcap")).unwrap();
    writer.write_all(&bag[..bag.len() / 2]).unwrap();
    await_a_round(&drone, &drone, "z");
    assert_eq!(drone.dataset_names(), ["z"]);
    writer.write_all(&bag[bag.len() / 2..]).unwrap();
    drop(writer);
    eventually("it is published", || drone.dataset_names().len() == 3);
    assert_eq!(drone.json(&["export", "paused", "-o", "out.las"])["points"], 10);
}
