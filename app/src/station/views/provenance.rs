//! The Provenance view: which dataset was made from which, by whom, and who holds it.

use std::collections::HashMap;

use eframe::egui::{
    Checkbox, Color32, Id, Rect, Role, ScrollArea, Sense, Shape, Stroke, StrokeKind, TextEdit, Ui, UiBuilder, Vec2,
    epaint::CubicBezierShape, pos2, vec2,
};
use muster_agent::Dataset;

use super::holding_icon;
use crate::{
    format,
    station::{
        catalogue::KnownDataset,
        command::Command,
        icons,
        model::{Cx, Selection},
        theme, widgets,
    },
};

const CARD: Vec2 = vec2(200.0, 44.0);
const GAP: Vec2 = vec2(60.0, 6.0);
const MAKER_WIDTH: f32 = 88.0;

/// Where each dataset stands, worked out when the list changes.
#[derive(Default)]
pub(in crate::station) struct Lineage {
    /// A column and a row for each dataset. One stands to the right of all that it was made from.
    cells: Vec<(usize, usize)>,
    /// From a source to what was made of it, by their places in the list, and whether it is a member of a union.
    edges: Vec<(usize, usize, bool)>,
    /// Those who made the first column, each with its first and last row.
    makers: Vec<(String, usize, usize)>,
}

impl Lineage {
    pub(in crate::station) fn of(datasets: &[KnownDataset]) -> Self {
        let place: HashMap<_, _> = datasets.iter().zip(0..).map(|(known, place)| (&known.dataset.id, place)).collect();
        let mut lineage = Self { cells: vec![(0, 0); datasets.len()], ..Self::default() };
        for (to, KnownDataset { dataset, .. }) in datasets.iter().enumerate() {
            let (sources, member) =
                if dataset.is_union { (&dataset.includes, true) } else { (&dataset.created_from, false) };
            lineage.edges.extend(sources.iter().filter_map(|id| Some((*place.get(id)?, to, member))));
        }
        // Descriptions that were written by hand can form a cycle, so the rounds are limited.
        for &(from, to, _) in std::iter::repeat_n(&lineage.edges, 16).flatten().filter(|(from, to, _)| from != to) {
            lineage.cells[to].0 = lineage.cells[to].0.max(lineage.cells[from].0 + 1).min(32);
        }
        let mut order = Vec::from_iter(0..datasets.len());
        order.sort_by_key(|&at| {
            (lineage.cells[at].0, &datasets[at].dataset.created_by, &datasets[at].dataset.created_at)
        });
        let source: HashMap<_, _> = lineage.edges.iter().rev().map(|&(from, to, _)| (to, from)).collect();
        let mut free_rows = HashMap::new();
        for at in order {
            let (column, level_with) = (lineage.cells[at].0, source.get(&at).map_or(0, |&from| lineage.cells[from].1));
            let row = level_with.max(free_rows.get(&column).copied().unwrap_or(0));
            free_rows.insert(column, row + 1);
            lineage.cells[at].1 = row;
            match (datasets[at].dataset.created_by.as_ref().filter(|_| column == 0), lineage.makers.last_mut()) {
                (Some(maker), Some(last)) if last.0 == *maker => last.2 = row,
                (Some(maker), _) => lineage.makers.push((maker.clone(), row, row)),
                (None, _) => {}
            }
        }
        lineage
    }
}

pub(in crate::station) fn show(ui: &mut Ui, cx: &mut Cx<'_>) {
    let (datasets, lineage) = (&cx.model.datasets, &cx.model.datasets.lineage);
    if datasets.is_empty() {
        return widgets::empty(
            ui,
            icons::LINEAGE,
            "No datasets yet",
            "Scan a region, or drop a point cloud on this window.",
        );
    }
    ui.horizontal(|ui| saving(ui, cx));
    ScrollArea::both().auto_shrink(false).show(ui, |ui| {
        let origin = ui.cursor().min + vec2(MAKER_WIDTH + GAP.x, 0.0);
        let card = |(column, row): (usize, usize)| {
            Rect::from_min_size(origin + (CARD + GAP) * vec2(column as f32, row as f32), CARD)
        };
        let all = lineage.cells.iter().fold(Rect::from_pos(ui.cursor().min), |all, cell| all.union(card(*cell)));
        ui.allocate_rect(all, Sense::hover());
        for (maker, first, last) in &lineage.makers {
            let (colour, y) =
                (cx.name_colour(maker), (card((0, *first)).center().y + card((0, *last)).center().y) / 2.0);
            let plate = Rect::from_min_size(pos2(all.left() + 1.0, y - 13.0), vec2(MAKER_WIDTH, 26.0));
            (*first..=*last)
                .for_each(|row| link(ui, plate, card((0, row)), colour, if first == last { "made" } else { "" }));
            ui.painter().rect_stroke(plate, 13, (1.0, colour), StrokeKind::Inside);
            widgets::cell(ui, plate.shrink2(vec2(8.0, 0.0)), maker, &theme::strong(13.0), colour);
        }
        for &(from, to, member) in &lineage.edges {
            let words = if member { "in" } else { "gave" };
            link(ui, card(lineage.cells[from]), card(lineage.cells[to]), cx.colours.muted, words);
        }
        for (known, cell) in datasets.iter().zip(&lineage.cells) {
            if ui.is_rect_visible(card(*cell)) {
                dataset(ui, cx, &known.dataset, card(*cell));
            }
        }
    });
}

