//! Opening base maps, and loading the tiles that the map asks for.

use std::{path::PathBuf, sync::Arc};

use eframe::egui::TextureOptions;
use tokio::sync::mpsc;

use super::{Backend, Event, TileFile};
use crate::station::{files::FileEvent, map::FileLayer};

/// A tile that finds the queue full is asked for again in a later frame.
const QUEUED_TILES: usize = 32;

impl Backend {
    /// `chosen` is whether the operator has just picked it, as against its being remembered.
    pub(in crate::station) fn open_base_map(&mut self, path: PathBuf, chosen: bool) {
        self.spawn(|post| async move {
            let (file, (wishes, mut wanted)) = (Arc::new(TileFile::open(&path).await?), mpsc::channel(QUEUED_TILES));
            let (loaded, arrivals) = std::sync::mpsc::channel();
            post.file(FileEvent::BaseMap(FileLayer::new(file.clone(), wishes, arrivals), chosen));
            let mut warned = false;
            while let Some(id) = wanted.recv().await {
                let image = file.tile(id).await.unwrap_or_else(|error| {
                    if !std::mem::replace(&mut warned, true) {
                        post.send(Event::Failed(format!("Part of {} is damaged: {error}", path.display())));
                    }
                    None
                });
                loaded.send((id, image.map(|image| post.ctx.load_texture("tile", image, TextureOptions::LINEAR)))).ok();
                post.ctx.request_repaint();
            }
            Ok(())
        });
    }
}
