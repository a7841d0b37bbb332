//! The map. It is never blank: with no tiles it still has a grid, a scale, and all that the team knows.

mod base;
mod canvas;
mod corners;
mod file_layer;
mod flights;
mod footprints;
mod found;
mod grid;
mod marks;
mod online;
mod overlays;
mod photos;
mod tools;

use base::BaseLayers;
use canvas::Canvas;
use eframe::egui::{self, Align2, DragPanButtons, Rect, Response, Role, TextureHandle, Ui, vec2};
pub(super) use file_layer::FileLayer;
use muster_sim::Demo;
use muster_spatial::{Bounds, LonLat};
pub(crate) use online::check_tile_url;
use tools::Sketch;
pub(super) use tools::Tool;
use walkers::{Map, MapMemory, lon_lat};

use super::{
    Launch,
    backend::Outlook,
    command::Command,
    icons,
    model::{Cx, Layer, Selection},
    tasks::TaskCommand,
    widgets,
};
use crate::format;

const MAX_FIT_ZOOM: f64 = 20.0;

pub(super) struct MapView {
    memory: MapMemory,
    pub(super) base: BaseLayers,
    sketch: Sketch,
    /// The clouds from above, and what they were last asked for.
    pub(super) from_above: Option<(Bounds, TextureHandle)>,
    outlook: Option<Outlook>,
    /// What to bring into view once the view's size is known.
    wanted: Option<Bounds>,
    /// Whether the map has been anywhere but the whole world.
    placed: bool,
    focus_count: u64,
    pub(super) pointer: Option<LonLat>,
}

impl MapView {
    pub(super) fn new(launch: &Launch, demo: Option<&Demo>) -> Self {
        let (base, mut memory) = (BaseLayers::new(launch, demo), MapMemory::default());
        memory.set_zoom(1.0).ok();
        let (wanted, (sketch, from_above, outlook, placed, focus_count, pointer)) = (base.bounds(), Default::default());
        Self { memory, base, sketch, from_above, outlook, wanted, placed, focus_count, pointer }
    }

    /// Goes to the team's data, unless the map shows somewhere already.
    pub(super) fn suggest(&mut self, bounds: Option<Bounds>) {
        self.wanted = self.wanted.or(bounds.filter(|_| !self.placed));
    }

    /// Goes to a base map, unless the middle of the view is on it already.
    pub(super) fn show_base_map(&mut self, bounds: Option<Bounds>) {
        let middle = self.memory.detached().map(|at| LonLat { lon: at.x(), lat: at.y() });
        let worldwide = |bounds: &Bounds| bounds.east_unwrapped() - bounds.west > 300.0;
        self.wanted = self.wanted.or(bounds.filter(|it| !worldwide(it) && middle.is_none_or(|at| !it.contains(at))));
    }

    fn fit(&mut self, bounds: Bounds, view: Rect) {
        let mercator = |lat: f64| lat.clamp(-85.0, 85.0).to_radians().tan().asinh().to_degrees();
        let degrees = [bounds.east_unwrapped() - bounds.west, mercator(bounds.north) - mercator(bounds.south)];
        let room = (view.size() - vec2(32.0, 96.0)).max(vec2(32.0, 32.0));
        let zoom = |axis: usize| (f64::from(room[axis]) / 256.0 * 360.0 / degrees[axis].max(1e-9)).log2();
        self.memory.set_zoom(zoom(0).min(zoom(1)).clamp(0.0, MAX_FIT_ZOOM)).ok();
        self.memory.center_at(lon_lat(bounds.centre().lon, bounds.centre().lat));
        self.placed = true;
    }

