//! `cover-region`, a goal that stands for fetching what the team has there, and scanning the rest.

use std::time::Duration;

use futures_util::future::BoxFuture;
use muster_base::Result;
use muster_spatial::Region;
use serde::{Deserialize, Serialize};

use super::{Goal, Kind, Role, timeout_fault};
use crate::{
    Mission, Plan, Task,
    tree::{Area, Sensor, is_default},
};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CoverRegion {
    #[serde(flatten)]
    pub area: Area,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub region_only: bool,
    pub dataset_name: Option<String>,
    pub timeout_secs: Option<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub sensor: Sensor,
    /// Older data covers nothing. By default it is the incident's start.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub since: Option<jiff::Timestamp>,
    /// These two are those of its scan.
    pub altitude: Option<f64>,
    pub overlap: Option<f64>,
}

impl Kind for CoverRegion {
    fn role(&self) -> Role<'_> {
        Role::Goal(self)
    }

    fn fault(&self) -> Option<String> {
        timeout_fault(self.timeout_secs)
    }

    fn area(&self) -> Option<&Region> {
        Some(&self.area.0)
    }
}

impl Goal for CoverRegion {
    fn expand<'a>(&'a self, mission: &'a Mission, drone: Option<String>, _: &'a str) -> BoxFuture<'a, Result<Task>> {
        let plan = Plan {
            region_only: self.region_only,
            dataset_name: self.dataset_name.clone(),
            drone,
            sensor: self.sensor,
            since: self.since,
            height_m: self.altitude,
            overlap: self.overlap,
            skips_planned: false,
            timeout: self.timeout_secs.and_then(|secs| Duration::try_from_secs_f64(secs).ok()),
        };
        Box::pin(async move { mission.plan(&self.area.0, &plan).await })
    }
}
