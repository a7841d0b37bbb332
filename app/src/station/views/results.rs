//! A query's results as a table, with the button that fetches what they name.

use eframe::egui::{Color32, FontId, Rect, Role, ScrollArea, Sense, Ui, vec2};

use super::{can_fetch, whereabouts};
use crate::{
    format,
    station::{
        command::Command,
        icons,
        model::{Cx, Results, Selection},
        theme, widgets,
    },
};

const ROW: f32 = 24.0;
const LEAST_COLUMN: f32 = 80.0;

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, results: &Results) {
    let model = cx.model;
    ui.horizontal(|ui| {
        ui.label(widgets::strong(format::counted(results.rows.len(), "result")));
        let found =
            model.datasets.iter().map(|known| &known.dataset).filter(|dataset| results.datasets.contains(&dataset.id));
        let wanted: Vec<_> = found.filter(|dataset| !dataset.is_union && can_fetch(model, dataset)).collect();
        if !wanted.is_empty() {
            widgets::to_the_right(ui, |ui| {
                let fetch = |region_only| Command::Fetch {
                    datasets: wanted.iter().map(|dataset| dataset.id.clone()).collect(),
                    region_only,
                };
                let size = format::bytes(wanted.iter().map(|dataset| dataset.bytes).sum());
                if widgets::primary(ui, icons::DOWNLOAD, &format!("Fetch all ({size})")).clicked() {
                    cx.send(fetch(false));
                }
                if model.region.is_some() && widgets::button(ui, icons::BOX, "Fetch the region only").clicked() {
                    cx.send(fetch(true));
                }
            });
        }
    });
    if results.rows.is_empty() {
        return widgets::empty(
            ui,
            icons::SEARCH,
            "The team has nothing that matches",
            "Try another region, or another kind of data.",
        );
    }
    let extra = (!results.datasets.is_empty()).then_some("where");
    let header: Vec<_> = results.columns.iter().map(String::as_str).chain(extra).collect();
    let column = (ui.available_width() / header.len().max(1) as f32).max(LEAST_COLUMN);
    let size = vec2(column * header.len() as f32, ROW);
    ui.spacing_mut().item_spacing.y = 0.0;
    ScrollArea::horizontal().id_salt("columns").show(ui, |ui| {
        let (rect, _) = ui.allocate_exact_size(size, Sense::hover());
        cells(ui, rect, &header, &theme::strong(12.0), cx.colours.muted);
        ui.painter().hline(rect.x_range(), rect.bottom(), (1.0, cx.colours.line));
        ScrollArea::vertical().id_salt("rows").auto_shrink([true, false]).show_rows(
            ui,
            ROW,
            results.rows.len(),
            |ui, rows| {
                for row in &results.rows[rows] {
                    let (rect, response) = ui.allocate_exact_size(size, Sense::click());
                    let selection = row.dataset.clone().map(Selection::Dataset);
                    if selection.as_ref() == Some(&model.selection) || response.hovered() {
                        ui.painter().rect_filled(
                            rect,
                            4,
                            if response.hovered() { cx.colours.raised } else { cx.colours.selected },
                        );
                    }
                    let place = row
                        .dataset
                        .as_ref()
                        .and_then(|id| model.dataset(id))
                        .map(|known| whereabouts(model, &known.dataset));
                    let texts: Vec<_> = row
                        .cells
                        .iter()
                        .map(String::as_str)
                        .chain(extra.map(|_| place.as_deref().unwrap_or("")))
                        .collect();
                    cells(ui, rect, &texts, &FontId::proportional(13.0), cx.colours.text);
                    let response = widgets::named(response, Role::Button, &format!("Result: {}", texts.join(", ")))
                        .on_hover_text(texts.join("\n"));
                    cx.commands.extend(selection.filter(|_| response.clicked()).map(Command::Select));
                }
            },
        );
    });
}

fn cells(ui: &Ui, row: Rect, texts: &[&str], font: &FontId, colour: Color32) {
    let width = row.width() / texts.len().max(1) as f32;
    for (number, text) in texts.iter().enumerate() {
        let cell = Rect::from_min_size(row.min + vec2(number as f32 * width, 0.0), vec2(width, row.height()));
        widgets::cell(ui, cell, text, font, colour);
    }
}
