//! Requests that look after a home.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{Report, Request};
use crate::{Agent, Bundle, Bundled, Checked, Dropped, Repair, Result, Status};

#[derive(Serialize, Deserialize)]
pub struct GetStatus;

impl Request for GetStatus {
    type Reply = Status;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.status().await
    }
}

#[derive(Serialize, Deserialize)]
pub struct Check {
    pub repair: Option<Repair>,
}

impl Request for Check {
    type Reply = Checked;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.check(self.repair.as_ref()).await
    }
}

#[derive(Serialize, Deserialize)]
pub struct DropDatasets {
    pub datasets: Vec<String>,
    pub force: bool,
}

impl Request for DropDatasets {
    type Reply = Dropped;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.0.datasets.drop_datasets(&self.datasets, self.force).await
    }
}

#[derive(Serialize, Deserialize)]
pub struct BundleWrite {
    pub path: PathBuf,
    pub bundle: Bundle,
}

impl Request for BundleWrite {
    type Reply = Bundled;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.write_bundle(&self.path, &self.bundle).await
    }
}

#[derive(Serialize, Deserialize)]
pub struct BundleRead {
    pub path: PathBuf,
}

impl Request for BundleRead {
    type Reply = Bundled;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.read_bundle(&self.path).await
    }
}
