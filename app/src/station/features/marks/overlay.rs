//! The team's markers and named regions on the map, and the markers in 3D.

use eframe::egui::{CursorIcon, Role, Sense, Stroke, vec2};
use muster_agent::{Annotation, Mark};

use super::{Marks, commands::MarkCommand};
use crate::station::{
    context::{Command, Cx, MapOverlay, SceneOverlay, Selection},
    ui::{canvas::rounded, icons, pins, widgets},
};

/// With more in view, only the selected one has its name beside it.
const MOST_NAMED: usize = 30;
/// With more in view, the older ones are dots.
const MOST_PINS: usize = 300;
/// With more, the 3D view leaves out the older ones.
const MOST_IN_3D: usize = 200;

pub(super) fn regions(map: &mut MapOverlay<'_>, cx: &Cx<'_>, marks: &Marks) {
    let canvas = map.canvas;
    for (known, shape) in marks.all.iter().filter_map(|known| Some((known, known.shape.as_ref()?))) {
        let Some(rect) = known.bounds().map(|bounds| canvas.rect(bounds)).filter(|it| it.intersects(canvas.view()))
        else {
            continue;
        };
        let selected = is_selected(cx, &known.annotation);
        canvas.outline(shape, Stroke::new(if selected { 3.0 } else { 1.5 }, cx.colours.text), !selected);
        if rect.size().max_elem() > 32.0 {
            map.label(shape, format!("{} {}", icons::FLAG, known.annotation.name), cx.colours.text);
        }
    }
}

pub(super) fn markers(map: &MapOverlay<'_>, cx: &mut Cx<'_>, marks: &Marks) {
    let MapOverlay { ui, canvas, .. } = map;
    let shared = cx.shared;
    let near = canvas.view().expand(32.0);
    let placed = marks.markers().map(|(marker, kind, place)| (marker, kind, canvas.at(place)));
    let seen = Vec::from_iter(placed.filter(|(.., at)| near.contains(*at)));
    let (dots, pinned) = seen.split_at(seen.len().saturating_sub(MOST_PINS));
    for (_, kind, at) in dots {
        canvas.painter.circle_filled(*at, 3.0, pins::colour(*kind, cx.colours));
    }
    for &(marker, kind, mut tip) in pinned {
        let selection = Selection::Mark(marker.id.clone());
        // Only a selected marker can be dragged, so that panning the map never moves one by accident.
        let sense = match shared.selection == selection && shared.past.is_none() {
            _ if !map.pointer_is_free => Sense::hover(),
            true => Sense::click_and_drag(),
            false => Sense::click(),
        };
        let pin = ui.interact(pins::rect(tip).intersect(canvas.view()), ui.scope_id().with(&marker.id), sense);
        let pin = widgets::named(pin, Role::Button, &format!("Pin: {}", marker.name));
        if (pin.dragged() || pin.drag_stopped())
            && let Some(pointer) = pin.interact_pointer_pos()
        {
            tip = canvas.view().clamp(pointer + vec2(0.0, pins::rect(tip).height() / 2.0));
        }
        pins::draw(&canvas.painter, tip, &marker.name, kind, is_selected(cx, marker), seen.len() <= MOST_NAMED);
        if pin.drag_stopped() {
            let mut moved = marker.clone();
            moved.mark = Mark::Marker(kind, rounded(canvas.place(tip)));
            cx.send(MarkCommand::Save(moved.into()));
        }
        if pin.on_hover_cursor(CursorIcon::PointingHand).clicked() {
            cx.send(Command::Select(selection));
        }
    }
}

pub(super) fn markers_in_3d(scene: &mut dyn SceneOverlay, cx: &Cx<'_>, marks: &Marks) {
    for (marker, kind, place) in marks.markers().rev().take(MOST_IN_3D) {
        let position = scene.on_surface(place);
        if let Some(tip) = scene.on_screen(position) {
            pins::draw(scene.painter(), tip, &marker.name, kind, is_selected(cx, marker), true);
        }
    }
}

fn is_selected(cx: &Cx<'_>, annotation: &Annotation) -> bool {
    matches!(&cx.shared.selection, Selection::Mark(id) if *id == annotation.id)
}
