//! A layer of the map whose tiles are made in the background. Until one has come, a coarser one is enlarged.

use std::{collections::HashMap, ops::RangeInclusive, sync::Arc};

use eframe::egui::{Color32, ColorImage, Rect, TextureHandle, TextureOptions, pos2, vec2};
use parking_lot::Mutex;
use tokio::sync::watch;

use super::Job;
use crate::station::ui::{
    canvas::Canvas,
    mercator::{self, TileId},
    names::{MapName, Names},
};

/// Beyond those in view.
const SPARE_TILES: usize = 160;

#[derive(Default)]
pub(crate) struct MapTile {
    /// `None` where the layer has nothing.
    pub(crate) picture: Option<ColorImage>,
    pub(crate) names: Vec<MapName>,
    /// Whether it hides the names of the layers below.
    pub(crate) is_opaque: bool,
}

struct Stored {
    texture: Option<TextureHandle>,
    names: Vec<Arc<MapName>>,
    is_opaque: bool,
    /// That of the style which it was made in.
    edition: u64,
    /// The frame in which it was last drawn or made.
    used: u64,
}

/// Clones share the tiles.
#[derive(Clone)]
pub(crate) struct TileStore {
    job: Job,
    tiles: Arc<Mutex<HashMap<TileId, Stored>>>,
}

impl TileStore {
    /// A tile with no picture does not replace one of the same edition that has one.
    pub(crate) fn put(&self, id: TileId, tile: MapTile, edition: u64, in_view: usize) {
        let texture = tile.picture.map(|picture| self.job.egui.load_texture("tile", picture, TextureOptions::LINEAR));
        let names = tile.names.into_iter().map(Arc::new).collect();
        let stored =
            Stored { texture, names, is_opaque: tile.is_opaque, edition, used: self.job.egui.cumulative_frame_nr() };
        let mut tiles = self.tiles.lock();
        if stored.texture.is_some() || tiles.get(&id).is_none_or(|old| old.edition != edition) {
            tiles.insert(id, stored);
        }
        let excess = tiles.len().saturating_sub(SPARE_TILES + 2 * in_view);
        let mut by_age = Vec::from_iter(tiles.iter().filter(|_| excess > 0).map(|(id, stored)| (stored.used, *id)));
        by_age.sort_by_key(|(used, _)| *used);
        for (_, id) in by_age.iter().take(excess) {
            tiles.remove(id);
        }
        drop(tiles);
        self.job.egui.request_repaint();
    }
}

/// What the map shows of a layer.
#[derive(Clone)]
pub(crate) struct Wanted<S> {
    /// From the middle of the view outwards.
    pub(crate) tiles: Vec<TileId>,
    style: S,
    /// Goes up when the style changes.
    edition: u64,
}

/// Tiles are made again when their style, `S`, changes.
pub(crate) struct TileLayer<S> {
    pub(crate) store: TileStore,
    wanted: watch::Sender<Option<Wanted<S>>>,
    zooms: RangeInclusive<u8>,
    /// Whether a coarser tile also shows where the layer has none.
    fills_gaps: bool,
}

