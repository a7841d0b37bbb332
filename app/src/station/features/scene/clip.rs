//! The drawn region, in a form that millions of points can be tested against at once.

use muster_spatial::{LocalFrame, Region};
use three_d::Vector3;

use super::extent::Extent;

/// Northings are rounded to this many rows across the region. A region of 300 m has rows of 7 cm.
const ROWS: usize = 4096;

pub(super) struct Clip {
    pub(super) region: Region,
    pub(super) frame: LocalFrame,
    pub(super) extent: Extent,
    /// For each row, the eastings at which an edge crosses it.
    crossings: Vec<Vec<f64>>,
}

impl Clip {
    pub(super) fn new(region: &Region, frame: LocalFrame) -> Self {
        let rings =
            Vec::from_iter(region.rings().map(|ring| Vec::from_iter(ring.iter().map(|at| frame.local_from(*at)))));
        let [low, high] = [f64::min, f64::max]
            .map(|pick| [0, 1].map(|axis| rings.iter().flatten().map(|at| at[axis]).fold(f64::NAN, pick)))
            .map(|[east, north]| Vector3::new(east, north, 0.0));
        let mut clip =
            Self { region: region.clone(), frame, extent: Extent { low, high }, crossings: vec![Vec::new(); ROWS] };
        for (from, to) in rings.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1))) {
            let [start, end] = [from, to].map(|at| clip.row(at[1]));
            let [first, past] = [start.min(end), start.max(end)].map(|row| (row.round() as usize).min(ROWS));
            for row in first..past {
                let share = (row as f64 + 0.5 - start) / (end - start);
                clip.crossings[row].push(from[0] + (to[0] - from[0]) * share);
            }
        }
        clip
    }

    fn row(&self, north: f64) -> f64 {
        (north - self.extent.low.y) / (self.extent.high.y - self.extent.low.y) * ROWS as f64
    }

    pub(super) fn contains(&self, place: Vector3<f64>) -> bool {
        let row = self.row(place.y);
        let crossings = self.crossings.get(row as usize).filter(|_| row >= 0.0);
        crossings.is_some_and(|crossings| crossings.iter().filter(|east| **east < place.x).count() % 2 == 1)
    }
}
