//! A task's flights as a QGroundControl plan, for an aircraft that runs no agent.

use std::collections::BTreeSet;

use muster_base::{Error, Remedy, Result, blocking};
use muster_mission::{
    CRUISE_M, Mission, Platform, Task,
    actions::{Action, Leg, Route},
};
use muster_spatial::{LonLat, survey};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

// MAVLink's commands and frames.
const WAYPOINT: u16 = 16;
const RETURN: u16 = 20;
const LAND: u16 = 21;
const TAKE_OFF: u16 = 22;
const CHANGE_SPEED: u16 = 178;
const NO_POSITION: u8 = 2;
const ABOVE_HOME: u8 = 3;
/// MAVLink counts a mission's items in 16 bits.
const MAX_ITEMS: usize = 65_535;

/// What [`export`] needs to know of the aircraft.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Aircraft {
    /// Whose flights to take, by the name that the task uses, when it names several drones.
    pub drone: Option<String>,
    /// Where it takes off, and that ground's height above sea level. By default under its first flight.
    pub start: Option<(LonLat, f64)>,
    /// The width of ground that its sensor covers. By default twice its height.
    pub swath_m: Option<f64>,
    pub max_speed_m_per_s: f64,
}

impl Default for Aircraft {
    fn default() -> Self {
        Self { drone: None, start: None, swath_m: None, max_speed_m_per_s: 10.0 }
    }
}

#[derive(Serialize, Deserialize)]
pub struct PlanFile {
    pub text: String,
    /// The number of mission items.
    pub items: usize,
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

#[derive(Default)]
struct PlanWriter {
    items: Vec<Value>,
    home: LonLat,
    here: LonLat,
    /// `None` on the ground.
    height_m: Option<f64>,
    /// At the start, and now.
    speeds: Option<[f64; 2]>,
}

impl PlanWriter {
    fn push(&mut self, command: u16, frame: u8, params: Value) {
        let mut item = json!({
            "type": "SimpleItem",
            "command": command,
            "frame": frame,
            "autoContinue": true,
            "doJumpId": self.items.len() + 1,
            "params": params,
        });
        if frame == ABOVE_HOME {
            (item["Altitude"], item["AltitudeMode"], item["AMSLAltAboveTerrain"]) =
                (params[6].clone(), 1.into(), Value::Null);
        }
        self.items.push(item);
    }

    /// A null heading leaves it to the autopilot.
    fn push_at(&mut self, command: u16, place: LonLat, height_m: f64) {
        self.push(command, ABOVE_HOME, json!([0, 0, 0, null, place.lat, place.lon, height_m]));
        (self.here, self.height_m) = (place, Some(height_m).filter(|_| command != LAND));
    }

    fn go_home(&mut self) {
        if self.height_m.take().is_some() {
            self.push(RETURN, NO_POSITION, json!([0, 0, 0, 0, 0, 0, 0]));
            self.here = self.home;
        }
    }

    fn fly(&mut self, path: &[LonLat], height_m: f64, speed_m_per_s: Option<f64>) {
        if self.height_m.is_none() {
            self.push_at(TAKE_OFF, self.here, height_m);
        } else if path.is_empty() && self.height_m != Some(height_m) {
            self.push_at(WAYPOINT, self.here, height_m);
        }
        if let Some(speed) = speed_m_per_s
            && std::mem::replace(&mut self.speeds.get_or_insert([speed; 2])[1], speed) != speed
        {
            self.push(CHANGE_SPEED, NO_POSITION, json!([1, speed, -1, 0, 0, 0, 0]));
        }
        path.iter().for_each(|place| self.push_at(WAYPOINT, *place, height_m));
    }

