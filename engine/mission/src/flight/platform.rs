//! What follows from an aircraft's figures: its speeds, heights and lanes, and whether it can fly a leg.

use muster_spatial::survey::{self, Lanes};
use serde::{Deserialize, Serialize};

use crate::{
    Platform,
    actions::{Leg, Route},
    tree::{Constraints, Sensor, Speed},
};

/// The share of the battery that is still left on getting home, unless a task asks for more.
const RESERVE: f64 = 0.1;
/// Scans are flown at this share of the sensor's range, and no higher than `CRUISE_M`.
const SCAN_HEIGHT: f64 = 2.0 / 3.0;
pub const CRUISE_M: f64 = 40.0;
pub(crate) const CAMERA: &str = "camera";
/// What plans allow for it.
pub(crate) const BATTERY_CHANGE_SECS: f64 = 120.0;
/// The share of a picture that the one on the next lane has too, unless the task says.
const CAMERA_OVERLAP: f64 = 0.3;
/// The same for the next picture along a lane, at least.
const FORWARD_OVERLAP: f64 = 0.6;

/// It looks straight down, with its pictures' longer side across the lane.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Camera {
    /// Its fields of view across the lane and along it.
    pub across_degrees: f64,
    pub along_degrees: f64,
    pub pixels_across: Option<u32>,
}

impl Camera {
    /// A lens like 24 mm on a 4:3 sensor, which most drones have.
    pub const USUAL: Self = Self { across_degrees: 71.6, along_degrees: 56.8, pixels_across: None };

    /// With 4:3 pictures.
    pub fn seeing(across_degrees: f64, pixels_across: Option<u32>) -> Self {
        let along_degrees = 2.0 * (0.75 * (across_degrees / 2.0).to_radians().tan()).atan().to_degrees();
        Self { across_degrees, along_degrees, pixels_across }
    }

    pub fn is_sound(&self) -> bool {
        [self.across_degrees, self.along_degrees].iter().all(|degrees| (0.5..=150.0).contains(degrees))
            && self.pixels_across != Some(0)
    }

    /// Across the lane and along it.
    fn footprint_m(&self, height_m: f64) -> [f64; 2] {
        [self.across_degrees, self.along_degrees].map(|degrees| 2.0 * height_m * (degrees / 2.0).to_radians().tan())
    }

    /// The side of a pixel on the ground.
    pub(crate) fn resolution_m(&self, height_m: f64) -> Option<f64> {
        Some(self.footprint_m(height_m)[0] / f64::from(self.pixels_across?))
    }
}

/// Where the width of an aircraft's lanes comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum SwathRule {
    /// From the sensor that the search names.
    #[default]
    Sensor,
    Camera,
    Metres(f64),
}

pub(crate) fn minutes(secs: f64) -> f64 {
    secs.max(0.0) / 60.0
}

pub(crate) fn shortfall(needs_secs: f64, has_secs: f64) -> String {
    format!("needs {} min, has {}", minutes(needs_secs).ceil(), minutes(has_secs + 1e-6).floor())
}

