//! The terrain as a flight must see it: in cells that hold the highest thing in them.

use std::collections::BTreeMap;

use futures_util::{StreamExt, TryStreamExt, stream};
use muster_base::{Error, Result, blocking};
use muster_spatial::{
    Bounds,
    raster::{Layer, Mosaic, Terrain, Tile, TileKey},
};

use super::{Area, MAX_TILES, ranked, source::Found};
use crate::{Dataset, Datasets};

/// Finer cells are gathered into cells of at least this side.
const LEAST_CELL_M: f64 = 1.5;
/// Of a dataset's own tiles, so that planning takes seconds and not minutes.
const MOST_TILES_READ: usize = 4096;
const READ_AT_ONCE: usize = 4;

impl Datasets {
    /// From the elevation models and clouds that are here, but for those whose ids are in `except`.
    pub async fn obstacles(&self, bounds: Bounds, except: &[String]) -> Result<Terrain> {
        let datasets = self.terrain_datasets(&Area::new(bounds, 0.0)).await?;

        let (mut layers, mut room) = (Vec::new(), MAX_TILES);
        for dataset in ranked(&datasets).into_iter().filter(|it| !except.contains(&it.id)) {
            let named = |cause| Error::refused(format_args!("the terrain in {} cannot be read: {cause}", dataset.name));
            layers.push(self.obstacle_layer(dataset, bounds, &mut room).await.map_err(|error| error.reworded(named))?);
        }
        Ok(Mosaic::new(layers, LEAST_CELL_M))
    }

    /// `room` counts down the tiles that may still be kept.
    async fn obstacle_layer(&self, dataset: &Dataset, bounds: Bounds, room: &mut usize) -> Result<Layer<f32>> {
        let source = self.tile_source(dataset).await?;
        let (level, own_keys) = {
            let (grid, placed) = (source.grid(), source.grid().placed()?);
            let level = ((LEAST_CELL_M / placed.cell_m()).log2().ceil() as u8).min(grid.top_level());
            (level, Vec::from_iter(placed.tiles_in(0, bounds).take(MOST_TILES_READ + 1)))
        };
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for key in &own_keys {
            groups.entry(TileKey { level, row: key.row >> level, column: key.column >> level }).or_default().push(*key);
        }
        let left = room.checked_sub(groups.len()).filter(|_| own_keys.len() <= MOST_TILES_READ);
        *room = left.ok_or_else(|| Error::refused("the flights span too much of it; plan a smaller area"))?;

        let mut layer = Layer::new(&dataset.id, &dataset.name, source.grid().clone(), level);
        for (key, below) in groups {
            let read = |own: TileKey| {
                let source = &source;
                async move {
                    let found = self.tile::<f32>(source, own).await?;
                    Ok::<_, Error>(if let Found::Here(tile) = found { Some((own, tile)) } else { None })
                }
            };
            let tiles: Vec<_> = stream::iter(below).map(read).buffered(READ_AT_ONCE).try_collect().await?;
            let tiles = Vec::from_iter(tiles.into_iter().flatten());
            match tiles.as_slice() {
                [] => {}
                [(_, tile)] if level == 0 => layer.insert(key, tile.clone()),
                _ => layer.insert(key, blocking(move || Ok(Tile::highest_of(key, &tiles).into())).await?),
            }
        }
        Ok(layer)
    }
}
