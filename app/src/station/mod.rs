//! The station's window. The UI thread never waits for disk or network: it sends commands and draws the latest news.

mod actions;
mod arrangement;
mod backend;
mod catalogue;
mod command;
pub mod coordinates;
mod dialogs;
mod files;
pub mod guard;
mod icons;
mod launch;
mod layout;
mod map;
mod marks;
mod model;
mod notices;
mod query;
pub mod revisions;
mod scene;
mod settings;
mod tasks;
pub mod theme;
mod update;
mod views;
mod widgets;
mod window;

use std::collections::VecDeque;

use backend::Backend;
use command::{Command, FileCommand};
use dialogs::Dialog;
use eframe::egui::{self, Align2, CentralPanel, Frame, LayerId, Margin, Order, Panel, Theme, Ui};
use guard::guarded;
pub use launch::{Launch, Team};
use layout::{Layout, Panes};
pub(crate) use map::check_tile_url;
use model::{Cx, Model};
use muster_agent::Agent;
use muster_sim::Demo;
pub(crate) use window::open;

pub struct Station {
    /// Its settings are those that were saved last.
    launch: Launch,
    model: Model,
    backend: Backend,
    layout: Layout,
    panes: Panes,
    /// The first one shows, and the others wait for it.
    dialogs: VecDeque<Dialog>,
}

impl Station {
    pub fn new(ctx: &egui::Context, mut launch: Launch, team: Team) -> Self {
        theme::install(ctx);
        let demo = if let Team::Demo(demo) = &team { Some(demo.clone()) } else { None };
        let mut model = Model {
            agents: team.agents().iter().map(Agent::id).collect(),
            can_restart: launch.config.is_some(),
            settings: launch.settings.clone(),
            demo,
            ..Model::default()
        };
        model.settings.tile_url = launch.tile_url.take().or(model.settings.tile_url);
        let (files, base_maps) = (std::mem::take(&mut launch.files), std::mem::take(&mut launch.base_maps));
        let has_company = launch.config.as_ref().is_some_and(|it| it.team.is_some() || !it.connect.is_empty());
        model.settings.welcomed |= has_company || !base_maps.is_empty();
        let newcomer = !model.settings.welcomed && model.can_join();
        launch.alarms.drain(..).for_each(|alarm| model.notices.add(alarm, true));

        let mut backend = Backend::start(ctx, launch.runtime.clone(), team, launch.home.clone());
        model.settings.base_maps.iter().for_each(|path| backend.open_base_map(path.clone(), false));
        base_maps.into_iter().for_each(|path| backend.open_base_map(path, true));
        let (layout, panes) = (Layout::new(&model.settings.arrangement), Panes::new(&launch, model.demo.as_deref()));
        let (whole_team, dialogs) = (model.demo.is_some(), newcomer.then_some(Dialog::Welcome).into_iter().collect());
        let mut station = Self { launch, model, backend, layout, panes, dialogs };
        let doc = if whole_team { Demo::WEATHER } else { "datasets" }.into();
        station.apply(ctx, Command::WatchHistory { doc, whole_team });
        station.apply_file(FileCommand::Open(files));
        station.apply_looks(ctx);
        station
    }

    /// The agents behind the station now. Joining a team or opening the demo puts others in their place.
    pub fn team(&self) -> &Team {
        self.backend.team()
    }

    pub fn ui(&mut self, ui: &mut Ui) {
        let ctx = ui.ctx().clone();
        while let Some(event) = self.backend.next_event() {
            self.absorb(&ctx, event);
        }
        self.model.notices.jobs.retain(|job| !job.work.is_finished());
        let mut commands = Vec::new();
        let sides = self.draw(ui, &mut commands);
        if !commands.is_empty() {
            ctx.request_repaint();
        }
        commands.into_iter().for_each(|command| self.apply(&ctx, command));
        if !ctx.input(|input| input.pointer.any_down()) {
            self.remember(&ctx, sides);
        }
    }

    /// Returns the widths of the two side panels.
    fn draw(&mut self, ui: &mut Ui, commands: &mut Vec<Command>) -> [f32; 2] {
        let (ctx, model) = (ui.ctx().clone(), &self.model);
        let colours = theme::palette(&ctx);
        let cx = &mut Cx { model, colours, commands };
        if self.dialogs.is_empty() {
            actions::shortcuts(&ctx, cx);
        }
        let frame = |x, y| Frame::new().fill(colours.panel).inner_margin(Margin::symmetric(x, y));
        Panel::top("title").frame(frame(8, 6)).show(ui, |ui| views::bars::title(ui, cx));
        Panel::bottom("position")
            .frame(frame(8, 2))
            .show(ui, |ui| views::bars::position(ui, cx, self.panes.map.pointer));
        let [left, right] = model.settings.sides;
        let left = Panel::left("team").frame(frame(8, 4)).default_size(left).size_range(176.0..=360.0);
        let left = left.show(ui, |ui| guarded(ui, "The list", |ui| views::sidebar::show(ui, cx)));
        let right = Panel::right("inspector").frame(frame(12, 4)).default_size(right).size_range(200.0..=640.0);
        let right = right.show(ui, |ui| guarded(ui, "The inspector", |ui| views::inspector::show(ui, cx)));
        if model.demo.as_ref().is_some_and(|demo| !demo.setup().case_study) && !model.settings.hint_closed {
            Panel::top("hint").frame(frame(12, 2).fill(colours.selected)).show(ui, |ui| views::hint::show(ui, cx));
        }
        CentralPanel::no_frame().show(ui, |ui| self.layout.show(ui, cx, &mut self.panes));
        views::notices::show(&ctx, cx);
        self.dialogs.front_mut().into_iter().for_each(|dialog| dialog.show(&ctx, cx));
        dropping(&ctx, cx);
        [left.response.rect.width(), right.response.rect.width()]
    }

    fn apply_looks(&self, ctx: &egui::Context) {
        ctx.set_theme(if self.model.settings.sunlight { Theme::Light } else { Theme::Dark });
        ctx.set_zoom_factor(self.model.settings.scale);
    }

    /// Saves the settings if they have changed.
    fn remember(&mut self, ctx: &egui::Context, sides: [f32; 2]) {
        let (settings, window) = (&mut self.model.settings, ctx.content_rect().size() * ctx.zoom_factor());
        (settings.arrangement, settings.window) = (self.layout.arrangement(), window.round().into());
        settings.sides = sides.map(f32::round);
        if *settings != self.launch.settings {
            self.launch.settings = settings.clone();
            self.backend.save_settings(settings.clone());
        }
    }
}

/// Files that are dragged over the window, and those that are let go.
fn dropping(ctx: &egui::Context, cx: &mut Cx<'_>) {
    if ctx.input(|input| !input.raw.hovered_files.is_empty()) {
        let (painter, all) =
            (ctx.layer_painter(LayerId::new(Order::Tooltip, egui::Id::unique("drop"))), ctx.content_rect());
        painter.rect(all, 0, cx.colours.panel.gamma_multiply(0.8), (3.0, cx.colours.accent), egui::StrokeKind::Inside);
        painter.text(all.center(), Align2::CENTER_CENTER, "Let go to open", theme::strong(22.0), cx.colours.text);
    }
    let dropped = ctx.input(|input| Vec::from_iter(input.raw.dropped_files.iter().map(|file| file.path().to_owned())));
    cx.commands.extend((!dropped.is_empty()).then(|| FileCommand::Open(dropped).into()));
}
