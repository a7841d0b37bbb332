//! The map. It is never blank: with no tiles it still has a grid, a scale, and all that the team knows.

mod base;
mod canvas;
mod flights;
mod found;
mod grid;
mod overlays;
mod tools;

use std::{collections::HashMap, path::PathBuf};

use base::BaseLayer;
use canvas::Canvas;
use eframe::egui::{self, Align2, ColorImage, DragPanButtons, Rect, Role, TextureHandle, TextureOptions, Ui, vec2};
use muster_sim::Demo;
use muster_spatial::{Bounds, LonLat};
use tools::{Tool, Tools};
use walkers::{Map, MapMemory, lon_lat};

use super::{
    command::Command,
    icons,
    model::{Cx, Selection},
    tasks::TaskCommand,
    widgets,
};

const MAX_FIT_ZOOM: f64 = 20.0;

pub(super) struct MapView {
    memory: MapMemory,
    base: BaseLayer,
    tools: Tools,
    /// Clouds from above, by dataset.
    pictures: HashMap<String, (Bounds, TextureHandle)>,
    /// What to bring into view once the view's size is known.
    wanted: Option<Bounds>,
    /// Whether the map has been anywhere but the whole world.
    placed: bool,
    focus_count: u64,
    pointer: Option<LonLat>,
}

impl MapView {
    pub(super) fn new(ctx: &egui::Context, tile_cache: Option<PathBuf>, demo: Option<&Demo>) -> Self {
        let (base, mut memory) = (BaseLayer::new(ctx, tile_cache, demo), MapMemory::default());
        memory.set_zoom(1.0).ok();
        let wanted = base.bounds();
        Self {
            memory,
            base,
            tools: Tools::default(),
            pictures: HashMap::new(),
            wanted,
            placed: false,
            focus_count: 0,
            pointer: None,
        }
    }

    pub(super) fn pointer(&self) -> Option<LonLat> {
        self.pointer
    }

    /// Goes to the team's data, unless the map shows somewhere already.
    pub(super) fn suggest(&mut self, bounds: Option<Bounds>) {
        self.wanted = self.wanted.or(bounds.filter(|_| !self.placed));
    }

    pub(super) fn set_picture(&mut self, ctx: &egui::Context, dataset: String, bounds: Bounds, image: ColorImage) {
        let texture = ctx.load_texture(
            &dataset,
            image,
            TextureOptions::LINEAR.with_mipmap_mode(Some(egui::TextureFilter::Linear)),
        );
        self.pictures.insert(dataset, (bounds, texture));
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
        let view = ui.available_rect_before_wrap();
        if let Some((bounds, count)) = cx.model.focus.filter(|(_, count)| *count != self.focus_count) {
            (self.wanted, self.focus_count) = (Some(bounds), count);
        }
        if let Some(bounds) = self.wanted.take() {
            self.fit(bounds, view);
        }
        ui.painter().rect_filled(view, 0, cx.colours.map.void);
        let drawing = self.tools.tool != Tool::Pan;
        let buttons = if self.tools.tool == Tool::Box {
            DragPanButtons::SECONDARY | DragPanButtons::MIDDLE
        } else {
            DragPanButtons::all()
        };
        let BaseLayer { tiles, simulated } = &mut self.base;
        let mut map =
            Map::new(None, &mut self.memory, lon_lat(0.0, 20.0)).zoom_with_ctrl(false).drag_pan_buttons(buttons);
        if let Some(tiles) = tiles {
            map = map.with_layer(tiles, 1.0);
        }
        let shown = map.double_click_to_zoom(!drawing).show(ui, |ui, response, projector, _| {
            let canvas = Canvas::new(ui.painter_at(view), projector);
            if let Some(simulated) = simulated {
                simulated.draw(&canvas, cx.colours);
            }
            for (_, (bounds, texture)) in self.pictures.iter().filter(|(id, _)| !cx.model.hidden.contains(*id)) {
                canvas.picture(*bounds, texture);
            }
            grid::draw(&canvas, cx.colours);
            overlays::draw(&canvas, cx);
            grid::scale_bar(&canvas, cx.colours);
            self.pointer = response.hover_pos().map(|at| canvas.place(at));
            self.tools.run(&canvas, response, cx);
            response
                .hover_pos()
                .filter(|_| response.clicked())
                .and_then(|click| found::row_at(&canvas, cx.model.results()?, click))
        });
        let response = widgets::named(shown.response, Role::Canvas, "Map");
        self.placed |= response.changed();
        let click = self.pointer.filter(|_| response.clicked() && !drawing);
        if cx.model.tasks.picking.is_some() {
            response.on_hover_cursor(egui::CursorIcon::Crosshair);
            let given_up = ui.input(|input| input.key_pressed(egui::Key::Escape)).then_some(TaskCommand::Pick(None));
            cx.commands.extend(click.map(TaskCommand::Picked).or(given_up).map(Command::Task));
        } else if let Some(row) = shown.inner.filter(|_| !drawing) {
            cx.send(Command::Select(Selection::Row(row)));
        } else if let Some(place) = click {
            let under = cx
                .model
                .datasets
                .iter()
                .filter(|known| known.dataset.points > 0 && known.footprint.region.contains(place));
            let smallest = under.min_by(|a, b| a.footprint.area_m2.total_cmp(&b.footprint.area_m2));
            cx.send(Command::Select(
                smallest.map_or(Selection::Nothing, |known| Selection::Dataset(known.dataset.id.clone())),
            ));
        }
        widgets::tag(
            ui.painter(),
            view.right_bottom() - vec2(8.0, 8.0),
            Align2::RIGHT_BOTTOM,
            self.base.credit(),
            cx.colours.muted,
        );
        self.toolbars(ui, cx, view);
    }

    fn toolbars(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, view: Rect) {
        widgets::toolbar(ui, view, Align2::LEFT_TOP, |ui| self.tools.buttons(ui, cx));
        if cx.model.region.is_some() && !cx.model.tasks.region_planned {
            widgets::toolbar(ui, view.with_max_y(view.bottom() - 26.0), Align2::RIGHT_BOTTOM, |ui| {
                let cover = widgets::primary(ui, icons::TARGET, "Cover this region");
                if cover.on_hover_text("Plan a task that fetches what the team has here, and scans the rest").clicked()
                {
                    cx.task(TaskCommand::Cover);
                }
            });
        }
        widgets::toolbar(ui, view, Align2::RIGHT_TOP, |ui| {
            if widgets::icon_button(ui, icons::FIT, "Fit all data").clicked() {
                let boxes = cx.model.datasets.iter().filter_map(|known| known.dataset.bbox).chain(self.base.bounds());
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
