//! A task's flights as a QGroundControl plan, for an aircraft that runs no agent.

use std::collections::BTreeSet;

use muster_spatial::{LonLat, survey};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Platform, Task, course::CRUISE_M, tree::Action};
use crate::{Agent, Error, Result, error::blocking};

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

/// What [`Agent::export_task`] needs to know of the aircraft.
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

/// A flight, and the drone that the task gives it to.
type Leg = (Option<String>, Task);

/// In a sequence, a flight that names no drone stays with the one before it.
fn gather(task: &Task, mut pilot: Option<String>, legs: &mut Vec<Leg>) -> Result<()> {
    pilot = task.common.execunit.clone().or(pilot);
    let before = legs.len();
    if task.action.flies() || matches!(task.action, Action::CoverRegion { .. }) {
        legs.push((pilot.clone(), task.clone()));
    }
    for child in &task.children {
        let last = legs[before..].last().filter(|_| task.action == Action::Seq {} && task.common.execunit.is_none());
        gather(child, last.map_or(pilot.clone(), |(pilot, _)| pilot.clone()), legs)?;
    }
    if matches!(task.action, Action::TestIf { .. }) && legs.len() > before {
        return Err(Error::refused("a flight under a test-if cannot go into a plan, which has no way to decide"));
    }
    Ok(())
}

#[derive(Default)]
struct Mission {
    items: Vec<Value>,
    home: LonLat,
    here: LonLat,
    /// `None` on the ground.
    height_m: Option<f64>,
    /// At the start, and now.
    speeds: Option<[f64; 2]>,
}

impl Mission {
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

    fn add(&mut self, action: &Action, platform: &Platform, swath_m: Option<f64>) -> Result<()> {
        let height = |wanted: Option<f64>, present: Option<f64>| {
            wanted.filter(|metres| *metres > 0.0).or(present).unwrap_or(CRUISE_M)
        };
        match action {
            Action::TakeOff { altitude } => self.fly(&[], height(*altitude, self.height_m), None),
            Action::MoveTo { waypoint, speed } => {
                self.fly(
                    &[waypoint.place()],
                    height(Some(waypoint.altitude), self.height_m),
                    Some(platform.speed(*speed)),
                );
            }
            Action::SearchArea { area, speed, altitude, .. } => {
                let height_m = height(*altitude, None);
                let path = survey::path(&area.0, swath_m.unwrap_or(2.0 * height_m), self.here);
                self.fly(&path.map_err(Error::refused)?, height_m, Some(platform.speed(*speed)));
            }
            Action::Land { waypoint: Some(waypoint) } => {
                self.fly(&[waypoint.place()], height(None, self.height_m), None);
                self.push_at(LAND, waypoint.place(), 0.0);
            }
            _ => self.go_home(),
        }
        if self.items.len() >= MAX_ITEMS {
            return Err(Error::refused(format_args!("the plan would have more than {MAX_ITEMS} items")));
        }
        Ok(())
    }

    fn of(actions: &[Action], aircraft: &Aircraft) -> Result<Value> {
        let place = |action: &Action| match action {
            Action::MoveTo { waypoint, .. } | Action::Land { waypoint: Some(waypoint) } => Some(waypoint.place()),
            other => other.area()?.inner_place(),
        };
        let first = actions.iter().find_map(place).map(|place| (place, 0.0));
        let nowhere =
            || Error::refused("none of its flights says where; give the take-off place with --start LON,LAT,ALT");
        let (home, home_altitude) = aircraft.start.or(first).ok_or_else(nowhere)?;
        let platform = Platform::new("", home, aircraft.max_speed_m_per_s, f64::INFINITY);
        let mut mission = Self { home, here: home, ..Self::default() };
        actions.iter().try_for_each(|action| mission.add(action, &platform, aircraft.swath_m))?;
        mission.go_home();
        let speed = mission.speeds.map_or(platform.speed(None), |[first, _]| first);
        Ok(json!({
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
                "items": mission.items,
            },
            "geoFence": { "version": 2, "circles": [], "polygons": [] },
            "rallyPoints": { "version": 2, "points": [] },
        }))
    }
}

impl Agent {
    /// The text of a QGroundControl `.plan` file with a task's flights, one after the other. Other nodes are left out.
    #[doc(hidden)]
    pub async fn export_task(&self, task: &Task, aircraft: &Aircraft) -> Result<String> {
        task.check().map_err(Error::Refused)?;
        if ![aircraft.swath_m.unwrap_or(1.0), aircraft.max_speed_m_per_s]
            .iter()
            .all(|figure| (0.1..=1e4).contains(figure))
        {
            return Err(Error::refused("a swath and a speed must be from 0.1 to 10,000"));
        }
        let (mut goals, mut legs) = (Vec::new(), Vec::new());
        gather(task, None, &mut goals)?;
        for (pilot, leg) in goals {
            gather(&self.expanded(leg).await?, pilot, &mut legs)?;
        }
        let pilots = Vec::from_iter(BTreeSet::from_iter(legs.iter().filter_map(|(pilot, _)| pilot.clone())));
        match &aircraft.drone {
            None if pilots.len() > 1 => {
                let pilots = pilots.join(", ");
                return Err(Error::refused(format_args!(
                    "a plan is for one aircraft; choose among {pilots} with `task export --drone`"
                )));
            }
            Some(_) if !pilots.is_empty() => legs.retain(|(pilot, _)| *pilot == aircraft.drone),
            _ => {}
        }
        let (actions, aircraft) = (Vec::from_iter(legs.into_iter().map(|(_, leg)| leg.action)), aircraft.clone());
        if actions.iter().all(|action| *action == Action::Land { waypoint: None }) {
            let whose = aircraft.drone.map(|drone| format!(" for {drone}")).unwrap_or_default();
            return Err(Error::refused(format_args!("it has no flight{whose}, so there is nothing to put in a plan")));
        }
        blocking(move || Ok(format!("{:#}\n", Mission::of(&actions, &aircraft)?))).await
    }
}
