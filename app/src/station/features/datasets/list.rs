//! The datasets in the sidebar.

use eframe::egui::{Checkbox, Id, Rect, Role, Ui, UiBuilder, pos2, vec2};
use muster_agent::Dataset;

use super::{Datasets, commands::DatasetCommand, flights};
use crate::{
    format,
    station::{
        context::{Command, Cx, Message, Selection, Update, menu},
        ui::{
            icons,
            lists::{self, Entry},
            widgets, words,
        },
    },
};

/// With fewer datasets, all can be seen at a glance.
const LEAST_FILTERED: usize = 6;
const LEAST_ROWS: f32 = 3.0;
const INDENT: f32 = 14.0;

struct SetFilter(String);

impl Message for SetFilter {
    type Owner = Datasets;

    fn apply(self, datasets: &mut Datasets, cx: &mut Update<'_>) {
        datasets.rows = flights::rows(cx.shared, &self.0);
        datasets.filter = self.0;
    }
}

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, Datasets { rows, filter, .. }: &Datasets, spare_rows: f32) {
    let datasets = &cx.shared.datasets;
    if !lists::heading(ui, "Data", datasets.len(), true) {
        return;
    }
    if datasets.is_empty() {
        lists::list(ui, "datasets", 0, 0.0, "Drop a point cloud, a GeoTIFF or photos here.", |_, _| {});
        return menu::button(ui, cx, menu::OPEN_FILES);
    }
    let mut typed = filter.clone();
    if (datasets.len() >= LEAST_FILTERED || !filter.is_empty())
        && widgets::text_field(ui, "Filter the data", &mut typed, "Filter by name, drone or kind").changed()
    {
        cx.send(SetFilter(typed));
    }
    let titles = match datasets.since() {
        Some(since) => [format!("Since {}", format::local_time(since)), "Reference".into()],
        None => ["Today".into(), "Earlier, or of unknown age".into()],
    };
    // It takes the room that the other lists leave. If that is too little, the current data has the larger share.
    let room = ui.data_mut(|data| {
        let room = data.get_temp_mut_or(Id::unique("rows of data"), LEAST_ROWS);
        *room = (*room + spare_rows.floor()).min((rows[0].len() + rows[1].len()) as f32).max(LEAST_ROWS);
        *room
    });
    let others = (rows[1].len() as f32).min((room - rows[0].len() as f32).max((room / 3.0).floor()).max(1.0));
    for ((title, rows), most) in titles.iter().zip(rows).zip([(room - others).max(1.0), others]) {
        if !rows.is_empty() {
            ui.add_space(4.0);
            ui.label(widgets::muted(title).small());
            lists::list(
                ui,
                title,
                rows.len(),
                if most < rows.len() as f32 { most + 0.5 } else { most },
                "",
                |ui, shown| {
                    for (row, known) in rows[shown].iter().filter_map(|row| Some((row, datasets.get(row.index)?))) {
                        let room = ui.available_rect_before_wrap();
                        let room = room.with_min_x(room.left() + if row.is_member { INDENT } else { 0.0 });
                        ui.scope_builder(UiBuilder::new().max_rect(room), |ui| dataset(ui, cx, &known.dataset));
                    }
                },
            );
        }
    }
    if rows.iter().all(Vec::is_empty) {
        ui.label(widgets::muted("No dataset matches.").small());
    }
}

fn dataset(ui: &mut Ui, cx: &mut Cx<'_>, dataset: &Dataset) {
    let notes = Some(dataset.warnings.len()).filter(|count| *count > 0);
    let notes = notes.map(|count| format!("{} {count} · ", icons::WARNING)).unwrap_or_default();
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
