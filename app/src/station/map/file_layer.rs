//! A base map from a file. Where it has no tile, or none yet, a coarser one is enlarged.

use std::{
    collections::HashMap,
    sync::{Arc, mpsc::Receiver},
};

use eframe::egui::{Rect, TextureHandle, pos2, vec2};
use tokio::sync::mpsc::Sender;
use walkers::{Tile, TileId, TilePiece, Tiles, sources::Attribution};

use crate::station::backend::TileFile;

/// Enough for a 4K screen and the levels above it.
const MOST_TILES: usize = 600;

/// Walkers wants one of every source. The map shows credits by itself.
pub(super) const NO_ATTRIBUTION: Attribution = Attribution { text: "", url: "", logo_light: None, logo_dark: None };

enum Slot {
    Loading,
    Absent,
    Here(TextureHandle),
}

pub(in crate::station) struct FileLayer {
    pub(in crate::station) file: Arc<TileFile>,
    /// Each with the count of uses at its last one.
    slots: HashMap<TileId, (Slot, u64)>,
    uses: u64,
    wishes: Sender<TileId>,
    arrivals: Receiver<(TileId, Option<TextureHandle>)>,
}

impl FileLayer {
    pub(in crate::station) fn new(
        file: Arc<TileFile>,
        wishes: Sender<TileId>,
        arrivals: Receiver<(TileId, Option<TextureHandle>)>,
    ) -> Self {
        Self { file, slots: HashMap::new(), uses: 0, wishes, arrivals }
    }

    fn take_arrivals(&mut self) {
        for (id, texture) in self.arrivals.try_iter() {
            self.slots.insert(id, (texture.map_or(Slot::Absent, Slot::Here), self.uses));
        }
        if self.slots.len() > MOST_TILES {
            let mut uses = Vec::from_iter(self.slots.values().map(|(_, used)| *used));
            let cut = *uses.select_nth_unstable(MOST_TILES / 4).1;
            self.slots.retain(|_, (_, used)| *used > cut);
        }
    }
}

impl Tiles for FileLayer {
    fn at(&mut self, id: TileId) -> Option<TilePiece> {
        self.take_arrivals();
        self.uses += 1;
        let ([lowest, highest], mut awaited) = (self.file.zooms, false);
        for zoom in (lowest..=highest.min(id.zoom)).rev() {
            let parts = 1u32.checked_shl((id.zoom - zoom).into())?;
            let above = TileId { x: id.x / parts, y: id.y / parts, zoom };
            let Some((slot, used)) = self.slots.get_mut(&above) else {
                if !std::mem::replace(&mut awaited, true) && self.wishes.try_send(above).is_ok() {
                    self.slots.insert(above, (Slot::Loading, self.uses));
                }
                continue;
            };
            *used = self.uses;
            awaited |= matches!(slot, Slot::Loading);
            if let Slot::Here(texture) = slot {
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
