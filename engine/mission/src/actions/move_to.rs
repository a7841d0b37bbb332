//! `move-to`, which flies to a place and hovers there.

use serde::{Deserialize, Serialize};

use super::{Kind, Leg, Role, Route};
use crate::tree::{Speed, Waypoint};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct MoveTo {
    pub waypoint: Waypoint,
    pub speed: Option<Speed>,
}

impl Kind for MoveTo {
    fn role(&self) -> Role<'_> {
        Role::Flight(Leg {
            route: Route::Through(vec![self.waypoint.place()]),
            height_m: Some(self.waypoint.altitude).filter(|metres| *metres != 0.0),
            speed: Some(self.speed.unwrap_or_default()),
        })
    }
}
