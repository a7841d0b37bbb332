//! `muster agent`, and its flags, which the station takes too.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, ValueEnum};
use muster_agent::{Agent, AircraftAddress, AircraftLink, AircraftProfile, Config, TakServer, TeamFile};
use muster_sim::{DEFAULT_TIME_FACTOR, Drone, Model, World};
use muster_spatial::LonLat;
use serde::Serialize;

use super::Run;
use crate::cli::{
    Context,
    args::{origin, time_factor},
    interruption,
};

/// Run an agent without a window, until interrupted
#[derive(Args)]
pub(super) struct AgentArgs {
    #[command(flatten)]
    flags: AgentFlags,
}

#[derive(Args, Default, PartialEq)]
pub(super) struct AgentFlags {
    /// The name that the team sees. The home remembers it
    #[arg(long)]
    name: Option<String>,
    /// Listen for other agents here. Repeatable [default: a free port; 7450 in a team or with --open]
    #[arg(long, value_name = "HOST:PORT")]
    listen: Vec<String>,
    /// Connect to an agent, retrying for ever. Repeatable
    #[arg(long, value_name = "HOST:PORT")]
    connect: Vec<String>,
    /// Use only the addresses given: no multicast, no gossip
    #[arg(long)]
    no_discovery: bool,
    /// Join a team with this invitation, or with its team file. The home remembers it
    #[arg(long, value_name = "FILE")]
    team: Option<PathBuf>,
    /// Allow a network beyond this computer without a team file. Anyone who can reach it can join
    #[arg(long)]
    open: bool,
    /// Join local revisions into one when rebasing them
    #[arg(long)]
    squash: bool,
    /// Serve the SPARQL 1.1 Protocol here, at /sparql
    #[arg(long, value_name = "HOST:PORT")]
    http: Option<String>,
    /// Keep the store in this PostgreSQL database. The home remembers it
    #[arg(long, value_name = "URL")]
    database: Option<String>,
    /// Be a simulated drone over this LAS or LAZ file, or over the demo's town with `town`
    #[arg(long, value_name = "SCENE")]
    simulate: Option<PathBuf>,
    /// The simulated aircraft [default: m600]
    #[arg(long, requires = "simulate")]
    platform: Option<Aircraft>,
    /// How many times faster than life the simulated drone runs [default: 10]
    #[arg(long, value_name = "FACTOR", requires = "simulate", value_parser = time_factor)]
    time_factor: Option<f64>,
    /// Give the simulated drone's clouds a GPS error of some metres, and noise
    #[arg(long, requires = "simulate")]
    gps_errors: bool,
    /// Hand flights and scans to this program, as JSON lines. It may have arguments, within quotes
    #[arg(long, value_name = "PROGRAM", conflicts_with = "simulate")]
    vehicle: Option<String>,
    /// Be the ArduPilot or PX4 aircraft at udp:HOST:PORT (which is listened on), tcp:HOST:PORT or serial:DEVICE:BAUD. In the
    /// station, each aircraft that is heard there becomes a member
    #[arg(long, value_name = "LINK", conflicts_with_all = ["simulate", "vehicle"])]
    mavlink: Option<AircraftAddress>,
    /// Listen only to the aircraft with this system id [default: the first that is heard]
    #[arg(long, value_name = "ID", requires = "mavlink")]
    mavlink_system: Option<u8>,
    /// How long that aircraft's battery lasts [default: 20]
    #[arg(long, value_name = "MINUTES", requires = "mavlink")]
    endurance: Option<f64>,
    /// Its top speed on a mission [default: 10]
    #[arg(long, value_name = "M_PER_S", requires = "mavlink")]
    max_speed: Option<f64>,
    /// Its camera's field of view across the lane [default: 71.6, as of a 24 mm lens]
    #[arg(long, value_name = "DEGREES", requires = "mavlink")]
    fov: Option<f64>,
    /// The range of its lidar, if it has one
    #[arg(long, value_name = "METRES", requires = "mavlink")]
    lidar_range: Option<f64>,
    /// Record ROS 2 topics from this zenoh router: rmw_zenoh's, or zenoh-bridge-ros2dds
    #[arg(long, value_name = "HOST:PORT")]
    ros: Option<String>,
    /// Where the ROS world frame's (0, 0, 0) is, for a robot with no satellite fix
    #[arg(long, value_name = "LON,LAT,ALT", allow_hyphen_values = true, requires = "ros", value_parser = origin)]
    origin: Option<(LonLat, f64)>,
    /// Import files as they are finished in this folder
    #[arg(long, value_name = "DIR")]
    watch: Option<PathBuf>,
    /// Send the team's drones, marks and keep-out zones here by UDP, as Cursor-on-Target for ATAK
    #[arg(long, value_name = "HOST:PORT")]
    cot: Option<String>,
    /// Take TAK's markers, shapes and positions here by UDP. ATAK sends to the group 239.2.3.1:6969
    #[arg(long, value_name = "HOST:PORT")]
    cot_listen: Option<String>,
    /// Exchange them with the TAK server at tcp://HOST:PORT or tls://HOST:PORT, retrying for ever
    #[arg(long, value_name = "URL")]
    tak: Option<String>,
    /// The authority that has signed that server's certificate, as PEM
    #[arg(long, value_name = "FILE", requires = "tak")]
    tak_ca: Option<PathBuf>,
    /// This client's certificate, as PEM
    #[arg(long, value_name = "FILE", requires = "tak")]
    tak_cert: Option<PathBuf>,
    /// Its key [default: in the certificate's file]
    #[arg(long, value_name = "FILE", requires = "tak_cert")]
    tak_key: Option<PathBuf>,
    /// The name in the server's certificate [default: its HOST]
    #[arg(long, value_name = "NAME", requires = "tak_ca")]
    tak_name: Option<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Aircraft {
    /// DJI Matrice 100: 22 m/s, 22 minutes, a lidar that reaches 30 m
    M100,
    /// DJI Matrice 600 Pro: 18 m/s, 35 minutes, a lidar that reaches 100 m
    M600,
}

impl AgentFlags {
    pub(super) fn config(self, home: PathBuf) -> Result<Config> {
        let mut config = Config::new(home);
        config.team = self.team.as_deref().map(TeamFile::read_with_remedy).transpose()?;
        if let Some(scene) = self.simulate {
            let world =
                if scene == Path::new("town") && !scene.is_file() { World::town() } else { World::from_scene(&scene) };
            let model = if self.platform == Some(Aircraft::M100) { Model::Matrice100 } else { Model::Matrice600 };
            let drone = Drone::new(world?.into(), model, self.time_factor.unwrap_or(DEFAULT_TIME_FACTOR));
            let name = self.name.clone().unwrap_or_else(|| config.home.to_string_lossy().into_owned());
            let drone = if self.gps_errors { drone.with_errors_of(&name) } else { drone };
            config.vehicle = Some(drone.on_pad_of(&name).start());
        }
        config.name = self.name;
        config.listen = self.listen;
        config.connect = self.connect;
        config.discovery = !self.no_discovery;
        config.open = self.open;
        config.squash = self.squash;
        config.http = self.http;
        config.database = self.database;
        config.vehicle_program = self.vehicle;
        config.watch = self.watch;
        config.cot = self.cot;
        config.cot_listen = self.cot_listen;
        let (authority, certificate, key, name) = (self.tak_ca, self.tak_cert, self.tak_key, self.tak_name);
        config.tak = self.tak.map(|url| TakServer { url, authority, certificate, key, name });
        let usual = AircraftProfile::default();
        let profile = AircraftProfile {
            endurance_minutes: self.endurance.unwrap_or(usual.endurance_minutes),
            max_speed_m_per_s: self.max_speed.unwrap_or(usual.max_speed_m_per_s),
            fov_degrees: self.fov.unwrap_or(usual.fov_degrees),
            lidar_range_m: self.lidar_range,
        };
        config.mavlink = self.mavlink.map(|address| AircraftLink { address, profile, system: self.mavlink_system });
        config.ros = self.ros;
        config.ros_origin = self.origin;
        Ok(config)
    }
}

#[derive(Serialize)]
struct Ready<'a> {
    addresses: Vec<String>,
    id: String,
    name: &'a str,
}

impl Run for AgentArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let config = self.flags.config(cx.home()?)?;
        let interrupted = interruption()?;
        let agent = cx.runtime.block_on(Agent::start_with_remedy(config))?;
        let ready = Ready { addresses: agent.addresses(), id: agent.id(), name: agent.name() };
        // Scripts wait for this line with or without --json, so it starts the same way in both.
        let details = match cx.output.json {
            true => serde_json::to_string(&ready)?,
            false => format!("as {} on {}", ready.name, ready.addresses.join(" ")),
        };
        let said = cx.output.text(&format!("ready {details}"));
        if said.is_ok() {
            cx.runtime.block_on(interrupted);
        }
        cx.runtime.block_on(agent.stop());
        said
    }
}
