//! How a vehicle would fly a node, how long that would take, and whether it can.

use muster_proto::wire::Telemetry;
use muster_spatial::{LocalFrame, LonLat, survey};
use serde::{Deserialize, Serialize};

use crate::{
    Platform,
    actions::{Leg, Route},
    tree::{Constraints, Sensor, Speed},
};

/// The share of the battery that is still left on getting home, unless a task asks for more.
const RESERVE: f32 = 0.1;
/// Scans are flown at this share of the sensor's range, and no higher than `CRUISE_M`.
const SCAN_HEIGHT: f64 = 2.0 / 3.0;
pub const CRUISE_M: f64 = 40.0;
pub(crate) const CAMERA: &str = "camera";

/// A vehicle at some point of a plan.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct VehicleState {
    pub(crate) place: LonLat,
    pub(crate) height_m: f64,
    pub(crate) battery: f64,
    /// From now until it is there.
    pub(crate) secs: f64,
}

impl From<Telemetry> for VehicleState {
    fn from(now: Telemetry) -> Self {
        let place = LonLat { lon: now.longitude, lat: now.latitude };
        Self { place, height_m: now.height_above_ground_m.into(), battery: now.battery.into(), secs: 0.0 }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Course {
    pub(crate) path: Vec<LonLat>,
    pub(crate) height_m: f64,
    pub(crate) speed_m_per_s: f64,
    pub(crate) lands: bool,
}

impl Course {
    pub(crate) fn is_sound(&self) -> bool {
        self.path.iter().all(|place| place.is_on_earth()) && self.height_m >= 0.0 && self.speed_m_per_s > 0.0
    }
}

fn minutes(secs: f64) -> f64 {
    secs.max(0.0) / 60.0
}

impl Platform {
    /// The ratios are those of `agent-tk`.
    #[doc(hidden)]
    pub fn speed(&self, speed: Option<Speed>) -> f64 {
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
    pub(crate) fn swath_m(&self, height_m: f64) -> f64 {
        2.0 * height_m.min((self.sensor_range_m.powi(2) - height_m.powi(2)).max(0.0).sqrt())
    }

    /// For a scan, the square metres that it covers in a second on a lane.
    pub(crate) fn scan_rate(&self, leg: &Leg<'_>) -> Option<f64> {
        leg.scans().then(|| self.speed(leg.speed) * self.swath_m(self.height(leg.height_m)) * survey::LANE_SPACING)
    }

    /// Checks that it has the sensors for a leg, however long that is.
    pub(crate) fn check_sensors(&self, leg: &Leg<'_>, limits: &Constraints) -> Result<(), String> {
        let height_m = self.height(leg.height_m);
        if let Some(sensor) = limits.sensors.iter().find(|sensor| !self.sensors.contains(sensor)) {
            Err(format!("has no {sensor}"))
        } else if matches!(leg.route, Route::Scan { sensor: Sensor::Camera, .. })
            && !self.sensors.iter().any(|own| own == CAMERA)
        {
            Err(format!("has no {CAMERA}"))
        } else if leg.scans() && self.sensors.is_empty() {
            Err("has no sensor".into())
        } else if leg.scans() && self.swath_m(height_m) < 1.0 {
            Err(format!("cannot scan from {height_m} m with a sensor that reaches {} m", self.sensor_range_m))
        } else {
            Ok(())
        }
    }

    /// Seconds of flight that are left above the reserve.
    pub(crate) fn usable_secs(&self, battery: f64, limits: &Constraints) -> f64 {
        (battery - f64::from(limits.min_battery.unwrap_or(0.0).max(RESERVE))) * self.endurance_secs
    }

    pub(crate) fn course(&self, leg: &Leg<'_>, limits: &Constraints, from: &VehicleState) -> Result<Course, String> {
        let height_m = self.height(leg.height_m.or((!leg.scans()).then_some(from.height_m)));
        let path = match &leg.route {
            Route::Through(places) => places.clone(),
            Route::Land(place) => vec![place.unwrap_or(self.home)],
            Route::Scan { area, .. } => {
                // An area that is far too large is refused before any lane is laid out.
                let least_secs = area.area_m2() / self.scan_rate(leg).unwrap_or(1.0);
                if least_secs > 2.0 * self.endurance_secs {
                    return Err(shortfall(least_secs, self.usable_secs(from.battery, limits)));
                }
                let lanes = survey::path(area, self.swath_m(height_m), from.place);
                lanes.map_err(|error| format!("cannot scan it: {error}"))?
            }
        };
        Ok(Course { path, height_m, speed_m_per_s: self.speed(leg.speed), lands: matches!(leg.route, Route::Land(_)) })
    }

    /// Where a course leaves the vehicle.
    pub(crate) fn after(&self, course: &Course, from: &VehicleState) -> VehicleState {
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
        VehicleState {
            place: end,
            height_m: if course.lands { 0.0 } else { course.height_m },
            battery: from.battery - secs / self.endurance_secs,
            secs: from.secs + secs,
        }
    }

    /// Checks that it can get from `start` to `end` in time, and then home on its reserve.
    pub(crate) fn check_range_and_time(
        &self,
        start: &VehicleState,
        end: &VehicleState,
        limits: &Constraints,
        now_unix_ms: i64,
    ) -> Result<(), String> {
        let landing = self.course(&Leg { route: Route::Land(None), height_m: None, speed: None }, limits, end)?;
        let (needs, has) = (self.after(&landing, end).secs - start.secs, self.usable_secs(start.battery, limits));
        if needs > has {
            return Err(shortfall(needs, has));
        }
        let real_ms = |secs: f64| 1000.0 * secs / self.time_factor;
        let begins = limits.not_before.map_or(0.0, |time| time.0 as f64).max(now_unix_ms as f64 + real_ms(start.secs));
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
