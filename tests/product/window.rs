//! The real window, under Xvfb, with a real pointer.

use std::{
    collections::HashSet,
    process::{Command, Stdio},
};

use crate::support::{Home, Process, eventually, expect_failure, shared};

/// Where things are in a fresh window of 1366 by 768.
const BOX_TOOL: [&str; 2] = ["320", "92"];
const FETCH_ALL: [&str; 2] = ["1030", "542"];
const INSIDE_3D: &str = "420x290+675+115";

struct Screen {
    display: String,
    _server: Process,
}

impl Screen {
    fn new(extra: &[&str]) -> Self {
        let mut server = Command::new("Xvfb");
        server.args(["-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1366x768x24"]).args(extra);
        let mut server = Process(server.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap());
        Self { display: format!(":{}", server.first_line()), _server: server }
    }

    fn run(&self, program: &str, args: &[&str]) -> Vec<u8> {
        let output = Command::new(program).args(args).env("DISPLAY", &self.display).output().unwrap();
        assert!(output.status.success(), "{program}: {}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    }

    /// The pointer rests after each step, so that the window draws a frame for it.
    fn pointer(&self, steps: &[&[&str]]) {
        steps.iter().for_each(|step| drop(self.run("xdotool", &[step, &["sleep", "0.4"][..]].concat())));
    }

    fn drag(&self, from: [&str; 2], to: [&str; 2]) {
        self.pointer(&[
            &["mousemove", from[0], from[1]],
            &["mousedown", "1"],
            &["mousemove", to[0], to[1]],
            &["mouseup", "1"],
        ]);
    }

    fn click(&self, [x, y]: [&str; 2]) {
        self.pointer(&[&["mousemove", x, y], &["click", "1"]]);
    }

    fn view_3d(&self) -> Vec<[u8; 3]> {
        self.run("import", &["-window", "root", "-crop", INSIDE_3D, "-depth", "8", "rgb:-"]).as_chunks().0.to_vec()
    }
}

/// Whether a good part of a picture is in many true colours. An empty view is grey, with a little text.
fn shows_a_cloud(pixels: &[[u8; 3]]) -> bool {
    let coloured: Vec<_> = pixels.iter().filter(|[red, green, blue]| red.max(green).abs_diff(*blue) > 20).collect();
    coloured.len() > pixels.len() / 8 && HashSet::<_>::from_iter(&coloured).len() > 2000
}

fn fetch_and_orbit(scene: &[&str]) {
    let (screen, home) = (Screen::new(&[]), Home::new());
    let station = Process(
        home.command(&[&["demo", "--offline"], scene].concat()).env("DISPLAY", &screen.display).spawn().unwrap(),
    );
    let holders = || {
        let datasets = home.json(&["datasets", "--type", "point_cloud", "--home", "home/OP"]);
        datasets.as_array().unwrap().iter().map(|dataset| dataset["holders"].as_array().unwrap().len()).sum::<usize>()
    };
    eventually("the drones' scans are known", || home.path("home/OP/control.json").exists() && holders() == 3);
    assert!(!shows_a_cloud(&screen.view_3d()));

    screen.click(BOX_TOOL);
    screen.drag(["300", "180"], ["600", "360"]);
    eventually("the clouds are fetched", || {
        if holders() == 3 {
            screen.click(FETCH_ALL);
        }
        holders() == 6
    });
    eventually("the 3D view shows them", || shows_a_cloud(&screen.view_3d()));
    let before = screen.view_3d();
    screen.drag(["800", "250"], ["950", "290"]);
    eventually("the view has turned", || {
        let after = screen.view_3d();
        shows_a_cloud(&after)
            && before.iter().zip(&after).filter(|(a, b)| a[1].abs_diff(b[1]) > 24).count() > after.len() / 8
    });
    station.terminate();
    assert_eq!(holders(), 6, "it is all still there");
}

#[test]
#[ignore = "needs Xvfb, xdotool and ImageMagick"]
fn the_3d_view_shows_the_town_once_it_is_fetched() {
    fetch_and_orbit(&[]);
}

#[test]
#[ignore = "needs Xvfb, xdotool, ImageMagick and the shared data"]
fn the_3d_view_shows_the_real_scene_once_it_is_fetched() {
    fetch_and_orbit(&["--scene", &shared("scene/red_rocks.laz")]);
}

#[test]
#[ignore = "needs Xvfb"]
fn a_display_without_opengl_and_a_dead_display_each_say_so() {
    let (screen, home) = (Screen::new(&["-extension", "GLX"]), Home::new());
    // With no vendor library to load, EGL has nothing to offer either.
    let without_egl = ("__EGL_VENDOR_LIBRARY_FILENAMES", home.path("none.json"));
    expect_failure(
        home.command(&["--offline"]).env("DISPLAY", &screen.display).envs([without_egl]),
        &["OpenGL", "muster agent"],
    );
    expect_failure(
        home.command(&["--offline"]).env("DISPLAY", "not a display"),
        &["display cannot be opened", "muster agent"],
    );
    assert!(!home.path("home").exists());
}
