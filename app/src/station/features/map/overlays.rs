//! Letting the features draw on the map, level by level, with the grid and the labels among them.

use eframe::egui::Ui;
use muster_spatial::LonLat;

use super::grid;
use crate::station::{
    context::{Cx, Level, MapOverlay},
    ui::{canvas::Canvas, labels, names::Names, pins},
};

/// Returns `names`, with those that the features add.
pub(super) fn draw(
    ui: &Ui,
    canvas: &Canvas<'_>,
    cx: &mut Cx<'_>,
    pointer_is_free: bool,
    typed: Option<LonLat>,
    names: Names,
) -> Names {
    let mut map = MapOverlay { ui, canvas, pointer_is_free, labels: Vec::new(), names };
    for level in Level::ALL {
        for feature in cx.features.iter() {
            feature.draw_on_map(level, &mut map, cx);
        }
        match level {
            Level::Coverage => grid::draw(canvas, cx.colours),
            Level::Paths => {
                for label in map.labels.drain(..) {
                    labels::over(ui.ctx(), canvas.at(label.place), label.text, label.colour);
                }
            }
            Level::Places if let Some(place) = typed => pins::crosshair(&canvas.painter, canvas.at(place)),
            _ => {}
        }
    }
    map.names
}