pub(crate) fn reserve(limits: &Constraints) -> f64 {
    // Rounded, since 0.1 as an `f32` is a little more.
    RESERVE.max((f64::from(limits.min_battery.unwrap_or(0.0)) * 1e6).round() / 1e6)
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

    /// One from a peer must pass this before it is planned for.
    pub(crate) fn is_sound(&self) -> bool {
        let positive = [self.max_speed_m_per_s, self.endurance_secs, self.climb_m_per_s, self.time_factor];
        self.home.is_on_earth()
            && positive.iter().all(|figure| *figure > 0.0)
            && self.turn_secs >= 0.0
            && self.camera.is_none_or(|camera| camera.is_sound())
    }

    pub(crate) fn height(&self, wanted: Option<f64>) -> f64 {
        let usual = if self.sensors.is_empty() { CRUISE_M } else { CRUISE_M.min(SCAN_HEIGHT * self.sensor_range_m) };
        wanted.filter(|metres| *metres > 0.0).unwrap_or(usual)
    }

    /// The camera that decides a leg's lanes, if one does.
    pub(crate) fn camera_for(&self, leg: &Leg<'_>) -> Option<Camera> {
        let is_used = match self.swath_rule {
            // Whatever the search asks for, an aircraft with nothing but a described camera sees no wider than that.
            SwathRule::Sensor if self.camera.is_some() && self.sensors == [CAMERA] => leg.scans(),
            SwathRule::Sensor => matches!(leg.route, Route::Scan { sensor: Sensor::Camera, .. }),
            SwathRule::Camera => leg.scans(),
            SwathRule::Metres(_) => false,
        };
        is_used.then(|| self.camera.unwrap_or(Camera::USUAL))
    }

    /// A lidar sees the ground within its range, and within 45° of straight down.
    pub(crate) fn swath_m(&self, leg: &Leg<'_>, height_m: f64) -> f64 {
        match (self.swath_rule, self.camera_for(leg)) {
            (SwathRule::Metres(metres), _) => metres,
            (_, Some(camera)) => camera.footprint_m(height_m)[0],
            (_, None) => 2.0 * height_m.min((self.sensor_range_m.powi(2) - height_m.powi(2)).max(0.0).sqrt()),
        }
    }

    /// `None` unless the leg is a scan.
    pub(crate) fn lanes(&self, leg: &Leg<'_>) -> Option<Lanes> {
        let Route::Scan { sensor, overlap, .. } = leg.route else { return None };
        let usual = if sensor == Sensor::Camera { CAMERA_OVERLAP } else { survey::OVERLAP };
        Some(Lanes { swath_m: self.swath_m(leg, self.height(leg.height_m)), overlap: overlap.unwrap_or(usual) })
    }

    /// How far it flies between two pictures of a search.
    pub(crate) fn photo_spacing_m(&self, leg: &Leg<'_>) -> Option<f64> {
        let (lanes, camera) = (self.lanes(leg)?, self.camera.unwrap_or(Camera::USUAL));
        let [across_m, along_m] = camera.footprint_m(self.height(leg.height_m));
        Some(along_m * lanes.swath_m / across_m * (1.0 - lanes.overlap.max(FORWARD_OVERLAP)))
    }

    /// For a scan, the square metres that it covers in a second on a lane.
    pub(crate) fn scan_rate(&self, leg: &Leg<'_>) -> Option<f64> {
        Some(self.speed(leg.speed) * self.lanes(leg)?.spacing_m())
    }

    /// Checks that it has the sensors for a leg, however long that is.
    pub(crate) fn check_sensors(&self, leg: &Leg<'_>, limits: &Constraints) -> Result<(), String> {
        let height_m = self.height(leg.height_m);
        if let Some(sensor) = limits.sensors.iter().find(|sensor| !self.sensors.contains(sensor)) {
            Err(format!("has no {sensor}"))
        } else if self.camera_for(leg).is_some() && !self.sensors.iter().any(|own| own == CAMERA) {
            Err(format!("has no {CAMERA}"))
        } else if leg.scans() && self.sensors.is_empty() {
            Err("has no sensor".into())
        } else if leg.scans() && self.swath_m(leg, height_m) < 1.0 && self.swath_rule == SwathRule::Sensor {
            Err(format!("cannot scan from {height_m} m with a sensor that reaches {} m", self.sensor_range_m))
        } else {
            Ok(())
        }
    }

    /// Seconds of flight that are left above the reserve.
    pub(crate) fn usable_secs(&self, battery: f64, limits: &Constraints) -> f64 {
        (battery - reserve(limits)) * self.endurance_secs
    }

    /// Checks that a flight ends in time, if it starts and ends so many of the vehicle's seconds from now.
    pub(crate) fn check_time(&self, [start, end]: [f64; 2], limits: &Constraints, now_ms: i64) -> Result<(), String> {
        let real_ms = |secs: f64| 1000.0 * secs / self.time_factor;
        let begins = limits.not_before.map_or(0.0, |time| time.0 as f64).max(now_ms as f64 + real_ms(start));
        let late_ms = limits.deadline.map_or(0.0, |time| begins + real_ms(end - start) - time.0 as f64);
        if late_ms > 0.0 {
            return Err(format!("would finish {} min after the deadline", minutes(late_ms / 1000.0).ceil()));
        }
        Ok(())
    }
}
