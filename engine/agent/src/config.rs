//! How to start an agent.

use std::{path::PathBuf, sync::Arc};

use crate::Vehicle;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The agent's folder. It is created when missing.
    pub home: PathBuf,
    /// The name that the team sees. The home remembers it.
    pub name: Option<String>,
    /// The name for a home that has none yet.
    pub default_name: Option<String>,
    /// `HOST:PORT`. With none, the agent listens on a free port.
    pub listen: Vec<String>,
    /// `HOST:PORT`, retried for ever.
    pub connect: Vec<String>,
    /// Allows addresses beyond loopback. Links are then open to anyone who can reach them.
    pub open: bool,
    /// On an open network, whether to find others by multicast and gossip.
    pub discovery: bool,
    /// Whether a rebase joins the local revisions into one.
    pub squash: bool,
    /// `HOST:PORT`, where the SPARQL 1.1 Protocol is served at `/sparql`.
    pub http: Option<String>,
    /// A `postgres://` URL, for a store on that server instead of in the home. The home remembers it.
    pub database: Option<String>,
    /// With one, the agent bids for flights and scans, and reports its telemetry.
    pub vehicle: Option<Arc<dyn Vehicle>>,
}

impl Config {
    pub fn new(home: impl Into<PathBuf>) -> Self {
        Self {
            home: home.into(),
            name: None,
            default_name: None,
            listen: Vec::new(),
            connect: Vec::new(),
            open: false,
            discovery: true,
            squash: false,
            http: None,
            database: None,
            vehicle: None,
        }
    }
}
