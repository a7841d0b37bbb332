//! Tasks: building a tree, having the team bid on it, approving it, and following it as it runs.

mod board;
mod commands;
mod draft;
mod editor;
mod files;
mod flights;
mod form;
mod list;
mod progress;
mod review;
mod rows;

use std::{any::TypeId, sync::Arc};

pub(super) use board::Board;
use board::Shown;
use commands::TaskCommand;
use draft::Edit;
use eframe::egui::{Id, Key, Ui, UiBuilder};
use muster_agent::tree::Sensor;
use muster_spatial::LonLat;

use crate::{
    format,
    station::{
        context::{
            Change, Command, Covered, Cx, DRONES_LAYER, Feature, FileReader, Level, MapOverlay, Menu, MenuItem,
            Options, PlaceRequest, SceneOverlay, Selection, Shared, Slot, Update, View, Zone,
        },
        ui::{icons, widgets},
    },
};

const VIEW: View = View { id: "tasks", title: "Tasks", icon: icons::TASKS, number: 4, zone: Zone::Drawer };

fn cover(ui: &mut Ui, cx: &mut Cx<'_>) {
    let name = match (cx.shared.covered, cx.shared.sensor) {
        _ if !cx.shared.has_aircraft() => return,
        (Some(Covered::All), _) => return,
        (Some(Covered::Part), _) => "Cover the rest",
        (_, Sensor::Camera) => "Cover with photos",
        (_, Sensor::Lidar) => "Cover this region",
    };
    let advice = match cx.shared.sensor {
        Sensor::Lidar => "Plan a task that fetches what the team has here, and scans the rest",
        Sensor::Camera => "Plan a task that fetches the team's photos here, and photographs the rest",
    };
    let button = if cx.shared.fetchable().next().is_some() { widgets::button } else { widgets::primary };
    // A press stays with it when the button before it goes.
    let scope = UiBuilder::new().scope_id(Id::unique("cover the region"));
    if ui.scope_builder(scope, |ui| button(ui, icons::TARGET, name)).inner.on_hover_text(advice).clicked() {
        cx.send(TaskCommand::Cover);
    }
}

impl Feature for Board {
    fn start(_: &mut Update<'_>, _: &Options) -> Self {
        Self::default()
    }

    fn on_command(&mut self, command: &Command, cx: &mut Update<'_>) {
        match command {
            Command::PlanCover(region) => commands::plan(region.clone(), true, Sensor::Lidar, cx.jobs),
            Command::PlanScan(region) => commands::plan_again(region.clone(), cx.shared.sensor, cx.jobs),
            Command::FollowTask(id) => {
                self.region_planned = true;
                cx.send(TaskCommand::Show(Shown::Task(id.clone())));
            }
            _ => {}
        }
    }

    fn on_change(&mut self, change: Change, cx: &mut Update<'_>) {
        match change {
            Change::Team => {
                let tasks = cx.shared.team.tasks.clone();
                if self.reported.replace(tasks.clone()).is_none_or(|before| !Arc::ptr_eq(&before, &tasks)) {
                    self.set_tasks(tasks, cx);
                }
            }
            Change::Datasets => self.find_gaps(&cx.shared.datasets),
            Change::Region => self.region_planned = false,
            Change::Selection => {}
        }
    }

    fn view(&self) -> Option<View> {
        Some(VIEW)
    }

    fn show_view(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        list::show(ui, cx, self);
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        match slot {
            Slot::TitleBar => {
                if let Some(newest) = self.active().last()
                    && widgets::button(ui, icons::TASKS, &format::counted(self.active().count(), "task")).clicked()
                {
                    cx.send(TaskCommand::Show(Shown::Task(newest.id.clone())));
                }
            }
            Slot::RegionDetails(_) => {
                let mut region_only = self.region_only;
                if ui.checkbox(&mut region_only, "Plans fetch the region only").changed() {
                    cx.send(TaskCommand::SetRegionOnly(region_only));
                }
            }
            Slot::RegionSteps if !self.region_planned && cx.shared.selection != Selection::Missions => cover(ui, cx),
            _ => {}
        }
    }

    fn inspect(&self, ui: &mut Ui, cx: &mut Cx<'_>) -> Option<()> {
        let Selection::Node(uuid) = &cx.shared.selection else { return None };
        form::inspect(ui, cx, self, uuid)
    }

    fn menu_items(&self, shared: &Shared) -> Vec<MenuItem> {
        let on_node = |item: MenuItem, edit: fn(String) -> Edit| match self.movable_node(&shared.selection) {
            Some(uuid) => item.sends(move || TaskCommand::Edit(edit(uuid.clone()))),
            None => item,
        };
        let mut items = files::menu_items(!self.draft.tree.children.is_empty());
        items.extend([
            on_node(MenuItem::new(Menu::Edit, 30, icons::COPY, "Duplicate the node").ctrl(Key::D), Edit::Duplicate),
            on_node(MenuItem::new(Menu::Edit, 40, icons::TRASH, "Remove the node").key(Key::Delete), Edit::Remove),
            MenuItem::new(Menu::Map, 40, icons::TARGET, "Cover this region")
                .sends_if(shared.region.is_some(), || TaskCommand::Cover),
        ]);
        if shared.last_edited == Some(TypeId::of::<Self>()) {
            items.push(MenuItem::undo().sends_if(!self.draft.undo.is_empty(), || TaskCommand::Edit(Edit::Undo)));
            items.push(MenuItem::redo().sends_if(!self.draft.redo.is_empty(), || TaskCommand::Edit(Edit::Redo)));
        }
        items
    }

    fn file_reader(&self) -> Option<FileReader> {
        Some(files::read)
    }

    fn draw_on_map(&self, level: Level, map: &mut MapOverlay<'_>, cx: &mut Cx<'_>) {
        if level == Level::Paths && cx.shared.shows(DRONES_LAYER) {
            flights::on_map(map, cx, self);
        }
    }

    fn draw_in_3d(&self, level: Level, scene: &mut dyn SceneOverlay, cx: &Cx<'_>) {
        if level == Level::Paths && cx.shared.shows(DRONES_LAYER) {
            flights::in_3d(scene, cx, self);
        }
    }

    fn wants_place(&self) -> Option<PlaceRequest> {
        let answer = |place: Option<LonLat>| place.map_or(TaskCommand::Pick(None), TaskCommand::Picked).into();
        self.picking.is_some().then_some(PlaceRequest { prompt: "Click the place to fly to", answer })
    }

    fn wants_region(&self, shared: &Shared) -> bool {
        matches!(shared.selection, Selection::Node(_)) && self.shown_nodes().is_none()
    }
}
