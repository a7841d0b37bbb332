//! The datasets in the sidebar.

use eframe::egui::{Checkbox, Rect, Role, Ui, UiBuilder, pos2, vec2};
use muster_agent::Dataset;

use super::commands::DatasetCommand;
use crate::{
    format,
    station::{
        context::{Command, Cx, Selection, menu},
        ui::{
            icons,
            lists::{self, Entry},
            widgets, words,
        },
    },
};

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, room_rows: f32) {
    let datasets = &cx.shared.datasets;
    if !lists::heading(ui, "Datasets", datasets.len(), true) {
        return;
    }
    let most = (room_rows / 2.6).floor() + 0.5;
    lists::list(ui, "datasets", datasets.len(), most, "Drop a point cloud, a GeoTIFF or photos here.", |ui, rows| {
        for known in &datasets[rows] {
            dataset(ui, cx, &known.dataset);
        }
    });
    if datasets.is_empty() {
        menu::button(ui, cx, menu::OPEN_FILES);
    }
}

fn dataset(ui: &mut Ui, cx: &mut Cx<'_>, dataset: &Dataset) {
    let notes = [
        (cx.shared.is_reference(dataset), "Reference".to_owned()),
        (!dataset.warnings.is_empty(), format!("{} {}", icons::WARNING, dataset.warnings.len())),
    ];
    let notes =
        String::from_iter(notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| format!("{note} · ")));
    let entry = Entry {
        selected: false,
        icon: words::holding_icon(dataset.held),
        colour: cx.dataset_colour(dataset),
        name: &dataset.name,
        detail: format!("{notes}{} · {}", cx.shared.whereabouts(dataset), format::bytes(dataset.bytes)),
        detail_colour: if dataset.warnings.is_empty() { cx.colours.muted } else { cx.colours.warning },
    };
    let response = cx.selectable_row(ui, Selection::Dataset(dataset.id.clone()), entry);
    if response.double_clicked()
        && let Some(bounds) = dataset.bbox
    {
        cx.send(Command::GoTo(bounds));
    }
    let mut visible = !cx.shared.hidden.contains(&dataset.id);
    let corner = Rect::from_min_size(pos2(response.rect.right() - 24.0, response.rect.top()), vec2(22.0, 24.0));
    let tick =
        ui.new_child(UiBuilder::new().id_salt(&dataset.id).max_rect(corner)).add(Checkbox::without_text(&mut visible));
    if widgets::named(tick, Role::CheckBox, &format!("Show {}", dataset.name)).changed() {
        cx.send(DatasetCommand::SetVisible(dataset.id.clone(), visible));
    }
}
