//! The place on the ground that a spot in a photo shows, and how far off that may be.

use super::{Camera, Heading};
use crate::{Bounds, LonLat, raster::Terrain};

// How wrong a small drone's tags may be.
const POSITION_M: f64 = 5.0;
const YAW_DEG: f64 = 5.0;
const TILT_DEG: f64 = 2.0;
const FOCAL_SHARE: f64 = 0.05;
const ALTITUDE_M: f64 = 10.0;
/// With no terrain, the ground may lie this far above or below the place of take-off, as a share of the flying height.
const UNKNOWN_GROUND_SHARE: f64 = 0.3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Located {
    pub place: LonLat,
    /// The true place is likely to be within this distance.
    pub radius_m: f64,
    pub basis: Basis,
    pub heading: Heading,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Basis {
    Terrain,
    /// The ground is taken as level with the place of take-off. On steep ground the radius may be too small.
    LevelGround,
    /// The photo has no camera's tags, and is taken to show its footprint from above, with north at the top.
    Footprint,
}

impl Located {
    /// `spot` is in shares of the picture's width and height, from its top left corner.
    pub fn in_footprint(bounds: Bounds, [x, y]: [f64; 2]) -> Self {
        let [south_west, _, north_east, _] = bounds.corners();
        let lon = bounds.west + x * (bounds.east_unwrapped() - bounds.west);
        let place = LonLat {
            lon: (lon + 180.0).rem_euclid(360.0) - 180.0,
            lat: bounds.north - y * (bounds.north - bounds.south),
        };
        let radius_m = POSITION_M.hypot(south_west.distance_m(north_east) / 2.0);
        Self { place, radius_m, basis: Basis::Footprint, heading: Heading::Unchecked }
    }
}

/// From shares of the picture to the scale on which its corners are at -1 and 1.
fn centred([x, y]: [f64; 2]) -> [f64; 2] {
    [2.0 * x - 1.0, 1.0 - 2.0 * y]
}

impl Camera {
    /// The box in which the terrain matters for a spot. `None` if that is too near the horizon.
    pub fn reach_of(&self, spot: [f64; 2]) -> Option<Bounds> {
        let ray = self.ray(centred(spot))?;
        Bounds::around([self.place, self.below(ray, self.deepest_m(ray))]).map(|bounds| bounds.widened(100.0))
    }

    /// Each of its angles and its lens, made as wrong as they may be, one way or the other.
    fn mistaken(&self, sign: f64) -> [Self; 4] {
        [
            Self { yaw_deg: self.yaw_deg + sign * YAW_DEG, ..self.clone() },
            Self { pitch_deg: self.pitch_deg + sign * TILT_DEG, ..self.clone() },
            Self { roll_deg: self.roll_deg + sign * TILT_DEG, ..self.clone() },
            Self { focal_35_mm: self.focal_35_mm * (1.0 + sign * FOCAL_SHARE), ..self.clone() },
        ]
    }

    /// `spot` is in shares of the picture's width and height, from its top left corner. `altitude_doubt_m` is how far the
    /// camera's altitude is known to disagree with the terrain. `None` if the spot is too near the horizon.
    pub fn locate(&self, spot: [f64; 2], terrain: &Terrain, altitude_doubt_m: f64) -> Option<Located> {
        let ray = self.ray(centred(spot))?;
        let on_terrain = |ray, higher_m: f64| self.drop_to_ground(ray, self.sea_level_m()? + higher_m, terrain);
        let (drop_m, height_error_m, basis) = match on_terrain(ray, 0.0) {
            Some(drop_m) => (drop_m, ALTITUDE_M + altitude_doubt_m, Basis::Terrain),
            None => {
                let height_m = Some(self.height_m).filter(|metres| super::ground::HEIGHTS_M.contains(metres))?;
                (height_m, ALTITUDE_M.max(UNKNOWN_GROUND_SHARE * height_m), Basis::LevelGround)
            }
        };
        let place = Some(self.below(ray, drop_m)).filter(|place| place.is_on_earth())?;
        let miss_m = |ray: Option<[f64; 2]>, higher_m: f64| {
            // A ray that an error lifts to the horizon could land anywhere.
            let Some(ray) = ray else { return place.distance_m(self.place) };
            let own_m = (basis == Basis::Terrain).then(|| on_terrain(ray, higher_m)).flatten();
            self.below(ray, own_m.unwrap_or((drop_m + higher_m).max(0.0))).distance_m(place)
        };
        let misses = |sign: f64| {
            let by_angles = self.mistaken(sign).map(|camera| miss_m(camera.ray(centred(spot)), 0.0));
            by_angles.into_iter().chain([miss_m(Some(ray), sign * height_error_m)])
        };
        let radius_m = misses(1.0).zip(misses(-1.0)).map(|(one, other)| one.max(other)).fold(POSITION_M, f64::hypot);
        Some(Located { place, radius_m, basis, heading: Heading::Unchecked })
    }
}
