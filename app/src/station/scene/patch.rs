//! A patch of points, ready for the graphics card.

use muster_agent::Dataset;
use muster_spatial::{
    LocalFrame,
    cloud::{DisplayPatch, Node},
};
use three_d::{InnerSpace, Vec3, Vector3};

/// From low to high, for clouds that have no colour.
const HEIGHT_RAMP: [[f32; 3]; 5] =
    [[68.0, 62.0, 140.0], [46.0, 120.0, 150.0], [52.0, 170.0, 130.0], [150.0, 210.0, 80.0], [250.0, 230.0, 90.0]];

pub(in crate::station) struct Patch {
    pub(super) dataset: String,
    /// The ground that the whole dataset covers.
    pub(super) dataset_area_m2: f64,
    pub(super) frame: LocalFrame,
    pub(super) level: u8,
    pub(in crate::station) spacing_m: f32,
    /// East, north and up in the frame.
    pub(super) anchor: Vector3<f64>,
    pub(super) low: Vector3<f64>,
    pub(super) high: Vector3<f64>,
    pub(super) offsets: Vec<Vec3>,
    /// Red in the lowest byte, and the class in the highest.
    pub(super) colours: Vec<u32>,
    pub(super) intensities: Vec<u16>,
    /// The intensity that all but a few glints stay under.
    pub(super) bright: u16,
    /// Those that occur.
    pub(super) classes: Vec<u8>,
}

pub(super) fn height_colour(share: f32) -> [u8; 3] {
    let position = share.clamp(0.0, 0.999) * (HEIGHT_RAMP.len() - 1) as f32;
    let (below, above) = (HEIGHT_RAMP[position as usize], HEIGHT_RAMP[position as usize + 1]);
    [0, 1, 2].map(|channel| (below[channel] + (above[channel] - below[channel]) * position.fract()) as u8)
}

impl Patch {
    pub(in crate::station) fn new(
        dataset: &Dataset,
        dataset_area_m2: f64,
        frame: LocalFrame,
        node: &Node,
        flat: &DisplayPatch,
    ) -> Self {
        let patch = Self::coloured(dataset.id.clone(), frame, flat, dataset.z_range.unwrap_or(node.z_range_m));
        Self { dataset_area_m2, level: node.level, spacing_m: node.spacing_m, ..patch }
    }

    /// A cloud that is one patch.
    pub(in crate::station) fn whole(name: String, frame: LocalFrame, flat: &DisplayPatch) -> Self {
        let heights = || flat.points.iter().map(|point| flat.anchor[2] + f64::from(point.offset[2]));
        let patch = Self::coloured(name, frame, flat, [f64::min, f64::max].map(|pick| heights().fold(f64::NAN, pick)));
        // Walls have points too, so its surface is larger than the ground under it.
        let size = patch.high - patch.low;
        let dataset_area_m2 = size.x * size.y + (size.x + size.y) * size.z.min(20.0);
        Self { dataset_area_m2, ..patch }
    }

    fn coloured(dataset: String, frame: LocalFrame, flat: &DisplayPatch, [lowest, highest]: [f64; 2]) -> Self {
        let colours = flat.points.iter().map(|point| {
            let share = (flat.anchor[2] + f64::from(point.offset[2]) - lowest) / (highest - lowest).max(0.01);
            let [red, green, blue] = point.rgb.unwrap_or_else(|| height_colour(share as f32));
            u32::from_le_bytes([red, green, blue, point.class])
        });
        let mut occurs = [false; 256];
        flat.points.iter().for_each(|point| occurs[usize::from(point.class)] = true);
        let mut sample = Vec::from_iter(flat.points.iter().step_by(16).map(|point| point.intensity));
        sample.sort_unstable();
        let corner = |pick: fn(f32, f32) -> f32| {
            let extreme = |axis: usize| flat.points.iter().map(|point| point.offset[axis]).reduce(pick).unwrap_or(0.0);
            Vector3::from([0, 1, 2].map(|axis| flat.anchor[axis] + f64::from(extreme(axis))))
        };
        Self {
            dataset,
            dataset_area_m2: 0.0,
            frame,
            level: 0,
            spacing_m: 0.0,
            anchor: flat.anchor.into(),
            low: corner(f32::min),
            high: corner(f32::max),
            offsets: flat.points.iter().map(|point| point.offset.into()).collect(),
            colours: colours.collect(),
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

    /// The distance from a place to the nearest part of the patch's box.
    pub(super) fn distance_from(&self, place: Vector3<f64>) -> f64 {
        Vector3::from([0, 1, 2].map(|axis| (self.low[axis] - place[axis]).max(place[axis] - self.high[axis]).max(0.0)))
            .magnitude()
    }

    /// Each point's place in the frame, and its colour.
    pub(in crate::station) fn points(&self) -> impl Iterator<Item = ([f64; 3], [u8; 3])> {
        self.offsets.iter().zip(&self.colours).map(|(offset, colour)| {
            let [red, green, blue, _] = colour.to_le_bytes();
            ((self.anchor + offset.map(f64::from)).into(), [red, green, blue])
        })
    }
}
