//! What lies under everything else: online tiles, tiles from files, and in the demo a plan of the simulated world.

use std::path::PathBuf;

use eframe::egui::{self, Color32, ColorImage, TextureHandle, TextureOptions};
use muster_sim::{BaseMap, Demo, Ground};
use muster_spatial::Bounds;

use super::{FileLayer, canvas::Canvas, online::Online};
use crate::station::{
    Launch,
    model::{Layer, Model},
    settings::Settings,
    theme::Palette,
};

pub(in crate::station) struct BaseLayers {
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
    pub(super) fn new(launch: &Launch, demo: Option<&Demo>) -> Self {
        let simulated = demo.map(|demo| Simulated { plan: demo.world().base_map(), texture: None });
        Self { cache: launch.online.then(|| launch.home.join("tiles")), online: None, files: Vec::new(), simulated }
    }

    pub(in crate::station) fn add(&mut self, layer: FileLayer) {
        self.files.retain(|old| old.file.path != layer.file.path);
        self.files.push(layer);
        self.files.sort_by_key(|layer| layer.file.zooms[1]);
    }

    pub(super) fn follow(&mut self, ctx: &egui::Context, settings: &Settings) {
        self.files.retain(|layer| settings.base_maps.contains(&layer.file.path));
        self.online.take_if(|online| online.url != settings.tile_url);
        if let Some(cache) = self.cache.as_ref().filter(|_| self.online.is_none()) {
            self.online = Some(Online::new(ctx, cache.clone(), settings.tile_url.clone()));
        }
    }

    pub(super) fn bounds(&self) -> Option<Bounds> {
        self.simulated.as_ref().map(|simulated| simulated.plan.bounds)
    }

    pub(super) fn credit(&self, model: &Model, zoom: f64) -> String {
        let simulated = self.simulated.as_ref().map(|_| "Simulated base map".to_owned());
        let files = self.files.iter().rev().map(|FileLayer { file, .. }| match zoom.round() < file.zooms[0].into() {
            true => format!("Zoom in to see {}", file.path.file_name().unwrap_or_default().display()),
            false => file.credit.clone(),
        });
        let credits =
            Vec::from_iter(simulated.into_iter().chain(files).chain(self.online.as_ref().map(Online::credit)));
        match credits.is_empty() {
            _ if !model.shows(Layer::Base) => "The base map is hidden".into(),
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
