//! The team's markers and named regions on the map.

use eframe::egui::{Color32, CursorIcon, Role, Sense, Stroke, Ui, vec2};
use muster_agent::Mark;
use muster_spatial::LonLat;

use super::{Tool, canvas::Canvas, tools::rounded};
use crate::station::{
    command::Command,
    icons,
    marks::{self, MarkCommand},
    model::{Cx, Selection},
    widgets,
};

/// With more in view, only the selected one has its name beside it.
const MOST_NAMED: usize = 30;
/// With more in view, the older ones are dots.
const MOST_PINS: usize = 300;

/// Returns labels, which go on top of everything else.
pub(super) fn regions(canvas: &Canvas<'_>, cx: &Cx<'_>) -> Vec<(LonLat, String, Color32)> {
    let mut labels = Vec::new();
    for (known, shape) in cx.model.marks.iter().filter_map(|known| Some((known, known.shape.as_ref()?))) {
        let Some(rect) = known.bounds().map(|bounds| canvas.rect(bounds)).filter(|it| it.intersects(canvas.view()))
        else {
            continue;
        };
        let selected = matches!(&cx.model.selection, Selection::Mark(id) if *id == known.annotation.id);
        canvas.outline(shape, Stroke::new(if selected { 3.0 } else { 1.5 }, cx.colours.text), !selected);
        let label = |place| (place, format!("{} {}", icons::FLAG, known.annotation.name), cx.colours.text);
        labels.extend(shape.label_at.filter(|_| rect.size().max_elem() > 32.0).map(label));
    }
    labels
}

pub(super) fn markers(ui: &Ui, canvas: &Canvas<'_>, cx: &mut Cx<'_>) {
    let (model, near) = (cx.model, canvas.view().expand(32.0));
    let placed = model.markers().map(|(marker, kind, place)| (marker, kind, canvas.at(place)));
    let seen = Vec::from_iter(placed.filter(|(.., at)| near.contains(*at)));
    let (dots, pins) = seen.split_at(seen.len().saturating_sub(MOST_PINS));
    for (_, kind, at) in dots {
        canvas.painter.circle_filled(*at, 3.0, marks::colour(*kind, cx.colours));
    }
    for &(marker, kind, mut tip) in pins {
        let selection = Selection::Mark(marker.id.clone());
        // Only a selected marker can be dragged, so that panning the map never moves one by accident.
        let sense = match model.selection == selection && model.past.is_none() {
            _ if model.tool != Tool::Pan || model.tasks.picking.is_some() => Sense::hover(),
            true => Sense::click_and_drag(),
            false => Sense::click(),
        };
        let pin = ui.interact(marks::pin_rect(tip).intersect(canvas.view()), ui.scope_id().with(&marker.id), sense);
        let pin = widgets::named(pin, Role::Button, &format!("Pin: {}", marker.name));
        if let Some(pointer) = pin.interact_pointer_pos().filter(|_| pin.dragged() || pin.drag_stopped()) {
            tip = canvas.view().clamp(pointer + vec2(0.0, marks::pin_rect(tip).height() / 2.0));
        }
        marks::pin(&canvas.painter, cx, tip, marker, kind, seen.len() <= MOST_NAMED);
        if pin.drag_stopped() {
            let mut moved = marker.clone();
            moved.mark = Mark::Marker(kind, rounded(canvas.place(tip)));
            cx.send(Command::Mark(MarkCommand::Save(moved.into())));
        }
        cx.commands
            .extend(pin.on_hover_cursor(CursorIcon::PointingHand).clicked().then_some(Command::Select(selection)));
    }
}
