//! What the query has found in the drawn region, in its bar and its card.

use eframe::egui::{Label, Ui};
use muster_agent::{coverage::Coverage, tree::Sensor};

use super::{Query, VIEW, results::Results, table};
use crate::{
    format,
    station::{
        context::{Command, Cx, Slot, WindowCommand},
        ui::{
            icons,
            widgets::{self, fact},
        },
    },
};

impl Query {
    /// `None` while the results are those of another region or time.
    fn coverage(&self, cx: &Cx<'_>) -> Option<(&Results, &Coverage)> {
        let results = self.results().filter(|_| cx.shared.covered.is_some())?;
        Some((results, results.coverage.as_ref()?))
    }
}

pub(super) fn show_in(slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>, query: &Query) {
    match (slot, query.coverage(cx)) {
        (Slot::RegionFacts, Some((_, coverage))) => {
            let by = if cx.shared.sensor == Sensor::Camera { ", by photos" } else { "" };
            ui.label(format::covered(coverage.percent(), coverage.search.since) + by);
        }
        (Slot::RegionSteps, Some(_)) if !query.edited => {
            let bytes = cx.shared.fetchable().map(|dataset| dataset.bytes).reduce(u64::saturating_add);
            if let Some(bytes) = bytes
                && widgets::primary(ui, icons::DOWNLOAD, &format!("Fetch {}", format::bytes(bytes))).clicked()
            {
                table::fetch(cx, false);
            }
        }
        (Slot::RegionLinks, _) => {
            let button = widgets::named(ui.button("SPARQL"), eframe::egui::Role::Button, "Show the SPARQL");
            if button.on_hover_text("The query that this region makes").clicked() {
                cx.send(WindowCommand::Reveal(VIEW));
            }
        }
        (Slot::RegionCaveats, Some((_, coverage))) => {
            if let Some(ages) = format::ages(&coverage.ages, coverage.search.since) {
                let colour = if coverage.search.since.is_some() { cx.colours.muted } else { cx.colours.warning };
                ui.add(Label::new(widgets::muted(ages).small().color(colour)).truncate());
            }
        }
        (Slot::RegionDetails(_), found) => details(ui, cx, found.map(|(results, _)| results)),
        _ => {}
    }
}

fn details(ui: &mut Ui, cx: &mut Cx<'_>, results: Option<&Results>) {
    if let Some(results) = results {
        fact(ui, "Found", format::counted(results.datasets.len(), "dataset"));
        fact(ui, "Missing", results.gap.as_ref().map_or("Nothing".into(), |gap| format::area(gap.area_m2)));
    }
    ui.horizontal(|ui| {
        for (sensor, icon, name) in
            [(Sensor::Lidar, icons::CUBE, "By lidar"), (Sensor::Camera, icons::CAMERA, "By photos")]
        {
            if widgets::toggle(ui, icon, name, cx.shared.sensor == sensor).clicked() {
                cx.send(Command::SearchWith(sensor));
            }
        }
    });
}
