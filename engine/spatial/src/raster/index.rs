//! The list of a raster's tiles, by which they are chosen and read.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use super::{Grid, TileKey};
use crate::{Region, cloud::CloudError};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Values {
    Colours,
    /// In metres, whatever the file's unit was.
    Heights,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RasterIndex {
    pub grid: Grid,
    pub values: Values,
    /// Those that have any data: coarse levels first, and each level row by row.
    pub(super) tiles: Vec<TileKey>,
}

pub(super) fn coarse_first(key: &TileKey) -> (Reverse<u8>, u32, u32) {
    (Reverse(key.level), key.row, key.column)
}

impl RasterIndex {
    pub fn tiles(&self) -> &[TileKey] {
        &self.tiles
    }

    /// An index from a peer must pass this before it is used.
    pub fn check(&self) -> Result<(), CloudError> {
        self.grid.check()?;
        let exists = |key: &TileKey| {
            key.level <= self.grid.top_level()
                && key.column < self.grid.tiles(key.level)[0]
                && key.row < self.grid.tiles(key.level)[1]
        };
        let is_sound =
            self.tiles.iter().all(exists) && self.tiles.is_sorted_by(|a, b| coarse_first(a) < coarse_first(b));
        is_sound.then_some(()).ok_or_else(|| CloudError::Damaged("its tiles do not fit its grid".into()))
    }

    /// A tile's number. `None` if it has no data.
    pub fn find(&self, key: TileKey) -> Option<usize> {
        self.tiles.binary_search_by_key(&coarse_first(&key), coarse_first).ok()
    }

    /// The numbers of the tiles, of every level, that are needed to tell the value anywhere in a region.
    pub fn within(&self, region: &Region) -> Vec<usize> {
        let (Ok(placed), Some(bounds)) = (self.grid.placed(), region.bounds()) else { return Vec::new() };
        let near = (0..=self.grid.top_level()).rev().flat_map(|level| placed.tiles_in(level, bounds));
        let cell_m = placed.cell_m();
        let reaches = |number: &usize| {
            let key = self.tiles[*number];
            placed.tile_bounds(key).is_none_or(|tile| region.touches(&tile.widened(cell_m * f64::from(2 << key.level))))
        };
        near.filter_map(|key| self.find(key)).filter(reaches).collect()
    }
}
