//! The Changes view, and one change in the card.

use eframe::egui::{FontId, Rect, Role, ScrollArea, Sense, Ui, UiBuilder, vec2};
use muster_agent::{Change, Dataset, DatasetKind};
use muster_spatial::{Region, text::listed};

use super::{COMPARE, ChangeCommand, Comparisons, Side, colour_of, loading::Loaded};
use crate::{
    format,
    station::{
        context::{Command, Cx, Selection, menu},
        ui::{
            icons, theme,
            widgets::{self, fact},
        },
    },
};

const ROW: f32 = 28.0;
/// A scan of a change, and the view of it, take in this much around it.
const AROUND_M: f64 = 15.0;
const MOST_EARLIER: usize = 3;

pub(super) fn button(ui: &mut Ui, cx: &mut Cx<'_>, comparison: &Dataset) {
    if widgets::button(ui, icons::CHANGE, "Show the changes").clicked() {
        cx.send(ChangeCommand::Show(comparison.clone().into()));
    }
}

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, comparisons: &Comparisons) {
    let Some(shown) = &comparisons.shown else { return empty(ui, cx) };
    ui.horizontal(|ui| {
        ui.label(widgets::strong(widgets::shortened(&shown.dataset.name, 30)));
        widgets::to_the_right(ui, |ui| {
            if widgets::icon_button(ui, icons::CANCEL, "Close the comparison").clicked() {
                cx.send(ChangeCommand::Close);
            }
            for (side, icon, name) in [
                (Side::Difference, icons::CHANGE, "Difference"),
                (Side::After, icons::FLAG, "After"),
                (Side::Before, icons::HISTORY, "Before"),
            ] {
                if widgets::toggle(ui, icon, name, comparisons.side == side).clicked() {
                    cx.send(ChangeCommand::Turn(side));
                }
            }
            if !shown.found.is_in_doubt {
                menu::button(ui, cx, menu::COLLAPSED_BUILDINGS);
            } else if cx.shared.region.is_some() && widgets::button(ui, icons::SYNC, "Compare again").clicked() {
                cx.send(ChangeCommand::CompareDrawn);
            }
            if cx.shared.can_fetch(&shown.dataset)
                && widgets::button(ui, icons::DOWNLOAD, "Fetch its colours").clicked()
            {
                cx.send(Command::Fetch { datasets: vec![shown.dataset.id.clone()], region_only: false });
            }
            let [before, after] = shown.found.sides.each_ref().map(|ids| {
                listed(
                    ids.iter().map(|id| cx.shared.dataset(id).map_or("another dataset", |known| &known.dataset.name)),
                )
            });
            let words = format!("{} from {before} to {after}", format::counted(shown.shapes.len(), "change"));
            let taken = widgets::cell(
                ui,
                ui.available_rect_before_wrap(),
                &words,
                &FontId::proportional(13.0),
                cx.colours.muted,
            );
            widgets::caption(ui, taken, "summary", &words);
        });
    });
    shown.dataset.warnings.iter().for_each(|warning| widgets::warning(ui, warning));
    if shown.shapes.is_empty() {
        let next = "Ground that only one side saw, or that is too rough to tell, is unknown.";
        return widgets::empty(ui, icons::CHECK, "Nothing stands above the noise", next);
    }
    ui.spacing_mut().item_spacing.y = 0.0;
    ScrollArea::vertical().auto_shrink(false).show_rows(ui, ROW, shown.shapes.len(), |ui, rows| {
        rows.for_each(|number| row(ui, cx, shown, number));
    });
}

fn empty(ui: &mut Ui, cx: &mut Cx<'_>) {
    let all = cx.shared.datasets.iter().map(|known| &known.dataset);
    let mut earlier = Vec::from_iter(all.filter(|dataset| dataset.kind == DatasetKind::Change && !dataset.is_union));
    earlier.sort_by(|a, b| b.created_at.cmp(&a.created_at));
    ui.horizontal(|ui| {
        menu::button(ui, cx, COMPARE);
        for dataset in earlier.into_iter().take(MOST_EARLIER) {
            if widgets::button(ui, icons::HISTORY, &widgets::shortened(&dataset.name, 24)).clicked() {
                cx.send(ChangeCommand::Show(dataset.clone().into()));
            }
        }
    });
    let next = "Draw a region, then press “What changed?” to compare today's scans with the reference.";
    widgets::empty(ui, icons::CHANGE, "No comparison is on show", next);
}

