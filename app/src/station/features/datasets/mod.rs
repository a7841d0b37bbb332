//! The team's datasets: their list, their details, their footprints on the map, and freeing their space.

mod commands;
mod details;
mod flights;
mod footprints;
mod list;

use eframe::egui::{Pos2, Ui};
use muster_spatial::Bounds;

use crate::station::{
    context::{
        Change, Command, Cx, Feature, Heads, JobSlot, Layer, Level, MapOverlay, Options, Selection, Shared, Slot,
        Update,
    },
    ui::canvas::Canvas,
};

const FOOTPRINTS: Layer = Layer { id: "footprints", title: "Footprints", level: Level::Coverage };

pub(super) struct Datasets {
    /// Finds out which datasets there were at the time that the map shows.
    reading_past: JobSlot,
    /// The revisions that it reads.
    heads: Option<Heads>,
    filter: String,
    /// Those of the list's two parts.
    rows: [Vec<flights::Row>; 2],
}

impl Feature for Datasets {
    fn start(_: &mut Update<'_>, _: &Options) -> Self {
        Self { reading_past: JobSlot::default(), heads: None, filter: String::new(), rows: Default::default() }
    }

    fn on_change(&mut self, change: Change, cx: &mut Update<'_>) {
        if change == Change::Datasets {
            self.rows = flights::rows(cx.shared, &self.filter);
        }
    }

    fn on_command(&mut self, command: &Command, cx: &mut Update<'_>) {
        let Command::LookBack(past) = command else { return };
        let heads = past.as_ref().map(|past| past.heads_of(&["datasets"]));
        if heads == std::mem::replace(&mut self.heads, heads.clone()) {
            return;
        }
        self.reading_past.cancel();
        match heads {
            Some(heads) => self.reading_past.replace(cx.jobs.spawn(|job| commands::list_at(job, heads))),
            None => cx.shared.datasets_then = None,
        }
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        if let Slot::Sidebar { spare_rows, .. } = slot {
            list::show(ui, cx, self, spare_rows);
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
