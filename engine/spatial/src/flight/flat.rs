//! Distances on flat ground, in metres.

pub(super) type Flat = [f64; 2];

/// The share of the way from `from` to `to` at which it is nearest to a place, unlimited, and the distance from the line.
pub(super) fn projected([from, to]: [Flat; 2], at: Flat) -> (f64, f64) {
    let (along, offset) = ([to[0] - from[0], to[1] - from[1]], [at[0] - from[0], at[1] - from[1]]);
    let share = (offset[0] * along[0] + offset[1] * along[1]) / (along[0] * along[0] + along[1] * along[1]).max(1e-12);
    (share, length([offset[0] - along[0] * share, offset[1] - along[1] * share]))
}

pub(super) fn length([east, north]: Flat) -> f64 {
    (east * east + north * north).sqrt()
}

pub(super) fn distance_to_leg(leg @ [from, to]: [Flat; 2], at: Flat) -> f64 {
    let share = projected(leg, at).0.clamp(0.0, 1.0);
    length([0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * share - at[axis]))
}

pub(super) fn edges(outline: &[Flat]) -> impl Iterator<Item = [Flat; 2]> {
    outline.iter().zip(outline.iter().cycle().skip(1)).map(|(from, to)| [*from, *to])
}

/// The outline is convex, and runs anticlockwise. Inside it the distance is 0.
pub(super) fn distance_to_outline(outline: &[Flat], at: Flat) -> f64 {
    let is_left = |[from, to]: [Flat; 2]| (to[0] - from[0]) * (at[1] - from[1]) > (to[1] - from[1]) * (at[0] - from[0]);
    if outline.len() > 2 && edges(outline).all(is_left) {
        return 0.0;
    }
    edges(outline).map(|edge| distance_to_leg(edge, at)).fold(f64::INFINITY, f64::min)
}

pub(super) fn box_around(corners: impl Iterator<Item = Flat> + Clone) -> [Flat; 2] {
    [f64::min, f64::max].map(|pick| [0, 1].map(|axis| corners.clone().map(|at| at[axis]).fold(f64::NAN, pick)))
}

pub(super) fn is_near([low, high]: [Flat; 2], at: Flat, reach_m: f64) -> bool {
    (0..2).all(|axis| at[axis] >= low[axis] - reach_m && at[axis] <= high[axis] + reach_m)
}
