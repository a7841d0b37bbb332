//! A screen under Xvfb, with a real pointer.

use std::{
    collections::HashSet,
    process::{Command, Stdio},
};

use crate::support::Process;

/// In a window of 1366 by 768 with both views of the place.
const INSIDE_3D: &str = "420x270+866+250";

pub(crate) struct Screen {
    pub(crate) display: String,
    _server: Process,
}

impl Screen {
    pub(crate) fn new(extra: &[&str]) -> Self {
        let mut server = Command::new("Xvfb");
        server.args(["-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1366x768x24"]).args(extra);
        let mut server = Process(server.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap());
        Self { display: format!(":{}", server.first_line()), _server: server }
    }

    pub(crate) fn run(&self, program: &str, args: &[&str]) -> Vec<u8> {
        let output = Command::new(program).args(args).env("DISPLAY", &self.display).output().unwrap();
        assert!(output.status.success(), "{program}: {}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    }

    /// The pointer rests after each step, so that the window draws a frame for it.
    pub(crate) fn pointer(&self, steps: &[&[&str]]) {
        steps.iter().for_each(|step| drop(self.run("xdotool", &[step, &["sleep", "0.4"][..]].concat())));
    }

    pub(crate) fn drag(&self, from: [&str; 2], to: [&str; 2]) {
        self.pointer(&[
            &["mousemove", from[0], from[1]],
            &["mousedown", "1"],
            &["mousemove", to[0], to[1]],
            &["mouseup", "1"],
        ]);
    }

    pub(crate) fn click(&self, [x, y]: [&str; 2]) {
        self.pointer(&[&["mousemove", x, y], &["click", "1"]]);
    }

    pub(crate) fn view_3d(&self) -> Vec<[u8; 3]> {
        self.pixels(INSIDE_3D)
    }

    /// `area` is as ImageMagick writes it.
    pub(crate) fn pixels(&self, area: &str) -> Vec<[u8; 3]> {
        self.run("import", &["-window", "root", "-crop", area, "-depth", "8", "rgb:-"]).as_chunks().0.to_vec()
    }
}

/// Whether a good part of a picture is in many true colours. An empty view is grey, with a little text.
pub(crate) fn shows_a_cloud(pixels: &[[u8; 3]]) -> bool {
    let coloured: Vec<_> = pixels.iter().filter(|[red, green, blue]| red.max(green).abs_diff(*blue) > 20).collect();
    coloured.len() > pixels.len() / 8 && HashSet::<_>::from_iter(&coloured).len() > 2000
}