    fn add(&mut self, leg: &Leg<'_>, platform: &Platform, swath_m: Option<f64>) -> Result<()> {
        let present = self.height_m.filter(|_| !leg.scans());
        let height_m = leg.height_m.filter(|metres| *metres > 0.0).or(present).unwrap_or(CRUISE_M);
        let speed = leg.speed.map(|speed| platform.speed(Some(speed)));
        match &leg.route {
            Route::Through(places) => self.fly(places, height_m, speed),
            Route::Scan { area, .. } => {
                let path = survey::path(area, swath_m.unwrap_or(2.0 * height_m), self.here);
                self.fly(&path.map_err(Error::refused)?, height_m, speed);
            }
            Route::Land(Some(place)) => {
                self.fly(&[*place], height_m, speed);
                self.push_at(LAND, *place, 0.0);
            }
            Route::Land(None) => self.go_home(),
        }
        if self.items.len() >= MAX_ITEMS {
            return Err(Error::refused(format_args!("the plan would have more than {MAX_ITEMS} items")));
        }
        Ok(())
    }

    fn of(actions: &[Action], aircraft: &Aircraft) -> Result<PlanFile> {
        let place =
            |action: &Action| action.leg()?.waypoints().first().copied().or_else(|| action.area()?.inner_place());
        let first = actions.iter().find_map(place).map(|place| (place, 0.0));
        let nowhere = || Error::refused("none of its flights says where").with(Remedy::GiveTakeOffPlace);
        let (home, home_altitude) = aircraft.start.or(first).ok_or_else(nowhere)?;
        let platform = Platform::new("", home, aircraft.max_speed_m_per_s, f64::INFINITY);
        let mut writer = Self { home, here: home, ..Self::default() };
        actions.iter().filter_map(Action::leg).try_for_each(|leg| writer.add(&leg, &platform, aircraft.swath_m))?;
        writer.go_home();
        let speed = writer.speeds.map_or(platform.speed(None), |[first, _]| first);
        let items = writer.items.len();
        let plan = json!({
            "fileType": "Plan",
            "version": 1,
            "groundStation": "Muster",
            "mission": {
                "version": 2,
                // A generic autopilot, on a multicopter.
                "firmwareType": 0,
                "vehicleType": 2,
                "cruiseSpeed": speed,
                "hoverSpeed": speed,
                "plannedHomePosition": [home.lat, home.lon, home_altitude],
                "items": writer.items,
            },
            "geoFence": { "version": 2, "circles": [], "polygons": [] },
            "rallyPoints": { "version": 2, "points": [] },
        });
        Ok(PlanFile { text: format!("{plan:#}\n"), items })
    }
}

/// A QGroundControl `.plan` file with a task's flights, one after the other. Other nodes are left out.
pub async fn export(mission: &Mission, task: &Task, aircraft: &Aircraft) -> Result<PlanFile> {
    task.check().map_err(Error::Refused)?;
    if ![aircraft.swath_m.unwrap_or(1.0), aircraft.max_speed_m_per_s].iter().all(|figure| (0.1..=1e4).contains(figure))
    {
        return Err(Error::refused("a swath and a speed must be from 0.1 to 10,000"));
    }
    let (mut goals, mut legs) = (Vec::new(), Vec::new());
    gather(task, None, &mut goals)?;
    for (pilot, leg) in goals {
        gather(&mission.expanded(leg).await?, pilot, &mut legs)?;
    }
    let pilots = Vec::from_iter(BTreeSet::from_iter(legs.iter().filter_map(|(pilot, _)| pilot.clone())));
    match &aircraft.drone {
        None if pilots.len() > 1 => {
            let several = format!("a plan is for one aircraft; choose among {}", pilots.join(", "));
            return Err(Error::Refused(several).with(Remedy::ChooseDrone));
        }
        Some(_) if !pilots.is_empty() => legs.retain(|(pilot, _)| *pilot == aircraft.drone),
        _ => {}
    }
    let (actions, aircraft) = (Vec::from_iter(legs.into_iter().map(|(_, leg)| leg.action)), aircraft.clone());
    if actions.iter().all(|action| action.leg().is_none_or(|leg| leg.goes_home())) {
        let whose = aircraft.drone.map(|drone| format!(" for {drone}")).unwrap_or_default();
        return Err(Error::refused(format_args!("it has no flight{whose}, so there is nothing to put in a plan")));
    }
    blocking(move || PlanWriter::of(&actions, &aircraft)).await
}
