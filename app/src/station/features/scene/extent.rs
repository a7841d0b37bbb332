//! A box in east, north and up.

use muster_spatial::{Bounds, LocalFrame};
use three_d::{InnerSpace, Vector3};

#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub(super) low: Vector3<f64>,
    pub(super) high: Vector3<f64>,
}

impl Extent {
    pub(super) fn of(frame: &LocalFrame, bounds: Bounds, [low, high]: [f64; 2]) -> Self {
        let [[west, south], _, [east, north], _] = bounds.corners().map(|corner| frame.local_from(corner));
        Self { low: Vector3::new(west, south, low), high: Vector3::new(east, north, high) }
    }

    pub(super) fn union(self, other: Self) -> Self {
        Self { low: self.low.zip(other.low, f64::min), high: self.high.zip(other.high, f64::max) }
    }

    /// The part of it within another box, which is flat if it has none.
    pub(super) fn within(self, limit: Self) -> Self {
        let clamped = |at: Vector3<f64>| at.zip(limit.low, f64::max).zip(limit.high, f64::min);
        Self { low: clamped(self.low), high: clamped(self.high) }
    }

    /// Whether they overlap when seen from above.
    pub(super) fn meets(&self, other: &Self) -> bool {
        (0..2).all(|axis| self.low[axis] <= other.high[axis] && self.high[axis] >= other.low[axis])
    }

    pub(super) fn corners(&self) -> [Vector3<f64>; 8] {
        std::array::from_fn(|corner| {
            [0, 1, 2].map(|axis| if corner >> axis & 1 == 0 { self.low[axis] } else { self.high[axis] }).into()
        })
    }

    pub(super) fn distance_from(&self, place: Vector3<f64>) -> f64 {
        (self.low - place).zip(place - self.high, |below, above| below.max(above).max(0.0)).magnitude()
    }
}
