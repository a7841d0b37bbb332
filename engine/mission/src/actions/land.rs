//! `land`, which flies to a place and lands there.

use serde::{Deserialize, Serialize};

use super::{Kind, Leg, Role, Route};
use crate::tree::Waypoint;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Land {
    /// Without one, it lands at home.
    pub waypoint: Option<Waypoint>,
}

impl Kind for Land {
    fn role(&self) -> Role<'_> {
        Role::Flight(Leg { route: Route::Land(self.waypoint.map(|at| at.place())), height_m: None, speed: None })
    }
}
