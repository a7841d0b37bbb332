//! The drawn region's outline on the map.

use eframe::egui::Stroke;

use crate::station::ui::{canvas::Canvas, shape::RegionShape, theme::Palette};

pub(super) fn on_map(canvas: &Canvas<'_>, colours: &Palette, region: &RegionShape) {
    canvas.outline(region, Stroke::new(4.0, colours.panel.gamma_multiply(0.7)), false);
    canvas.outline(region, Stroke::new(2.0, colours.accent), false);
}
