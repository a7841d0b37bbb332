//! Computers for a test: network and mount namespaces that last as long as their [`Host`]. They need root, on Linux.

use std::{
    io::{Read, Write},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use crate::support::{Home, Process, enter};

/// It starts with loopback, and no way out.
pub(crate) struct Host(Process);

pub(crate) fn python(script: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/python").join(script)
}

impl Host {
    pub(crate) fn new() -> Self {
        let mut command = Command::new("unshare");
        command.args(["--net", "--mount", "sh", "-c", "ip link set lo up && echo up && exec cat"]);
        let mut keeper = Process(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
        assert_eq!(keeper.first_line(), "up");
        Self(keeper)
    }

    fn id(&self) -> u32 {
        self.0.0.id()
    }

    pub(crate) fn command(&self, program: &str) -> Command {
        enter(self.id(), Path::new("/"), program)
    }

    pub(crate) fn run(&self, script: &str) {
        assert!(self.command("sh").args(["-ec", script]).status().unwrap().success(), "{script}");
    }

    /// Has the home's commands run here.
    pub(crate) fn take(&self, mut home: Home) -> Home {
        home.host = Some(self.id());
        home
    }

    /// Where a path of this host's is, seen from outside.
    pub(crate) fn outside(&self, path: &Path) -> PathBuf {
        format!("/proc/{}/root{}", self.id(), path.display()).into()
    }

    /// Joins two hosts, as `10.0.NET.1` and `10.0.NET.2`.
    pub(crate) fn cable(&self, other: &Self, net: u8) {
        self.run(&format!("ip link add net{net} type veth peer name net{net} netns {}", other.id()));
        self.configure(&format!("net{net}"), net, 1);
        other.configure(&format!("net{net}"), net, 2);
    }

    /// Makes this host a switch, with the others on it as `10.0.0.1` and up.
    pub(crate) fn switch(&self, hosts: &[Self]) {
        self.run("ip link add lan type bridge; ip link set lan up");
        for (host, number) in hosts.iter().zip(1..) {
            self.run(&format!("ip link add port{number} type veth peer name lan netns {}", host.id()));
            self.run(&format!("ip link set port{number} master lan up"));
            host.configure("lan", 0, number);
        }
    }

    /// Joins two hosts, as `10.0.0.1` and `10.0.0.2`, with a round trip of 20 ms.
    pub(crate) fn radio(&self, other: &Self, bits_per_sec: f64) -> Radio {
        let mut command = self.command("python3");
        command.arg(python("radio.py")).args([&bits_per_sec.to_string(), "0.01"]);
        let mut radio = Radio(Process(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap()));
        radio.lose(0.0);
        self.run(&format!("ip link set far netns {}", other.id()));
        self.configure("near", 0, 1);
        other.configure("far", 0, 2);
        radio
    }

    fn configure(&self, interface: &str, net: u8, number: u8) {
        self.run(&format!("ip address add 10.0.{net}.{number}/24 dev {interface}; ip link set {interface} up"));
    }
}

pub(crate) struct Radio(Process);

impl Radio {
    /// Sets the share of packets that vanishes, each way.
    pub(crate) fn lose(&mut self, share: f64) {
        let (line, relay) = (format!("{share}\n"), &mut self.0.0);
        relay.stdin.as_mut().unwrap().write_all(line.as_bytes()).unwrap();
        relay.stdout.as_mut().unwrap().read_exact(&mut vec![0; line.len()]).unwrap();
    }
}
