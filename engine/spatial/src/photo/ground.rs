//! The ground that a drone's camera sees: on the terrain where that is known, and else level with the place of take-off.

use super::Heading;
use crate::{Bounds, Datum, LocalFrame, LonLat, Region, geoid::Geoid, raster::Terrain};

/// The diagonal of a frame of 35 mm film.
const FILM_DIAGONAL_MM: f64 = 43.27;
/// A corner nearer the horizon than this lands too far off for its place to be a fair guess.
const MIN_DIP_DEG: f64 = 10.0;
pub(super) const HEIGHTS_M: std::ops::Range<f64> = 1.0..10_000.0;
/// From the picture's top left, clockwise.
const CORNERS: [[f64; 2]; 4] = [[-1.0, 1.0], [1.0, 1.0], [1.0, -1.0], [-1.0, -1.0]];
const RAYS_PER_SIDE: usize = 6;
/// The ground is looked for down to this far below the place of take-off, and no further off than `MAX_REACH_M`.
const MAX_DROP_M: f64 = 500.0;
const MAX_REACH_M: f64 = 1000.0;
const STEP_M: f64 = 1.0;

#[derive(Clone, Debug)]
pub struct Camera {
    pub(super) place: LonLat,
    /// Above the place of take-off.
    pub(super) height_m: f64,
    pub(super) altitude: Option<(f64, Datum)>,
    pub(super) yaw_deg: f64,
    /// 0 is level, and -90 straight down.
    pub(super) pitch_deg: f64,
    pub(super) roll_deg: f64,
    pub(super) focal_35_mm: f64,
    /// The upright picture's width and height.
    pub(super) pixels: [f64; 2],
}

/// How a picture meets the terrain.
pub enum Cast {
    /// None of its edge falls on known ground.
    Unknown,
    /// The camera's altitude is below the terrain, so one of the two is wrong.
    Underground,
    OnTerrain {
        ground: Region,
        /// From the picture's top left, clockwise.
        corners: [LonLat; 4],
        /// The height above sea level of the place of take-off, by the camera's tags.
        take_off_m: f64,
    },
}

impl Camera {
    /// How far east and north the ray through a spot of the picture goes for each metre down. The corners are at -1 and 1.
    pub(super) fn ray(&self, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
        let [width, height] = self.pixels;
        let (long, short) = (width.max(height), width.min(height));
        // A wide picture is a 4:3 sensor's with the top and bottom cut off, and the focal length is for the whole sensor.
        let diagonal = long.hypot(if short < 0.65 * long { 0.75 * long } else { short });
        let focal = self.focal_35_mm * diagonal / FILM_DIAGONAL_MM;
        let turn = |[a, b]: [f64; 2], degrees: f64| {
            let (sin, cos) = degrees.to_radians().sin_cos();
            [a * cos + b * sin, b * cos - a * sin]
        };
        let [right, up] = turn([x * width / 2.0, y * height / 2.0], self.roll_deg);
        let [up, ahead] = turn([up, focal], self.pitch_deg);
        let [east, north] = turn([right, ahead], self.yaw_deg);
        (focal > 0.0 && (-up).atan2(east.hypot(north)).to_degrees() >= MIN_DIP_DEG).then_some([east / -up, north / -up])
    }

    pub(super) fn below(&self, ray: [f64; 2], drop_m: f64) -> LonLat {
        LocalFrame::at(self.place).lon_lat_from(ray.map(|along| along * drop_m))
    }

    /// On level ground, from the picture's top left corner, clockwise.
    pub fn footprint(&self) -> Option<[LonLat; 4]> {
        let [a, b, c, d] = CORNERS
            .map(|corner| Some(self.below(self.ray(corner)?, self.height_m)).filter(|place| place.is_on_earth()));
        HEIGHTS_M.contains(&self.height_m).then_some([a?, b?, c?, d?])
    }

    pub(super) fn deepest_m(&self, ray: [f64; 2]) -> f64 {
        (self.height_m.clamp(0.0, HEIGHTS_M.end) + MAX_DROP_M).min(MAX_REACH_M / ray[0].hypot(ray[1]))
    }

