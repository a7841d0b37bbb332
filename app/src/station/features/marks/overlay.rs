//! The team's markers and named regions on the map, and the markers in 3D.

use eframe::egui::{Align2, CursorIcon, Rect, Role, Sense, Stroke, Ui, vec2};
use muster_agent::{Annotation, Mark, Photo};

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
    for &(marker, kind, at) in pinned {
        if let Some(metres) = marker.find.as_ref().and_then(|find| find.radius_m) {
            let (radius, colour) = (metres as f32 * canvas.points_per_metre(), pins::colour(kind, cx.colours));
            canvas.painter.circle(at, radius, colour.gamma_multiply(0.15), (1.0, colour));
        }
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

/// The markers that were found in a photo, as rings that leave the find itself in sight.
pub(super) fn finds(ui: &Ui, cx: &mut Cx<'_>, marks: &Marks, photo: &Photo, whole: Rect) {
    const RADIUS: f32 = 18.0;
    for (marker, kind, _) in marks.markers() {
        let find = marker.find.as_ref().filter(|find| find.photo == photo.name && find.dataset == photo.dataset);
        let Some(at) = find.map(|find| whole.lerp_inside(find.spot.map(|share| share as f32))) else { continue };
        let (colour, words) = (pins::colour(kind, cx.colours), format!("{} {}", pins::icon(kind), marker.name));
        ui.painter().circle_stroke(at, RADIUS - 1.0, (4.0, cx.colours.panel));
        ui.painter().circle_stroke(at, RADIUS, (2.0, colour));
        let plate = widgets::tag(ui.painter(), at + vec2(RADIUS + 6.0, 0.0), Align2::LEFT_CENTER, &words, colour);
        let button = ui.interact(plate, ui.scope_id().with(&marker.id), Sense::click());
        if widgets::named(button, Role::Button, &format!("Find: {}", marker.name)).clicked() {
            cx.send(Command::Select(Selection::Mark(marker.id.clone())));
        }
    }
}

fn is_selected(cx: &Cx<'_>, annotation: &Annotation) -> bool {
    matches!(&cx.shared.selection, Selection::Mark(id) if *id == annotation.id)
}
