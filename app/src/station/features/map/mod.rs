//! The map. It is never blank: with no tiles it still has the world's outline, a grid, a scale, and all that the other features draw on it.

mod base;
mod commands;
mod file_layer;
mod go_to;
mod grid;
mod layers;
mod online;
mod overlays;
mod position;
mod search;
mod sharing;
mod simulated;
mod tile_file;
mod tools;
mod vector;
mod world;

use base::BaseLayers;
use commands::MapCommand;
use eframe::egui::{self, Align2, DragPanButtons, Rect, Response, Role, Ui, vec2};
use go_to::GoTo;
use muster_spatial::{Bounds, LonLat, base_map};
pub(crate) use online::check_tile_url;
use position::Pointer;
use sharing::SharedMaps;
use tools::{Sketch, Tool};
use walkers::{Map, MapMemory, lon_lat};

use crate::{
    format,
    station::{
        context::{
            AROUND_M, Change, Command, Cx, Feature, FileReader, Layer, Level, MenuItem, Opened, Options, PlaceRequest,
            Profiler, Selection, Shared, Slot, Update, View, Zone, has_extension,
        },
        ui::{canvas::Canvas, cover, icons, labels, names, widgets},
    },
};

const VIEW: View = View { id: "map", title: "Map", icon: icons::MAP, number: 1, zone: Zone::Place };
const BASE_LAYER: Layer = Layer { id: "base", title: "Base map", level: Level::Imagery };
const MAX_FIT_ZOOM: f64 = 20.0;

struct Fitted {
    bounds: Bounds,
    size: egui::Vec2,
    zoom: f64,
    middle: Option<LonLat>,
}

pub(super) struct MapView {
    memory: MapMemory,
    base: BaseLayers,
    tool: Tool,
    sketch: Sketch,
    /// What to bring into view once the view's size is known.
    wanted: Option<Bounds>,
    /// What was last brought into view. It is kept in view while the map is resized, until the operator moves the map.
    fitted: Option<Fitted>,
    /// Whether the map has been anywhere but the whole world.
    placed: bool,
    pointer: Pointer,
    go_to: GoTo,
    profiler: Profiler,
    shared_maps: SharedMaps,
    /// It is marked until something is selected.
    typed_position: Option<LonLat>,
}

impl Feature for MapView {
    fn start(cx: &mut Update<'_>, options: &Options) -> Self {
        let base = BaseLayers::start(cx, options);
        let mut memory = MapMemory::default();
        memory.set_zoom(2.2).ok();
        Self {
            memory,
            wanted: base.bounds(),
            base,
            tool: Tool::Pan,
            sketch: Sketch::default(),
            fitted: None,
            placed: false,
            pointer: Pointer::start(cx),
            go_to: GoTo::start(cx),
            profiler: Profiler::start(cx.jobs),
            shared_maps: SharedMaps::new(&options.home),
            typed_position: None,
        }
    }

    fn on_command(&mut self, command: &Command, cx: &mut Update<'_>) {
        match command {
            Command::GoTo(bounds) => self.wanted = Some(*bounds),
            Command::GoToPosition(place) => self.go_to_position(*place, AROUND_M, cx),
            Command::Select(_) => self.typed_position = None,
            Command::LookBack(_) => cx.send(MapCommand::SetTool(Tool::Pan)),
            _ => {}
        }
    }

    fn on_change(&mut self, change: Change, cx: &mut Update<'_>) {
        if change == Change::Datasets {
            self.shared_maps.follow(&mut self.base, cx);
        }
    }

    fn view(&self) -> Option<View> {
        Some(VIEW)
    }

    fn show_view(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        self.show(ui, cx);
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        match slot {
            Slot::StatusBar => {
                self.go_to.show(ui, cx);
                self.pointer.show(ui, cx);
            }
            Slot::PlaceTools => tools::buttons(ui, cx, self.tool),
            Slot::Sidebar { .. } => layers::show(ui, cx, &self.base.paths),
            _ => {}
        }
    }