    /// The box in which its rays may meet the ground. `None` if it cannot be cast.
    pub fn reach(&self) -> Option<Bounds> {
        self.altitude?;
        let ends = CORNERS.into_iter().map(|corner| self.ray(corner).map(|ray| self.below(ray, self.deepest_m(ray))));
        Bounds::around(ends.chain([Some(self.place)]).collect::<Option<Vec<_>>>()?).map(|bounds| bounds.widened(10.0))
    }

    /// As it truly faced, by a check of its heading.
    pub fn facing(self, heading: Heading) -> Self {
        Self { yaw_deg: self.yaw_deg + if heading == Heading::Reversed { 180.0 } else { 0.0 }, ..self }
    }

    /// Its altitude above sea level.
    pub(super) fn sea_level_m(&self) -> Option<f64> {
        let (metres, datum) = self.altitude?;
        Some(metres - if datum == Datum::Ellipsoid { Geoid::default().above_ellipsoid_m(self.place) } else { 0.0 })
    }

    /// The height above sea level of the place of take-off, by its tags.
    pub fn take_off_m(&self) -> Option<f64> {
        Some(self.sea_level_m()? - self.height_m)
    }

    /// How far down a ray from this altitude meets known ground.
    pub(super) fn drop_to_ground(&self, ray: [f64; 2], altitude_m: f64, terrain: &Terrain) -> Option<f64> {
        let (mut sampler, step_m) = (terrain.sampler(), STEP_M / ray[0].hypot(ray[1]).max(1.0));
        let mut before = None::<f64>;
        for drop_m in (1..=(self.deepest_m(ray) / step_m) as u32).map(|steps| f64::from(steps) * step_m) {
            let ground = sampler.at(self.below(ray, drop_m));
            let clearance = ground.map(|ground| altitude_m - drop_m - f64::from(ground.value));
            if let Some(after) = clearance.filter(|metres| *metres <= 0.0) {
                // A ray that comes up under known ground has met unknown ground before.
                return before.map(|before| drop_m + step_m * after / (before - after));
            }
            before = clearance;
        }
        None
    }

    /// Follows rays along the picture's edge down to the terrain. One that meets no known ground ends level with the highest
    /// of those that do, which errs towards less ground seen.
    pub fn cast(&self, terrain: &Terrain) -> Cast {
        let spots = (0..4 * RAYS_PER_SIDE).map(|number| {
            let [from, to] = [0, 1].map(|next| CORNERS[(number / RAYS_PER_SIDE + next) % 4]);
            [0, 1].map(|axis| {
                from[axis] + (to[axis] - from[axis]) * (number % RAYS_PER_SIDE) as f64 / RAYS_PER_SIDE as f64
            })
        });
        let (Some(rays), Some(altitude_m)) =
            (spots.map(|spot| self.ray(spot)).collect::<Option<Vec<_>>>(), self.sea_level_m())
        else {
            return Cast::Unknown;
        };
        if terrain.sampler().at(self.place).is_some_and(|ground| altitude_m - f64::from(ground.value) < HEIGHTS_M.start)
        {
            return Cast::Underground;
        }
        let drops = Vec::from_iter(rays.iter().map(|ray| self.drop_to_ground(*ray, altitude_m, terrain)));
        let Some(least_m) = drops.iter().flatten().copied().reduce(f64::min) else { return Cast::Unknown };
        let outline =
            Vec::from_iter(rays.iter().zip(drops).map(|(ray, drop_m)| self.below(*ray, drop_m.unwrap_or(least_m))));
        let corners = [0, 1, 2, 3].map(|corner| outline[corner * RAYS_PER_SIDE]);
        // Behind a ridge, neighbouring rays land so far apart that the outline may cross itself.
        let level = || Region::from_outline(&Vec::from_iter(rays.iter().map(|ray| self.below(*ray, least_m))));
        match Region::from_outline(&outline).or_else(|_| level()) {
            Ok(ground) => Cast::OnTerrain { ground, corners, take_off_m: altitude_m - self.height_m },
            Err(_) => Cast::Unknown,
        }
    }
}
