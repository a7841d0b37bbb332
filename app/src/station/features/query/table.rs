//! A query's results as a table, with the buttons that get what they name, and one row in the card.

use eframe::egui::{Color32, FontId, Image, Label, Rect, RichText, Role, ScrollArea, Sense, Ui, vec2};

use super::{
    Query, Whom,
    commands::QueryCommand,
    results::{ResultRow, Results},
};
use crate::{
    format,
    station::{
        context::{Command, Cx, Selection},
        ui::{
            icons, theme,
            widgets::{self, fact},
        },
    },
};

const ROW: f32 = 24.0;
const WIDEST_COLUMN: f32 = 220.0;
/// Room for the words that say where a row's data is.
const WHERE_CHARS: usize = 13;

/// All that the query has found.
pub(super) fn fetch(cx: &mut Cx<'_>, region_only: bool) {
    let datasets = cx.shared.fetchable().map(|dataset| dataset.id.clone()).collect();
    cx.send(Command::Fetch { datasets, region_only });
}

fn offers(ui: &mut Ui, cx: &mut Cx<'_>, results: &Results) {
    let shared = cx.shared;
    let lacking = || results.rows.iter().filter(|row| row.lacking && row.dataset.is_none());
    let named = lacking().filter(|row| row.cloud.is_some()).count();
    let unnamed = lacking().filter(|row| row.shape.is_some()).count();
    if let Some(bytes) = shared.fetchable().map(|dataset| dataset.bytes).reduce(u64::saturating_add) {
        if widgets::primary(ui, icons::DOWNLOAD, &format!("Fetch all ({})", format::bytes(bytes))).clicked() {
            fetch(cx, false);
        }
        if shared.region.is_some() && widgets::button(ui, icons::BOX, "Fetch the region only").clicked() {
            fetch(cx, true);
        }
    } else if named > 0 {
        let fetch = widgets::primary(ui, icons::DOWNLOAD, &format!("Fetch {}", format::counted(named, "cloud")));
        if fetch.clicked() {
            cx.send(QueryCommand::FetchClouds);
        }
    } else if unnamed > 0 {
        let get = widgets::primary(ui, icons::TARGET, &format!("Get data for {unnamed} more"));
        let get = get.on_hover_text("Plan a task that fetches what the team has there, and scans the rest");
        if get.clicked() {
            cx.send(QueryCommand::GetMissing);
        }
    }
}

