//! What lies under everything else: the built-in world, online tiles, files, and in the demo a plan of the simulated world.

use std::path::{Path, PathBuf};

use eframe::egui::Color32;
use muster_spatial::Bounds;

use super::{
    BASE_LAYER,
    commands::MapCommand,
    file_layer::{self, FileLayer, Reason},
    online::Online,
    simulated::Simulated,
    world,
};
use crate::station::{
    context::{Cx, Options, Shared, TileLayer, Update},
    ui::{canvas::Canvas, names::Names, theme::Look},
};

const PATHS_SETTING: &str = "base_maps";
const URL_SETTING: &str = "tile_url";

pub(super) struct BaseLayers {
    /// The operator's own files, including any that could not be opened this time.
    pub(super) paths: Vec<PathBuf>,
    /// Where online tiles are kept.
    cache: PathBuf,
    may_download: bool,
    world: TileLayer<Look>,
    pub(super) online: Online,
    /// The finest last, so that it is on top.
    pub(super) files: Vec<FileLayer>,
    simulated: Option<Simulated>,
}

impl BaseLayers {
    pub(super) fn start(cx: &mut Update<'_>, options: &Options) -> Self {
        let paths: Vec<PathBuf> = cx.setting(PATHS_SETTING);
        for path in &paths {
            cx.jobs.spawn(|job| file_layer::serve(job, path.clone(), Reason::Remembered));
        }
        for path in &options.base_maps {
            cx.send(MapCommand::OpenBaseMap(path.clone()));
        }
        if let Some(url) = &options.tile_url {
            cx.set_setting(URL_SETTING, url);
        }
        let make = |id, look| async move { tokio::task::block_in_place(|| world::get()?.tile(id, look)) };
        let (world, work) = TileLayer::new(cx.jobs.handle(), 0..=world::MAX_ZOOM, false, make);
        cx.jobs.spawn(|_| work);
        let (cache, url) = (options.home.join("tiles"), cx.setting(URL_SETTING));
        Self {
            paths,
            world,
            online: Online::start(cx.jobs, &cache, url, options.online),
            cache,
            may_download: options.online,
            files: Vec::new(),
            simulated: cx.shared.demo.as_ref().map(|demo| Simulated::new(demo.world().base_map())),
        }
    }

    pub(super) fn set_tile_url(&mut self, url: Option<String>, cx: &mut Update<'_>) {
        cx.set_setting(URL_SETTING, &url);
        self.online = Online::start(cx.jobs, &self.cache, url, self.may_download);
        if !self.may_download {
            cx.notify("The tile server is kept for later: this station was opened offline.");
        }
    }

    pub(super) fn remember(&mut self, path: PathBuf, cx: &mut Update<'_>) {
        self.paths.retain(|old| *old != path);
        self.paths.push(path);
        cx.set_setting(PATHS_SETTING, &self.paths);
    }

    pub(super) fn remove(&mut self, path: &Path, cx: &mut Update<'_>) {
        self.paths.retain(|kept| kept != path);
        self.files.retain(|layer| layer.file.path != path);
        cx.set_setting(PATHS_SETTING, &self.paths);
    }

    pub(super) fn add(&mut self, layer: FileLayer) {
        // It may have been removed while it was being opened.
        if layer.reason == Reason::Remembered && !self.paths.contains(&layer.file.path) {
            return;
        }
        self.files.retain(|old| old.file.path != layer.file.path);
        self.files.push(layer);
        self.files.sort_by_key(|layer| layer.file.zooms[1]);
    }

    pub(super) fn bounds(&self) -> Option<Bounds> {
        self.simulated.as_ref().map(|simulated| simulated.plan.bounds)
    }

    /// Returns whom to credit for what it has drawn.
    pub(super) fn draw(&mut self, canvas: &Canvas<'_>, cx: &Cx<'_>, names: &mut Names) -> String {
        if !cx.shared.shows(BASE_LAYER) {
            return "The base map is hidden".into();
        }
        let (look, zoom) = (Look::of(canvas.painter.ctx()), canvas.zoom().round() as u8);
        let veil = cx.colours.map.void.gamma_multiply(cx.colours.map.veil);
        let mut credits = Vec::new();
        if zoom <= world::MAX_ZOOM {
            self.world.draw(canvas, &look, Color32::TRANSPARENT, names);
            credits.push(world::CREDIT.to_owned());
        }
        if self.online.tiles.draw(canvas, &(), veil, names) || self.may_download {
            credits.push(self.online.credit());
        }
        for FileLayer { file, tiles, .. } in self.files.iter().filter(|layer| is_shown(layer, cx.shared)) {
            let (style, veil) = if file.is_vector { (Some(look), Color32::TRANSPARENT) } else { (None, veil) };
            if tiles.draw(canvas, &style, veil, names) {
                credits.push(file.credit.clone());
            } else if zoom < file.zooms[0] {
                credits.push(format!("Zoom in to see {}", file.path.file_name().unwrap_or_default().display()));
            }
        }
        if let Some(simulated) = &mut self.simulated {
            simulated.draw(canvas, cx.colours);
            credits.push("Simulated base map".into());
        }
        credits.reverse();
        credits.dedup();
        if credits.is_empty() { "No base map here: drop a PMTiles file".into() } else { credits.join(" · ") }
    }
}

fn is_shown(layer: &FileLayer, shared: &Shared) -> bool {
    !matches!(&layer.reason, Reason::Shared(id) if shared.hidden.contains(id))
}