impl<S: Clone + PartialEq + Send + Sync + 'static> TileLayer<S> {
    /// The future makes the tiles, until the layer is dropped. Of the errors from `make`, the first is an alarm.
    pub(crate) fn new<M, F>(
        job: &Job,
        zooms: RangeInclusive<u8>,
        fills_gaps: bool,
        make: M,
    ) -> (Self, impl Future<Output = anyhow::Result<()>> + Send + use<S, M, F>)
    where
        M: Fn(TileId, S) -> F + Send,
        F: Future<Output = anyhow::Result<MapTile>> + Send,
    {
        let store = TileStore { job: job.clone(), tiles: Arc::default() };
        let layer = Self { store: store.clone(), wanted: watch::Sender::new(None), zooms, fills_gaps };
        let (mut wanted, lowest) = (layer.subscribe(), *layer.zooms.start());
        let work = async move {
            let mut warned = false;
            loop {
                let now = wanted.borrow_and_update().clone();
                let Some((id, now)) =
                    now.and_then(|now| Some((next(&store, &now, fills_gaps.then_some(lowest))?, now)))
                else {
                    wanted.changed().await?;
                    continue;
                };
                let tile = make(id, now.style).await.unwrap_or_else(|error| {
                    if !std::mem::replace(&mut warned, true) {
                        store.job.alarm(crate::hints::for_station(&error));
                    }
                    MapTile::default()
                });
                store.put(id, tile, now.edition, now.tiles.len());
                tokio::task::yield_now().await;
            }
        };
        (layer, work)
    }

    pub(crate) fn subscribe(&self) -> watch::Receiver<Option<Wanted<S>>> {
        self.wanted.subscribe()
    }

    /// Adds its names to those of the layers below. `veil` is laid over each tile. Returns whether anything was drawn.
    pub(crate) fn draw(&self, canvas: &Canvas<'_>, style: &S, veil: Color32, names: &mut Names) -> bool {
        let mut in_view = canvas.tiles();
        in_view.retain(|(id, _)| id.zoom >= *self.zooms.start());
        let own = |id: TileId| mercator::above(id, id.zoom.min(*self.zooms.end()));
        self.want(Vec::from_iter(in_view.iter().map(|(id, _)| own(*id))), style);
        let frame = canvas.painter.ctx().cumulative_frame_nr();
        let (mut pieces, mut own_names, mut named) = (Vec::new(), Vec::new(), Vec::new());
        let mut tiles = self.store.tiles.lock();
        for (id, rect) in in_view {
            for zoom in (*self.zooms.start()..=own(id).zoom).rev() {
                let above = mercator::above(id, zoom);
                let Some(stored) = tiles.get_mut(&above) else { continue };
                stored.used = frame;
                if zoom + 1 >= own(id).zoom && !named.contains(&above) {
                    named.push(above);
                    own_names.extend(stored.names.iter().map(|name| (canvas.at(name.place), name.clone())));
                }
                if let Some(texture) = &stored.texture {
                    let ([left, top], side) = mercator::part_of(id, zoom);
                    let part = Rect::from_min_size(pos2(left as f32, top as f32), vec2(side as f32, side as f32));
                    pieces.push((texture.clone(), rect, part, stored.is_opaque));
                }
                if stored.texture.is_some() || !self.fills_gaps {
                    break;
                }
            }
        }
        drop(tiles);
        for (texture, rect, part, is_opaque) in &pieces {
            canvas.painter.image(texture.id(), *rect, *part, Color32::WHITE);
            if veil != Color32::TRANSPARENT {
                let mut mesh = eframe::egui::Mesh::default();
                mesh.add_colored_rect(*rect, veil);
                canvas.painter.add(mesh);
            }
            names.retain(|(at, _)| !is_opaque || !rect.contains(*at));
        }
        names.extend(own_names);
        !pieces.is_empty()
    }

    fn want(&self, mut tiles: Vec<TileId>, style: &S) {
        let mut seen = std::collections::HashSet::new();
        tiles.retain(|id| seen.insert(*id));
        self.wanted.send_if_modified(|wanted| {
            let edition = wanted.as_ref().map_or(0, |old| old.edition + u64::from(old.style != *style));
            let is_same = wanted.as_ref().is_some_and(|old| old.edition == edition && old.tiles == tiles);
            if !is_same {
                *wanted = Some(Wanted { tiles, style: style.clone(), edition });
            }
            !is_same
        });
    }
}

/// The tile to make next: one that is missing, or else the one that is most out of date. Where a tile has no picture, those
/// above it are wanted too, up to the zoom level `fill_from`.
fn next<S>(store: &TileStore, wanted: &Wanted<S>, fill_from: Option<u8>) -> Option<TileId> {
    let tiles = store.tiles.lock();
    let due = wanted.tiles.iter().filter_map(|id| {
        let chain = (fill_from.unwrap_or(id.zoom)..=id.zoom).rev().map(|zoom| mercator::above(*id, zoom));
        let is_gap = |stored: &Stored| stored.edition == wanted.edition && stored.texture.is_none();
        let (id, stored) = chain.map(|id| (id, tiles.get(&id))).find(|(_, stored)| !stored.is_some_and(is_gap))?;
        Some((stored.map(|stored| stored.edition), id)).filter(|(edition, _)| *edition != Some(wanted.edition))
    });
    due.min_by_key(|(edition, _)| *edition).map(|(_, id)| id)
}
