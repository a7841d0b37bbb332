//! Drawing the datasets as linked cards, and the controls that save the ticked ones as a new dataset.

use std::collections::BTreeSet;

use eframe::egui::{
    Align2, Checkbox, Color32, Id, Rect, Role, ScrollArea, Sense, Shape, Stroke, StrokeKind, TextEdit, Ui, UiBuilder,
    Vec2, epaint::CubicBezierShape, pos2, vec2,
};
use muster_agent::Dataset;

use super::{ProvenanceMessage, lineage::Lineage};
use crate::{
    format,
    station::{
        context::{Command, Cx, Selection},
        ui::{icons, theme, widgets, words},
    },
};

const CARD: Vec2 = vec2(200.0, 44.0);
const GAP: Vec2 = vec2(60.0, 6.0);
const MAKER_WIDTH: f32 = 88.0;

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, all_ticked: &BTreeSet<String>, lineage: &Lineage) {
    let datasets = &lineage.datasets;
    if datasets.is_empty() {
        return widgets::empty(
            ui,
            icons::LINEAGE,
            "No datasets yet",
            "Scan a region, or drop a point cloud on this window.",
        );
    }
    ui.horizontal(|ui| saving(ui, cx, all_ticked));
    ScrollArea::both().auto_shrink(false).show(ui, |ui| {
        let origin = ui.cursor().min + vec2(MAKER_WIDTH + GAP.x, 0.0);
        let card = |(column, row): (usize, usize)| {
            Rect::from_min_size(origin + (CARD + GAP) * vec2(column as f32, row as f32), CARD)
        };
        let all = lineage.cells.iter().fold(Rect::from_pos(ui.cursor().min), |all, cell| all.union(card(*cell)));
        ui.allocate_rect(all, Sense::hover());
        for (maker, first, last) in &lineage.makers {
            let colour = cx.name_colour(maker);
            let y = (card((0, *first)).center().y + card((0, *last)).center().y) / 2.0;
            let plate = Rect::from_min_size(pos2(all.left() + 1.0, y - 13.0), vec2(MAKER_WIDTH, 26.0));
            for row in *first..=*last {
                link(ui, plate, card((0, row)), colour, if first == last { "made" } else { "" });
            }
            ui.painter().rect_stroke(plate, 13, (1.0, colour), StrokeKind::Inside);
            widgets::cell(ui, plate.shrink2(vec2(8.0, 0.0)), maker, &theme::strong(13.0), colour);
        }
        for &(from, to, member) in &lineage.edges {
            let words = if member { "in" } else { "gave" };
            link(ui, card(lineage.cells[from]), card(lineage.cells[to]), cx.colours.muted, words);
        }
        for (known, cell) in datasets.iter().zip(&lineage.cells) {
            if ui.is_rect_visible(card(*cell)) {
                dataset(ui, cx, all_ticked, &known.dataset, card(*cell));
            }
        }
    });
}

fn link(ui: &Ui, from: Rect, to: Rect, colour: Color32, words: &str) {
    if !ui.is_rect_visible(to) && !ui.is_rect_visible(from) {
        return;
    }
    let start = from.right_center();
    let end = to.left_center();
    let reach = vec2(GAP.x / 2.0, 0.0);
    let curve = [start, start + reach, end - reach, end];
    ui.painter().add(CubicBezierShape::from_points_stroke(
        curve,
        false,
        Color32::TRANSPARENT,
        Stroke::new(1.2, colour),
    ));
    ui.painter().add(Shape::convex_polygon(
        vec![end, end + vec2(-6.0, 3.5), end + vec2(-6.0, -3.5)],
        colour,
        Stroke::NONE,
    ));
    if start.y == end.y {
        let at = start + vec2(GAP.x / 2.0, -2.0);
        ui.painter().text(at, Align2::CENTER_BOTTOM, words, theme::small(), ui.visuals().weak_text_color());
    }
}

fn dataset(ui: &mut Ui, cx: &mut Cx<'_>, all_ticked: &BTreeSet<String>, dataset: &Dataset, rect: Rect) {
    let selection = Selection::Dataset(dataset.id.clone());
    let colours = cx.colours;
    let response = ui.interact(rect, ui.scope_id().with(&dataset.id), Sense::click());
    let fill = if cx.shared.selection == selection { colours.selected } else { colours.panel };
    ui.painter().rect(rect, 6, fill, (1.0, cx.dataset_colour(dataset)), StrokeKind::Inside);
    let (top, bottom) = rect.shrink2(vec2(4.0, 3.0)).split_top_bottom_at_fraction(0.5);
    let title = format!("{} {}", words::holding_icon(dataset.held), dataset.name);
    widgets::cell(ui, top.with_max_x(top.right() - 20.0), &title, &theme::strong(13.0), colours.text);
    let holders = if dataset.holders.is_empty() { "no one agent".into() } else { dataset.holders.join(", ") };
    let detail = format!("By {} · held by {holders}", dataset.created_by.as_deref().unwrap_or("unknown"));
    widgets::cell(ui, bottom, &detail, &theme::small(), colours.muted);
    let response = widgets::named(response, Role::Button, &format!("Lineage of {}: {detail}", dataset.name));
    if response.clicked() {
        cx.send(Command::Select(selection));
    }

    let mut ticked = all_ticked.contains(&dataset.id);
    let corner = top.with_min_x(top.right() - 20.0);
    let tick =
        ui.new_child(UiBuilder::new().id_salt(&dataset.id).max_rect(corner)).add(Checkbox::without_text(&mut ticked));
    if widgets::named(tick, Role::CheckBox, &format!("Tick {}", dataset.name)).changed() {
        cx.send(ProvenanceMessage::Tick(dataset.id.clone(), ticked));
    }
}

fn saving(ui: &mut Ui, cx: &mut Cx<'_>, all_ticked: &BTreeSet<String>) {
    let ticked = all_ticked.len();
    let id = Id::unique("new dataset");
    ui.set_min_height(24.0);
    if ticked == 0 {
        ui.label(widgets::muted("Tick datasets to save their union, or their part in the drawn region, as a new one."));
        return;
    }
    let mut name: String = ui.data(|data| data.get_temp(id)).unwrap_or_default();
    ui.label(format!("Save {} as", format::counted(ticked, "dataset")));
    let field = TextEdit::singleline(&mut name).hint_text("Name").desired_width(180.0);
    widgets::named(ui.add(field), Role::TextInput, "New dataset's name");
    for (icon, words, subset, possible) in [
        (icons::UNITE, "Save the union", false, ticked > 1),
        (icons::BOX, "Save the part in the region", true, cx.shared.region.is_some()),
    ] {
        if ui.add_enabled_ui(possible && !name.trim().is_empty(), |ui| widgets::button(ui, icon, words).clicked()).inner
        {
            cx.send(ProvenanceMessage::Derive { name: std::mem::take(&mut name).trim().to_owned(), subset });
        }
    }
    ui.data_mut(|data| data.insert_temp(id, name));
}
