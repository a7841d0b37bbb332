//! A task's flights as mission files for other tools, for an aircraft that runs no agent.

mod aircraft;
mod dji;
mod models;
mod qgc;

use std::path::{Path, PathBuf};

pub use aircraft::{Aircraft, Firmware};
pub use models::known_aircraft;
use muster_base::Result;
use muster_mission::{FlightReview, Item, Mission, SavedSortie, Sortie, Task};
use muster_spatial::{LonLat, Region};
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
    /// From the take-off place.
    pub path: Vec<LonLat>,
    /// The ground that it searches, if any.
    pub area: Option<Region>,
    pub minutes: f64,
}

impl PlanFile {
    fn new(bytes: Vec<u8>, items: usize, sortie: &Sortie) -> Self {
        let waypoint = |item: &Item| if let Item::Waypoint(place, _) = item { Some(*place) } else { None };
        let path = std::iter::once(sortie.take_off).chain(sortie.items.iter().filter_map(waypoint)).collect();
        let area = Some(sortie.area.clone()).filter(|area| !area.is_empty());
        Self { bytes, items, path, area, minutes: (sortie.secs / 60.0).ceil() }
    }
}

#[derive(Serialize, Deserialize)]
pub struct ExportedPlan {
    /// One for each sortie, since an aircraft takes off only once in a mission.
    pub files: Vec<PlanFile>,
    pub review: FlightReview,
    /// What it is for, such as `Mavic 3T`.
    pub aircraft: String,
}

impl ExportedPlan {
    /// What the team is to be told once the files are saved. One that searches no ground is left out.
    pub fn saved_as(&self, path: &Path) -> Vec<SavedSortie> {
        let saved = |(file, number): (&PlanFile, usize)| {
            Some(SavedSortie {
                name: self.path_of(number, path).file_name()?.display().to_string(),
                aircraft: self.aircraft.clone(),
                area: file.area.clone()?,
                take_off: *file.path.first()?,
                minutes: file.minutes,
            })
        };
        self.files.iter().zip(1..).filter_map(saved).collect()
    }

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
