//! The two meanings of height: above sea level, and above the WGS84 ellipsoid.

use std::{
    collections::BTreeMap,
    sync::{Mutex, PoisonError},
};

use crate::LonLat;

/// The model is worked out on a grid with this many steps to a degree. Between those it is within a centimetre of flat.
const STEPS_PER_DEGREE: f64 = 20.0;
const MOST_CACHED: usize = 1 << 16;

/// How far sea level is above the ellipsoid, by EGM96. It takes about a millisecond.
pub fn above_ellipsoid_m(place: LonLat) -> f64 {
    egm96::egm96_compute_altitude_offset(place.lat, place.lon)
}

fn at_grid_point([column, row]: [i32; 2]) -> f64 {
    static CACHE: Mutex<BTreeMap<[i32; 2], f64>> = Mutex::new(BTreeMap::new());
    let mut cache = CACHE.lock().unwrap_or_else(PoisonError::into_inner);
    if cache.len() > MOST_CACHED {
        cache.clear();
    }
    let place = LonLat { lon: f64::from(column) / STEPS_PER_DEGREE, lat: f64::from(row) / STEPS_PER_DEGREE };
    *cache.entry([column, row]).or_insert_with(|| above_ellipsoid_m(place))
}

/// [`above_ellipsoid_m`] for millions of places that lie near each other.
#[derive(Default)]
pub struct Geoid {
    /// The south-west corner of the square that was last asked about, and the heights at its corners.
    square: Option<([i32; 2], [f64; 4])>,
}

impl Geoid {
    pub fn above_ellipsoid_m(&mut self, place: LonLat) -> f64 {
        let [x, y] = [place.lon, place.lat].map(|degrees| degrees * STEPS_PER_DEGREE);
        let corner = [x.floor() as i32, y.floor() as i32];
        self.square.take_if(|(last, _)| *last != corner);
        let heights =
            || [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[dx, dy]| at_grid_point([corner[0] + dx, corner[1] + dy]));
        let (_, [sw, se, nw, ne]) = *self.square.get_or_insert_with(|| (corner, heights()));
        let (east, north) = (x - x.floor(), y - y.floor());
        (sw + (se - sw) * east) * (1.0 - north) + (nw + (ne - nw) * east) * north
    }
}
