//! The team's datasets: their list, their details, their footprints on the map, and freeing their space.

mod commands;
mod details;
mod footprints;
mod list;

use eframe::egui::{Pos2, Ui};
use muster_spatial::Bounds;

use crate::station::{
    context::{Command, Cx, Feature, JobSlot, Layer, Level, MapOverlay, Options, Selection, Shared, Slot, Update},
    ui::canvas::Canvas,
};

const FOOTPRINTS: Layer = Layer { id: "footprints", title: "Footprints", level: Level::Coverage };

pub(super) struct Datasets {
    /// Finds out which datasets there were at the time that the map shows.
    reading_past: JobSlot,
}

impl Feature for Datasets {
    fn start(_: &mut Update<'_>, _: &Options) -> Self {
        Self { reading_past: JobSlot::default() }
    }

    fn on_command(&mut self, command: &Command, cx: &mut Update<'_>) {
        match command {
            Command::LookBack(Some(past)) if past.doc == "datasets" => {
                self.reading_past.replace(cx.jobs.spawn(|job| commands::list_at(job, past.revision.clone())));
            }
            Command::LookBack(_) => {
                self.reading_past.cancel();
                cx.shared.datasets_then = None;
            }
            _ => {}
        }
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        if let Slot::Sidebar { rows } = slot {
            list::show(ui, cx, rows);
        }
    }

    fn inspect(&self, ui: &mut Ui, cx: &mut Cx<'_>) -> Option<()> {
        let Selection::Dataset(id) = &cx.shared.selection else { return None };
        details::show(ui, cx, cx.shared.dataset(id)?);
        Some(())
    }

    fn layers(&self) -> &'static [Layer] {
        &[FOOTPRINTS]
    }

    fn draw_on_map(&self, level: Level, map: &mut MapOverlay<'_>, cx: &mut Cx<'_>) {
        if level == Level::Coverage && cx.shared.shows(FOOTPRINTS) {
            footprints::draw(map, cx);
        }
    }

    fn under_pointer(&self, at: Pos2, canvas: &Canvas<'_>, shared: &Shared) -> Option<(Level, Selection)> {
        let dataset = footprints::smallest_at(canvas.place(at), &shared.datasets)?;
        Some((Level::Coverage, Selection::Dataset(dataset.id.clone())))
    }

    fn bounds(&self, shared: &Shared) -> Option<Bounds> {
        shared.datasets.bounds
    }
}
