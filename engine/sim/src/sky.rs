//! Where the drones of one world are, so that they can hit each other.

use std::collections::HashMap;

use parking_lot::Mutex;

/// Between the middles of two drones that touch.
const TOUCHING_M: f64 = 2.0;

#[derive(Default)]
pub(crate) struct Sky(Mutex<HashMap<u64, Occupant>>);

struct Occupant {
    at: [f64; 3],
    is_hit: bool,
}

impl Sky {
    /// Moves a drone in a straight line, or with `None` takes it out of the air. Returns whether it has hit or been hit.
    pub(crate) fn moved(&self, drone: u64, to: Option<[f64; 3]>) -> bool {
        let mut all = self.0.lock();
        let before = all.remove(&drone);
        let Some(to) = to else { return false };
        let (from, mut is_hit) = before.map_or((to, false), |before| (before.at, before.is_hit));
        for other in all.values_mut().filter(|other| distance_m([from, to], other.at) < TOUCHING_M) {
            (other.is_hit, is_hit) = (true, true);
        }
        all.extend((!is_hit).then_some((drone, Occupant { at: to, is_hit })));
        is_hit
    }
}

fn distance_m([from, to]: [[f64; 3]; 2], at: [f64; 3]) -> f64 {
    let dot = |a: [f64; 3], b: [f64; 3]| (0..3).map(|axis| a[axis] * b[axis]).sum::<f64>();
    let [along, offset] = [to, at].map(|end| [0, 1, 2].map(|axis| end[axis] - from[axis]));
    let share = (dot(along, offset) / dot(along, along).max(1e-12)).clamp(0.0, 1.0);
    let miss = [0, 1, 2].map(|axis| offset[axis] - along[axis] * share);
    dot(miss, miss).sqrt()
}
