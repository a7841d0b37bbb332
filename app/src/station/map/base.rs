//! What lies under everything else: online tiles, and in the demo a plan of the simulated world.

use std::path::PathBuf;

use eframe::egui::{self, Color32, ColorImage, TextureHandle, TextureOptions};
use muster_sim::{BaseMap, Demo, Ground};
use muster_spatial::Bounds;
use walkers::{HeaderValue, HttpOptions, HttpTiles, sources::OpenStreetMap};

use super::canvas::Canvas;
use crate::station::theme::Palette;

pub(super) struct BaseLayer {
    pub(super) tiles: Option<HttpTiles>,
    pub(super) simulated: Option<Simulated>,
}

pub(super) struct Simulated {
    plan: BaseMap,
    /// The picture, and the colour that tells which theme it was made for.
    texture: Option<(Color32, TextureHandle)>,
}

impl BaseLayer {
    pub(super) fn new(ctx: &egui::Context, tile_cache: Option<PathBuf>, demo: Option<&Demo>) -> Self {
        let tiles = tile_cache.map(|cache| {
            // This fails only when a provider is installed already.
            #[expect(deprecated, reason = "zenoh brings ring, and one provider is enough")]
            rustls::crypto::ring::default_provider().install_default().ok();
            let user_agent = Some(HeaderValue::from_static(concat!("Muster/", env!("CARGO_PKG_VERSION"))));
            HttpTiles::with_options(
                OpenStreetMap,
                HttpOptions { cache: Some(cache), user_agent, ..Default::default() },
                ctx.clone(),
            )
        });
        Self { tiles, simulated: demo.map(|demo| Simulated { plan: demo.world().base_map(), texture: None }) }
    }

    pub(super) fn bounds(&self) -> Option<Bounds> {
        self.simulated.as_ref().map(|simulated| simulated.plan.bounds)
    }

    pub(super) fn credit(&self) -> &'static str {
        match (&self.tiles, &self.simulated) {
            (Some(_), Some(_)) => "Simulated area · © OpenStreetMap contributors",
            (Some(_), None) => "© OpenStreetMap contributors",
            (None, Some(_)) => "Simulated base map",
            (None, None) => "Offline: no base map",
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