    fn menu_items(&self, shared: &Shared) -> Vec<MenuItem> {
        let mut items = tools::menu_items(shared);
        items.push(online::menu_item(self.base.online.url.clone()));
        items
    }

    fn file_reader(&self) -> Option<FileReader> {
        Some(|path, _| {
            let is_map = base_map::EXTENSIONS.iter().any(|extension| has_extension(path, extension));
            is_map.then(|| Ok(Opened::Send(MapCommand::OpenBaseMap(path.to_owned()).into())))
        })
    }
}

impl MapView {
    fn middle(&self) -> Option<LonLat> {
        self.memory.detached().map(|at| LonLat { lon: at.x(), lat: at.y() })
    }

    fn go_to_position(&mut self, place: LonLat, around_m: f64, cx: &mut Update<'_>) {
        self.typed_position = Some(place);
        if let Some(bounds) = Bounds::around([place]) {
            cx.send(Command::GoTo(bounds.widened(around_m)));
        }
    }

    /// Goes to a base map, unless the middle of the view is on it already.
    fn show_base_map(&mut self, bounds: Option<Bounds>) {
        let middle = self.middle();
        let worldwide = |bounds: &Bounds| bounds.east_unwrapped() - bounds.west > 300.0;
        self.wanted = self.wanted.or(bounds.filter(|it| !worldwide(it) && middle.is_none_or(|at| !it.contains(at))));
    }

    /// The bounds come in the middle, or as near to it as keeps them out of the `covered` width on the right.
    fn fit(&mut self, bounds: Bounds, view: Rect, covered: f32) {
        let mercator = |lat: f64| lat.clamp(-85.0, 85.0).to_radians().tan().asinh().to_degrees();
        let degrees = [bounds.east_unwrapped() - bounds.west, mercator(bounds.north) - mercator(bounds.south)];
        let room = (view.size() - vec2(32.0 + covered, 96.0)).max(vec2(32.0, 32.0));
        let zoom = |axis: usize| (f64::from(room[axis]) / 256.0 * 360.0 / degrees[axis].max(1e-9)).log2();
        self.memory.set_zoom(zoom(0).min(zoom(1)).clamp(0.0, MAX_FIT_ZOOM)).ok();
        let degrees_per_point = 360.0 / 256.0 / self.memory.zoom().exp2();
        let free = f64::from(view.width() / 2.0 - covered - 16.0) * degrees_per_point;
        let shift = if covered > 0.0 { (degrees[0] / 2.0 - free).max(0.0) } else { 0.0 };
        self.memory.center_at(lon_lat(bounds.centre().lon + shift, bounds.centre().lat));
        self.fitted = Some(Fitted { bounds, size: view.size(), zoom: self.memory.zoom(), middle: self.middle() });
        self.placed = true;
    }

    fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let view = ui.available_rect_before_wrap();
        if !self.placed && self.wanted.is_none() {
            self.wanted = cx.features.iter().find_map(|feature| feature.bounds(cx.shared));
        }
        let is_unmoved = |fitted: &&Fitted| (fitted.zoom, fitted.middle) == (self.memory.zoom(), self.middle());
        let resized = self.fitted.as_ref().filter(is_unmoved).filter(|fitted| fitted.size != view.size());
        if let Some(bounds) = self.wanted.or(resized.map(|fitted| fitted.bounds)) {
            self.wanted = None;
            self.fit(bounds, view, cover::width_under_card(ui.ctx(), view));
        }
        ui.painter().rect_filled(view, 0, cx.colours.map.void);
        let buttons = match self.tool {
            Tool::Box | Tool::Circle => DragPanButtons::SECONDARY | DragPanButtons::MIDDLE,
            _ => DragPanButtons::all(),
        };
        let request = cx.features.iter().find_map(Feature::wants_place);
        let zoom = self.memory.zoom();
        let (mut credit, mut names) = (String::new(), Vec::new());
        labels::begin(ui.ctx());
        let map = Map::new(None, &mut self.memory, lon_lat(0.0, 20.0)).zoom_with_ctrl(false);
        let map = map.drag_pan_buttons(buttons).double_click_to_zoom(self.tool == Tool::Pan);
        let shown = map.show(ui, |ui, response, projector, _| {
            let canvas = Canvas::new(ui.painter_at(view), projector, zoom);
            credit = self.base.draw(&canvas, cx, &mut names);
            let pointer_is_free = self.tool == Tool::Pan && request.is_none();
            names = overlays::draw(ui, &canvas, cx, pointer_is_free, self.typed_position, std::mem::take(&mut names));
            grid::scale_bar(&canvas, cx.colours);
            self.pointer.place = response.hover_pos().map(|at| canvas.place(at));
            self.sketch.run(ui, &canvas, response, cx, self.tool, request);
            let room = view.shrink(8.0).with_max_y(view.bottom() - 60.0);
            if let Some(place) = self.profiler.show(ui, cx, self.sketch.measured(), room) {
                canvas.painter.circle(canvas.at(place), 5.0, cx.colours.accent, (2.0, cx.colours.panel));
            }
            if self.tool == Tool::Pan {
                click(&canvas, response, cx, request);
            }
        });
        self.placed |= widgets::named(shown.response, Role::Canvas, "Map").changed();
        let corner = view.right_bottom() - vec2(8.0, 8.0);
        let credit = widgets::shortened(&credit, ((view.width() - 180.0) / 6.0) as usize);
        let plate = widgets::tag(ui.painter(), corner, Align2::RIGHT_BOTTOM, &credit, cx.colours.muted);
        widgets::caption(ui, plate, "credit", &credit);
        self.toolbars(ui, cx, view);
        let painter = ui.painter_at(view);
        names::draw(&painter, cx.colours, names, labels::draw(&painter));
    }

    fn toolbars(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, view: Rect) {
        let shared = cx.shared;
        if let Some(past) = &shared.past {
            ui.painter().rect_stroke(view, 0, (2.0, cx.colours.warning), egui::StrokeKind::Inside);
            widgets::toolbar(ui, view, Align2::LEFT_TOP, |ui| {
                let when = past.time.map_or("the start".into(), format::to_the_second);
                ui.add_space(4.0);
                widgets::state(ui, icons::HISTORY, &format!("Marks and footprints at {when} "), cx.colours.warning);
                if widgets::primary(ui, icons::REDO, "Back to now").clicked() {
                    cx.send(Command::LookBack(None));
                }
            });
        }
        widgets::toolbar(ui, view, Align2::RIGHT_TOP, |ui| {
            if widgets::icon_button(ui, icons::FIT, "Fit all data").clicked() {
                let boxes = cx.features.iter().filter_map(|feature| feature.bounds(shared)).chain(self.base.bounds());
                self.wanted = Bounds::around(boxes.flat_map(|bounds| bounds.corners()));
            }
            if widgets::icon_button(ui, icons::PLUS, "Zoom in").clicked() {
                self.memory.zoom_in().ok();
            }
            if widgets::icon_button(ui, icons::MINUS, "Zoom out").clicked() {
                self.memory.zoom_out().ok();
            }
        });
    }
}

/// Answers a feature that has asked for a place, or else selects what is under the pointer.
fn click(canvas: &Canvas<'_>, response: &Response, cx: &mut Cx<'_>, request: Option<PlaceRequest>) {
    let clicked = response.interact_pointer_pos().filter(|_| response.clicked());
    if let Some(request) = request {
        response.clone().on_hover_cursor(egui::CursorIcon::Crosshair);
        if clicked.is_some() || response.ctx.input(|input| input.key_pressed(egui::Key::Escape)) {
            cx.send((request.answer)(clicked.map(|at| canvas.place(at))));
        }
    } else if let Some(at) = clicked {
        let under = cx.features.iter().filter_map(|feature| feature.under_pointer(at, canvas, cx.shared));
        let topmost = under.max_by_key(|(level, _)| *level);
        cx.send(Command::Select(topmost.map_or(Selection::Nothing, |(_, selection)| selection)));
    }
}
