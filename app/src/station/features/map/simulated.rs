//! The demo's plan of its simulated world.

use eframe::egui::{Color32, ColorImage, TextureHandle, TextureOptions};
use muster_sim::{BaseMap, Ground};

use crate::station::ui::{canvas::Canvas, theme::Palette};

pub(super) struct Simulated {
    pub(super) plan: BaseMap,
    /// The picture, and the colour that tells which theme it was made for.
    texture: Option<(Color32, TextureHandle)>,
}

impl Simulated {
    pub(super) fn new(plan: BaseMap) -> Self {
        Self { plan, texture: None }
    }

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
