//! The true ground and zones of a run, in metres east and north of the south-west corner.

use std::sync::Arc;

use fastrand::Rng;
use muster_spatial::{LocalFrame, LonLat, Region, flight::Chart};

use crate::{KeepOut, tests::HOME};

const CELL_M: f64 = 6.0;
const CELLS: usize = 150;
/// Homes, tasks and zones lie in this range, so that detours stay on the terrain.
const MIDDLE_M: [f64; 2] = [220.0, 680.0];

pub(super) type Flat = [f64; 2];

pub(super) fn place(at: Flat) -> LonLat {
    LocalFrame::at(HOME).lon_lat_from(at)
}

pub(super) fn flat(place: LonLat) -> Flat {
    LocalFrame::at(HOME).local_from(place)
}

pub(super) fn distance(a: Flat, b: Flat) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

pub(super) fn somewhere(rng: &mut Rng) -> Flat {
    [0; 2].map(|_| MIDDLE_M[0] + rng.f64() * (MIDDLE_M[1] - MIDDLE_M[0]))
}

/// A box, by its south-west and north-east corners.
#[derive(Clone, Copy)]
pub(super) struct Patch(pub(super) Flat, pub(super) Flat);

impl Patch {
    pub(super) fn random(rng: &mut Rng, most_m: f64) -> Self {
        let (middle, half) = (somewhere(rng), [0; 2].map(|_| 10.0 + rng.f64() * most_m / 2.0));
        Self([0, 1].map(|axis| middle[axis] - half[axis]), [0, 1].map(|axis| middle[axis] + half[axis]))
    }

    /// 0 inside it.
    pub(super) fn distance(&self, at: Flat) -> f64 {
        distance(at, [0, 1].map(|axis| at[axis].clamp(self.0[axis], self.1[axis])))
    }

    /// Now and then with a corner cut off, or a bay.
    pub(super) fn area(&self, rng: &mut Rng) -> Region {
        let Self([west, south], [east, north]) = *self;
        let middle = [(west + east) / 2.0, (south + north) / 2.0];
        let mut corners = vec![[west, south], [east, south], [east, north], [west, north]];
        match rng.u8(..4) {
            0 => drop(corners.remove(rng.usize(..4))),
            1 => corners.push(middle),
            _ => {}
        }
        Region::from_outline(&Vec::from_iter(corners.into_iter().map(place))).unwrap()
    }

    pub(super) fn zone(&self, number: usize) -> KeepOut {
        let [low, high] = [self.0, self.1].map(place);
        let region = Region::from_bounds([low.lon, low.lat, high.lon, high.lat].into()).unwrap();
        KeepOut { name: format!("Zone {number}"), region }
    }
}

pub(super) struct World {
    /// Whole metres, in rows from the south.
    heights: Vec<f64>,
    pub(super) is_level: bool,
    /// What the operator has of it. Level ground may be unknown.
    pub(super) chart: Option<Arc<Chart>>,
}

impl World {
    /// Hills, a table mountain with cliffs, and masts.
    pub(super) fn random(rng: &mut Rng) -> Self {
        let is_level = rng.u8(..4) == 0;
        let mut heights = vec![300.0; CELLS * CELLS];
        if !is_level {
            let (mesa, mesa_m) = (Patch::random(rng, 200.0), rng.f64() * 90.0);
            let wave = |rng: &mut Rng| {
                let (length, size, phase) = (4.0 + rng.f64() * 20.0, rng.f64() * 25.0, rng.f64() * 6.0);
                Vec::from_iter((0..CELLS).map(|cell| size * (cell as f64 / length + phase).sin()))
            };
            let (across, up) = (wave(rng), wave(rng));
            for (cell, height) in heights.iter_mut().enumerate() {
                let (column, row) = (cell % CELLS, cell / CELLS);
                let [x, y] = [column as f64 * CELL_M, row as f64 * CELL_M];
                let is_on_mesa = x > mesa.0[0] && x < mesa.1[0] && y > mesa.0[1] && y < mesa.1[1];
                *height = (*height + across[column] + up[row] + if is_on_mesa { mesa_m } else { 0.0 }).round();
            }
            for _ in 0..rng.u8(..12) {
                heights[Self::cell(somewhere(rng))] += 45.0;
            }
        }
        let at_corner = |[x, y]: Flat| Some(heights[Self::cell([x + 1.0, y + 1.0])]);
        let chart = (!is_level || rng.bool()).then(|| Chart::from_fn(HOME, CELL_M, [CELLS; 2], at_corner).into());
        Self { heights, is_level, chart }
    }

    fn cell(at: Flat) -> usize {
        let [column, row] = at.map(|metres| ((metres / CELL_M) as usize).min(CELLS - 1));
        row * CELLS + column
    }

    pub(super) fn height(&self, at: Flat) -> f64 {
        self.heights[Self::cell(at)]
    }

    /// Of the ground here and at eight places all round.
    pub(super) fn highest_within(&self, [x, y]: Flat, radius_m: f64) -> f64 {
        let (r, d) = (radius_m, radius_m * std::f64::consts::FRAC_1_SQRT_2);
        let mut highest = self.height([x, y]);
        for (east, north) in [(r, 0.0), (-r, 0.0), (0.0, r), (0.0, -r), (d, d), (d, -d), (-d, d), (-d, -d)] {
            highest = highest.max(self.height([x + east, y + north]));
        }
        highest
    }
}