/// Where a row's data is, in words.
fn whereabouts(cx: &Cx<'_>, row: &ResultRow) -> Option<String> {
    let dataset = row.dataset.as_ref().and_then(|id| cx.shared.dataset(id));
    row.whereabouts.clone().or(dataset.map(|known| cx.shared.whereabouts(&known.dataset)))
}

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, query: &Query, results: &Results) {
    ui.horizontal(|ui| {
        ui.label(widgets::strong(format::counted(results.rows.len(), "result")));
        widgets::to_the_right(ui, |ui| offers(ui, cx, results));
    });
    if !results.reply.answered.is_empty() {
        ui.add(
            Label::new(widgets::muted(format!("Answered by {}", results.reply.answered.join(", "))).small()).truncate(),
        );
    }
    for silent in &results.reply.unanswered {
        let words = format!("{} No answer from {}: {}", icons::WARNING, silent.name, silent.reason);
        ui.add(Label::new(RichText::new(words).small().color(cx.colours.warning)).truncate());
    }
    if results.rows.is_empty() {
        let next = match query.asks_for_buildings() {
            true if query.sparql.contains("FILTER (?height_loss_m") => {
                "Only imported footprints can match, on ground that was lined up and compared. The rest is unknown."
            }
            _ if query.sparql.contains("aiics:found_in") => {
                "Only ground that has been compared, once lined up, can match. The rest is unknown."
            }
            true => "Drop a GeoJSON file of building footprints on the window.",
            false if query.edited && query.whom == Whom::Here => {
                "Sensor tables are each agent's own, so try asking the team."
            }
            false => "Try another region, or another kind of data.",
        };
        return widgets::empty(ui, icons::SEARCH, "Nothing matches", next);
    }
    let extra = (!results.datasets.is_empty() || results.rows[0].whereabouts.is_some()).then_some("where");
    let header: Vec<_> = results.columns.iter().map(String::as_str).chain(extra).collect();
    let widths = widths(&header, &results.rows, ui.available_width());
    let size = vec2(widths.iter().sum(), ROW);
    ui.spacing_mut().item_spacing.y = 0.0;
    ScrollArea::horizontal().id_salt("columns").show(ui, |ui| {
        let (rect, _) = ui.allocate_exact_size(size, Sense::hover());
        cells(ui, rect, &widths, &header, &theme::strong(12.0), cx.colours.muted);
        ui.painter().hline(rect.x_range(), rect.bottom(), (1.0, cx.colours.line));
        ScrollArea::vertical().id_salt("rows").auto_shrink([true, false]).show_rows(
            ui,
            ROW,
            results.rows.len(),
            |ui, rows| {
                for (at, row) in rows.clone().zip(&results.rows[rows]) {
                    let (rect, response) = ui.allocate_exact_size(size, Sense::click());
                    let selection = row
                        .dataset
                        .clone()
                        .filter(|_| row.bounds().is_none())
                        .map_or(Selection::Row(at), Selection::Dataset);
                    if selection == cx.shared.selection || response.hovered() {
                        ui.painter().rect_filled(
                            rect,
                            4,
                            if response.hovered() { cx.colours.raised } else { cx.colours.selected },
                        );
                    }
                    let place = whereabouts(cx, row).unwrap_or_default();
                    let texts: Vec<_> =
                        row.cells.iter().map(String::as_str).chain(extra.map(|_| place.as_str())).collect();
                    cells(
                        ui,
                        rect,
                        &widths,
                        &texts,
                        &FontId::proportional(13.0),
                        if row.lacking { cx.colours.muted } else { cx.colours.text },
                    );
                    let filled = Vec::from_iter(texts.into_iter().filter(|text| !text.is_empty()));
                    let response = widgets::named(response, Role::Button, &format!("Result: {}", filled.join(", ")))
                        .on_hover_text(filled.join("\n"));
                    if response.clicked() {
                        cx.send(Command::Select(selection));
                    }
                    if response.double_clicked()
                        && let Some(bounds) = row.bounds()
                    {
                        cx.send(Command::GoTo(bounds.widened(15.0)));
                    }
                }
            },
        );
    });
}

/// Shares out the room by the length of what the first rows hold.
fn widths(header: &[&str], rows: &[ResultRow], room: f32) -> Vec<f32> {
    let wanted = header.iter().enumerate().map(|(column, title)| {
        let texts = rows.iter().take(50).map(|row| row.cells.get(column).map_or(WHERE_CHARS, |it| it.chars().count()));
        (texts.fold(title.len(), usize::max) as f32 * 7.0 + 14.0).min(WIDEST_COLUMN)
    });
    let wanted = Vec::from_iter(wanted);
    let scale = (room / wanted.iter().sum::<f32>()).max(0.8);
    wanted.into_iter().map(|width| (width * scale).floor()).collect()
}

fn cells(ui: &Ui, row: Rect, widths: &[f32], texts: &[&str], font: &FontId, colour: Color32) {
    let mut left = row.left();
    for (text, width) in texts.iter().zip(widths) {
        widgets::cell(ui, row.with_min_x(left).with_max_x(left + width), text, font, colour);
        left += width;
    }
}

/// `None` if there is no such row any more.
pub(super) fn inspect(ui: &mut Ui, cx: &mut Cx<'_>, results: &Results, at: usize) -> Option<()> {
    let row = results.rows.get(at)?;
    ui.add(Label::new(RichText::new(row.cells.first()?).heading()).wrap());
    if let Some(picture) = &row.picture {
        ui.add(
            Image::new(picture)
                .max_width(ui.available_width())
                .corner_radius(5)
                .alt_text(format!("Picture of {}", row.cells[0])),
        );
    }
    for (name, cell) in results.columns.iter().zip(&row.cells).skip(1).filter(|(_, cell)| !cell.is_empty()) {
        fact(ui, name, cell);
    }
    if let Some(place) = whereabouts(cx, row) {
        fact(ui, "where", place);
    }
    if let Some(bounds) = row.bounds()
        && widgets::button(ui, icons::FIT, "Go to").clicked()
    {
        cx.send(Command::GoTo(bounds.widened(15.0)));
    }
    Some(())
}
