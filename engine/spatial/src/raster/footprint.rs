//! Where a raster has data. Where the outline has to be made simpler, it shrinks.

use std::collections::BTreeSet;

use geo::{
    Area, BooleanOps, Coord, Densify, Euclidean, LineString, MapCoords, MultiPolygon, Orient, Polygon, Simplify,
};
use rayon::prelude::*;

use super::{Cell, TILE, Tile, grid::Placed};
use crate::{
    Bounds, Region,
    frame::lon_near,
    region::{grown, within_corners},
};

const SIDE: usize = TILE as usize;
/// Cells are counted in square blocks, of which there are at most this many along a side.
const MAX_BLOCKS: u32 = 2048;
/// A block is part of the footprint if this share of its cells has data.
const LEAST_SHARE: f64 = 0.75;
/// A smaller gap is no unsearched ground.
const LEAST_HOLE_M2: f64 = 10.0;
const LEAST_HOLE_BLOCKS: f64 = 4.0;
/// With more corners than this in its outlines, larger blocks are tried.
const MAX_TRACED_CORNERS: usize = 20_000;
/// The footprint goes to everyone in the description.
const MAX_CORNERS: usize = 1500;

pub(super) struct Presence {
    size: [u32; 2],
    /// The side of a block, in cells. It divides that of a tile.
    block: usize,
    /// For each block, row by row, how many of its cells have data.
    counts: Vec<u32>,
    /// For each row with data, the positions of its first and its last cell that has some.
    ends: Vec<[f64; 2]>,
    z_range: [f32; 2],
}

/// The same for one tile.
struct TilePresence {
    counts: Vec<u32>,
    ends: Vec<Option<[usize; 2]>>,
    z_range: [f32; 2],
}

const NO_HEIGHTS: [f32; 2] = [f32::MAX, f32::MIN];

impl TilePresence {
    fn of<C: Cell>(tile: &Tile<C>, block: usize) -> Self {
        let mut counts = vec![0; (SIDE / block).pow(2)];
        let mut ends = Vec::new();
        for (row, cells) in tile.cells.chunks(SIDE).enumerate() {
            for (count, part) in counts[row / block * (SIDE / block)..].iter_mut().zip(cells.chunks(block)) {
                *count += part.iter().map(|cell| u32::from(cell.is_known())).sum::<u32>();
            }
            let first = cells.iter().position(|cell| cell.is_known());
            ends.push(first.zip(cells.iter().rposition(|cell| cell.is_known())).map(Into::into));
        }
        let heights = tile.cells.iter().filter_map(|cell| cell.height());
        Self { counts, ends, z_range: heights.fold(NO_HEIGHTS, |[low, high], z| [low.min(z), high.max(z)]) }
    }
}

impl Presence {
    pub(super) fn new(size: [u32; 2]) -> Self {
        let block = size[0].max(size[1]).div_ceil(MAX_BLOCKS).next_power_of_two() as usize;
        let [columns, rows] = size.map(|cells| (cells as usize).div_ceil(block));
        Self { size, block, counts: vec![0; columns * rows], ends: Vec::new(), z_range: NO_HEIGHTS }
    }

    fn columns(&self) -> usize {
        (self.size[0] as usize).div_ceil(self.block)
    }

    /// Counts a row of tiles of level 0.
    pub(super) fn add<C: Cell>(&mut self, tiles: &[Option<Tile<C>>], row: u32) {
        let found = tiles
            .par_iter()
            .enumerate()
            .filter_map(|(column, tile)| Some((column, TilePresence::of(tile.as_ref()?, self.block))));
        let found: Vec<_> = found.collect();
        let (per_tile, columns) = (SIDE / self.block, self.columns());
        for (column, tile) in &found {
            for (number, count) in tile.counts.iter().enumerate().filter(|(_, count)| **count > 0) {
                self.counts
                    [(row as usize * per_tile + number / per_tile) * columns + column * per_tile + number % per_tile] =
                    *count;
            }
            self.z_range = [self.z_range[0].min(tile.z_range[0]), self.z_range[1].max(tile.z_range[1])];
        }
        for line in 0..SIDE {
            let ends = || {
                found
                    .iter()
                    .filter_map(|(column, tile)| Some(tile.ends[line]?.map(|end| column * SIDE + end)))
                    .flatten()
            };
            let y = (row as usize * SIDE + line) as f64 + 0.5;
            self.ends.extend(ends().min().into_iter().chain(ends().max()).map(|x| [x as f64 + 0.5, y]));
        }
    }

    /// To the centimetre, as heights are stored.
    pub(super) fn z_range_m(&self) -> Option<[f64; 2]> {
        (self.z_range != NO_HEIGHTS).then(|| self.z_range.map(|metres| (f64::from(metres) * 100.0).round() / 100.0))
    }

    pub(super) fn bounds(&self, placed: &Placed<'_>) -> Option<Bounds> {
        // The first and the last row may curve between their ends.
        let along = |pair: &[[f64; 2]]| {
            Vec::from_iter(
                (1..8).map(|step| [pair[0][0] + (pair[1][0] - pair[0][0]) * f64::from(step) / 8.0, pair[0][1]]),
            )
        };
        let between = [along(self.ends.first_chunk::<2>()?), along(self.ends.last_chunk::<2>()?)].concat();
        Bounds::around(self.ends.iter().chain(&between).filter_map(|position| placed.place(*position)))
    }

