//! The drawn region's outline, on the map and in 3D.

use eframe::egui::Stroke;

use crate::station::{
    context::SceneOverlay,
    ui::{canvas::Canvas, shape::RegionShape, theme::Palette},
};

/// A region with more corners is drawn level instead of on the surface.
const MOST_DRAPED_CORNERS: usize = 100;

pub(super) fn on_map(canvas: &Canvas<'_>, colours: &Palette, region: &RegionShape) {
    canvas.outline(region, Stroke::new(4.0, colours.panel.gamma_multiply(0.7)), false);
    canvas.outline(region, Stroke::new(2.0, colours.accent), false);
}

pub(super) fn in_3d(scene: &mut dyn SceneOverlay, colours: &Palette, region: &RegionShape) {
    let draped = region.rings.iter().map(Vec::len).sum::<usize>() <= MOST_DRAPED_CORNERS;
    for ring in &region.rings {
        let corners =
            Vec::from_iter(ring.iter().map(|at| if draped { scene.on_surface(*at) } else { scene.on_floor(*at) }));
        scene.track(&corners, Stroke::new(2.0, colours.accent));
    }
}
