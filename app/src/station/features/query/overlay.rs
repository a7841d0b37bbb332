//! A query's results on the map: shapes, places and their pictures.

use eframe::egui::{Align2, Color32, Pos2, Rect, Stroke, StrokeKind, pos2, vec2};

use super::results::Results;
use crate::{
    format,
    station::{
        context::{Cx, MapOverlay, Selection},
        ui::{canvas::Canvas, icons, labels},
    },
};

const THUMBNAIL: f32 = 44.0;
/// More places than this are drawn small, with no names.
const FEW_PLACES: usize = 60;

fn thumbnail(at: Pos2) -> Rect {
    Align2::CENTER_BOTTOM.anchor_size(at - vec2(0.0, 9.0), vec2(THUMBNAIL, THUMBNAIL))
}

pub(super) fn shapes(canvas: &Canvas<'_>, cx: &Cx<'_>, results: &Results) {
    for (at, row, shape) in results.rows.iter().enumerate().filter_map(|(at, row)| Some((at, row, row.shape.as_ref()?)))
    {
        let colour = if row.lacking { cx.colours.warning } else { cx.colours.accent };
        canvas.fill(shape, colour.gamma_multiply(0.25));
        canvas.outline(
            shape,
            Stroke::new(if cx.shared.selection == Selection::Row(at) { 3.0 } else { 1.2 }, colour),
            false,
        );
    }
}

pub(super) fn places(canvas: &Canvas<'_>, cx: &Cx<'_>, results: &Results) {
    let places = || results.rows.iter().enumerate().filter_map(|(at, row)| Some((at, row, canvas.at(row.place?))));
    let few = places().nth(FEW_PLACES).is_none();
    for (number, row, at) in places() {
        let selected = cx.shared.selection == Selection::Row(number);
        let accent = cx.colours.accent;
        canvas.painter.circle(at, if few || selected { 5.0 } else { 2.0 }, accent, (1.0, cx.colours.panel));
        if let Some(picture) = &row.picture {
            // The middle of a picture is what it was taken of.
            canvas.painter.image(
                picture.id(),
                thumbnail(at),
                Rect::from_min_max(pos2(0.35, 0.35), pos2(0.65, 0.65)),
                Color32::WHITE,
            );
            canvas.painter.rect_stroke(
                thumbnail(at),
                2,
                (if selected { 3.0 } else { 1.5 }, accent),
                StrokeKind::Outside,
            );
        } else if few || selected {
            labels::beside_dot(canvas.painter.ctx(), at, 6.0, row.cells[0].clone(), accent);
        }
    }
}

/// The row that a click is on.
pub(super) fn row_at(canvas: &Canvas<'_>, results: &Results, click: Pos2) -> Option<usize> {
    results.rows.iter().rposition(|row| {
        let on_place = |at: Pos2| at.distance(click) < 9.0 || (row.picture.is_some() && thumbnail(at).contains(click));
        row.place.map(|place| canvas.at(place)).is_some_and(on_place)
            || row.shape.as_ref().is_some_and(|shape| shape.region.contains(canvas.place(click)))
    })
}

pub(super) fn gap(map: &mut MapOverlay<'_>, cx: &Cx<'_>, results: &Results) {
    if let Some(gap) = &results.gap {
        map.canvas.fill(gap, cx.colours.warning.gamma_multiply(0.22));
        map.label(gap, format!("{} Not covered\n{}", icons::WARNING, format::area(gap.area_m2)), cx.colours.warning);
    }
}
