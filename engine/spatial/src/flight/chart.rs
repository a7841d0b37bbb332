//! A coarse grid of the highest things in an area. It is small enough to travel with a task, so that a drone which holds
//! no terrain can still find a safe way home.

use base64::{Engine, engine::general_purpose::STANDARD};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{
    Ground,
    flat::{box_around, distance_to_outline, is_near},
};
use crate::{Bounds, LocalFrame, LonLat};

const LEAST_CELL_M: f64 = 8.0;
const MOST_CELLS_ACROSS: f64 = 160.0;
/// For one that is read.
const MAX_CELLS: usize = 1 << 20;
const UNKNOWN: i16 = i16::MIN;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Written", into = "Written")]
pub struct Chart {
    /// At the south-west corner.
    frame: LocalFrame,
    cell_m: f64,
    columns: usize,
    /// Whole metres above sea level, rounded up, in rows from the south.
    heights: Vec<i16>,
}

#[derive(Serialize, Deserialize)]
struct Written {
    south_west: LonLat,
    cell_m: f64,
    columns: usize,
    /// Each height less the one before it, as little-endian 16-bit numbers, in zstd and base 64.
    heights: String,
}

impl Chart {
    /// `None` if nothing is known in the box.
    pub fn of(ground: &Ground, bounds: Bounds) -> Option<Self> {
        let [south_west, _, north_east, _] = bounds.corners();
        let frame = LocalFrame::at(south_west);
        let sides_m = frame.local_from(north_east);
        let cell_m = LEAST_CELL_M.max((sides_m[0].max(sides_m[1]) / MOST_CELLS_ACROSS).ceil());
        let [columns, rows] = sides_m.map(|metres| (metres / cell_m) as usize + 1);
        let row = |row: usize| {
            let mut reader = ground.reader();
            (0..columns).map(move |column| {
                let middle = frame.lon_lat_from([column, row].map(|number| (number as f64 + 0.5) * cell_m));
                whole_metres(reader.highest(middle, cell_m * std::f64::consts::FRAC_1_SQRT_2))
            })
        };
        let heights: Vec<_> = (0..rows).into_par_iter().flat_map_iter(row).collect();
        heights.iter().any(|height| *height != UNKNOWN).then_some(Self { frame, cell_m, columns, heights })
    }

    /// `highest` is given each cell's south-west corner, in metres east and north of the chart's.
    pub fn from_fn(
        south_west: LonLat,
        cell_m: f64,
        [columns, rows]: [usize; 2],
        highest: impl Fn([f64; 2]) -> Option<f64>,
    ) -> Self {
        let corner = |cell: usize| [cell % columns, cell / columns].map(|number| number as f64 * cell_m);
        let heights = (0..columns * rows).map(|cell| whole_metres(highest(corner(cell)))).collect();
        Self { frame: LocalFrame::at(south_west), cell_m, columns, heights }
    }

    /// Of the cells that reach to within `radius_m` of a place.
    pub fn highest(&self, place: LonLat, radius_m: f64) -> Option<f64> {
        let [x, y] = self.frame.local_from(place).map(|metres| metres / self.cell_m);
        let reach = radius_m / self.cell_m;
        let cells = |middle: f64, reach: f64, count: usize| {
            ((middle - reach) as usize).min(count)..((middle + reach + 1.0) as usize).min(count)
        };
        let in_row = |row: usize| {
            let gap = (row as f64 - y).max(y - (row + 1) as f64).max(0.0);
            let columns = cells(x, (reach * reach - gap * gap).max(0.0).sqrt(), self.columns);
            self.heights[row * self.columns..][columns].iter().copied().max()
        };
        let highest = cells(y, reach, self.heights.len() / self.columns).filter_map(in_row).max();
        highest.filter(|height| *height != UNKNOWN).map(f64::from)
    }

    /// Of the cells that reach to within `radius_m` of a convex outline, which runs anticlockwise.
    pub fn highest_around(&self, outline: &[LonLat], radius_m: f64) -> Option<f64> {
        let outline = Vec::from_iter(outline.iter().map(|corner| self.frame.local_from(*corner)));
        let reach_m = radius_m + self.cell_m * std::f64::consts::FRAC_1_SQRT_2;
        let around = box_around(outline.iter().copied());
        let mut highest = UNKNOWN;
        for (cell, &height) in self.heights.iter().enumerate() {
            let middle = [cell % self.columns, cell / self.columns].map(|at| (at as f64 + 0.5) * self.cell_m);
            if height > highest && is_near(around, middle, reach_m) && distance_to_outline(&outline, middle) <= reach_m
            {
                highest = height;
            }
        }
        (highest != UNKNOWN).then_some(highest.into())
    }
}

fn whole_metres(height: Option<f64>) -> i16 {
    height.map_or(UNKNOWN, |metres| (metres.ceil() as i16).max(UNKNOWN + 1))
}

impl From<Chart> for Written {
    fn from(chart: Chart) -> Self {
        let before = std::iter::once(&0).chain(&chart.heights);
        let steps = chart.heights.iter().zip(before).flat_map(|(own, before)| own.wrapping_sub(*before).to_le_bytes());
        let packed = zstd::bulk::compress(&Vec::from_iter(steps), 9).expect("bytes always compress into memory");
        Self {
            south_west: chart.frame.origin(),
            cell_m: chart.cell_m,
            columns: chart.columns,
            heights: STANDARD.encode(packed),
        }
    }
}

impl TryFrom<Written> for Chart {
    type Error = &'static str;

    fn try_from(Written { south_west, cell_m, columns, heights }: Written) -> Result<Self, Self::Error> {
        const DAMAGED: &str = "its chart of the terrain is damaged";
        let packed = STANDARD.decode(heights).map_err(|_| DAMAGED)?;
        let steps = zstd::bulk::decompress(&packed, 2 * MAX_CELLS).map_err(|_| DAMAGED)?;
        let heights = Vec::from_iter(steps.chunks_exact(2).scan(0_i16, |height, step| {
            *height = height.wrapping_add(i16::from_le_bytes([step[0], step[1]]));
            Some(*height)
        }));
        let is_sound = south_west.is_on_earth() && (1.0..1e6).contains(&cell_m) && columns > 0;
        if !is_sound || heights.len() % columns != 0 {
            return Err(DAMAGED);
        }
        Ok(Self { frame: LocalFrame::at(south_west), cell_m, columns, heights })
    }
}
