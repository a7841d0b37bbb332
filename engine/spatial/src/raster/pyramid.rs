//! Cutting a raster into tiles at every level, one row of tiles at a time.

use rayon::prelude::*;

use super::{Cell, Grid, RasterIndex, TILE, Tile, TileKey, footprint::Presence, index::coarse_first};
use crate::{Bounds, Region, capture::Capture, cloud::CloudError};

/// Takes tiles as they are made, and the share of the work that is done, from 0 to 1. An error ends the work.
pub type TileSink<'a> = &'a mut (dyn FnMut(Vec<(TileKey, Vec<u8>)>, f32) -> Result<(), CloudError> + Send);

/// What is known of a raster once all its tiles are made.
pub struct BuiltRaster {
    pub index: RasterIndex,
    /// Where it has data.
    pub footprint: Region,
    /// Whether its data is so sparse that the footprint is only a box around it.
    pub is_scattered: bool,
    /// Around the middles of the cells that have data.
    pub bounds: Bounds,
    pub z_range_m: Option<[f64; 2]>,
    pub captured: Option<Capture>,
    pub warnings: Vec<String>,
}

/// One level's row of tiles. `None` stands for a tile with no data.
pub(super) type Row<C> = Vec<Option<Tile<C>>>;

/// `next_row` is asked for each row of level 0 in turn.
pub(super) fn build<C: Cell>(
    grid: Grid,
    mut next_row: impl FnMut(u32) -> Result<Row<C>, CloudError>,
    sink: TileSink<'_>,
) -> Result<BuiltRaster, CloudError> {
    grid.check()?;
    let mut presence = Presence::new(grid.size);
    let mut keys = Vec::new();
    // For each level but the top, the row above it that is being filled.
    let mut parents = Vec::from_iter((0..grid.top_level()).map(|_| Row::<C>::new()));
    let rows = grid.tiles(0)[1];
    for first_row in 0..rows {
        let (mut tiles, mut row, mut encoded) = (next_row(first_row)?, first_row, Vec::new());
        presence.add(&tiles, row);
        for level in 0..=grid.top_level() {
            let key = |column: usize| TileKey { level, row, column: column as u32 };
            let known = tiles.par_iter().enumerate().filter_map(|(column, tile)| Some((key(column), tile.as_ref()?)));
            encoded
                .extend(known.map(|(key, tile)| Ok((key, C::encode(tile)?))).collect::<Result<Vec<_>, CloudError>>()?);
            let Some(above) = parents.get_mut(usize::from(level)) else { break };
            above.resize_with(tiles.len().div_ceil(2), || None);
            above.par_iter_mut().zip(tiles.par_chunks(2)).enumerate().for_each(|(number, (parent, pair))| {
                for (side, child) in pair.iter().enumerate().filter_map(|(side, child)| Some((side, child.as_ref()?))) {
                    parent.get_or_insert_with(Tile::unknown).take_half_of(child, key(2 * number + side));
                }
            });
            if row % 2 == 0 && first_row + 1 < rows {
                break;
            }
            (tiles, row) = (std::mem::take(above), row / 2);
        }
        keys.extend(encoded.iter().map(|(key, _)| *key));
        sink(encoded, (first_row + 1) as f32 / rows as f32)?;
    }
    keys.sort_by_key(coarse_first);
    let placed = grid.placed()?;
    let bounds = presence.bounds(&placed).ok_or_else(|| CloudError::Unsuited("none of its cells has data".into()))?;
    let traced = presence.footprint(&placed);
    Ok(BuiltRaster {
        is_scattered: traced.is_none(),
        footprint: traced
            .or_else(|| Region::from_bounds(bounds.widened(placed.cell_m() / 2.0)).ok())
            .unwrap_or_default(),
        bounds,
        z_range_m: presence.z_range_m(),
        captured: None,
        warnings: Vec::new(),
        index: RasterIndex { grid, values: C::VALUES, tiles: keys },
    })
}

/// An elevation model whose heights, in metres, are worked out from each cell's column and row.
pub fn build_heights(
    grid: Grid,
    height: &(dyn Fn([u32; 2]) -> Option<f32> + Sync),
    sink: TileSink<'_>,
) -> Result<BuiltRaster, CloudError> {
    let ([width, depth], [columns, _]) = (grid.size, grid.tiles(0));
    let tile = |column: u32, row: u32| {
        let cells = (0..TILE * TILE).map(|cell| [column * TILE + cell % TILE, row * TILE + cell / TILE]);
        let cells =
            cells.map(|at| (at[0] < width && at[1] < depth).then(|| height(at)).flatten().unwrap_or(f32::UNKNOWN));
        Some(Tile { cells: cells.collect() }).filter(|tile| !tile.is_empty())
    };
    build(grid, |row| Ok((0..columns).into_par_iter().map(|column| tile(column, row)).collect()), sink)
}
