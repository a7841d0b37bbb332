//! What a click or a drag on the map does: drawing a region, placing a marker, or measuring.

use eframe::egui::{
    Align2, CursorIcon, Key, PointerButton, Popup, Pos2, Rect, Response, Shape, Stroke, StrokeKind, Ui, vec2,
};
use muster_agent::MarkerKind;
use muster_spatial::{LocalFrame, LonLat, Region, RegionError};

use super::commands::MapCommand;
use crate::{
    format,
    station::{
        context::{Command, Cx, Menu, MenuItem, PlaceRequest, Shared},
        ui::{
            canvas::{Canvas, rounded},
            icons, pins, widgets,
        },
    },
};

/// A click this near a corner is a click on it.
const SNAP_POINTS: f32 = 9.0;
const CIRCLE_CORNERS: u32 = 48;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Tool {
    #[default]
    Pan,
    Box,
    Polygon,
    Circle,
    Marker(MarkerKind),
    Measure,
}

/// What has been drawn so far, and with which tool.
#[derive(Default)]
pub(super) struct Sketch {
    tool: Tool,
    corners: Vec<LonLat>,
}

type Drawn = Option<Result<Region, RegionError>>;

impl Tool {
    fn icon(self) -> &'static str {
        match self {
            Self::Pan => icons::HAND,
            Self::Box => icons::BOX,
            Self::Polygon => icons::POLYGON,
            Self::Circle => icons::CIRCLE,
            Self::Measure => icons::RULER,
            Self::Marker(kind) => pins::icon(kind),
        }
    }
}

pub(super) fn menu_items(shared: &Shared) -> Vec<MenuItem> {
    let drawing = [
        (Tool::Box, "Draw a box", Key::B),
        (Tool::Polygon, "Draw a polygon", Key::P),
        (Tool::Circle, "Draw a circle", Key::C),
        (Tool::Measure, "Measure on the map", Key::M),
    ];
    let drawing = drawing.map(|(tool, label, key)| {
        MenuItem::new(Menu::Map, 10, tool.icon(), label).key(key).sends(move || MapCommand::SetTool(tool))
    });
    drawing.into_iter().chain(marker_items(shared)).collect()
}

fn marker_items(shared: &Shared) -> [MenuItem; 3] {
    [(MarkerKind::Victim, Key::V), (MarkerKind::Hazard, Key::H), (MarkerKind::Note, Key::N)].map(|(kind, key)| {
        let label = format!("Place a {} marker", kind.as_str().to_lowercase());
        let item = MenuItem::new(Menu::Map, 20, pins::icon(kind), label).key(key);
        item.sends_if(shared.past.is_none(), move || MapCommand::SetTool(Tool::Marker(kind)))
    })
}

/// They have their names beside their icons if there is room.
pub(super) fn buttons(ui: &mut Ui, cx: &mut Cx<'_>, now: Tool) {
    let words = ui.available_width() > 520.0;
    for (tool, name) in [
        (Tool::Pan, "Pan"),
        (Tool::Box, "Box"),
        (Tool::Polygon, "Polygon"),
        (Tool::Circle, "Circle"),
        (Tool::Measure, "Ruler"),
    ] {
        if widgets::tool(ui, tool.icon(), name, now == tool, words).clicked() {
            cx.send(MapCommand::SetTool(if now == tool { Tool::Pan } else { tool }));
        }
    }
    Popup::menu(&widgets::tool(ui, icons::PIN, "Marker", matches!(now, Tool::Marker(_)), words)).show(|ui| {
        ui.set_width(220.0);
        for item in marker_items(cx.shared) {
            if item.row(ui, false).clicked() {
                item.run(cx);
            }
        }
    });
}

impl Sketch {
    /// The ruler's line, while that is the tool.
    pub(super) fn measured(&self) -> &[LonLat] {
        if self.tool == Tool::Measure { &self.corners } else { &[] }
    }

    pub(super) fn run(
        &mut self,
        ui: &Ui,
        canvas: &Canvas<'_>,
        response: &Response,
        cx: &mut Cx<'_>,
        tool: Tool,
        request: Option<PlaceRequest>,
    ) {
        let shared = cx.shared;
        if self.tool != tool {
            *self = Self { tool, corners: Vec::new() };
        }
        let hint = match self.tool {
            Tool::Pan if let Some(request) = request => request.prompt,

            Tool::Pan => return,
            Tool::Box => "Drag over the ground that you want",
            Tool::Circle => "Drag outwards from the middle",
            Tool::Polygon if self.corners.len() < 3 => "Click each corner",
            Tool::Polygon => "Click the first corner or press Enter to finish",
            Tool::Marker(_) => "Click where it is",
            Tool::Measure => "Click along the way. Esc ends it",
        };
        let corner = canvas.view().left_top() + vec2(8.0, if shared.past.is_some() { 46.0 } else { 8.0 });
        widgets::tag(&canvas.painter, corner, Align2::LEFT_TOP, hint, cx.colours.accent);
        let click = response.interact_pointer_pos().filter(|_| response.clicked());
        let drawn = match self.tool {
            Tool::Pan => return,
            Tool::Box => self.drag_box(canvas, response, cx),
            Tool::Circle => self.drag_circle(canvas, response, cx),
            Tool::Polygon => self.click_corners(canvas, response, cx, click),
            Tool::Measure => {
                self.measure(ui, canvas, response, cx, click);
                None
            }
            Tool::Marker(kind) => {
                if let Some(at) = click {
                    cx.send(Command::PlaceMarker(kind, rounded(canvas.place(at))));
                    cx.send(MapCommand::SetTool(Tool::Pan));
                }
                None
            }
        };
        if response.hovered() {
            ui.ctx().set_cursor_icon(CursorIcon::Crosshair);
        }
        match drawn {
            Some(Ok(region)) => {
                cx.send(MapCommand::SetTool(Tool::Pan));
                cx.send(Command::SetRegion(Some(region)));
            }
            Some(Err(error)) => cx.notify(format!("That is not a region: {error}.")),
            None if ui.input(|input| input.key_pressed(Key::Escape)) => cx.send(MapCommand::SetTool(Tool::Pan)),
            None => {}
        }
    }

