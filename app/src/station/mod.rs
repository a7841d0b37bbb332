//! The station's window. The UI thread never waits for disk or network: it sends commands and draws the latest news.

mod backend;
mod command;
pub mod coordinates;
mod icons;
mod layout;
mod map;
mod model;
mod query;
pub mod revisions;
mod scene;
mod tasks;
pub mod theme;
mod update;
mod views;
mod widgets;
mod window;

use std::{path::PathBuf, sync::Arc};

use backend::Backend;
use command::Command;
use eframe::egui::{self, CentralPanel, Frame, Margin, Panel, Ui};
use layout::{Layout, Panes};
use model::{Cx, Model};
use muster_agent::Agent;
use muster_sim::Demo;
pub(crate) use window::open;

pub struct Launch {
    pub runtime: tokio::runtime::Handle,
    /// Where online map tiles are kept. With `None`, none are downloaded.
    pub tile_cache: Option<PathBuf>,
    /// Files to open at once.
    pub files: Vec<PathBuf>,
}

#[derive(Clone)]
pub enum Team {
    Real(Agent),
    Demo(Arc<Demo>),
}

impl Team {
    /// The agents in this process, the station's own first.
    fn agents(&self) -> &[Agent] {
        match self {
            Self::Real(agent) => std::slice::from_ref(agent),
            Self::Demo(demo) => demo.agents(),
        }
    }

    pub async fn stop(&self) {
        match self {
            Self::Real(agent) => agent.stop().await,
            Self::Demo(demo) => demo.stop().await,
        }
    }
}

pub struct Station {
    model: Model,
    backend: Backend,
    layout: Layout,
    panes: Panes,
}

impl Station {
    pub fn new(ctx: &egui::Context, launch: Launch, team: Team) -> Self {
        theme::install(ctx);
        let demo = if let Team::Demo(demo) = &team { Some(demo.clone()) } else { None };
        let first_doc = if demo.is_some() { Demo::WEATHER } else { "datasets" };
        let model = Model {
            status: Default::default(),
            drone_statuses: Vec::new(),
            datasets: Arc::default(),
            lineage: Default::default(),
            hidden: Default::default(),
            ticked: Default::default(),
            tasks: Default::default(),
            trails: Default::default(),
            transfers: Vec::new(),
            transfer_rates: Default::default(),
            traffic: Default::default(),
            selection: Default::default(),
            delta: None,
            region: None,
            query: Default::default(),
            history: Default::default(),
            notices: Vec::new(),
            focus: None,
            notation: Default::default(),
            agents: team.agents().iter().map(Agent::id).collect(),
            demo,
        };
        let whole_team = model.demo.is_some();
        let panes = Panes::new(ctx, &launch, model.demo.as_deref());
        let mut station =
            Self { model, backend: Backend::start(ctx, launch.runtime, team), layout: Layout::new(), panes };
        station.apply(ctx, Command::WatchHistory { doc: first_doc.into(), whole_team });
        station.apply(ctx, Command::Open(launch.files));
        station
    }

    pub fn ui(&mut self, ui: &mut Ui) {
        let ctx = ui.ctx().clone();
        while let Some(event) = self.backend.next_event() {
            self.absorb(&ctx, event);
        }
        let mut commands = Vec::new();
        let dropped: Vec<_> =
            ctx.input(|input| input.raw.dropped_files.iter().map(|file| file.path().to_owned()).collect());
        commands.extend((!dropped.is_empty()).then_some(Command::Open(dropped)));

        let colours = theme::palette(&ctx);
        let cx = &mut Cx { model: &self.model, colours, commands: &mut commands };
        let frame = |x, y| Frame::new().fill(colours.panel).inner_margin(Margin::symmetric(x, y));
        Panel::top("title").frame(frame(12, 6)).show(ui, |ui| views::bars::title(ui, cx));
        Panel::bottom("position")
            .frame(frame(12, 0))
            .show(ui, |ui| views::bars::position(ui, cx, self.panes.map.pointer()));
        Panel::left("team")
            .frame(frame(8, 4))
            .default_size(208.0)
            .size_range(176.0..=360.0)
            .show(ui, |ui| views::sidebar::show(ui, cx));
        Panel::right("inspector").frame(frame(12, 4)).default_size(256.0).size_range(200.0..=640.0).show(ui, |ui| {
            views::inspector::show(ui, cx);
        });
        CentralPanel::no_frame().show(ui, |ui| self.layout.show(ui, cx, &mut self.panes));
        views::notices::show(&ctx, cx);

        if !commands.is_empty() {
            ctx.request_repaint();
        }
        commands.into_iter().for_each(|command| self.apply(&ctx, command));
        self.model.notices.retain(|notice| notice.alarm || notice.since.elapsed() < views::notices::LIFETIME);
    }
}