fn link(ui: &Ui, from: Rect, to: Rect, colour: Color32, words: &str) {
    if !ui.is_rect_visible(to) && !ui.is_rect_visible(from) {
        return;
    }
    let (start, end, reach) = (from.right_center(), to.left_center(), vec2(GAP.x / 2.0, 0.0));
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
        ui.painter().text(
            at,
            eframe::egui::Align2::CENTER_BOTTOM,
            words,
            theme::small(),
            ui.visuals().weak_text_color(),
        );
    }
}

fn dataset(ui: &mut Ui, cx: &mut Cx<'_>, dataset: &Dataset, rect: Rect) {
    let (selection, colours) = (Selection::Dataset(dataset.id.clone()), cx.colours);
    let response = ui.interact(rect, ui.scope_id().with(&dataset.id), Sense::click());
    let fill = if cx.model.selection == selection { colours.selected } else { colours.panel };
    ui.painter().rect(rect, 6, fill, (1.0, cx.dataset_colour(dataset)), StrokeKind::Inside);
    let (top, bottom) = rect.shrink2(vec2(4.0, 3.0)).split_top_bottom_at_fraction(0.5);
    let title = format!("{} {}", holding_icon(dataset.held), dataset.name);
    widgets::cell(ui, top.with_max_x(top.right() - 20.0), &title, &theme::strong(13.0), colours.text);
    let holders = if dataset.holders.is_empty() { "no one agent".into() } else { dataset.holders.join(", ") };
    let detail = format!("By {} · held by {holders}", dataset.created_by.as_deref().unwrap_or("unknown"));
    widgets::cell(ui, bottom, &detail, &theme::small(), colours.muted);
    let response = widgets::named(response, Role::Button, &format!("Lineage of {}: {detail}", dataset.name));
    cx.commands.extend(response.clicked().then_some(Command::Select(selection)));

    let (mut ticked, corner) = (cx.model.ticked.contains(&dataset.id), top.with_min_x(top.right() - 20.0));
    let tick =
        ui.new_child(UiBuilder::new().id_salt(&dataset.id).max_rect(corner)).add(Checkbox::without_text(&mut ticked));
    if widgets::named(tick, Role::CheckBox, &format!("Tick {}", dataset.name)).changed() {
        cx.send(Command::Tick(dataset.id.clone(), ticked));
    }
}

fn saving(ui: &mut Ui, cx: &mut Cx<'_>) {
    let (ticked, id) = (cx.model.ticked.len(), Id::unique("new dataset"));
    ui.set_min_height(24.0);
    if ticked == 0 {
        return drop(ui.label(widgets::muted(
            "Tick datasets to save their union, or their part in the drawn region, as a new one.",
        )));
    }
    let mut name: String = ui.data(|data| data.get_temp(id)).unwrap_or_default();
    ui.label(format!("Save {} as", format::counted(ticked, "dataset")));
    let field = TextEdit::singleline(&mut name).hint_text("Name").desired_width(180.0);
    widgets::named(ui.add(field), Role::TextInput, "New dataset's name");
    for (icon, words, subset, possible) in [
        (icons::UNITE, "Save the union", false, ticked > 1),
        (icons::BOX, "Save the part in the region", true, cx.model.region.is_some()),
    ] {
        if ui.add_enabled_ui(possible && !name.trim().is_empty(), |ui| widgets::button(ui, icon, words).clicked()).inner
        {
            cx.send(Command::Derive { name: std::mem::take(&mut name).trim().to_owned(), subset });
        }
    }
    ui.data_mut(|data| data.insert_temp(id, name));
}
