//! `search-area`, which scans an area in lanes.

use muster_spatial::Region;
use serde::{Deserialize, Serialize};

use super::{Kind, Leg, Role, Route};
use crate::tree::{Area, Sensor, Speed, is_default};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SearchArea {
    #[serde(flatten)]
    pub area: Area,
    pub speed: Option<Speed>,
    /// Metres above the ground.
    pub altitude: Option<f64>,
    pub dataset_name: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub sensor: Sensor,
    /// The share of a swath that the next lane sees too.
    pub overlap: Option<f64>,
}

impl Kind for SearchArea {
    fn role(&self) -> Role<'_> {
        Role::Flight(Leg {
            route: Route::Scan {
                area: &self.area.0,
                dataset_name: self.dataset_name.as_deref(),
                sensor: self.sensor,
                overlap: self.overlap,
            },
            height_m: self.altitude,
            speed: Some(self.speed.unwrap_or_default()),
        })
    }

    fn area(&self) -> Option<&Region> {
        Some(&self.area.0)
    }
}
