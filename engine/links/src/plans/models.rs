//! The aircraft that can be named in place of their figures.

use muster_base::{Error, Result};

/// All of them fly missions at up to this speed.
pub(super) const SPEED_M_PER_S: f64 = 15.0;

pub(super) struct Model {
    pub(super) name: &'static str,
    pub(super) title: &'static str,
    /// DJI's numbers for the aircraft, its variant and its camera.
    pub(super) numbers: [u16; 3],
    /// The wide camera's field of view, and its usual picture's pixels, both across the lane.
    pub(super) fov_degrees: f64,
    pub(super) pixels: u32,
    /// The least time between two pictures.
    pub(super) photo_interval_secs: f64,
    pub(super) lenses: Lenses,
    /// What a battery is likely to last on a search, which is about three quarters of the maker's figure.
    pub(super) minutes: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lenses {
    /// The controller's own setting decides.
    AsSet,
    Wide,
    WideAndThermal,
}

pub(super) const MAVIC_3E: Model = Model {
    name: "m3e",
    title: "Mavic 3E",
    numbers: [77, 0, 66],
    fov_degrees: 71.6,
    pixels: 5280,
    photo_interval_secs: 0.7,
    lenses: Lenses::Wide,
    minutes: 33.0,
};
const MAVIC_3M: Model = Model {
    name: "m3m",
    title: "Mavic 3M",
    numbers: [77, 2, 68],
    photo_interval_secs: 2.0,
    lenses: Lenses::AsSet,
    ..MAVIC_3E
};
const MAVIC_3T: Model = Model {
    name: "m3t",
    title: "Mavic 3T",
    numbers: [77, 1, 67],
    pixels: 4000,
    lenses: Lenses::WideAndThermal,
    ..MAVIC_3M
};
const MATRICE_30T: Model =
    Model { name: "m30t", title: "Matrice 30T", numbers: [67, 1, 53], minutes: 30.0, ..MAVIC_3T };
const MATRICE_30: Model =
    Model { name: "m30", title: "Matrice 30", numbers: [67, 0, 52], lenses: Lenses::Wide, ..MATRICE_30T };
const MATRICE_300: Model = Model {
    name: "m300",
    title: "Matrice 300 RTK with an H20T",
    numbers: [60, 0, 43],
    fov_degrees: 70.4,
    pixels: 4056,
    ..MAVIC_3T
};
const MATRICE_350: Model =
    Model { name: "m350", title: "Matrice 350 RTK with an H20T", numbers: [89, 0, 43], ..MATRICE_300 };

static MODELS: [Model; 7] = [MAVIC_3E, MAVIC_3M, MAVIC_3T, MATRICE_30, MATRICE_30T, MATRICE_300, MATRICE_350];

/// Each one's name, its title, and the minutes that its battery is likely to last.
pub fn known_aircraft() -> impl Iterator<Item = (&'static str, &'static str, f64)> {
    MODELS.iter().map(|model| (model.name, model.title, model.minutes))
}

impl Model {
    pub(super) fn named(name: &str) -> Result<&'static Self> {
        MODELS.iter().find(|model| model.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
            let known = MODELS.each_ref().map(|model| model.name).join(", ");
            Error::refused(format_args!("there is no aircraft called {name}; those known are {known}"))
        })
    }
}
