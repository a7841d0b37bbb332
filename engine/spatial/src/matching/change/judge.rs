//! Whether the difference at a cell stands above the noise.
//!
//! On a cliff, a wall or a tree, which points a scan happens to have moves a cell's height by metres. There the points also lie
//! far from any plane, so the limit rises with that roughness.

use super::cells::Cells;

/// Scans from two sides disagree on a rim this wide along a wall, where one sees the eaves and the other under them.
const RIM_M: f32 = 2.0;
/// A step this high is a wall.
const WALL_M: f32 = 1.5;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) enum Strength {
    /// Only one scan has it, or neither.
    Unseen,
    Noise,
    /// It is part of a change if it touches one.
    Likely,
    Sure,
}

#[derive(Clone, Copy)]
pub(super) struct Difference {
    /// Of the cell's own points. A loss is negative.
    pub(super) own_m: f32,
    /// With its neighbours.
    pub(super) smooth_m: f32,
    pub(super) strength: Strength,
}

pub(super) struct Limits {
    pub(super) cell_m: f32,
    /// The least change on smooth, level ground.
    pub(super) least_m: f32,
    /// How far sideways the two may lie apart.
    pub(super) slip_m: f32,
    /// The side that has the coarsest elevation model, if either has one.
    pub(super) model: Option<usize>,
}

impl Difference {
    pub(super) const UNSEEN: Self = Self { own_m: 0.0, smooth_m: 0.0, strength: Strength::Unseen };

    /// `sides` are before and after.
    pub(super) fn at(cell: usize, sides: [&Cells; 2], limits: &Limits) -> Option<Self> {
        let (before, after) = (&sides[0].local(cell)?, &sides[1].local(cell)?);
        let (own_m, smooth_m) = (after.own_m - before.own_m, after.smooth_m - before.smooth_m);
        let error_m = (before.roughness_m.powi(2) / before.count + after.roughness_m.powi(2) / after.count).sqrt();
        let roughness_m = before.roughness_m.max(after.roughness_m);
        // A model makes a ramp of a cliff, and may hold the top of what a cloud shows through and through.
        let slopes = [before, after].map(|side| side.slope.length() / limits.cell_m);
        let (slope, roughnesses) = limits.model.map_or((slopes[0].min(slopes[1]), 1.0), |side| (slopes[side], 2.0));
        let slipped_m = limits.slip_m * slope;
        let (size_m, own_size_m) = (smooth_m.abs(), own_m * smooth_m.signum());

        let is_above_noise = size_m > limits.least_m + slipped_m + roughnesses * roughness_m + 2.0 * error_m;
        // However rough both are, one may stand above all that the other has nearby, as a tree does over its stump.
        let (higher, lower) = if smooth_m > 0.0 { (after, before) } else { (before, after) };
        let stands_clear =
            lower.is_surrounded && higher.own_m.min(higher.smooth_m) > lower.top_m + 2.0 * limits.least_m + slipped_m;
        let likely_m = 0.3 * limits.least_m + 0.5 * slipped_m + (roughnesses - 1.0) * roughness_m + 2.5 * error_m;
        let is_rim = || {
            let reach = (RIM_M / limits.cell_m).ceil() as usize;
            let nearby_m = sides[usize::from(smooth_m < 0.0)].top_within(
                cell,
                reach,
                lower.slope.clamp_length_max(2.0 * limits.cell_m),
            );
            size_m > WALL_M && nearby_m > higher.smooth_m - 0.3 * size_m
        };
        let strength = if own_size_m > limits.least_m && (is_above_noise || stands_clear) && !is_rim() {
            Strength::Sure
        } else if size_m > likely_m && own_size_m > 0.3 * limits.least_m {
            Strength::Likely
        } else {
            Strength::Noise
        };
        Some(Self { own_m, smooth_m, strength })
    }
}
