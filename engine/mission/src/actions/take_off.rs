//! `take-off`, which climbs where the vehicle is.

use serde::{Deserialize, Serialize};

use super::{Kind, Leg, Role, Route};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TakeOff {
    /// Metres above the ground.
    pub altitude: Option<f64>,
}

impl Kind for TakeOff {
    fn role(&self) -> Role<'_> {
        Role::Flight(Leg { route: Route::Through(Vec::new()), height_m: self.altitude, speed: None })
    }
}
