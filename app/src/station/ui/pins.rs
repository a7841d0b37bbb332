//! How a marker looks in every view.

use eframe::egui::{Align2, Color32, FontId, Painter, Pos2, Rect, Shape, Stroke, Vec2, vec2};
use muster_agent::MarkerKind;

use super::{
    icons, labels,
    theme::{self, Palette},
    widgets,
};

const PIN_RADIUS: f32 = 11.0;
const PIN_HEIGHT: f32 = 18.0;

pub(crate) fn icon(kind: MarkerKind) -> &'static str {
    match kind {
        MarkerKind::Victim => icons::PERSON,
        MarkerKind::Hazard => icons::WARNING,
        _ => icons::NOTE,
    }
}

pub(crate) fn colour(kind: MarkerKind, colours: &Palette) -> Color32 {
    match kind {
        MarkerKind::Victim => colours.bad,
        MarkerKind::Hazard => colours.warning,
        _ => colours.accent,
    }
}

/// The room that a pin with its tip at a place takes.
pub(crate) fn rect(tip: Pos2) -> Rect {
    Align2::CENTER_BOTTOM.anchor_size(tip, vec2(2.0 * PIN_RADIUS, PIN_HEIGHT + PIN_RADIUS))
}

/// The name stands beside it if it is `named` or `selected`.
pub(crate) fn draw(painter: &Painter, tip: Pos2, name: &str, kind: MarkerKind, selected: bool, named: bool) {
    let colours = theme::palette(painter.ctx());
    let head = tip - vec2(0.0, PIN_HEIGHT);
    let colour = colour(kind, colours);

    let edge = if selected { Stroke::new(2.5, colours.text) } else { Stroke::new(1.5, colours.panel) };
    let point = vec![tip, head + vec2(-7.0, 7.0), head + vec2(7.0, 7.0)];
    painter.add(Shape::convex_polygon(point.clone(), colour, edge));
    painter.circle(head, PIN_RADIUS, colour, edge);
    painter.add(Shape::convex_polygon(point, colour, Stroke::NONE));
    painter.text(head, Align2::CENTER_CENTER, icon(kind), FontId::proportional(14.0), colours.on_accent);
    if named || selected {
        labels::beside(
            painter.ctx(),
            Rect::from_center_size(head, Vec2::splat(2.0 * PIN_RADIUS)),
            widgets::shortened(name, 32),
            colour,
        );
    }
    labels::keep_clear(painter.ctx(), rect(tip));
}

/// Points out a place, and leaves it in sight.
pub(crate) fn crosshair(painter: &Painter, at: Pos2) {
    let colours = theme::palette(painter.ctx());
    for stroke in [Stroke::new(4.0, colours.panel), Stroke::new(1.5, colours.accent)] {
        for way in [vec2(1.0, 0.0), vec2(-1.0, 0.0), vec2(0.0, 1.0), vec2(0.0, -1.0)] {
            painter.line_segment([at + 5.0 * way, at + 15.0 * way], stroke);
        }
    }
}