    /// Where a drag began and where it is now, and whether it has ended.
    fn drag(&mut self, canvas: &Canvas<'_>, response: &Response) -> Option<([Pos2; 2], bool)> {
        if response.drag_started_by(PointerButton::Primary) {
            let origin = response.ctx.input(|input| input.pointer.press_origin());
            self.corners = Vec::from_iter(origin.map(|at| canvas.place(at)));
        }
        let ends = [canvas.at(*self.corners.first()?), canvas.view().clamp(response.interact_pointer_pos()?)];
        let ended = response.drag_stopped_by(PointerButton::Primary);
        if ended {
            self.corners.clear();
        }
        Some((ends, ended))
    }

    fn drag_box(&mut self, canvas: &Canvas<'_>, response: &Response, cx: &Cx<'_>) -> Drawn {
        let ([from, to], ended) = self.drag(canvas, response)?;
        let accent = cx.colours.accent;
        let rect = Rect::from_two_pos(from, to);
        canvas.painter.rect(rect, 0, accent.gamma_multiply(0.12), (2.0, accent), StrokeKind::Middle);
        let [low, high] = [rect.left_bottom(), rect.right_top()].map(|corner| rounded(canvas.place(corner)));
        ended.then(|| Region::from_bounds([low.lon, low.lat, high.lon, high.lat].into()))
    }

    fn drag_circle(&mut self, canvas: &Canvas<'_>, response: &Response, cx: &Cx<'_>) -> Drawn {
        let ([middle, rim], ended) = self.drag(canvas, response)?;
        let accent = cx.colours.accent;
        let radius_m = canvas.place(middle).distance_m(canvas.place(rim));
        canvas.painter.circle(middle, middle.distance(rim), accent.gamma_multiply(0.12), (2.0, accent));
        widgets::tag(&canvas.painter, middle, Align2::CENTER_CENTER, &format::length(radius_m), accent);
        let frame = LocalFrame::at(canvas.place(middle));
        let corner = |number| {
            let (north, east) = (std::f64::consts::TAU * f64::from(number) / f64::from(CIRCLE_CORNERS)).sin_cos();
            rounded(frame.lon_lat_from([east * radius_m, north * radius_m]))
        };
        ended.then(|| Region::from_outline(&Vec::from_iter((0..CIRCLE_CORNERS).map(corner))))
    }

    /// Draws the corners so far, after taking one back if that is asked for. Returns where they are.
    fn trace(&mut self, canvas: &Canvas<'_>, response: &Response, cx: &Cx<'_>) -> Vec<Pos2> {
        if pressed(response, Key::Backspace) || response.secondary_clicked() {
            self.corners.pop();
        }
        let on_screen: Vec<_> = self.corners.iter().map(|corner| canvas.at(*corner)).collect();
        let stroke = Stroke::new(2.0, cx.colours.accent);
        canvas.painter.add(Shape::line(on_screen.clone(), stroke));
        if let Some((last, pointer)) = on_screen.last().zip(response.hover_pos()) {
            canvas.dashes(&[*last, pointer], stroke);
        }
        for corner in &on_screen {
            canvas.painter.circle(*corner, 4.0, cx.colours.panel, stroke);
        }
        on_screen
    }

    fn click_corners(&mut self, canvas: &Canvas<'_>, response: &Response, cx: &Cx<'_>, click: Option<Pos2>) -> Drawn {
        let on_screen = self.trace(canvas, response, cx);
        // The second click of a double click lands on the last corner.
        let on_an_end = click.is_some_and(|at| {
            on_screen.first().into_iter().chain(on_screen.last()).any(|end| end.distance(at) < SNAP_POINTS)
        });
        self.corners.extend(click.filter(|_| !on_an_end).map(|at| rounded(canvas.place(at))));
        let finished = self.corners.len() >= 3 && (on_an_end || pressed(response, Key::Enter));
        finished.then(|| Region::from_outline(&self.corners))
    }

    fn measure(&mut self, ui: &Ui, canvas: &Canvas<'_>, response: &Response, cx: &Cx<'_>, click: Option<Pos2>) {
        self.corners.extend(click.map(|at| canvas.place(at)));
        let on_screen = self.trace(canvas, response, cx);
        let [.., _, last] = on_screen[..] else { return };
        let mut words = format::length(self.corners.windows(2).map(|leg| leg[0].distance_m(leg[1])).sum()) + " long";
        if let Ok(enclosed) = Region::from_outline(&self.corners) {
            words += &format!("\n{} enclosed", format::area(enclosed.area_m2()));
        }
        let (side, anchor) = if last.x > canvas.view().right() - 140.0 {
            (-10.0, Align2::RIGHT_BOTTOM)
        } else {
            (10.0, Align2::LEFT_BOTTOM)
        };
        let plate = widgets::tag(&canvas.painter, last + vec2(side, -8.0), anchor, &words, cx.colours.text);
        widgets::caption(ui, plate, "measured", &words);
    }
}

fn pressed(response: &Response, key: Key) -> bool {
    !response.ctx.egui_wants_keyboard_input() && response.ctx.input(|input| input.key_pressed(key))
}
