//! `muster import` of the scene beside laspy and untwine, and of the scene tiled ten times.

use std::{
    process::{Command, Stdio},
    time::{Duration, Instant},
};

use crate::support::{Home, shared};

const ROUNDS: usize = 5;
const POINTS: u64 = 2_967_599;

pub(crate) fn python(script: &str, args: [&str; 2]) -> String {
    let script = format!("{}/../tests/python/{script}", env!("CARGO_MANIFEST_DIR"));
    let output = Command::new("python3").arg(script).args(args).stderr(Stdio::inherit()).output().unwrap();
    assert!(output.status.success());
    String::from_utf8(output.stdout).unwrap()
}

pub(crate) fn numbers<const N: usize>(line: &str) -> [f64; N] {
    Vec::from_iter(line.split_whitespace().map(|number| number.parse().unwrap())).try_into().unwrap()
}

fn import(file: &str, points: u64) -> (f64, u64) {
    let (home, seconds, peak_mib) = timed_import(file);
    assert_eq!(home.json(&["datasets"])[0]["points"], points);
    (seconds, peak_mib)
}

/// A new home with the file, the seconds that the whole command took, and its peak memory in MiB as Linux reports it.
pub(crate) fn timed_import(file: &str) -> (Home, f64, u64) {
    let home = Home::new();
    let (seconds, peak_mib) = timed(&mut home.command(&["import", file]));
    (home, seconds, peak_mib)
}

pub(crate) fn peak_mib(process: u32) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    Some(status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<u64>().ok()? >> 10)
}

/// The seconds and the peak memory of a command that succeeds.
pub(crate) fn timed(command: &mut Command) -> (f64, u64) {
    let (began, mut peak) = (Instant::now(), 0);
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    while child.try_wait().unwrap().is_none() {
        peak = peak_mib(child.id()).unwrap_or(peak);
        std::thread::sleep(Duration::from_millis(2));
    }
    assert!(child.wait().unwrap().success(), "{command:?}");
    (began.elapsed().as_secs_f64(), peak)
}

pub(crate) fn beside_laspy() {
    let (folder, scene) = (Home::new(), shared("scene/red_rocks.laz"));
    let [tiled, rewritten] = ["tiled.laz", "rewritten.laz"].map(|name| folder.path(name).to_str().unwrap().to_owned());
    python("tile.py", [&scene, &tiled]);
    let rounds = [(); ROUNDS].map(|()| {
        let laspy: f64 = python("time_rewriting.py", [&scene, &rewritten]).trim().parse().unwrap();
        let ((small, small_mib), (large, large_mib)) = (import(&scene, POINTS), import(&tiled, 10 * POINTS));
        [laspy, small, small / laspy, small_mib as f64, large, large / small, large_mib as f64]
    });
    let names =
        ["laspy, s", "scene, s", "scene over laspy", "scene, MiB", "tiled, s", "tiled over scene", "tiled, MiB"];
    print_medians("import", names, rounds);
}

/// untwine also builds an octree of LAZ chunks, and writes it as one COPC file. `UNTWINE` names the program.
pub(crate) fn beside_untwine() {
    let Some(untwine) = std::env::var_os("UNTWINE") else {
        return println!("import beside untwine: left out, since UNTWINE is not set");
    };
    let scene = shared("scene/red_rocks.laz");
    let rounds = [(); ROUNDS].map(|()| {
        let folder = Home::new();
        let octree = folder.path("scene.copc.laz");
        let began = Instant::now();
        assert!(Command::new(&untwine).args(["-i", &scene, "-o"]).arg(&octree).status().unwrap().success());
        let theirs = began.elapsed().as_secs_f64();
        assert_eq!(las::Reader::from_path(octree).unwrap().header().number_of_points(), POINTS);
        let (ours, _) = import(&scene, POINTS);
        [theirs, ours, theirs / ours]
    });
    print_medians("import", ["untwine, s", "scene, s", "untwine over scene"], rounds);
}

pub(crate) fn print_medians<const N: usize, const R: usize>(what: &str, names: [&str; N], rounds: [[f64; N]; R]) {
    for (column, name) in names.into_iter().enumerate() {
        let mut values = rounds.map(|round| round[column]);
        values.sort_by(f64::total_cmp);
        println!("{what}, {name}: {:.2} ({:.2} to {:.2})", values[R / 2], values[0], values[R - 1]);
    }
}
