//! The ground that a drone's camera sees, taken as level with the place of take-off.

use crate::{LocalFrame, LonLat};

/// The diagonal of a frame of 35 mm film.
const FILM_DIAGONAL_MM: f64 = 43.27;
/// A corner nearer the horizon than this lands too far off for level ground to be a fair guess.
const MIN_DIP_DEG: f64 = 10.0;
const HEIGHTS_M: std::ops::Range<f64> = 1.0..10_000.0;

pub(super) struct Camera {
    pub(super) height_m: f64,
    pub(super) yaw_deg: f64,
    /// 0 is level, and -90 straight down.
    pub(super) pitch_deg: f64,
    pub(super) roll_deg: f64,
    pub(super) focal_35_mm: f64,
    /// The upright picture's width and height.
    pub(super) pixels: [f64; 2],
}

impl Camera {
    /// From the picture's top left corner, clockwise.
    pub(super) fn footprint(&self, place: LonLat) -> Option<[LonLat; 4]> {
        let [width, height] = self.pixels;
        let (long, short) = (width.max(height), width.min(height));
        // A wide picture is a 4:3 sensor's with the top and bottom cut off, and the focal length is for the whole sensor.
        let diagonal = long.hypot(if short < 0.65 * long { 0.75 * long } else { short });
        let focal = self.focal_35_mm * diagonal / FILM_DIAGONAL_MM;
        let turn = |[a, b]: [f64; 2], degrees: f64| {
            let (sin, cos) = degrees.to_radians().sin_cos();
            [a * cos + b * sin, b * cos - a * sin]
        };
        let corner = |[x, y]: [f64; 2]| {
            let [right, up] = turn([x * width / 2.0, y * height / 2.0], self.roll_deg);
            let [up, ahead] = turn([up, focal], self.pitch_deg);
            let [east, north] = turn([right, ahead], self.yaw_deg);
            let dips = (-up).atan2(east.hypot(north)).to_degrees() >= MIN_DIP_DEG;
            let seen = LocalFrame::at(place).lon_lat_from([east, north].map(|along| along * self.height_m / -up));
            (dips && seen.is_on_earth()).then_some(seen)
        };
        let [a, b, c, d] = [[-1.0, 1.0], [1.0, 1.0], [1.0, -1.0], [-1.0, -1.0]].map(corner);
        (focal > 0.0 && HEIGHTS_M.contains(&self.height_m)).then_some([a?, b?, c?, d?])
    }
}
