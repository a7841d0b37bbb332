//! Whether there is a team to talk to.

use std::{path::PathBuf, sync::Arc};

use muster_base::{Error, Result};
use muster_proto::{AgentId, wire::Body};

use crate::Network;

#[derive(Clone)]
pub enum Connection {
    Online(Arc<Network>),
    /// This home has been opened for one command, with no agent running.
    Offline(PathBuf),
}

impl Connection {
    pub fn is_online(&self) -> bool {
        matches!(self, Self::Online(_))
    }

    /// For work that cannot be done without the team.
    pub fn network(&self) -> Result<&Arc<Network>> {
        match self {
            Self::Online(network) => Ok(network),
            Self::Offline(home) => Err(Error::NotRunning(home.clone())),
        }
    }

    /// Sends to one agent or to all, if there is a network. Delivery is not promised.
    pub fn send(&self, to: Option<AgentId>, body: Body) {
        if let Self::Online(network) = self {
            network.send(to, body);
        }
    }
}
