//! Requests to line datasets up, and to compare them.

use muster_spatial::Region;
use serde::{Deserialize, Serialize};

use super::{Report, Request};
use crate::{Agent, Alignment, Compared, Result};

#[derive(Serialize, Deserialize)]
pub struct Align {
    pub dataset: String,
    pub to: Option<String>,
    pub dry_run: bool,
    pub undo: bool,
}

impl Request for Align {
    type Reply = Alignment;

    async fn run(self, agent: &Agent, report: Report<'_>) -> Result<Self::Reply> {
        agent.0.datasets.upgrade_descriptions().await;
        if self.undo {
            return agent.0.datasets.undo_alignment(&self.dataset, self.dry_run).await;
        }
        let alignment = agent.alignment(&self.dataset, self.to.as_deref(), report).await?;
        if !self.dry_run {
            agent.apply_alignment(&alignment).await?;
        }
        Ok(alignment)
    }
}

#[derive(Serialize, Deserialize)]
pub struct Compare {
    pub before: String,
    pub after: String,
    pub region: Option<Region>,
    pub name: Option<String>,
}

impl Request for Compare {
    type Reply = Compared;

    async fn run(self, agent: &Agent, report: Report<'_>) -> Result<Self::Reply> {
        agent.0.datasets.upgrade_descriptions().await;
        agent.compare([&[self.before], &[self.after]], self.region.as_ref(), self.name.as_deref(), report).await
    }
}
