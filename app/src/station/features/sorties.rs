//! The sorties that pilots have been given files for, and have yet to fly.

use std::time::Duration;

use eframe::egui::{Label, RichText, Stroke, Ui};
use muster_agent::{PlannedSortie, SORTIES_DOCUMENT};
use muster_spatial::{Bounds, Region};

use crate::{
    format,
    station::{
        context::{
            Change, Command, Cx, Feature, Job, Level, MapOverlay, Message, Options, Selection, Shared, Slot,
            TeamEvents, Update,
        },
        ui::{
            icons,
            lists::{self, Entry},
            shape::RegionShape,
            widgets::{self, fact},
        },
    },
};

/// No event tells that one has lapsed.
const AGEING: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(super) struct Sorties {
    all: Vec<(PlannedSortie, RegionShape)>,
    /// Of the drawn region.
    planned_m2: f64,
}

impl Sorties {
    fn measure(&mut self, shared: &Shared) {
        let planned = Region::union(self.all.iter().map(|(_, shape)| &shape.region));
        self.planned_m2 = shared.drawn_region().map_or(0.0, |drawn| planned.intersection(drawn).area_m2());
    }

    fn list(&self, ui: &mut Ui, cx: &mut Cx<'_>) {
        if !lists::heading(ui, "Planned sorties", self.all.len(), true) {
            return;
        }
        lists::list(ui, "sorties", self.all.len(), 2.5, "", |ui, rows| {
            for (PlannedSortie { id, saved, planned_by, .. }, shape) in &self.all[rows] {
                let (detail, colour) = (format!("{} · by {planned_by}", saved.aircraft), cx.name_colour(planned_by));
                let (name, detail_colour) = (&saved.name, cx.colours.muted);
                let entry = Entry { selected: false, icon: icons::TAKE_OFF, colour, name, detail, detail_colour };
                if cx.selectable_row(ui, Selection::Sortie(id.clone()), entry).double_clicked()
                    && let Some(bounds) = shape.region.bounds()
                {
                    cx.send(Command::GoTo(bounds));
                }
            }
        });
    }
}

impl Feature for Sorties {
    fn start(cx: &mut Update<'_>, _: &Options) -> Self {
        cx.jobs.spawn(keep_listed);
        Self::default()
    }

    fn on_change(&mut self, change: Change, cx: &mut Update<'_>) {
        if change == Change::Region {
            self.measure(cx.shared);
        }
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        match slot {
            Slot::Sidebar { .. } if !self.all.is_empty() => self.list(ui, cx),
            Slot::RegionDetails(_) if self.planned_m2 >= 1.0 => fact(ui, "Planned", format::area(self.planned_m2)),
            _ => {}
        }
    }

    fn inspect(&self, ui: &mut Ui, cx: &mut Cx<'_>) -> Option<()> {
        let Selection::Sortie(id) = &cx.shared.selection else { return None };
        let (PlannedSortie { saved, planned_by, planned_at, .. }, shape) = self.all.iter().find(|it| it.0.id == *id)?;
        ui.add(Label::new(RichText::new(&saved.name).heading()).wrap());
        fact(ui, "Aircraft", &saved.aircraft);
        fact(ui, "Search", format!("{}, in {} min", format::area(shape.area_m2), saved.minutes));
        fact(ui, "Take-off", cx.shared.preferences.notation.write(saved.take_off));
        fact(ui, "Planned", format!("{} by {planned_by}", format::local_time(*planned_at)));
        let advice = "It is planned, not searched. Once it is flown, drop the card's photos on this window.";
        ui.add(Label::new(widgets::muted(advice).small()).wrap());
        if widgets::hold(ui, icons::TRASH, "Hold to cancel it", false) {
            cx.send(SortieCommand::Cancel(id.clone()));
        }
        Some(())
    }

    fn draw_on_map(&self, level: Level, map: &mut MapOverlay<'_>, cx: &mut Cx<'_>) {
        for (sortie, shape) in self.all.iter().filter(|_| level == Level::Areas) {
            let is_selected = matches!(&cx.shared.selection, Selection::Sortie(id) if *id == sortie.id);
            let colour = cx.name_colour(&sortie.planned_by);
            map.canvas.fill(shape, colour.gamma_multiply(0.1));
            map.canvas.outline(shape, Stroke::new(if is_selected { 3.5 } else { 1.5 }, colour), true);
            map.label(shape, format!("{} Planned\n{}", icons::TAKE_OFF, sortie.saved.name), colour);
        }
    }

    fn bounds(&self, _: &Shared) -> Option<Bounds> {
        Bounds::around(self.all.iter().filter_map(|(_, shape)| shape.region.bounds()).flat_map(|it| it.corners()))
    }
}

enum SortieCommand {
    Listed(Vec<(PlannedSortie, RegionShape)>),
    Cancel(String),
}

impl Message for SortieCommand {
    type Owner = Sorties;

    fn apply(self, sorties: &mut Sorties, cx: &mut Update<'_>) {
        match self {
            Self::Listed(all) => {
                sorties.all = all;
                sorties.measure(cx.shared);
            }
            Self::Cancel(id) => drop(cx.jobs.spawn(|job| async move { Ok(job.agent.cancel_sortie(&id).await?) })),
        }
    }
}

async fn keep_listed(job: Job) -> anyhow::Result<()> {
    let (mut events, mut listed) = (TeamEvents::of(std::slice::from_ref(&job.agent)), Vec::new());
    loop {
        match job.agent.planned_sorties().await {
            Ok(all) if all == listed => {}
            Ok(all) => {
                let shaped = |sortie: &PlannedSortie| (sortie.clone(), sortie.saved.area.clone().into());
                job.send(SortieCommand::Listed(all.iter().map(shaped).collect()));
                listed = all;
            }
            Err(error) => job.alarm(format!("The planned sorties cannot be read: {error}")),
        }
        tokio::time::timeout(AGEING, events.change_to(&[SORTIES_DOCUMENT, "datasets", "team"])).await.ok();
    }
}