fn mean_height(change: &Change) -> String {
    format!(
        "{:.1} m {}",
        (change.volume_m3 / change.area_m2).abs(),
        if change.volume_m3 < 0.0 { "lower" } else { "higher" }
    )
}

fn around(change: &Change) -> Option<muster_spatial::Bounds> {
    change.outline.bounds().map(|bounds| bounds.widened(AROUND_M))
}

/// `name` tells these buttons from those of other changes.
fn actions(ui: &mut Ui, cx: &mut Cx<'_>, shown: &Loaded, number: usize, name: &str) {
    let change = &shown.found.changes[number];
    let mark = widgets::named(widgets::button(ui, icons::PIN, "Mark"), Role::Button, &format!("Mark {name}"));
    if let Some(place) =
        shown.shapes[number].label_at.filter(|_| mark.on_hover_text("Put a hazard marker on it").clicked())
    {
        cx.send(Command::MarkPlace(format::volume_change(change.volume_m3), place));
    }
    let scan = widgets::named(widgets::button(ui, icons::DRONE, "Scan"), Role::Button, &format!("Scan {name}"));
    if scan.on_hover_text("Plan a flight over it").clicked()
        && let Some(region) = around(change).and_then(|bounds| Region::from_bounds(bounds).ok())
    {
        cx.send(Command::PlanScan(region));
    }
}

fn row(ui: &mut Ui, cx: &mut Cx<'_>, shown: &Loaded, number: usize) {
    let (change, name) = (&shown.found.changes[number], format!("change {}", number + 1));
    let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), ROW), Sense::click());
    let is_selected = cx.shared.selection == Selection::Change(number);
    if is_selected || response.hovered() {
        ui.painter().rect_filled(rect, 5, if is_selected { cx.colours.selected } else { cx.colours.raised });
    }
    let column = |from: f32, to: f32| Rect::from_x_y_ranges(rect.left() + from..=rect.left() + to, rect.y_range());
    let (volume, area, height) =
        (format::volume_change(change.volume_m3), format::area(change.area_m2), mean_height(change));
    let plain = FontId::proportional(13.0);
    widgets::cell(ui, column(0.0, 36.0), &(number + 1).to_string(), &plain, cx.colours.muted);
    widgets::cell(ui, column(36.0, 170.0), &volume, &theme::strong(13.0), cx.colours.text);
    widgets::cell(ui, column(170.0, 260.0), &area, &plain, cx.colours.text);
    widgets::cell(ui, column(260.0, 370.0), &height, &plain, cx.colours.text);
    let room = rect.with_min_x(rect.left() + 378.0).with_max_x(rect.right() - 176.0).shrink2(vec2(0.0, 10.0));
    let share = (change.volume_m3 / shown.found.changes[0].volume_m3).abs() as f32;
    if room.width() > 24.0 {
        ui.painter().rect_filled(
            room.with_max_x(room.left() + (room.width() * share).max(2.0)),
            2,
            colour_of(change.volume_m3),
        );
    }
    if widgets::named(response, Role::Button, &format!("{}: {volume}, {area}, {height}", format::capitalised(&name)))
        .clicked()
    {
        cx.send(Command::Select(Selection::Change(number)));
        if let Some(bounds) = around(change) {
            cx.send(Command::GoTo(bounds.widened(AROUND_M)));
        }
    }
    let buttons = UiBuilder::new().id_salt(number).max_rect(rect.with_min_x(rect.right() - 164.0));
    ui.new_child(buttons).horizontal_centered(|ui| actions(ui, cx, shown, number, &name));
}

pub(super) fn details(ui: &mut Ui, cx: &mut Cx<'_>, shown: &Loaded, number: usize) {
    let change = &shown.found.changes[number];
    ui.heading(format::volume_change(change.volume_m3));
    ui.horizontal(|ui| actions(ui, cx, shown, number, "this change"));
    if shown.found.is_in_doubt {
        widgets::warning(ui, "the scans may not have been lined up, so this may be false");
    }
    fact(ui, "Area", format::area(change.area_m2));
    fact(ui, "Height", format!("{}, on average", mean_height(change)));
    if let Some(place) = shown.shapes[number].label_at {
        fact(ui, "Position", cx.shared.preferences.notation.write(place));
    }
    fact(ui, "Found in", &shown.dataset.name);
}
