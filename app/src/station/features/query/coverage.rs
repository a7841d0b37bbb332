//! How much of the drawn region has been searched, in its details.

use eframe::egui::{Label, Ui};
use muster_agent::tree::Sensor;

use super::Query;
use crate::{
    format,
    station::{
        context::{Command, Cx},
        ui::{
            icons,
            widgets::{self, fact},
        },
    },
};

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, query: &Query) {
    ui.horizontal(|ui| {
        for (sensor, icon, name) in
            [(Sensor::Lidar, icons::CUBE, "By lidar"), (Sensor::Camera, icons::CAMERA, "By photos")]
        {
            if widgets::toggle(ui, icon, name, cx.shared.sensor == sensor).clicked() {
                cx.send(Command::SearchWith(sensor));
            }
        }
    });
    let Some((results, coverage)) = query.results().and_then(|results| Some((results, results.coverage.as_ref()?)))
    else {
        return;
    };
    let since = coverage.search.since;
    ui.add(Label::new(widgets::strong(format::covered(coverage.percent(), since))).wrap());
    if let Some(ages) = format::ages(&coverage.ages, since) {
        let colour = if since.is_some() { cx.colours.muted } else { cx.colours.warning };
        ui.add(Label::new(widgets::muted(ages).small().color(colour)).wrap());
    }
    fact(ui, "Found", format::counted(results.datasets.len(), "dataset"));
    fact(ui, "Missing", results.gap.as_ref().map_or("Nothing".into(), |gap| format::area(gap.area_m2)));
}
