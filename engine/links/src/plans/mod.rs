//! A task's flights as mission files for other tools, for an aircraft that runs no agent.

mod aircraft;
mod dji;
mod models;
mod qgc;

use std::path::{Path, PathBuf};

pub use aircraft::{Aircraft, Firmware};
use muster_base::Result;
use muster_mission::{FlightReview, Mission, Task};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum PlanFormat {
    QGroundControl,
    DjiPilot,
}

impl PlanFormat {
    pub fn of(path: &Path) -> Self {
        let is_kmz = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("kmz"));
        if is_kmz { Self::DjiPilot } else { Self::QGroundControl }
    }
}

#[derive(Serialize, Deserialize)]
pub struct PlanFile {
    pub bytes: Vec<u8>,
    /// The number of mission items, or for DJI of waypoints.
    pub items: usize,
}

#[derive(Serialize, Deserialize)]
pub struct ExportedPlan {
    /// One for each sortie, since an aircraft takes off only once in a mission.
    pub files: Vec<PlanFile>,
    pub review: FlightReview,
}

impl ExportedPlan {
    /// One file keeps the name. Several are numbered from 1.
    pub fn path_of(&self, number: usize, path: &Path) -> PathBuf {
        if (number, self.files.len()) == (1, 1) {
            return path.to_owned();
        }
        let mut name = path.file_stem().unwrap_or_default().to_owned();
        name.push(format!("-{number}"));
        path.with_file_name(name).with_added_extension(path.extension().unwrap_or_default())
    }
}

pub async fn export(mission: &Mission, task: &Task, aircraft: &Aircraft, format: PlanFormat) -> Result<ExportedPlan> {
    match format {
        PlanFormat::QGroundControl => qgc::export(mission, task, aircraft).await,
        PlanFormat::DjiPilot => dji::export(mission, task, aircraft).await,
    }
}
