//! A dataset in the card.

use eframe::egui::{Label, RichText, Ui};
use muster_agent::{Dataset, DatasetKind, Holding};
use muster_spatial::{Datum, capture::CaptureSource, geoid::Geoid};

use super::commands::{self, DatasetCommand};
use crate::{
    format,
    station::{
        context::{Command, Cx, KnownDataset, Slot},
        ui::{
            icons,
            widgets::{self, fact},
        },
    },
};

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, KnownDataset { dataset, footprint }: &KnownDataset) {
    ui.add(Label::new(RichText::new(&dataset.name).heading()).wrap());
    ui.horizontal_wrapped(|ui| {
        let fetch = |region_only| Command::Fetch { datasets: vec![dataset.id.clone()], region_only };
        if cx.shared.can_fetch(dataset) && widgets::primary(ui, icons::DOWNLOAD, "Fetch").clicked() {
            cx.send(fetch(false));
        }
        if cx.shared.can_fetch(dataset)
            && cx.shared.region.is_some()
            && widgets::button(ui, icons::BOX, "Region only").clicked()
        {
            cx.send(fetch(true));
        }
        if widgets::button(ui, icons::FIT, "Go to").clicked()
            && let Some(bounds) = dataset.bbox
        {
            cx.send(Command::GoTo(bounds));
        }
        cx.fill(Slot::DatasetButtons(dataset), ui);
        let buildable = dataset.kind == DatasetKind::LidarScan && dataset.held == Holding::Whole;
        if buildable && widgets::button(ui, icons::CUBE, "Build a cloud").clicked() {
            cx.send(DatasetCommand::BuildCloud(dataset.id.clone()));
        }
        if dataset.kind != DatasetKind::BaseMap && widgets::button(ui, icons::HISTORY, "Set its time").clicked() {
            cx.send(commands::ask_when_captured());
        }
    });
    for warning in &dataset.warnings {
        widgets::warning(ui, warning);
    }
    let kind = match dataset.kind {
        DatasetKind::Victims | DatasetKind::Buildings => dataset.kind.title().to_owned(),
        kind => format::capitalised(kind.noun()),
    };
    fact(ui, "Kind", kind + if dataset.simulated { ", simulated" } else { "" });
    fact(ui, "Captured", captured(dataset));
    if cx.shared.is_reference(dataset) {
        fact(ui, "Use", "Reference: it does not count as searched");
    }
    fact(ui, "State", cx.shared.whereabouts(dataset));
    if dataset.held != Holding::None {
        fact(ui, "Held by", dataset.holders.join(", "));
    }
    if dataset.points > 0 {
        fact(ui, "Points", format::count(dataset.points));
    }
    fact(ui, "Size", format::bytes(dataset.bytes));
    fact(ui, "Footprint", format::area(footprint.area_m2));

    let names = |ids: &[String]| {
        let names =
            ids.iter().map(|id| cx.shared.dataset(id).map_or("an unknown dataset", |known| &known.dataset.name));
        (!ids.is_empty()).then(|| Vec::from_iter(names).join(", "))
    };
    let facts = [
        ("Made from", names(&dataset.created_from)),
        ("Includes", names(&dataset.includes)),
        ("Cells", dataset.resolution_m.map(format::resolution)),
        (
            "Lined up",
            dataset
                .aligned
                .as_ref()
                .and_then(|aligned| names(std::slice::from_ref(&aligned.to)))
                .map(|to| format!("With {to}")),
        ),
        (
            "Moved",
            dataset
                .aligned
                .as_ref()
                .and_then(|aligned| aligned.figures.as_ref())
                .map(|figures| format::moves(figures).join("\n")),
        ),
        ("Heights", heights(dataset)),
        (
            "Datum",
            dataset.z_range.filter(|_| dataset.kind != DatasetKind::Change).map(|_| dataset.height_datum.clone()),
        ),
        ("System", dataset.crs.clone()),
        ("Made by", dataset.created_by.clone()),
        ("Made", dataset.created_at.as_deref().map(format::time)),
    ];
    for (name, value) in facts {
        if let Some(value) = value {
            fact(ui, name, value);
        }
    }
    if widgets::button(ui, icons::COPY, "Copy its id").on_hover_text("For queries and the command line").clicked() {
        ui.ctx().copy_text(dataset.id.clone());
    }
    if dataset.held != Holding::None && widgets::hold(ui, icons::TRASH, "Hold to free its space", false) {
        cx.send(DatasetCommand::Free { dataset: dataset.id.clone(), even_the_last_copy: false });
    }
}

fn captured(dataset: &Dataset) -> String {
    let Some(time) = dataset.captured else { return "Unknown".into() };
    let doubt = match dataset.captured_from.as_deref().and_then(CaptureSource::named) {
        Some(CaptureSource::FileDate) => return format!("{} or before, by the file's date", time.strftime("%F")),
        Some(CaptureSource::CameraClock) => ", if the camera kept local time",
        _ => "",
    };
    format!("{} ({}){doubt}", format::local_time(time), format::age(time))
}

fn heights(dataset: &Dataset) -> Option<String> {
    let datum = Datum::named(&dataset.height_datum);
    let middle = dataset.bbox.filter(|_| datum == Datum::Ellipsoid).map(|bounds| bounds.centre());
    let sea_level = middle.map_or(0.0, |place| Geoid::default().above_ellipsoid_m(place));
    let [low, high] = dataset.z_range?.map(|metres| metres - sea_level);
    Some(format!("{low:.1} to {high:.1} m{}", if datum == Datum::Unknown { "" } else { " above sea level" }))
}
