//! Going through a flight of 20-megapixel photos, which are enlargements of two real ones.

use std::{
    process::Command,
    time::{Duration, Instant},
};

use eframe::egui::Key;

use crate::{
    imports::{peak_mib, timed},
    operator::Operator,
    support::{Home, RUNTIME, shared},
};

const PHOTOS: usize = 40;

/// How long after its key each of the next photos is on screen, as a preview or better, and in full.
fn step_through(op: &mut Operator, numbers: std::ops::Range<usize>, rest: Duration) -> [Vec<Duration>; 2] {
    let mut times = [Vec::new(), Vec::new()];
    for number in numbers {
        let began = Instant::now();
        op.window.key_press(Key::ArrowRight);
        for (times, size) in times.iter_mut().zip(["", "2048"]) {
            while op.names(&format!("Photo: {number:02}.jpg, {size}")).is_empty() {
                op.window.step();
                std::thread::sleep(Duration::from_millis(2));
            }
            times.push(began.elapsed());
        }
        while began.elapsed() < rest {
            op.window.step();
            std::thread::sleep(Duration::from_millis(16));
        }
    }
    times.iter_mut().for_each(|times| times.sort());
    times
}

pub(crate) fn review() {
    let drone = Home::new();
    std::fs::create_dir(drone.path("flight")).unwrap();
    for number in 0..PHOTOS {
        let (mut convert, brightness) = (Command::new("convert"), (80 + number).to_string());
        convert.arg(shared(&format!("photos/DJI_002{}.JPG", 4 + number % 2)));
        convert.args(["-modulate", &brightness, "-scale", "5472x3648!", "-quality", "95"]);
        assert!(convert.arg(drone.path(&format!("flight/{number:02}.jpg"))).status().unwrap().success());
    }
    let (secs, mib) = timed(&mut drone.command(&["import", "flight"]));
    println!("photos: importing {PHOTOS} takes {secs:.1} s and {mib} MiB");

    let (mut op, mut drone) = (Operator::open_empty("OP"), drone);
    drone.start("UAV0", &[&op.agent().addresses()[0]]);
    ["Close", "flight: "].into_iter().for_each(|text| op.click(text));
    RUNTIME.block_on(op.agent().fetch_previews("flight")).unwrap();
    let (first, all) =
        (op.agent().transfers()[0].done_bytes, RUNTIME.block_on(op.agent().dataset("flight")).unwrap().bytes);
    println!("photos: all can be browsed after {first} of {all} bytes, {:.2}%", 100.0 * first as f64 / all as f64);
    RUNTIME.block_on(op.agent().fetch("flight", &Default::default())).unwrap();
    let began = Instant::now();
    RUNTIME.block_on(op.agent().photo_pixels("flight", "39.jpg", 2048)).unwrap();
    println!("photos: reading and decoding one takes {:.0?}", began.elapsed());

    op.click("See the photos");
    op.wait_for("Looked at by OP");
    for (numbers, rest) in [(1..20, Duration::from_millis(500)), (20..PHOTOS, Duration::ZERO)] {
        let [any, full] =
            step_through(&mut op, numbers, rest).map(|times| [times[times.len() / 2], times[times.len() - 1]]);
        let peak = peak_mib(std::process::id()).unwrap();
        println!(
            "photos, resting {rest:?}: a picture after {any:.0?}, in full after {full:.0?} (median, worst); {peak} MiB"
        );
    }
}
