//! Reshaping the drawn region by its corners.

use eframe::egui::{CursorIcon, Pos2, Rect, Response, Role, Sense, Shape, Stroke, StrokeKind, Ui, vec2};
use muster_spatial::{LonLat, Region};

use crate::station::{
    context::{Command, Cx},
    ui::{
        canvas::{Canvas, rounded},
        labels,
        shape::RegionShape,
        widgets,
    },
};

/// A region with more corners has come from a file, and is reshaped where it was made.
const MOST_CORNERS: usize = 500;
const HANDLE: f32 = 14.0;
/// An edge this long on screen gets a handle in its middle, which adds a corner.
const LEAST_SPLIT_EDGE: f32 = 56.0;

enum Reshape {
    Move(LonLat),
    Add(LonLat),
    Remove,
}

fn handle(ui: &Ui, at: Pos2, name: &str) -> Response {
    let rect = Rect::from_center_size(at, vec2(HANDLE, HANDLE));
    labels::keep_clear(ui.ctx(), rect);
    let response = ui.interact(rect, ui.scope_id().with(name), Sense::click_and_drag());
    widgets::named(response, Role::Button, name).on_hover_cursor(CursorIcon::Grab)
}

/// Shows where a dragged handle would take the edges beside it. Gives that place once it is let go.
fn dropped(canvas: &Canvas<'_>, cx: &Cx<'_>, handle: &Response, [before, after]: [Pos2; 2]) -> Option<LonLat> {
    let at = canvas.view().clamp(handle.interact_pointer_pos().filter(|_| handle.dragged() || handle.drag_stopped())?);
    canvas.painter.add(Shape::line(vec![before, at, after], Stroke::new(2.0, cx.colours.text)));
    handle.drag_stopped().then(|| rounded(canvas.place(at)))
}

pub(super) fn edit(ui: &Ui, canvas: &Canvas<'_>, cx: &mut Cx<'_>, shape: &RegionShape) {
    if shape.rings.iter().map(Vec::len).sum::<usize>() > MOST_CORNERS {
        return;
    }
    let mut polygons = Vec::from_iter(shape.region.polygons());
    let colours = cx.colours;
    let mut number = 0;
    let mut changed = false;
    for ring in polygons.iter_mut().flatten() {
        ring.pop();
        let on_screen = Vec::from_iter(ring.iter().map(|corner| canvas.at(*corner)));
        let mut last_shown = None::<Pos2>;
        let mut reshape = None;
        for (corner, &at) in on_screen.iter().enumerate() {
            let [before, after] = [on_screen.len() - 1, 1].map(|step| on_screen[(corner + step) % on_screen.len()]);
            number += 1;
            if canvas.view().contains(at) && last_shown.is_none_or(|last| last.distance(at) > HANDLE) {
                last_shown = Some(at);
                let response = handle(ui, at, &format!("Corner {number}"));
                let square = Rect::from_center_size(at, vec2(7.0, 7.0));
                canvas.painter.rect(square, 1, colours.panel, (1.5, colours.accent), StrokeKind::Outside);
                let moved = dropped(canvas, cx, &response, [before, after]).map(Reshape::Move);
                let removed = (response.secondary_clicked() && ring.len() > 3).then_some(Reshape::Remove);
                reshape = reshape.or(moved.or(removed).map(|how| (corner, how)));
            }
            let middle = at.lerp(after, 0.5);
            if canvas.view().contains(middle) && at.distance(after) > LEAST_SPLIT_EDGE {
                let response = handle(ui, middle, &format!("Edge {number}"));
                canvas.painter.circle(middle, 3.0, colours.panel, (1.0, colours.accent));
                reshape = reshape.or(dropped(canvas, cx, &response, [at, after]).map(|to| (corner, Reshape::Add(to))));
            }
        }
        changed |= reshape.is_some();
        match reshape {
            Some((corner, Reshape::Move(to))) => ring[corner] = to,
            Some((corner, Reshape::Add(to))) => ring.insert(corner + 1, to),
            Some((corner, Reshape::Remove)) => {
                ring.remove(corner);
            }
            None => {}
        }
    }
    if changed {
        match Region::from_rings(&polygons) {
            Ok(region) => cx.send(Command::SetRegion(Some(region))),
            Err(error) => cx.notify(format!("The corner cannot go there: {error}.")),
        }
    }
}
