//! Mission files for an aircraft that is not connected: choosing it and its take-off place, a preview, and saving them.

mod card;
mod planning;

use std::{path::PathBuf, sync::Arc};

use eframe::egui::{Stroke, Ui};
use muster_agent::{ExportedPlan, Task, tree::Sensor};
use muster_spatial::LonLat;
use planning::{Order, Settings, Source};

use crate::station::{
    context::{
        Change, Command, Covered, Cx, Feature, JobSlot, Level, MapOverlay, Menu, MenuItem, Message, Options,
        PlaceRequest, Selection, Shared, Slot, Update,
        menu::{self, ItemId},
    },
    ui::{canvas::rounded, icons, labels, widgets},
};

const OPEN: ItemId = ItemId("missions for a pilot");
const TITLE: &str = "Missions for a pilot…";
const SETTING: &str = "missions";

pub(super) struct Missions {
    settings: Settings,
    /// With `None`, the drawn region is searched.
    draft: Option<Box<Task>>,
    /// Whether to search only what is neither covered nor planned.
    only_the_rest: bool,
    take_off: Option<LonLat>,
    is_picking: bool,
    /// `None` while it is being worked out, or cannot be asked for yet.
    preview: Option<Result<Arc<ExportedPlan>, String>>,
    planning: JobSlot,
}

impl Missions {
    fn order(&self, shared: &Shared) -> Option<Order> {
        let source = match &self.draft {
            Some(task) => Source::Task(task.clone()),
            None => Source::Region { region: shared.drawn_region()?.clone(), only_the_rest: self.only_the_rest },
        };
        Some(Order { source, settings: self.settings.clone(), take_off: self.take_off? })
    }

    fn plan(&mut self, cx: &mut Update<'_>) {
        self.preview = None;
        self.planning.cancel();
        if let Some(order) = self.order(cx.shared) {
            self.planning.replace(cx.jobs.spawn(|job| async move {
                let plan = order.plan(&job.agent).await;
                job.send(MissionCommand::Planned(order.into(), plan.map(Arc::new)));
                Ok(())
            }));
        }
    }
}

impl Feature for Missions {
    fn start(cx: &mut Update<'_>, _: &Options) -> Self {
        let (settings, planning) = (cx.setting(SETTING), JobSlot::default());
        Self { settings, draft: None, only_the_rest: true, take_off: None, is_picking: false, preview: None, planning }
    }

    fn on_command(&mut self, command: &Command, cx: &mut Update<'_>) {
        if let Command::SaveAsMissions(task) = command {
            cx.send(MissionCommand::Open(Some(task.clone())));
        }
    }

    fn on_change(&mut self, change: Change, cx: &mut Update<'_>) {
        match (change, cx.shared.selection == Selection::Missions) {
            (Change::Selection, false) => self.is_picking = false,
            (Change::Region | Change::Datasets, true) => self.plan(cx),
            _ => {}
        }
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        let shared = cx.shared;
        // With no aircraft in the team, this is how ground gets covered.
        let is_next_step = !shared.has_aircraft() && shared.covered != Some(Covered::All);
        match slot {
            Slot::RegionSteps if is_next_step && shared.selection != Selection::Missions => {
                let button = if shared.fetchable().next().is_some() { widgets::button } else { widgets::primary };
                if button(ui, icons::TAKE_OFF, TITLE).on_hover_text("For DJI Pilot 2 or QGroundControl").clicked() {
                    cx.send(MissionCommand::Open(None));
                }
            }
            Slot::RegionDetails(_) if !is_next_step => menu::button(ui, cx, OPEN),
            _ => {}
        }
    }

    fn inspect(&self, ui: &mut Ui, cx: &mut Cx<'_>) -> Option<()> {
        (cx.shared.selection == Selection::Missions).then(|| card::show(ui, cx, self))
    }

    fn menu_items(&self, shared: &Shared) -> Vec<MenuItem> {
        let item = MenuItem::new(Menu::Files, 72, icons::TAKE_OFF, TITLE).id(OPEN);
        vec![item.sends_if(shared.region.is_some(), || MissionCommand::Open(None))]
    }

    fn draw_on_map(&self, level: Level, map: &mut MapOverlay<'_>, cx: &mut Cx<'_>) {
        let Some(take_off) = self.take_off.filter(|_| cx.shared.selection == Selection::Missions) else { return };
        let (canvas, colours) = (map.canvas, cx.colours);
        match (level, &self.preview) {
            (Level::Paths, Some(Ok(plan))) => {
                for (file, colour) in plan.files.iter().zip(colours.agents.iter().cycle()) {
                    canvas.track(file.path.iter().copied(), Stroke::new(1.8, *colour), colours.panel);
                }
            }
            (Level::Markers, _) => {
                let (at, words) = (canvas.at(take_off), format!("{} Take-off", icons::TAKE_OFF));
                canvas.painter.circle(at, 5.0, colours.accent, (1.5, colours.panel));
                labels::beside_dot(canvas.painter.ctx(), at, 6.0, words, colours.accent);
            }
            _ => {}
        }
    }

    fn wants_place(&self) -> Option<PlaceRequest> {
        let answer = |place| MissionCommand::Picked(place).into();
        self.is_picking.then_some(PlaceRequest { prompt: "Click where the aircraft takes off", answer })
    }

    fn wants_region(&self, shared: &Shared) -> bool {
        shared.selection == Selection::Missions && shared.region.is_some()
    }
}

enum MissionCommand {
    Open(Option<Box<Task>>),
    Set(Settings),
    SetOnlyTheRest(bool),
    Pick,
    Picked(Option<LonLat>),
    Planned(Box<Order>, Result<Arc<ExportedPlan>, String>),
    Save(Arc<ExportedPlan>, PathBuf),
}

impl Message for MissionCommand {
    type Owner = Missions;

    fn apply(self, missions: &mut Missions, cx: &mut Update<'_>) {
        match self {
            Self::Open(draft) => {
                if draft.is_none() {
                    cx.send(Command::SearchWith(Sensor::Camera));
                }
                (missions.draft, missions.is_picking) = (draft, missions.take_off.is_none());
                cx.select(Selection::Missions);
            }
            Self::Set(settings) => {
                cx.set_setting(SETTING, &settings);
                missions.settings = settings;
            }
            Self::SetOnlyTheRest(only_the_rest) => missions.only_the_rest = only_the_rest,
            Self::Pick => return missions.is_picking = !missions.is_picking,
            Self::Picked(place) => {
                (missions.is_picking, missions.take_off) = (false, place.map(rounded).or(missions.take_off));
            }
            // It may have been on its way when something was changed.
            Self::Planned(order, _) if missions.order(cx.shared).as_ref() != Some(&order) => return,
            Self::Planned(_, plan) => return missions.preview = Some(plan),
            Self::Save(plan, path) => return drop(cx.jobs.spawn(|job| planning::save(job, plan, path))),
        }
        missions.plan(cx);
    }
}
