//! Mosaics as pictures with north up: colours, hill shading and contour lines.

use super::{Cell, Colour, Mosaic, Terrain};
use crate::{Bounds, Datum, LonLat};

/// Towards a sun in the north-west, 45 degrees high.
const SUN: [f64; 3] = [-0.5, 0.5, std::f64::consts::FRAC_1_SQRT_2];
/// Every so many contour lines, one is stronger and has its height written on it.
const STRONG_EVERY: f64 = 5.0;
/// Lines that would be closer than the first of these, in pixels, are left out, and they fade in up to the second.
const CROWDED_PIXELS: [f64; 2] = [2.0, 4.0];

/// The places of a picture's pixels.
pub struct Sheet {
    /// From west to east.
    pub lons: Vec<f64>,
    /// From north to south.
    pub lats: Vec<f64>,
}

impl Sheet {
    /// Row by row.
    pub fn places(&self) -> impl Iterator<Item = LonLat> {
        self.lats.iter().flat_map(|&lat| self.lons.iter().map(move |&lon| LonLat { lon, lat }))
    }

    pub fn bounds(&self) -> Bounds {
        let end = |numbers: &[f64], last: bool| *if last { numbers.last() } else { numbers.first() }.unwrap_or(&0.0);
        [end(&self.lons, false), end(&self.lats, true), end(&self.lons, true), end(&self.lats, false)].into()
    }

    /// Between two rows, which is about that between two columns.
    pub fn spacing_m(&self) -> f64 {
        let Bounds { west, south, north, .. } = self.bounds();
        LonLat { lon: west, lat: south }.distance_m(LonLat { lon: west, lat: north })
            / (self.lats.len().max(2) - 1) as f64
    }

    pub fn colours(&self, mosaic: &Mosaic<Colour>) -> Vec<Colour> {
        let mut sampler = mosaic.sampler();
        self.places().map(|place| sampler.at(place).map_or(Colour::UNKNOWN, |sample| sample.value)).collect()
    }

    /// The height at each pixel, and whether that is known to be above sea level.
    pub fn heights(&self, terrain: &Terrain) -> Vec<Option<(f32, bool)>> {
        let mut sampler = terrain.sampler();
        self.places().map(|place| sampler.at(place).map(|it| (it.value, it.layer.datum != Datum::Unknown))).collect()
    }

    /// How much brighter than level ground each pixel is lit, from -1 to 1.
    pub fn lights(&self, terrain: &Terrain) -> Vec<Option<f32>> {
        let mut sampler = terrain.sampler();
        self.places().map(|place| sampler.with_slope(place).map(|(_, slope)| light(slope))).collect()
    }

    /// Lines at least `least_interval_m` apart in height, and further where the data is too coarse to tell as much.
    pub fn contours(&self, terrain: &Terrain, least_interval_m: f64) -> Contours {
        let (mut sampler, spacing_m, width) = (terrain.sampler(), self.spacing_m(), self.lons.len());
        let mut best = None::<(usize, ContourLabel)>;
        let strength = |(pixel, place): (usize, LonLat)| {
            let (sample, [east, north]) = sampler.with_slope(place)?;
            let interval = round_interval(least_interval_m.max(sample.layer.cell_m / 10.0));
            let steps_per_pixel = east.hypot(north) * spacing_m / interval;
            // Flat ground at a round height, such as a lake, is no line.
            let steps = (f64::from(sample.value) + 0.004) / interval;
            let miss_pixels = (steps - steps.round()).abs() / steps_per_pixel;
            let is_strong = steps.round() % STRONG_EVERY == 0.0;
            let apart_pixels = if is_strong { STRONG_EVERY } else { 1.0 } / steps_per_pixel;
            let room = (apart_pixels - CROWDED_PIXELS[0]) / (CROWDED_PIXELS[1] - CROWDED_PIXELS[0]);
            let from_middle = (pixel % width).abs_diff(width / 2) + (pixel / width).abs_diff(self.lats.len() / 2);
            if is_strong
                && miss_pixels < 0.5
                && apart_pixels > 15.0
                && best.as_ref().is_none_or(|(least, _)| from_middle < *least)
            {
                best = Some((
                    from_middle,
                    ContourLabel { place, height_m: steps.round() * interval, along: [north, -east] },
                ));
            }
            let (half_width, darkness) = if is_strong { (1.3, 1.0) } else { (0.95, 0.65) };
            Some((255.0 * darkness * (half_width - miss_pixels).clamp(0.0, 1.0) * room.clamp(0.0, 1.0)) as u8)
        };
        let strengths = self.places().enumerate().map(strength).map(Option::unwrap_or_default).collect();
        Contours { strengths, label: best.map(|(_, label)| label) }
    }
}

pub struct Contours {
    /// How much of a line each pixel has, from 0 to 255.
    pub strengths: Vec<u8>,
    pub label: Option<ContourLabel>,
}

pub struct ContourLabel {
    pub place: LonLat,
    pub height_m: f64,
    /// The line's direction there, east and north.
    pub along: [f64; 2],
}

/// The least of 1, 2 and 5 times a power of ten that is no less, and at least 1.
fn round_interval(least_m: f64) -> f64 {
    [1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0].into_iter().find(|metres| *metres >= least_m).unwrap_or(500.0)
}

fn light([east, north]: [f64; 2]) -> f32 {
    let facing = (SUN[2] - east * SUN[0] - north * SUN[1]) / (1.0 + east * east + north * north).sqrt();
    (2.0 * (facing - SUN[2])).clamp(-1.0, 1.0) as f32
}
