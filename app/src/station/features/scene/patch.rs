//! A patch of points, ready for the graphics card.

use muster_spatial::cloud::{DisplayPatch, DisplayPoint};
use three_d::{Vec3, Vector3};

use super::extent::Extent;

/// From low to high, for clouds that have no colour.
const HEIGHT_RAMP: [[f32; 3]; 5] =
    [[68.0, 62.0, 140.0], [46.0, 120.0, 150.0], [52.0, 170.0, 130.0], [150.0, 210.0, 80.0], [250.0, 230.0, 90.0]];

pub(super) struct Patch {
    /// East, north and up in the frame.
    pub(super) anchor: Vector3<f64>,
    pub(super) extent: Extent,
    pub(super) is_above_sea_level: bool,
    pub(super) offsets: Vec<Vec3>,
    /// Red in the lowest byte, and the class in the highest.
    pub(super) colours: Vec<u32>,
    pub(super) intensities: Vec<u16>,
    /// The intensity that all but a few glints stay under.
    pub(super) bright: u16,
    /// The classes that occur in it.
    pub(super) classes: Vec<u8>,
}

pub(super) fn height_colour(share: f32) -> [u8; 3] {
    let position = share.clamp(0.0, 0.999) * (HEIGHT_RAMP.len() - 1) as f32;
    let below = HEIGHT_RAMP[position as usize];
    let above = HEIGHT_RAMP[position as usize + 1];
    [0, 1, 2].map(|channel| (below[channel] + (above[channel] - below[channel]) * position.fract()) as u8)
}

impl Patch {
    /// Points without colour get one by their place in `heights`, or else among the patch's own.
    /// A `top` patch is shuffled, so that its first points are a fair sample of it.
    pub(super) fn new(mut flat: DisplayPatch, heights: Option<[f64; 2]>, top: bool) -> Self {
        if top {
            fastrand::Rng::with_seed(0).shuffle(&mut flat.points);
        }
        let corner = |pick: fn(f32, f32) -> f32| {
            let extreme = |axis: usize| flat.points.iter().map(|point| point.offset[axis]).reduce(pick).unwrap_or(0.0);
            Vector3::from([0, 1, 2].map(|axis| flat.anchor[axis] + f64::from(extreme(axis))))
        };
        let extent = Extent { low: corner(f32::min), high: corner(f32::max) };
        let [lowest, highest] = heights.unwrap_or([extent.low.z, extent.high.z]);
        let colour = |point: &DisplayPoint| {
            let share = (flat.anchor[2] + f64::from(point.offset[2]) - lowest) / (highest - lowest).max(0.01);
            let [red, green, blue] = point.rgb.unwrap_or_else(|| height_colour(share as f32));
            u32::from_le_bytes([red, green, blue, point.class])
        };
        let mut occurs = [false; 256];
        for point in &flat.points {
            occurs[usize::from(point.class)] = true;
        }
        let mut sample = Vec::from_iter(flat.points.iter().step_by(16).map(|point| point.intensity));
        sample.sort_unstable();
        Self {
            anchor: flat.anchor.into(),
            is_above_sea_level: flat.is_above_sea_level,
            extent,
            offsets: flat.points.iter().map(|point| point.offset.into()).collect(),
            colours: flat.points.iter().map(colour).collect(),
            intensities: flat.points.iter().map(|point| point.intensity).collect(),
            bright: sample.get(sample.len() * 49 / 50).copied().unwrap_or(0),
            classes: (0..=u8::MAX).filter(|class| occurs[usize::from(*class)]).collect(),
        }
    }

    pub(super) fn place(&self, point: usize) -> Vector3<f64> {
        self.anchor + self.offsets[point].map(f64::from)
    }

    pub(super) fn class(&self, point: usize) -> u8 {
        self.colours[point].to_le_bytes()[3]
    }

    /// Each point's place in the frame, and its colour.
    pub(super) fn points(&self) -> impl Iterator<Item = ([f64; 3], [u8; 3])> {
        self.offsets.iter().zip(&self.colours).map(|(offset, colour)| {
            let [red, green, blue, _] = colour.to_le_bytes();
            ((self.anchor + offset.map(f64::from)).into(), [red, green, blue])
        })
    }
}
