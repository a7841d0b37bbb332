//! A base map from a file. Where it has no tile, or none yet, a coarser one is enlarged.

use std::{
    collections::HashMap,
    path::PathBuf,
    sync::{Arc, mpsc::Receiver},
};

use eframe::egui::{Rect, TextureHandle, TextureOptions, pos2, vec2};
use tokio::sync::mpsc::Sender;
use walkers::{Tile, TileId, TilePiece, Tiles, sources::Attribution};

use super::{commands::MapCommand, tile_file::TileFile};
use crate::station::context::Job;

/// Enough for a 4K screen and the levels above it.
const MOST_TILES: usize = 600;
/// A tile that finds the queue full is asked for again in a later frame.
const QUEUED_TILES: usize = 32;

/// Walkers requires an attribution for every tile source. The map shows credits by itself.
pub(super) const NO_ATTRIBUTION: Attribution = Attribution { text: "", url: "", logo_light: None, logo_dark: None };

enum TileState {
    Loading,
    Absent,
    Here(TextureHandle),
}

pub(super) struct FileLayer {
    pub(super) file: Arc<TileFile>,
    /// Each tile, with the value of `clock` when it was last used.
    tiles: HashMap<TileId, (TileState, u64)>,
    /// Goes up with every look-up.
    clock: u64,
    requests: Sender<TileId>,
    arrivals: Receiver<(TileId, Option<TextureHandle>)>,
}

impl FileLayer {
    fn take_arrivals(&mut self) {
        for (id, texture) in self.arrivals.try_iter() {
            self.tiles.insert(id, (texture.map_or(TileState::Absent, TileState::Here), self.clock));
        }
        if self.tiles.len() > MOST_TILES {
            let mut last_used = Vec::from_iter(self.tiles.values().map(|(_, used)| *used));
            let cut = *last_used.select_nth_unstable(MOST_TILES / 4).1;
            self.tiles.retain(|_, (_, used)| *used > cut);
        }
    }
}

impl Tiles for FileLayer {
    fn at(&mut self, id: TileId) -> Option<TilePiece> {
        self.take_arrivals();
        self.clock += 1;
        let [lowest, highest] = self.file.zooms;
        let mut awaited = false;
        for zoom in (lowest..=highest.min(id.zoom)).rev() {
            let parts = 1u32.checked_shl((id.zoom - zoom).into())?;
            let above = TileId { x: id.x / parts, y: id.y / parts, zoom };
            let Some((state, used)) = self.tiles.get_mut(&above) else {
                // Only the finest missing tile is asked for. The coarser ones follow if the file lacks it.
                if !awaited && self.requests.try_send(above).is_ok() {
                    self.tiles.insert(above, (TileState::Loading, self.clock));
                }
                awaited = true;
                continue;
            };
            *used = self.clock;
            awaited |= matches!(state, TileState::Loading);
            if let TileState::Here(texture) = state {
                let side = 1.0 / parts as f32;
                let corner = pos2((id.x % parts) as f32 * side, (id.y % parts) as f32 * side);
                return Some(TilePiece::new(
                    Tile::Raster(texture.clone()),
                    Rect::from_min_size(corner, vec2(side, side)),
                ));
            }
        }
        None
    }

    fn attribution(&self) -> Attribution {
        NO_ATTRIBUTION
    }

    fn tile_size(&self) -> u32 {
        256
    }
}

/// Opens a base map, and then loads the tiles that its layer asks for.
///
/// `chosen` is whether the operator has just picked it, as against its being remembered.
pub(super) async fn serve(job: Job, path: PathBuf, chosen: bool) -> anyhow::Result<()> {
    let file = Arc::new(TileFile::open(&path).await?);
    let (requests, mut requested) = tokio::sync::mpsc::channel(QUEUED_TILES);
    let (loaded, arrivals) = std::sync::mpsc::channel();
    let layer = FileLayer { file: file.clone(), tiles: HashMap::new(), clock: 0, requests, arrivals };
    job.send(MapCommand::BaseMapOpened { layer, chosen });
    let mut warned = false;
    while let Some(id) = requested.recv().await {
        let image = file.tile(id).await.unwrap_or_else(|error| {
            if !warned {
                warned = true;
                job.alarm(format!("Part of {} is damaged: {error}", path.display()));
            }
            None
        });
        loaded.send((id, image.map(|image| job.egui.load_texture("tile", image, TextureOptions::LINEAR)))).ok();
        job.egui.request_repaint();
    }
    Ok(())
}
