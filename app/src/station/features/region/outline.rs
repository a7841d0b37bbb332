//! The drawn region's outline, on the map and in 3D.

use eframe::egui::Stroke;
use muster_spatial::{LocalFrame, LonLat};

use crate::station::{
    context::SceneOverlay,
    ui::{canvas::Canvas, shape::RegionShape, theme::Palette},
};

/// An outline is cut into about this many steps, so that it follows the ground between its corners.
const STEPS: f64 = 96.0;
/// A region with more corners lies on the terrain alone, and not on the points.
const MOST_DRAPED_CORNERS: usize = 100;

pub(super) fn on_map(canvas: &Canvas<'_>, colours: &Palette, region: &RegionShape) {
    canvas.outline(region, Stroke::new(4.0, colours.panel.gamma_multiply(0.7)), false);
    canvas.outline(region, Stroke::new(2.0, colours.accent), false);
}

pub(super) fn in_3d(scene: &mut dyn SceneOverlay, colours: &Palette, region: &RegionShape) {
    let on_points = region.rings.iter().map(Vec::len).sum::<usize>() <= MOST_DRAPED_CORNERS;
    let legs = || region.rings.iter().flat_map(|ring| ring.windows(2));
    let step_m = legs().map(|leg| leg[0].distance_m(leg[1])).sum::<f64>() / STEPS;
    for ring in &region.rings {
        let along = |leg: &[LonLat]| {
            let (frame, steps) = (LocalFrame::at(leg[0]), (leg[0].distance_m(leg[1]) / step_m).ceil().max(1.0));
            let way = frame.local_from(leg[1]);
            (0..steps as u32).map(move |step| frame.lon_lat_from(way.map(|metres| metres * f64::from(step) / steps)))
        };
        let places = ring.windows(2).flat_map(along).chain(ring.last().copied());
        let corners =
            Vec::from_iter(places.map(|at| if on_points { scene.on_surface(at) } else { scene.on_ground(at) }));
        scene.track(&corners, Stroke::new(2.0, colours.accent));
    }
}
