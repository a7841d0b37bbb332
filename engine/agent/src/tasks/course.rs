//! How a vehicle would fly a node, how long that would take, and whether it can.

use muster_spatial::{LocalFrame, LonLat, survey};
use serde::{Deserialize, Serialize};

use super::{
    Platform,
    tree::{Action, Constraints, Speed},
};
use crate::{Telemetry, clock};

/// The share of the battery that is still left on getting home, unless a task asks for more.
const RESERVE: f32 = 0.1;
/// Scans are flown at this share of the sensor's range, and no higher than `CRUISE_M`.
const SCAN_HEIGHT: f64 = 2.0 / 3.0;
pub(super) const CRUISE_M: f64 = 40.0;

/// A vehicle at some point of a plan.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Position {
    pub(super) place: LonLat,
    pub(super) height_m: f64,
    pub(super) battery: f64,
    /// From now until it is there.
    pub(super) secs: f64,
}

impl From<Telemetry> for Position {
    fn from(now: Telemetry) -> Self {
        let place = LonLat { lon: now.longitude, lat: now.latitude };
        Self { place, height_m: now.height_above_ground_m.into(), battery: now.battery.into(), secs: 0.0 }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Course {
    pub(super) path: Vec<LonLat>,
    pub(super) height_m: f64,
    pub(super) speed_m_per_s: f64,
    pub(super) lands: bool,
}

impl Course {
    pub(super) fn is_sound(&self) -> bool {
        self.path.iter().all(|place| place.is_on_earth()) && self.height_m >= 0.0 && self.speed_m_per_s > 0.0
    }
}

fn minutes(secs: f64) -> f64 {
    secs.max(0.0) / 60.0
}

impl Platform {
    /// The ratios are those of `agent-tk`.
    pub(super) fn speed(&self, speed: Option<Speed>) -> f64 {
        match speed.unwrap_or_default() {
            Speed::Slow => 0.3 * self.max_speed_m_per_s,
            Speed::Standard => 0.8 * self.max_speed_m_per_s,
            Speed::Fast => self.max_speed_m_per_s,
            Speed::MaxSpeed(limit) => limit.min(self.max_speed_m_per_s),
        }
    }

    fn height(&self, wanted: Option<f64>) -> f64 {
        let usual = if self.sensors.is_empty() { CRUISE_M } else { CRUISE_M.min(SCAN_HEIGHT * self.sensor_range_m) };
        wanted.filter(|metres| *metres > 0.0).unwrap_or(usual)
    }

    /// The ground within the sensor's range, and within 45° of straight down.
    pub(super) fn swath_m(&self, height_m: f64) -> f64 {
        2.0 * height_m.min((self.sensor_range_m.powi(2) - height_m.powi(2)).max(0.0).sqrt())
    }

    /// For a scan, the square metres that it covers in a second on a lane.
    pub(super) fn scan_rate(&self, action: &Action) -> Option<f64> {
        let Action::SearchArea { speed, altitude, .. } = action else { return None };
        Some(self.speed(*speed) * self.swath_m(self.height(*altitude)) * survey::LANE_SPACING)
    }

    /// Whether it has the sensors for a node, however long that is.
    pub(super) fn suits(&self, action: &Action, limits: &Constraints) -> Result<(), String> {
        if let Some(sensor) = limits.sensors.iter().find(|sensor| !self.sensors.contains(sensor)) {
            return Err(format!("has no {sensor}"));
        }
        match action {
            Action::SearchArea { .. } if self.sensors.is_empty() => Err("has no sensor".into()),
            Action::SearchArea { altitude, .. } if self.swath_m(self.height(*altitude)) < 1.0 => Err(format!(
                "cannot scan from {} m with a sensor that reaches {} m",
                self.height(*altitude),
                self.sensor_range_m
            )),
            _ => Ok(()),
        }
    }

    /// Seconds of flight that are left above the reserve.
    pub(super) fn usable_secs(&self, battery: f64, limits: &Constraints) -> f64 {
        (battery - f64::from(limits.min_battery.unwrap_or(0.0).max(RESERVE))) * self.endurance_secs
    }

    pub(super) fn course(&self, action: &Action, limits: &Constraints, from: &Position) -> Result<Course, String> {
        let present = Some(from.height_m);
        let (path, height, speed) = match action {
            Action::TakeOff { altitude } => (Vec::new(), altitude.or(present), None),
            Action::MoveTo { waypoint, speed } => {
                (vec![waypoint.place()], Some(waypoint.altitude).filter(|metres| *metres > 0.0).or(present), *speed)
            }
            Action::Land { waypoint } => (vec![waypoint.map_or(self.home, |at| at.place())], present, None),
            Action::SearchArea { area, speed, altitude, .. } => {
                // An area that is far too large is refused before any lane is laid out.
                let least_secs = area.0.area_m2() / self.scan_rate(action).unwrap_or(1.0);
                if least_secs > 2.0 * self.endurance_secs {
                    return Err(shortfall(least_secs, self.usable_secs(from.battery, limits)));
                }
                let path = survey::path(&area.0, self.swath_m(self.height(*altitude)), from.place);
                (path.map_err(|error| format!("cannot scan it: {error}"))?, *altitude, *speed)
            }
            _ => return Err("cannot fly such a node".into()),
        };
        let lands = matches!(action, Action::Land { .. });
        Ok(Course { path, height_m: self.height(height), speed_m_per_s: self.speed(speed), lands })
    }

    /// Where a course leaves the vehicle.
    pub(super) fn after(&self, course: &Course, from: &Position) -> Position {
        let end = course.path.last().copied().unwrap_or(from.place);
        if course.lands && from.height_m == 0.0 && from.place.distance_m(end) < 1.0 {
            return *from;
        }
        let frame = LocalFrame::at(from.place);
        let corners = Vec::from_iter([&from.place].into_iter().chain(&course.path).map(|at| frame.local_from(*at)));
        let legs = Vec::from_iter(corners.windows(2).map(|leg| [leg[1][0] - leg[0][0], leg[1][1] - leg[0][1]]));
        let metres: f64 = legs.iter().map(|[east, north]| east.hypot(*north)).sum();
        let angle = |[a, b]: [[f64; 2]; 2]| (a[0] * b[1] - a[1] * b[0]).atan2(a[0] * b[0] + a[1] * b[1]).abs();
        let half_turns = legs.windows(2).map(|pair| angle([pair[0], pair[1]])).sum::<f64>() / std::f64::consts::PI;
        let climb_m = (course.height_m - from.height_m).abs() + if course.lands { course.height_m } else { 0.0 };
        let secs = metres / course.speed_m_per_s + half_turns * self.turn_secs + climb_m / self.climb_m_per_s;
        Position {
            place: end,
            height_m: if course.lands { 0.0 } else { course.height_m },
            battery: from.battery - secs / self.endurance_secs,
            secs: from.secs + secs,
        }
    }

    /// Checks that it can get from `start` to `end` in time, and then home on its reserve.
    pub(super) fn manages(&self, start: &Position, end: &Position, limits: &Constraints) -> Result<(), String> {
        let landing = self.course(&Action::Land { waypoint: None }, limits, end)?;
        let (needs, has) = (self.after(&landing, end).secs - start.secs, self.usable_secs(start.battery, limits));
        if needs > has {
            return Err(shortfall(needs, has));
        }
        let (now, real_ms) = (clock::now().unix_ms as f64, |secs: f64| 1000.0 * secs / self.time_factor);
        let begins = limits.not_before.map_or(0.0, |time| time.0 as f64).max(now + real_ms(start.secs));
        let late_ms = limits.deadline.map_or(0.0, |time| begins + real_ms(end.secs - start.secs) - time.0 as f64);
        if late_ms > 0.0 {
            return Err(format!("would finish {} min after the deadline", minutes(late_ms / 1000.0).ceil()));
        }
        Ok(())
    }
}

fn shortfall(needs_secs: f64, has_secs: f64) -> String {
    format!("needs {} min, has {}", minutes(needs_secs).ceil(), minutes(has_secs).floor())
}