    /// `None` if no block has enough data.
    pub(super) fn footprint(&self, placed: &Placed<'_>) -> Option<Region> {
        let (block, rings) = (0..).map(|doublings| self.block << doublings).find_map(|block| {
            let rings = self.rings(block, LEAST_HOLE_M2 / (placed.cell_m() * block as f64).powi(2));
            (rings.iter().map(|ring| ring.0.len()).sum::<usize>() <= MAX_TRACED_CORNERS).then_some((block, rings))
        })?;
        let mut rings = rings.into_iter();
        // This sorts the rings into outlines and holes.
        let mut blocks = Polygon::new(rings.next()?, rings.collect()).union(&MultiPolygon::empty());
        if blocks.0.len() > 1 || blocks.iter().any(|polygon| !polygon.interiors().is_empty()) {
            // Rings that touch at a corner could cross once they are projected.
            blocks = grown(&blocks, -0.01);
        }
        let size = self.size.map(f64::from);
        let in_cells =
            |at: Coord| Coord { x: (at.x * block as f64).min(size[0]), y: (at.y * block as f64).min(size[1]) };
        let cells = within_corners(blocks, MAX_CORNERS).map_coords(in_cells);
        let near = placed.place(placed.grid.middle())?.lon;
        let on_earth = |at: Coord| {
            // The edges of a raster of the whole world stay on their own sides.
            let inside = [at.x.clamp(1e-6, size[0] - 1e-6), at.y];
            placed.place(inside).map(|place| Coord { x: lon_near(place.lon, near), y: place.lat }).ok_or(())
        };
        let degrees = Euclidean
            .densify(&cells, (size[0].max(size[1]) / 16.0).max(250.0 / placed.cell_m()))
            .try_map_coords(on_earth)
            .ok()?;
        Some(Region::from_sound_polygons(degrees.orient(geo::orient::Direction::Default)))
            .filter(|region| !region.is_empty())
    }

    /// The borders of the blocks that have enough data, for blocks whose side is a multiple of those that were counted.
    fn rings(&self, block: usize, least_hole_blocks: f64) -> Vec<LineString> {
        let [width, height] = self.size.map(|cells| cells as usize);
        let [columns, rows] = [width, height].map(|cells| cells.div_ceil(block));
        let (mut counts, factor, own_columns) = (vec![0u64; columns * rows], block / self.block, self.columns());
        for (number, count) in self.counts.iter().enumerate() {
            counts[number / own_columns / factor * columns + number % own_columns / factor] += u64::from(*count);
        }
        let is_inside = |[x, y]: [i32; 2]| {
            let [x, y] = [x, y].map(|number| usize::try_from(number).unwrap_or(usize::MAX));
            let cells = || block.min(width - x * block) * block.min(height - y * block);
            x < columns && y < rows && counts[y * columns + x] as f64 >= LEAST_SHARE * cells() as f64
        };
        let rings = borders([columns as i32, rows as i32], is_inside).into_iter();
        let rings = Vec::from_iter(rings.map(|ring| (Polygon::new(ring.clone(), Vec::new()).signed_area(), ring)));
        let largest = rings.iter().map(|(area, _)| *area).fold(0.0, f64::max);
        let least_hole = least_hole_blocks.max(LEAST_HOLE_BLOCKS);
        let matters = |area: f64| if area < 0.0 { -area >= least_hole } else { area >= least_hole.min(largest / 4.0) };
        // This smooths the steps of a slanting edge.
        let smoothed = |area: f64, ring: LineString| if area.abs() < 100.0 { ring } else { ring.simplify(0.95) };
        rings.into_iter().filter(|(area, _)| matters(*area)).map(|(area, ring)| smoothed(area, ring)).collect()
    }
}

/// The rings between the squares that are inside and those that are not. Outlines have a positive area, and holes a negative one.
pub(crate) fn borders([columns, rows]: [i32; 2], is_inside: impl Fn([i32; 2]) -> bool) -> Vec<LineString> {
    const STEPS: [[i32; 2]; 4] = [[1, 0], [0, 1], [-1, 0], [0, -1]];
    // From a corner, the square beside the step in each direction, on the side that must be inside.
    const SQUARES: [[i32; 2]; 4] = [[0, 0], [-1, 0], [-1, -1], [0, -1]];
    let add = |[x, y]: [i32; 2], [dx, dy]: [i32; 2]| [x + dx, y + dy];
    let is_border = |at, way: usize| is_inside(add(at, SQUARES[way])) && !is_inside(add(at, SQUARES[(way + 3) % 4]));
    let corners = (0..rows).flat_map(|y| (0..columns).map(move |x| [x, y]));
    let mut starts = BTreeSet::from_iter(corners.filter(|at| is_border(*at, 0)));
    let mut rings = Vec::new();
    while let Some(start) = starts.pop_first() {
        let (mut at, mut way, mut ring) = (start, 0, LineString::empty());
        loop {
            at = add(at, STEPS[way]);
            let next = [1, 0, 3].map(|turn| (way + turn) % 4).into_iter().find(|way| is_border(at, *way)).unwrap_or(0);
            if std::mem::replace(&mut way, next) != next {
                ring.0.push(Coord { x: at[0].into(), y: at[1].into() });
            }
            if way == 0 && !starts.remove(&at) {
                break;
            }
        }
        ring.close();
        rings.push(ring);
    }
    rings
}
