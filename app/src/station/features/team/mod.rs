//! The other members: their list, their details, their drones on the map and in 3D, and joining them.

mod details;
mod drones;
mod joining;
mod list;
mod title;

use drones::Trails;
use eframe::egui::Ui;

use crate::station::context::{
    Change, Cx, DRONES_LAYER, Feature, FileReader, Layer, Level, MapOverlay, MenuItem, Options, SceneOverlay,
    Selection, Shared, Slot, Update, position,
};

pub(super) struct Members {
    trails: Trails,
}

impl Feature for Members {
    fn start(_: &mut Update<'_>, _: &Options) -> Self {
        Self { trails: Trails::default() }
    }

    fn on_change(&mut self, change: Change, cx: &mut Update<'_>) {
        if change == Change::Team {
            self.trails.extend(&cx.shared.team.status.peers);
        }
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        match slot {
            Slot::TitleBar => title::contact(ui, cx),
            Slot::TitleBarRight => title::speed(ui, cx),
            Slot::Sidebar { rows } => list::show(ui, cx, rows),
            _ => {}
        }
    }

    fn inspect(&self, ui: &mut Ui, cx: &mut Cx<'_>) -> Option<()> {
        let Selection::Agent(id) = &cx.shared.selection else { return None };
        details::show(ui, cx, id)
    }

    fn menu_items(&self, shared: &Shared) -> Vec<MenuItem> {
        joining::menu_items(shared.can_join())
    }

    fn file_reader(&self) -> Option<FileReader> {
        Some(joining::read_team_file)
    }

    fn layers(&self) -> &'static [Layer] {
        &[DRONES_LAYER]
    }

    fn draw_on_map(&self, level: Level, map: &mut MapOverlay<'_>, cx: &mut Cx<'_>) {
        match level {
            Level::Coverage => {
                for place in cx.shared.team.status.peers.iter().filter_map(position) {
                    map.keep_room_at(place);
                }
            }
            Level::Vehicles if cx.shared.shows(DRONES_LAYER) => drones::on_map(map.canvas, cx, &self.trails),
            _ => {}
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
