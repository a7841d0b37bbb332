//! The agents behind the station, and what they last reported of the team.

use std::{sync::Arc, time::Instant};

use muster_agent::{Agent, Peer, Status, TaskStatus, Transfer};
use muster_sim::Demo;
use muster_spatial::LonLat;

#[derive(Clone)]
pub enum Team {
    Real(Agent),
    Demo(Arc<Demo>),
}

impl Team {
    /// The agents in this process, the station's own first.
    pub fn agents(&self) -> &[Agent] {
        match self {
            Self::Real(agent) => std::slice::from_ref(agent),
            Self::Demo(demo) => demo.agents(),
        }
    }

    pub async fn stop(&self) {
        match self {
            Self::Real(agent) => agent.stop().await,
            Self::Demo(demo) => demo.stop().await,
        }
    }
}

/// A reason to stop the agents behind the station, and start others in their place.
pub(crate) enum TeamChange {
    OpenDemo,
    LeaveDemo,
}

pub(crate) struct TeamSnapshot {
    pub(crate) taken_at: Instant,
    /// The station's own.
    pub(crate) status: Status,
    /// In the demo, what the drones see. A real station cannot know that.
    pub(crate) drone_statuses: Vec<Status>,
    pub(crate) transfers: Vec<Transfer>,
    /// Oldest first. The list and each task stay the same allocation for as long as they do not change.
    pub(crate) tasks: Arc<[Arc<TaskStatus>]>,
}

impl Default for TeamSnapshot {
    fn default() -> Self {
        Self {
            taken_at: Instant::now(),
            status: Status::default(),
            drone_statuses: Vec::new(),
            transfers: Vec::new(),
            tasks: Arc::default(),
        }
    }
}

impl TeamSnapshot {
    /// The status of each agent in this process, the station's own first.
    pub(crate) fn statuses(&self) -> impl Iterator<Item = &Status> {
        std::iter::once(&self.status).chain(&self.drone_statuses)
    }

    /// The other members: first those in contact, then the absent ones.
    pub(crate) fn members(&self) -> impl Iterator<Item = &Peer> {
        self.status.peers.iter().chain(&self.status.absent)
    }

    pub(crate) fn agent_name(&self, id: &str) -> &str {
        self.members().find(|peer| peer.id == id).map_or(&self.status.name, |peer| &peer.name)
    }

    /// The transfer that is bringing a dataset here now.
    pub(crate) fn transfer_of(&self, dataset: &str) -> Option<&Transfer> {
        self.transfers.iter().rfind(|t| t.dataset == dataset && t.receiver == self.status.name && !t.state.has_ended())
    }
}

/// Where a member last said that it was.
pub(crate) fn position(peer: &Peer) -> Option<LonLat> {
    peer.telemetry.map(|at| LonLat { lon: at.longitude, lat: at.latitude })
}
