//! Letting the features draw on the map, level by level, with the grid and the labels among them.

use eframe::egui::{Align2, Pos2, Rect, Stroke, Ui, vec2};
use muster_spatial::LonLat;

use super::grid;
use crate::station::{
    context::{Cx, Level, MapOverlay},
    ui::{canvas::Canvas, names::Names, theme::Palette, widgets},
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
    let mut map = MapOverlay { ui, canvas, pointer_is_free, labels: Vec::new(), crowded: Vec::new(), names };
    for level in Level::ALL {
        for feature in cx.features.iter() {
            feature.draw_on_map(level, &mut map, cx);
        }
        match level {
            Level::Coverage => {
                grid::draw(canvas, cx.colours);
                map.labels.retain(|label| !map.crowded.iter().any(|room| room.contains(canvas.at(label.place))));
            }
            Level::Paths => labels(&map),
            Level::Places if let Some(place) = typed => crosshair(canvas, cx.colours, canvas.at(place)),
            _ => {}
        }
    }
    map.names
}

/// A label is left out if it would lie on a later one.
fn labels(map: &MapOverlay<'_>) {
    let mut plates: Vec<Rect> = Vec::new();
    for label in map.labels.iter().rev() {
        let at = map.canvas.at(label.place);
        let half_size = vec2(4.0 * label.text.lines().map(str::len).max().unwrap_or(0) as f32, 12.0);
        if !plates.iter().any(|plate| plate.expand2(half_size).contains(at)) {
            plates.push(widgets::tag(&map.canvas.painter, at, Align2::CENTER_CENTER, &label.text, label.colour));
        }
    }
}

fn crosshair(canvas: &Canvas<'_>, colours: &Palette, at: Pos2) {
    for stroke in [Stroke::new(4.0, colours.panel), Stroke::new(1.5, colours.accent)] {
        for way in [vec2(1.0, 0.0), vec2(-1.0, 0.0), vec2(0.0, 1.0), vec2(0.0, -1.0)] {
            canvas.painter.line_segment([at + 4.0 * way, at + 14.0 * way], stroke);
        }
    }
}
