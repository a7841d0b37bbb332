//! Drawing a region: a box by dragging, or a polygon by clicking its corners.

use eframe::egui::{Align2, CursorIcon, Key, PointerButton, Rect, Response, Shape, Stroke, StrokeKind, Ui, vec2};
use muster_spatial::{LonLat, Region, RegionError};

use super::canvas::Canvas;
use crate::station::{command::Command, icons, model::Cx, widgets};

/// A click this near a corner is a click on it.
const SNAP_POINTS: f32 = 9.0;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Tool {
    #[default]
    Pan,
    Box,
    Polygon,
}

#[derive(Default)]
pub(super) struct Tools {
    pub(super) tool: Tool,
    corners: Vec<LonLat>,
}

/// To about 10 cm, which keeps the generated SPARQL readable.
fn rounded(place: LonLat) -> LonLat {
    let [lon, lat] = [place.lon, place.lat].map(|degrees| (degrees * 1e6).round() / 1e6);
    LonLat { lon, lat }
}

impl Tools {
    pub(super) fn buttons(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        for (tool, icon, name) in [
            (Tool::Pan, icons::HAND, "Pan"),
            (Tool::Box, icons::BOX, "Box"),
            (Tool::Polygon, icons::POLYGON, "Polygon"),
        ] {
            if widgets::toggle(ui, icon, name, self.tool == tool).clicked() {
                *self = Self { tool, corners: Vec::new() };
            }
        }
        if cx.model.region.is_some() && widgets::icon_button(ui, icons::CANCEL, "Clear the region").clicked() {
            cx.send(Command::SetRegion(None));
        }
    }

    pub(super) fn run(&mut self, canvas: &Canvas<'_>, response: &Response, cx: &mut Cx<'_>) {
        let hint = match self.tool {
            Tool::Pan if cx.model.tasks.picking.is_some() => "Click the place to fly to",
            Tool::Pan if cx.model.region.is_none() && !cx.model.datasets.is_empty() => {
                "Pick Box or Polygon to ask about a place"
            }
            Tool::Pan => return,
            Tool::Box => "Drag over the ground that you want",
            Tool::Polygon if self.corners.len() < 3 => "Click each corner",
            Tool::Polygon => "Click the first corner or press Enter to finish",
        };
        widgets::tag(
            &canvas.painter,
            canvas.view().left_top() + vec2(8.0, 46.0),
            Align2::LEFT_TOP,
            hint,
            cx.colours.accent,
        );
        let drawn = match self.tool {
            Tool::Pan => return,
            Tool::Box => self.drag_box(canvas, response, cx),
            Tool::Polygon => self.click_corners(canvas, response, cx),
        };
        if response.hovered() {
            response.ctx.set_cursor_icon(CursorIcon::Crosshair);
        }
        match drawn {
            Some(Ok(region)) => {
                *self = Self::default();
                cx.send(Command::SetRegion(Some(region)));
            }
            Some(Err(error)) => cx.send(Command::Warn(format!("That is not a region: {error}."))),
            None if response.ctx.input(|input| input.key_pressed(Key::Escape)) => *self = Self::default(),
            None => {}
        }
    }

    fn drag_box(
        &mut self,
        canvas: &Canvas<'_>,
        response: &Response,
        cx: &Cx<'_>,
    ) -> Option<Result<Region, RegionError>> {
        if response.drag_started_by(PointerButton::Primary) {
            self.corners =
                Vec::from_iter(response.ctx.input(|input| input.pointer.press_origin()).map(|at| canvas.place(at)));
        }
        let rect = Rect::from_two_pos(
            canvas.at(*self.corners.first()?),
            canvas.view().clamp(response.interact_pointer_pos()?),
        );
        canvas.painter.rect(
            rect,
            0,
            cx.colours.accent.gamma_multiply(0.12),
            (2.0, cx.colours.accent),
            StrokeKind::Middle,
        );
        response.drag_stopped_by(PointerButton::Primary).then(|| {
            self.corners.clear();
            let [low, high] = [rect.left_bottom(), rect.right_top()].map(|corner| rounded(canvas.place(corner)));
            Region::from_bounds([low.lon, low.lat, high.lon, high.lat].into())
        })
    }

    fn click_corners(
        &mut self,
        canvas: &Canvas<'_>,
        response: &Response,
        cx: &Cx<'_>,
    ) -> Option<Result<Region, RegionError>> {
        let pressed =
            |key| !response.ctx.egui_wants_keyboard_input() && response.ctx.input(|input| input.key_pressed(key));
        if pressed(Key::Backspace) || response.secondary_clicked() {
            self.corners.pop();
        }
        let on_screen: Vec<_> = self.corners.iter().map(|corner| canvas.at(*corner)).collect();
        let stroke = Stroke::new(2.0, cx.colours.accent);
        canvas.painter.add(Shape::line(on_screen.iter().copied().chain(response.hover_pos()).collect(), stroke));
        for corner in &on_screen {
            canvas.painter.circle(*corner, 4.0, cx.colours.panel, stroke);
        }

        let click = response.interact_pointer_pos().filter(|_| response.clicked());
        // The second click of a double click lands on the last corner.
        let on_an_end = click.is_some_and(|at| {
            on_screen.first().into_iter().chain(on_screen.last()).any(|end| end.distance(at) < SNAP_POINTS)
        });
        if !on_an_end {
            self.corners.extend(click.map(|at| rounded(canvas.place(at))));
        }
        (self.corners.len() >= 3 && (on_an_end || pressed(Key::Enter))).then(|| Region::from_outline(&self.corners))
    }
}
