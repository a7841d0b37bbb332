//! An aircraft that runs no agent, and a task's flights for it.

use std::collections::BTreeSet;

use muster_base::{Error, Remedy, Result};
use muster_mission::{Airframe, Camera, ExportedFlights, Mission, Task, actions::Action};
use muster_spatial::LonLat;
use serde::{Deserialize, Serialize};

use super::models::{self, Model};

const DEFAULT_SPEED_M_PER_S: f64 = 10.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Firmware {
    #[default]
    Px4,
    ArduPilot,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Aircraft {
    /// Whose flights to take, by the name that the task uses, when it names several drones.
    pub drone: Option<String>,
    /// Where it takes off, and perhaps that ground's height above sea level. By default under its first flight.
    pub start: Option<(LonLat, Option<f64>)>,
    /// A known aircraft, such as `m3e`. The figures below take the place of its own.
    pub model: Option<String>,
    /// The width of ground that its sensor covers. By default that which its camera sees.
    pub swath_m: Option<f64>,
    /// Across the lane.
    pub fov_degrees: Option<f64>,
    pub pixels: Option<u32>,
    pub max_speed_m_per_s: Option<f64>,
    pub endurance_minutes: Option<f64>,
    pub firmware: Firmware,
}

/// A flight, and the drone that the task gives it to.
type Assigned = (Option<String>, Task);

/// In a sequence, a flight that names no drone stays with the one before it.
fn gather(task: &Task, mut pilot: Option<String>, legs: &mut Vec<Assigned>) -> Result<()> {
    pilot = task.common.execunit.clone().or(pilot);
    let before = legs.len();
    if task.action.flies() || matches!(task.action, Action::CoverRegion(_)) {
        legs.push((pilot.clone(), task.clone()));
    }
    for child in &task.children {
        let last = legs[before..].last().filter(|_| task.action.is_sequence() && task.common.execunit.is_none());
        gather(child, last.map_or(pilot.clone(), |(pilot, _)| pilot.clone()), legs)?;
    }
    if matches!(task.action, Action::TestIf(_)) && legs.len() > before {
        return Err(Error::refused("a flight under a test-if cannot go into a plan, which has no way to decide"));
    }
    Ok(())
}

impl Aircraft {
    fn model(&self) -> Result<Option<&'static Model>> {
        self.model.as_deref().map(Model::named).transpose()
    }

    fn airframe(&self) -> Result<Airframe> {
        let model = self.model()?;
        let pixels_across = self.pixels.or(model.map(|model| model.pixels));
        let usual_speed = if model.is_some() { models::SPEED_M_PER_S } else { DEFAULT_SPEED_M_PER_S };
        let airframe = Airframe {
            start: self.start,
            max_speed_m_per_s: self.max_speed_m_per_s.unwrap_or(usual_speed),
            endurance_secs: self.endurance_minutes.map(|minutes| 60.0 * minutes),
            camera: self
                .fov_degrees
                .or(model.map(|model| model.fov_degrees))
                .map_or(Camera { pixels_across, ..Camera::USUAL }, |fov| Camera::seeing(fov, pixels_across)),
            photo_interval_secs: model.map(|model| model.photo_interval_secs),
            swath_m: self.swath_m,
        };
        let figures = [self.swath_m, self.max_speed_m_per_s, self.endurance_minutes];
        if !figures.into_iter().flatten().all(|figure| (0.1..=1e4).contains(&figure)) {
            return Err(Error::refused("a swath, a speed and an endurance must be from 0.1 to 10,000"));
        }
        if !airframe.camera.is_sound() {
            return Err(Error::refused(
                "a camera's field of view must be from 1 to 150 degrees, and its pixels more than 0",
            ));
        }
        Ok(airframe)
    }

    /// A task's flights, one after the other. Other nodes are left out.
    pub(super) async fn flights(&self, mission: &Mission, task: &Task) -> Result<ExportedFlights> {
        task.check().map_err(Error::Refused)?;
        let airframe = self.airframe()?;
        let (mut goals, mut legs) = (Vec::new(), Vec::new());
        gather(task, None, &mut goals)?;
        for (pilot, leg) in goals {
            gather(&mission.expanded(leg).await?, pilot, &mut legs)?;
        }
        let pilots = Vec::from_iter(BTreeSet::from_iter(legs.iter().filter_map(|(pilot, _)| pilot.clone())));
        match &self.drone {
            None if pilots.len() > 1 => {
                let several = format!("a plan is for one aircraft; choose among {}", pilots.join(", "));
                return Err(Error::Refused(several).with(Remedy::ChooseDrone));
            }
            Some(_) if !pilots.is_empty() => legs.retain(|(pilot, _)| *pilot == self.drone),
            _ => {}
        }
        let actions = Vec::from_iter(legs.into_iter().map(|(_, leg)| leg.action));
        if actions.iter().all(|action| action.leg().is_none_or(|leg| leg.goes_home())) {
            let whose = self.drone.as_ref().map(|drone| format!(" for {drone}")).unwrap_or_default();
            return Err(Error::refused(format_args!("it has no flight{whose}, so there is nothing to put in a plan")));
        }
        let mut flights = mission.export_flights(actions, airframe).await?;
        let minutes = flights.sorties.iter().map(|sortie| sortie.secs / 60.0).fold(0.0, f64::max).ceil();
        if let Some(model) = self.model()?.filter(|model| self.endurance_minutes.is_none() && minutes > model.minutes) {
            flights.review.warnings.push(format!(
                "it takes {minutes} min, and the battery of a {} lasts about {}; with an endurance it is cut into sorties",
                model.title, model.minutes
            ));
        }
        Ok(flights)
    }
}
