//! The top of a cloud as an elevation model: the highest point in each cell. Its tiles are made when they are needed.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Cell, Grid, TILE, Tile, TileKey, grid::MAX_SIDE};
use crate::{
    Bounds, Region,
    cloud::{CloudError, CloudIndex},
};

const SIDE: usize = TILE as usize;
/// A cell's side is about this many of the points' spacings, so that most cells have a point.
const CELL_SPACINGS: f64 = 2.0;
const LEAST_CELL_M: f64 = 0.25;
/// Within the footprint, a gap is closed from this many cells away.
const FILLED_CELLS: usize = 3;
/// Room for rounding, around the heights of the points that are no strays.
const MARGIN_M: f64 = 0.05;

pub struct Surface {
    pub grid: Grid,
    index: Arc<CloudIndex>,
    footprint: Arc<Region>,
    z_range_m: [f64; 2],
}

impl Surface {
    /// The side of the cells for a cloud of so many points. Clouds of about one density get the same.
    pub fn cell_m(points: u64, area_m2: f64) -> f64 {
        (CELL_SPACINGS * (area_m2 / points.max(1) as f64).sqrt()).max(LEAST_CELL_M).log2().round().exp2()
    }

    /// `bounds` and `z_range_m` leave out the cloud's strays.
    pub fn new(
        index: Arc<CloudIndex>,
        footprint: Arc<Region>,
        bounds: Bounds,
        z_range_m: [f64; 2],
    ) -> Result<Self, CloudError> {
        let points = index.nodes().iter().map(|node| u64::from(node.points)).sum();
        let [south_west, _, north_east, _] = bounds.corners();
        let cell_m = Self::cell_m(points, footprint.area_m2())
            .max(2.0 * south_west.distance_m(north_east) / f64::from(MAX_SIDE));
        let grid = Grid::covering(&index.schema().crs().clone().with_z_unit(1.0), bounds, cell_m)?;
        grid.check()?;
        Ok(Self { grid, index, footprint, z_range_m })
    }

    /// The numbers of the cloud's nodes that a tile is made of. A coarse tile needs only the upper ones.
    pub fn nodes_for(&self, key: TileKey) -> Result<Vec<usize>, CloudError> {
        let placed = self.grid.placed()?;
        let Some(bounds) = placed.tile_bounds(key) else { return Ok(Vec::new()) };
        let cell_m = placed.cell_m() * f64::from(1 << key.level);
        let nodes = self.index.nodes().iter().enumerate().filter(|(_, node)| {
            node.bounds.meets(&bounds)
                && (key.level == 0 || node.level == 0 || f64::from(node.spacing_m) * 4.0 > cell_m)
        });
        Ok(nodes.map(|(number, _)| number).collect())
    }

    /// `patches` have their nodes' numbers. Where one of the `missing` nodes may have a point, the top is unknown.
    pub fn tile(&self, key: TileKey, patches: &[(usize, Vec<u8>)], missing: &[usize]) -> Result<Tile<f32>, CloudError> {
        let side = f64::from(1 << key.level);
        let corner = [key.column, key.row].map(|number| f64::from(number * TILE));
        let in_tile = |position: [f64; 2]| [0, 1].map(|axis| position[axis] / side - corner[axis]);
        let heights = self.z_range_m[0] - MARGIN_M..=self.z_range_m[1] + MARGIN_M;
        let unit_m = self.index.schema().crs().metres_per_z_unit();
        let tops = patches.par_iter().try_fold(Tile::<f32>::unknown, |mut tile, (node, bytes)| {
            for [x, y, z] in self.index.open_positions(*node, bytes, Some)? {
                let at @ [column, row] = in_tile(self.grid.position([x, y]));
                if at.iter().all(|cells| (0.0..SIDE as f64).contains(cells)) && heights.contains(&(z * unit_m)) {
                    let top = &mut tile.cells[row as usize * SIDE + column as usize];
                    *top = top.max((z * unit_m) as f32);
                }
            }
            Ok::<_, CloudError>(tile)
        });
        let higher = |a: Tile<f32>, b: Tile<f32>| {
            Ok(Tile { cells: a.cells.iter().zip(b.cells).map(|(a, b)| a.max(b)).collect() })
        };
        let mut tile = tops.try_reduce(Tile::unknown, higher)?;
        let (placed, inside) = (self.grid.placed()?, self.footprint.tester());
        let position =
            |cell: usize| [0, 1].map(|axis| (corner[axis] + [cell % SIDE, cell / SIDE][axis] as f64 + 0.5) * side);
        close_gaps(&mut tile, |cell| placed.place(position(cell)).is_some_and(&inside));
        for node in missing {
            let span = placed.span(self.index.nodes()[*node].bounds);
            let [low, high] = span.map_or([[0.0; 2], [SIDE as f64; 2]], |span| span.map(in_tile));
            let [columns, rows] =
                [0, 1].map(|axis| (low[axis] as usize).min(SIDE)..(high[axis].ceil() as usize).min(SIDE));
            for row in rows {
                tile.cells[row * SIDE..][columns.clone()].fill(f32::UNKNOWN);
            }
        }
        Ok(tile)
    }
}

/// A cell that has no point, and lies on ground that was seen, takes the height of its highest neighbour.
fn close_gaps(tile: &mut Tile<f32>, was_seen: impl Fn(usize) -> bool + Sync) {
    for _ in 0..FILLED_CELLS {
        let highest = |cell: usize| {
            let [columns, rows] = [cell % SIDE, cell / SIDE].map(|own| own.saturating_sub(1)..(own + 2).min(SIDE));
            let around = rows.flat_map(|row| &tile.cells[row * SIDE..][columns.clone()]);
            around.copied().fold(f32::UNKNOWN, f32::max).height()
        };
        let gaps = (0..SIDE * SIDE).into_par_iter().filter(|cell| !tile.cells[*cell].is_known());
        let filled: Vec<_> =
            gaps.filter_map(|cell| Some((cell, highest(cell)?))).filter(|(cell, _)| was_seen(*cell)).collect();
        for (cell, height) in filled {
            tile.cells[cell] = height;
        }
    }
}
