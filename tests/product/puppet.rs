//! A vehicle's program that a test speaks for.

use std::{fs::File, io::Write, process::Command};

use serde_json::{Value, json};

use crate::support::{Home, eventually};

/// It says what the test writes to `says`, notes what it hears in `heard`, and crashes when told to take off to 13 m.
const PUPPET: &str = r#"
echo 'Starting the autopilot'
echo '{"type":"hello","name":"Puppet","home":{"longitude":15.57,"latitude":58.39},"max_speed_m_per_s":10,"endurance_secs":1800,"sensors":["lidar"],"sensor_range_m":50}'
echo '{"type":"position","longitude":15.57,"latitude":58.39,"altitude_m":70,"height_m":0,"battery":0.9}'
echo started >> starts
exec 3>> ends
cat says &
trap 'kill $!; echo ended >&3' EXIT
while read -r line; do
    printf '%s\n' "$line" >> heard
    case $line in *take-off*'"height_m":13.0'*) exit 3 ;; esac
done
"#;

pub(crate) struct Puppet {
    pub(crate) home: Home,
    pub(crate) says: File,
    /// How many of the lines that it has heard the test has looked at.
    read: usize,
}

impl Puppet {
    pub(crate) fn start(connect: &str) -> Self {
        Self::start_with(connect, &[])
    }

    pub(crate) fn start_with(connect: &str, flags: &[&str]) -> Self {
        let mut home = Home::new();
        home.write("the puppet.sh", PUPPET);
        assert!(Command::new("mkfifo").arg(home.path("says")).status().unwrap().success());
        let says = File::options().read(true).write(true).open(home.path("says")).unwrap();
        home.start_with("UAV0", &[connect], &[&["--vehicle", "sh 'the puppet.sh'"], flags].concat());
        Self { home, says, read: 0 }
    }

    pub(crate) fn lines(&self, file: &str) -> Vec<String> {
        let text = std::fs::read_to_string(self.home.path(file)).unwrap_or_default();
        text.split_inclusive('\n').filter(|line| line.ends_with('\n')).map(String::from).collect()
    }

    pub(crate) fn hear(&mut self) -> Value {
        eventually("the program hears a line", || self.lines("heard").len() > self.read);
        self.read += 1;
        serde_json::from_str(&self.lines("heard")[self.read - 1]).unwrap()
    }

    pub(crate) fn say(&mut self, line: Value) {
        writeln!(self.says, "{line}").unwrap();
    }
}

/// At 20 m, due east of its home.
pub(crate) fn position(longitude: f64) -> Value {
    json!({ "type": "position", "longitude": longitude, "latitude": 58.39, "altitude_m": 90, "height_m": 20, "battery": 0.8 })
}
