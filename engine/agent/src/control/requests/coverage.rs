//! Requests about the incident, and what has been searched since it began.

use jiff::Timestamp;
use muster_spatial::Region;
use serde::{Deserialize, Serialize};

use super::{Report, Request};
use crate::{Agent, DatasetKind, Incident, Result, coverage::Ages};

#[derive(Serialize, Deserialize)]
pub enum ChangeIncident {
    /// Only reads it.
    Keep,
    Start(Incident),
    End,
}

#[derive(Serialize, Deserialize)]
pub struct IncidentChange {
    pub before: Option<Incident>,
    pub after: Option<Incident>,
}

impl Request for ChangeIncident {
    type Reply = IncidentChange;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        let before = agent.incident();
        match self {
            Self::Keep => {}
            Self::Start(Incident { name, since }) => drop(agent.start_incident(&name, since).await?),
            Self::End => agent.end_incident().await?,
        }
        Ok(IncidentChange { before, after: agent.incident() })
    }
}

#[derive(Serialize, Deserialize)]
pub struct GetCoverage {
    pub region: Region,
    pub kind: DatasetKind,
    pub since: Option<Timestamp>,
}

#[derive(Serialize, Deserialize)]
pub struct Covered {
    pub area_m2: f64,
    pub covered_m2: f64,
    pub missing_wkt: String,
    pub percent: u8,
    pub since: Option<Timestamp>,
    #[serde(flatten)]
    pub ages: Ages,
}

impl Request for GetCoverage {
    type Reply = Covered;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        let datasets = &agent.0.datasets;
        let coverage = datasets.coverage(self.region, datasets.search_for(Some(self.kind), self.since)).await?;
        Ok(Covered {
            area_m2: coverage.area_m2,
            covered_m2: coverage.covered_m2,
            missing_wkt: coverage.missing.wkt(),
            percent: coverage.percent(),
            since: coverage.search.since,
            ages: coverage.ages,
        })
    }
}
