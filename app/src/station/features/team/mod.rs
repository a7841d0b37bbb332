//! The other members: their list, their details, their drones on the map and in 3D, and joining them.

mod alarms;
mod details;
mod drones;
mod joining;
mod list;
mod orders;
mod roll;
mod title;

use alarms::Alarms;
use drones::Trails;
use eframe::egui::Ui;

use crate::station::context::{
    Change, Cx, DRONES_LAYER, Feature, FileReader, Layer, Level, MapOverlay, MenuItem, Options, SceneOverlay,
    Selection, Shared, Slot, Update,
};

pub(super) struct Members {
    trails: Trails,
    alarms: Alarms,
}

impl Feature for Members {
    fn start(_: &mut Update<'_>, _: &Options) -> Self {
        Self { trails: Trails::default(), alarms: Alarms::default() }
    }

    fn on_change(&mut self, change: Change, cx: &mut Update<'_>) {
        if change == Change::Team {
            self.trails.extend(&cx.shared.team.status.peers);
            self.alarms.raise(cx);
        }
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        match slot {
            Slot::TitleBar => title::contact(ui, cx),
            Slot::TitleBarRight => {
                orders::recall_all(ui, cx);
                title::speed(ui, cx);
            }
            Slot::Sidebar { rows, .. } => list::show(ui, cx, rows),
            _ => {}
        }
    }

    fn inspect(&self, ui: &mut Ui, cx: &mut Cx<'_>) -> Option<()> {
        let Selection::Agent(id) = &cx.shared.selection else { return None };
        details::show(ui, cx, id)
    }

    fn menu_items(&self, shared: &Shared) -> Vec<MenuItem> {
        joining::menu_items(shared.can_join())
            .into_iter()
            .chain([orders::menu_item(), roll::menu_item(&shared.team.status)])
            .collect()
    }

    fn file_reader(&self) -> Option<FileReader> {
        Some(joining::read_team_file)
    }

    fn layers(&self) -> &'static [Layer] {
        &[DRONES_LAYER]
    }

    fn draw_on_map(&self, level: Level, map: &mut MapOverlay<'_>, cx: &mut Cx<'_>) {
        if level == Level::Vehicles && cx.shared.shows(DRONES_LAYER) {
            drones::on_map(map.canvas, cx, &self.trails);
        }
    }

    fn draw_in_3d(&self, level: Level, scene: &mut dyn SceneOverlay, cx: &Cx<'_>) {
        if level == Level::Vehicles && cx.shared.shows(DRONES_LAYER) {
            for peer in &cx.shared.team.status.peers {
                drones::in_3d(scene, cx, &self.trails, peer);
            }
        }
    }
}