    pub(super) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let (view, model) = (ui.available_rect_before_wrap(), cx.model);
        if let Some((bounds, count)) = model.focus.filter(|(_, count)| *count != self.focus_count) {
            (self.wanted, self.focus_count) = (Some(bounds), count);
        }
        if let Some(bounds) = self.wanted.take() {
            self.fit(bounds, view);
        }
        ui.painter().rect_filled(view, 0, cx.colours.map.void);
        let buttons = match model.tool {
            Tool::Box | Tool::Circle => DragPanButtons::SECONDARY | DragPanButtons::MIDDLE,
            _ => DragPanButtons::all(),
        };
        self.base.follow(ui.ctx(), &model.settings);
        let (credit, zoom) = (self.base.credit(model, self.memory.zoom()), self.memory.zoom());
        let BaseLayers { online, files, simulated, .. } = &mut self.base;
        let mut map = Map::new(None, &mut self.memory, lon_lat(0.0, 20.0)).zoom_with_ctrl(false);
        let tiled = model.shows(Layer::Base) && (online.is_some() || !files.is_empty());
        if tiled {
            map = online.iter_mut().fold(map, |map, online| map.with_layer(&mut online.tiles, 1.0));
            map = files.iter_mut().fold(map, |map, file| map.with_layer(file, 1.0));
        }
        let map = map.drag_pan_buttons(buttons).double_click_to_zoom(model.tool == Tool::Pan);
        let shown = map.show(ui, |ui, response, projector, _| {
            let canvas = Canvas::new(ui.painter_at(view), projector, zoom);
            if tiled {
                canvas.painter.rect_filled(view, 0, cx.colours.map.void.gamma_multiply(cx.colours.map.veil));
            }
            if let Some(simulated) = simulated.as_mut().filter(|_| model.shows(Layer::Base)) {
                simulated.draw(&canvas, cx.colours);
            }
            if model.shows(Layer::Clouds) {
                self.from_above.iter().for_each(|(bounds, texture)| canvas.picture(*bounds, texture));
                ask_for_clouds(&mut self.outlook, &canvas, cx);
            }
            overlays::draw(ui, &canvas, cx);
            grid::scale_bar(&canvas, cx.colours);
            self.pointer = response.hover_pos().map(|at| canvas.place(at));
            self.sketch.run(ui, &canvas, response, cx);
            if model.tool == Tool::Pan {
                click(&canvas, response, cx);
            }
        });
        self.placed |= widgets::named(shown.response, Role::Canvas, "Map").changed();
        let corner = view.right_bottom() - vec2(8.0, 8.0);
        let credit = widgets::shortened(&credit, ((view.width() - 180.0) / 6.0) as usize);
        let plate = widgets::tag(ui.painter(), corner, Align2::RIGHT_BOTTOM, &credit, cx.colours.muted);
        widgets::caption(ui, plate, "credit", &credit);
        self.toolbars(ui, cx, view);
    }

    fn toolbars(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, view: Rect) {
        let (model, above_credit) = (cx.model, view.with_max_y(view.bottom() - 26.0));
        widgets::toolbar(ui, view, Align2::LEFT_TOP, |ui| tools::buttons(ui, cx, view.width()));
        if let Some(past) = &model.past {
            ui.painter().rect_stroke(view, 0, (2.0, cx.colours.warning), egui::StrokeKind::Inside);
            widgets::toolbar(ui, above_credit, Align2::RIGHT_BOTTOM, |ui| {
                let back = widgets::primary(ui, icons::REDO, "Back to now");
                cx.commands.extend(back.clicked().then_some(Command::LookBack(None)));
                let when = past.time.as_deref().map_or("the start".into(), format::time);
                widgets::state(ui, icons::HISTORY, &format!("{} at {when} ", past.doc), cx.colours.warning);
            });
        } else if model.region.is_some() && !model.tasks.region_planned {
            widgets::toolbar(ui, above_credit, Align2::RIGHT_BOTTOM, |ui| {
                let cover = widgets::primary(ui, icons::TARGET, "Cover this region");
                let cover = cover.on_hover_text("Plan a task that fetches what the team has here, and scans the rest");
                cx.commands.extend(cover.clicked().then(|| TaskCommand::Cover.into()));
            });
        }
        widgets::toolbar(ui, widgets::beside_or_below(view, 440.0), Align2::RIGHT_TOP, |ui| {
            if widgets::icon_button(ui, icons::FIT, "Fit all data").clicked() {
                let marked = model.marks.iter().filter_map(|known| known.bounds());
                let boxes = model.datasets.bounds.into_iter().chain(marked).chain(self.base.bounds());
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

/// Asks for a new picture of the clouds once the last one no longer fills the view, or is of the wrong scale.
fn ask_for_clouds(asked: &mut Option<Outlook>, canvas: &Canvas<'_>, cx: &mut Cx<'_>) {
    let (view, metres_per_pixel) = (canvas.bounds(), 1.0 / f64::from(canvas.points_per_metre()));
    let hidden = cx.model.off_the_map();
    let serves = |old: &Outlook| {
        (0.6..1.3).contains(&(old.metres_per_pixel / metres_per_pixel))
            && view.corners().iter().all(|corner| old.bounds.contains(*corner))
            && old.hidden == hidden
    };
    if !asked.as_ref().is_some_and(serves) {
        let bounds = canvas.bounds_of(canvas.view().expand2(canvas.view().size() / 5.0));
        let outlook = Outlook { bounds, metres_per_pixel, hidden };
        if asked.replace(outlook.clone()).as_ref() != Some(&outlook) {
            cx.send(Command::WantFromAbove(outlook));
        }
    }
}

/// Gives a task's node its place, or selects what is under the pointer.
fn click(canvas: &Canvas<'_>, response: &Response, cx: &mut Cx<'_>) {
    let (model, clicked) = (cx.model, response.interact_pointer_pos().filter(|_| response.clicked()));
    if model.tasks.picking.is_some() {
        response.clone().on_hover_cursor(egui::CursorIcon::Crosshair);
        let given_up =
            response.ctx.input(|input| input.key_pressed(egui::Key::Escape)).then_some(TaskCommand::Pick(None));
        return cx
            .commands
            .extend(clicked.map(|at| TaskCommand::Picked(canvas.place(at))).or(given_up).map(Command::Task));
    }
    let Some((at, place)) = clicked.map(|at| (at, canvas.place(at))) else { return };
    let row = model.results().and_then(|results| found::row_at(canvas, results, at)).map(Selection::Row);
    let row = row.or(photos::at(canvas, cx, at).filter(|_| model.shows(Layer::Photos)).map(Selection::of_photo));
    let under = model.datasets.iter().filter(|known| {
        let dataset = &known.dataset;
        dataset.points > 0
            && dataset.bbox.is_some_and(|it| it.contains(place))
            && known.footprint.region.contains(place)
    });
    let smallest = under.min_by(|a, b| a.footprint.area_m2.total_cmp(&b.footprint.area_m2));
    cx.send(Command::Select(
        row.or(smallest.map(|known| Selection::Dataset(known.dataset.id.clone()))).unwrap_or_default(),
    ));
}
