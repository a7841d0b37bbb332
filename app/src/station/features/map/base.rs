//! What lies under everything else: online tiles, tiles from files, and in the demo a plan of the simulated world.

use std::path::{Path, PathBuf};

use eframe::egui::{self, Color32, ColorImage, TextureHandle, TextureOptions};
use muster_sim::{BaseMap, Ground};
use muster_spatial::Bounds;

use super::{
    BASE_LAYER,
    commands::MapCommand,
    file_layer::{self, FileLayer},
    online::Online,
};
use crate::station::{
    context::{Options, Shared, Update},
    ui::{canvas::Canvas, theme::Palette},
};

const PATHS_SETTING: &str = "base_maps";
const URL_SETTING: &str = "tile_url";

pub(super) struct BaseLayers {
    /// The files to show, including any that could not be opened this time.
    pub(super) paths: Vec<PathBuf>,
    /// Instead of OpenStreetMap's.
    pub(super) tile_url: Option<String>,
    /// Where online tiles are kept. With `None`, none are downloaded.
    cache: Option<PathBuf>,
    pub(super) online: Option<Online>,
    /// The finest last, so that it is on top.
    pub(super) files: Vec<FileLayer>,
    pub(super) simulated: Option<Simulated>,
}

pub(super) struct Simulated {
    plan: BaseMap,
    /// The picture, and the colour that tells which theme it was made for.
    texture: Option<(Color32, TextureHandle)>,
}

impl BaseLayers {
    pub(super) fn start(cx: &mut Update<'_>, options: &Options) -> Self {
        let paths: Vec<PathBuf> = cx.setting(PATHS_SETTING);
        for path in &paths {
            cx.jobs.spawn(|job| file_layer::serve(job, path.clone(), false));
        }
        for path in &options.base_maps {
            cx.send(MapCommand::OpenBaseMap(path.clone()));
        }
        if let Some(url) = &options.tile_url {
            cx.set_setting(URL_SETTING, url);
        }
        Self {
            paths,
            tile_url: cx.setting(URL_SETTING),
            cache: options.online.then(|| options.home.join("tiles")),
            online: None,
            files: Vec::new(),
            simulated: cx.shared.demo.as_ref().map(|demo| Simulated { plan: demo.world().base_map(), texture: None }),
        }
    }

    pub(super) fn set_tile_url(&mut self, url: Option<String>, cx: &mut Update<'_>) {
        cx.set_setting(URL_SETTING, &url);
        self.tile_url = url;
        if self.cache.is_none() {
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
        if !self.paths.contains(&layer.file.path) {
            return;
        }
        self.files.retain(|old| old.file.path != layer.file.path);
        self.files.push(layer);
        self.files.sort_by_key(|layer| layer.file.zooms[1]);
    }

    /// Starts downloading from the chosen server, unless the station is offline or does so already.
    pub(super) fn connect(&mut self, ctx: &egui::Context) {
        self.online.take_if(|online| online.url != self.tile_url);
        if self.online.is_none()
            && let Some(cache) = self.cache.as_ref()
        {
            self.online = Some(Online::new(ctx, cache.clone(), self.tile_url.clone()));
        }
    }

    pub(super) fn bounds(&self) -> Option<Bounds> {
        self.simulated.as_ref().map(|simulated| simulated.plan.bounds)
    }

    pub(super) fn credit(&self, shared: &Shared, zoom: f64) -> String {
        let simulated = self.simulated.as_ref().map(|_| "Simulated base map".to_owned());
        let files = self.files.iter().rev().map(|FileLayer { file, .. }| match zoom.round() < file.zooms[0].into() {
            true => format!("Zoom in to see {}", file.path.file_name().unwrap_or_default().display()),
            false => file.credit.clone(),
        });
        let credits =
            Vec::from_iter(simulated.into_iter().chain(files).chain(self.online.as_ref().map(Online::credit)));
        match credits.is_empty() {
            _ if !shared.shows(BASE_LAYER) => "The base map is hidden".into(),
            true => "No base map: drop an MBTiles file".into(),
            false => credits.join(" · "),
        }
    }
}

impl Simulated {
    pub(super) fn draw(&mut self, canvas: &Canvas<'_>, colours: &Palette) {
        let map = &colours.map;
        self.texture.take_if(|(made_for, _)| *made_for != map.open);
        let (_, texture) = self.texture.get_or_insert_with(|| {
            let pixel = |&(ground, light): &(Ground, f32)| {
                let (colour, relief) = match ground {
                    Ground::Open => (map.open, 90.0),
                    Ground::Road => (map.road, 0.0),
                    Ground::Building => (map.building, 24.0),
                    Ground::Trees => (map.trees, 20.0),
                    Ground::Water => (map.water, 0.0),
                };
                let [red, green, blue, _] =
                    colour.to_array().map(|channel| (f32::from(channel) + (light - 0.5) * relief) as u8);
                Color32::from_rgb(red, green, blue)
            };
            let pixels = self.plan.cells.iter().map(|cell| cell.as_ref().map_or(Color32::TRANSPARENT, pixel)).collect();
            let image = ColorImage::new([self.plan.columns, self.plan.cells.len() / self.plan.columns], pixels);
            (map.open, canvas.painter.ctx().load_texture("base map", image, TextureOptions::LINEAR))
        });
        canvas.picture(self.plan.bounds, texture);
    }
}
