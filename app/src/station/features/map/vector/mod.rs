//! Base maps of vector tiles: their shapes are drawn into pictures, and their names are handed to the map.

mod labels;
mod paint;
mod schema;
mod shapes;

use std::{collections::VecDeque, ops::RangeInclusive, sync::Arc};

use anyhow::Result;
pub(super) use paint::Painting;
use parking_lot::Mutex;
pub(super) use schema::Class;
pub(super) use shapes::{Figure, Shapes};
use tokio::task::block_in_place;

use super::tile_file::TileFile;
use crate::station::{
    context::MapTile,
    ui::{
        mercator::{self, TileId},
        theme::Look,
    },
};

/// Past its last zoom level, a file's shapes are drawn larger for this many more.
const EXTRA_ZOOMS: u8 = 7;
/// Zoomed further out, a small file's tiles reach far beyond its data, and the built-in world must show through them.
const LEAST_OPAQUE_ZOOM: u8 = 11;
const KEPT_TILES: usize = 12;

pub(super) struct VectorFile {
    pub(super) file: Arc<TileFile>,
    /// Several of the map's tiles are made of each of the file's. The newest is last.
    decoded: Mutex<VecDeque<(TileId, Arc<Shapes>)>>,
}

impl VectorFile {
    pub(super) fn new(file: Arc<TileFile>) -> Self {
        Self { file, decoded: Mutex::default() }
    }

    pub(super) fn zooms(&self) -> RangeInclusive<u8> {
        self.file.zooms[0]..=(self.file.zooms[1] + EXTRA_ZOOMS).min(26)
    }

    async fn shapes(&self, id: TileId) -> Result<Option<Arc<Shapes>>> {
        if let Some((_, shapes)) = self.decoded.lock().iter().find(|(own, _)| *own == id) {
            return Ok(Some(shapes.clone()));
        }
        let Some(bytes) = self.file.bytes(id).await? else { return Ok(None) };
        let shapes = Arc::new(block_in_place(|| Shapes::decode(bytes))?);
        let mut decoded = self.decoded.lock();
        decoded.push_back((id, shapes.clone()));
        if decoded.len() > KEPT_TILES {
            decoded.pop_front();
        }
        Ok(Some(shapes))
    }

    pub(super) async fn tile(&self, id: TileId, look: Look) -> Result<MapTile> {
        // Vector tiles are made to be shown twice as large as picture tiles.
        let zoom = id.zoom.saturating_sub(1).clamp(self.file.zooms[0], self.file.zooms[1]);
        let Some(shapes) = self.shapes(mercator::above(id, zoom)).await? else { return Ok(MapTile::default()) };
        let (corner, side) = mercator::part_of(id, zoom);
        block_in_place(|| {
            let is_opaque = shapes.has_land || (shapes.is_street_map && id.zoom >= LEAST_OPAQUE_ZOOM);
            let mut painting = Painting::new(look, id.zoom, corner, side)?;
            if is_opaque {
                painting.fill_all(if shapes.has_land { Class::Water } else { Class::Land });
            }
            painting.draw(&shapes.figures);
            Ok(MapTile {
                picture: Some(painting.finish()),
                names: labels::of(&shapes.named, id, corner, side),
                is_opaque,
            })
        })
    }
}
