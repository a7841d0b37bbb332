//! How to start an agent.

use std::{path::PathBuf, sync::Arc};

use muster_spatial::LonLat;

use crate::{AircraftLink, TakServer, TeamFile, Vehicle};

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The agent's folder. It is created when missing.
    pub home: PathBuf,
    /// The name that the team sees. The home remembers it.
    pub name: Option<String>,
    /// The name for a home that has none yet.
    #[doc(hidden)]
    pub default_name: Option<String>,
    /// `HOST:PORT`. With none, a free port on loopback; in a team or when `open`, port 7450 or a free one, everywhere.
    pub listen: Vec<String>,
    /// `HOST:PORT`, retried for ever. In a team with `discovery`, the home remembers the last few.
    pub connect: Vec<String>,
    /// Links then reach beyond loopback, are encrypted, and admit members only. The home remembers it.
    pub team: Option<TeamFile>,
    /// Allows addresses beyond loopback for what is not encrypted: `http`, and links when there is no team.
    pub open: bool,
    /// In a team or on an open network, whether to find others by multicast and gossip.
    pub discovery: bool,
    /// Whether a rebase joins the local revisions into one.
    pub squash: bool,
    /// `HOST:PORT`, where the SPARQL 1.1 Protocol is served at `/sparql`.
    pub http: Option<String>,
    /// A `postgres://` URL, for a store on that server instead of in the home. The home remembers it.
    pub database: Option<String>,
    /// With one, the agent bids for flights and scans, and reports its telemetry.
    pub vehicle: Option<Arc<dyn Vehicle>>,
    /// A program to be the vehicle instead: a file, or a command with its arguments. docs/robots.md has its protocol.
    pub vehicle_program: Option<String>,
    /// A MAVLink aircraft to be the vehicle instead.
    #[doc(hidden)]
    pub mavlink: Option<AircraftLink>,
    /// A link whose aircraft each become a member of their own.
    #[doc(hidden)]
    pub hosted_aircraft: Option<AircraftLink>,
    /// `HOST:PORT` of the zenoh router from which ROS 2 topics are recorded.
    pub ros: Option<String>,
    /// Where the ROS world frame's origin is, and its height, for a robot with no satellite fix.
    pub ros_origin: Option<(LonLat, f64)>,
    /// A folder whose files are imported as they are finished.
    pub watch: Option<PathBuf>,
    /// `HOST:PORT`, to which drones, marks and keep-out zones are sent as Cursor-on-Target by UDP.
    pub cot: Option<String>,
    /// `HOST:PORT`, at which Cursor-on-Target is taken by UDP.
    #[doc(hidden)]
    pub cot_listen: Option<String>,
    #[doc(hidden)]
    pub tak: Option<TakServer>,
}

impl Config {
    pub fn new(home: impl Into<PathBuf>) -> Self {
        Self {
            home: home.into(),
            name: None,
            default_name: None,
            listen: Vec::new(),
            connect: Vec::new(),
            team: None,
            open: false,
            discovery: true,
            squash: false,
            http: None,
            database: None,
            vehicle: None,
            vehicle_program: None,
            ros: None,
            ros_origin: None,
            watch: None,
            cot: None,
            cot_listen: None,
            tak: None,
            mavlink: None,
            hosted_aircraft: None,
        }
    }
}
