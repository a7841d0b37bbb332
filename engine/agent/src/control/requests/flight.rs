//! Requests about aircraft and airspace.

use muster_spatial::Region;
use serde::{Deserialize, Serialize};

use super::{Report, Request};
use crate::{Agent, KeepOut, PlannedSortie, Recalled, Result, SavedSortie};

#[derive(Serialize, Deserialize)]
pub struct Recall {
    /// `None` for all.
    pub agents: Option<Vec<String>>,
}

impl Request for Recall {
    type Reply = Recalled;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.recall(self.agents.as_deref()).await
    }
}

#[derive(Serialize, Deserialize)]
pub struct DeclareLanded {
    pub agent: String,
}

impl Request for DeclareLanded {
    type Reply = ();

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.declare_landed(&self.agent).await
    }
}

#[derive(Serialize, Deserialize)]
pub enum ChangeZones {
    Keep,
    Add(String, Region),
    Remove(String),
}

#[derive(Serialize, Deserialize)]
pub struct ZonesChanged {
    /// Whether a zone that was added took the place of a different one.
    pub replaced: bool,
    pub zones: Vec<KeepOut>,
    pub warnings: Vec<String>,
}

impl Request for ChangeZones {
    type Reply = ZonesChanged;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        let mut replaced = false;
        match self {
            Self::Keep => {}
            Self::Add(name, region) => {
                let before = agent.keep_out_zones().unwrap_or_default();
                replaced = before.iter().any(|zone| zone.name == name.trim() && zone.region != region);
                agent.add_keep_out(&name, &region).await?;
            }
            Self::Remove(name) => agent.remove_keep_out(&name).await?,
        }
        Ok(ZonesChanged { replaced, zones: agent.keep_out_zones()?, warnings: agent.void_zones() })
    }
}

/// Replies with the planned sorties.
#[derive(Serialize, Deserialize)]
pub enum Sorties {
    List,
    /// Only those that reach into a region.
    Within(Region),
    /// With what tells their plan from another. The reply has only the others that they overlap.
    Announce(String, Vec<SavedSortie>),
    Cancel(String),
}

impl Request for Sorties {
    type Reply = Vec<PlannedSortie>;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        match &self {
            Self::Announce(plan, saved) => return agent.announce_sorties(plan, saved).await,
            Self::Cancel(sortie) => agent.cancel_sortie(sortie).await?,
            Self::List | Self::Within(_) => {}
        }
        let mut planned = agent.planned_sorties().await?;
        if let Self::Within(region) = &self {
            planned.retain(|sortie| sortie.overlaps(region));
        }
        Ok(planned)
    }
}
