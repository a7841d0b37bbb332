//! One side of a comparison, as sums over the points in each cell. So memory follows the area, and not the points.

use glam::{DVec2, DVec3, Vec2};

/// A cell and the eight around it tell a surface if so many have points, and they have so many in all.
const LEAST_CELLS: usize = 6;
const LEAST_POINTS: f32 = 8.0;

/// Offsets are in cells from its middle, and heights from its first point's.
#[derive(Clone, Copy, Default)]
struct Sums {
    count: f32,
    base_m: f32,
    top_m: f32,
    z: f32,
    zz: f32,
    at: Vec2,
    at_at: Vec2,
    xy: f32,
    at_z: Vec2,
}

/// The surface at a cell.
pub(super) struct Local {
    /// The mean of its own points, carried to its middle along the slope.
    pub(super) own_m: f32,
    /// The plane through its points and its neighbours', at its middle.
    pub(super) smooth_m: f32,
    /// The highest of all those points.
    pub(super) top_m: f32,
    /// In metres for each cell.
    pub(super) slope: Vec2,
    /// How far those points lie above and below the plane.
    pub(super) roughness_m: f32,
    pub(super) count: f32,
    pub(super) is_surrounded: bool,
}

pub(super) struct Cells {
    /// Columns, and rows from the south.
    size: [usize; 2],
    cell_m: f64,
    sums: Vec<Sums>,
    /// Those that an earlier scan has told, and a later one must leave.
    closed: Vec<bool>,
}

impl Cells {
    pub(super) fn new(size: [usize; 2], cell_m: f64) -> Self {
        Self { size, cell_m, sums: vec![Sums::default(); size[0] * size[1]], closed: vec![false; size[0] * size[1]] }
    }

    /// Positions are from the middle of all cells.
    pub(super) fn add(&mut self, points: &[DVec3]) {
        let half = DVec2::new(self.size[0] as f64, self.size[1] as f64) / 2.0;
        let cells_per_m = self.cell_m.recip();
        for point in points {
            let at = point.truncate() * cells_per_m + half;
            let [column, row] = [0, 1].map(|axis| (at[axis] as u32 as usize).min(self.size[axis] - 1));
            if self.closed[row * self.size[0] + column] {
                continue;
            }
            let sums = &mut self.sums[row * self.size[0] + column];
            if sums.count == 0.0 {
                sums.base_m = point.z as f32;
            }
            let at = (at - DVec2::new(column as f64, row as f64) - 0.5).as_vec2();
            let z = (point.z - f64::from(sums.base_m)) as f32;
            sums.count += 1.0;
            sums.top_m = sums.top_m.max(z);
            sums.z += z;
            sums.zz += z * z;
            sums.at += at;
            sums.at_at += at * at;
            sums.xy += at.x * at.y;
            sums.at_z += at * z;
        }
    }

    /// Keeps later scans off the ground that has been seen so far. Two that disagree would otherwise blur each other.
    pub(super) fn close(&mut self) {
        let is_seen = |cell| {
            let mut cells = 0;
            self.each_within(cell, 1, |_, _| cells += 1);
            cells >= LEAST_CELLS
        };
        self.closed = (0..self.sums.len()).map(is_seen).collect();
    }

    /// Takes those with points within so many cells of one, each with its offset.
    #[inline]
    fn each_within(&self, cell: usize, reach: usize, mut take: impl FnMut(Vec2, &Sums)) {
        let ([columns, rows], [column, row]) = (self.size, [cell % self.size[0], cell / self.size[0]]);
        let (west, east) = (column.saturating_sub(reach), columns.min(column + reach + 1));
        let (south, north) = (row.saturating_sub(reach), rows.min(row + reach + 1));
        let first = -Vec2::new((column - west) as f32, (row - south) as f32);
        let mut offset = first;
        for y in south..north {
            for sums in &self.sums[y * columns + west..y * columns + east] {
                if sums.count > 0.0 {
                    take(offset, sums);
                }
                offset.x += 1.0;
            }
            offset = Vec2::new(first.x, offset.y + 1.0);
        }
    }

    /// The highest point within so many cells of one, carried there along a slope.
    pub(super) fn top_within(&self, cell: usize, reach: usize, slope: Vec2) -> f32 {
        let mut top_m = f32::MIN;
        self.each_within(cell, reach, |offset, sums| top_m = top_m.max(sums.base_m + sums.top_m - slope.dot(offset)));
        top_m
    }

    /// `None` where there are too few points.
    pub(super) fn local(&self, cell: usize) -> Option<Local> {
        let (mut all, mut cells, mut top_m) = (Sums::default(), 0, f32::MIN);
        self.each_within(cell, 1, |offset, sums| {
            if cells == 0 {
                all.base_m = sums.base_m;
            }
            let rise = sums.base_m - all.base_m;
            cells += 1;
            top_m = top_m.max(sums.base_m + sums.top_m);
            all.count += sums.count;
            all.z += sums.z + sums.count * rise;
            all.zz += sums.zz + (2.0 * sums.z + sums.count * rise) * rise;
            all.at += sums.at + sums.count * offset;
            all.at_at += sums.at_at + (2.0 * sums.at + sums.count * offset) * offset;
            all.xy += sums.xy + sums.at.x * offset.y + (sums.at.y + sums.count * offset.y) * offset.x;
            all.at_z += sums.at_z + sums.at * rise + offset * (sums.z + sums.count * rise);
        });
        if cells < LEAST_CELLS || all.count < LEAST_POINTS {
            return None;
        }
        let (middle, mean_m) = (all.at / all.count, all.z / all.count);
        let (spread, skew) = (all.at_at / all.count - middle * middle, all.xy / all.count - middle.x * middle.y);
        let rises = all.at_z / all.count - middle * mean_m;
        let determinant = (spread.x * spread.y - skew * skew).max(0.01);
        let slope = Vec2::new(rises.x * spread.y - rises.y * skew, rises.y * spread.x - rises.x * skew) / determinant;
        let variance = (all.zz / all.count - mean_m * mean_m - slope.dot(rises)).max(0.0);
        let (own, smooth_m) = (&self.sums[cell], all.base_m + mean_m - slope.dot(middle));
        Some(Local {
            own_m: if own.count > 0.0 { own.base_m + (own.z - slope.dot(own.at)) / own.count } else { smooth_m },
            smooth_m,
            top_m,
            slope,
            roughness_m: (variance * all.count / (all.count - 3.0)).sqrt(),
            count: all.count,
            is_surrounded: cells >= 8,
        })
    }
}
