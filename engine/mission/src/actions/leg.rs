//! What an action asks of a vehicle, before it is known which vehicle that is.

use muster_spatial::{LonLat, Region};

use crate::tree::{Sensor, Speed};

const MAX_HEIGHT_M: f64 = 10_000.0;
const MAX_OVERLAP: f64 = 0.9;

pub struct Leg<'a> {
    pub route: Route<'a>,
    /// Above the ground. Without one, a scan is flown at the usual height, and anything else at the present one.
    pub height_m: Option<f64>,
    /// `None` for an action that has no speed of its own.
    pub speed: Option<Speed>,
}

/// Each becomes one [`Manoeuvre`](crate::Manoeuvre).
pub enum Route<'a> {
    /// To each place in turn. With none, it climbs where it is.
    Through(Vec<LonLat>),
    Scan {
        area: &'a Region,
        dataset_name: Option<&'a str>,
        sensor: Sensor,
        overlap: Option<f64>,
    },
    /// At home, unless there is a place.
    Land(Option<LonLat>),
}

impl Leg<'_> {
    /// The places that it names.
    pub fn waypoints(&self) -> &[LonLat] {
        match &self.route {
            Route::Through(places) => places,
            Route::Scan { .. } => &[],
            Route::Land(place) => place.as_slice(),
        }
    }

    pub fn scans(&self) -> bool {
        matches!(self.route, Route::Scan { .. })
    }

    pub fn lands(&self) -> bool {
        matches!(self.route, Route::Land(_))
    }

    pub fn only_climbs(&self) -> bool {
        matches!(&self.route, Route::Through(places) if places.is_empty())
    }

    pub fn goes_home(&self) -> bool {
        matches!(self.route, Route::Land(None))
    }

    pub(super) fn fault(&self) -> Option<&'static str> {
        if !self.waypoints().iter().all(|place| place.is_on_earth()) {
            Some("its waypoint is not a longitude and a latitude")
        } else if self.height_m.is_some_and(|metres| !(0.0..=MAX_HEIGHT_M).contains(&metres)) {
            Some("its altitude must be 0 to 10,000 m above ground")
        } else if matches!(self.speed, Some(Speed::MaxSpeed(limit)) if limit < 0.1) {
            Some("its max-speed must be 0.1 m/s or more")
        } else if matches!(self.route, Route::Scan { overlap: Some(share), .. } if !(0.0..=MAX_OVERLAP).contains(&share))
        {
            Some("its overlap must be 0 to 0.9")
        } else {
            None
        }
    }
}
