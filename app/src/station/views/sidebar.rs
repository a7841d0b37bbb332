//! The lists on the left: the team, its datasets, markers and regions, and the map's layers.

use std::ops::Range;

use eframe::egui::{
    Align2, Checkbox, Color32, FontId, Id, Label, Rect, Response, Role, ScrollArea, Sense, Ui, UiBuilder, pos2, vec2,
};
use muster_agent::{Dataset, Peer};

use super::{absence, holding_icon, whereabouts};
use crate::{
    format,
    station::{
        actions::{self, Action},
        command::Command,
        icons,
        marks::{self, KnownMark},
        model::{Cx, Layer, Selection},
        theme, widgets,
    },
};

pub(in crate::station) const ROW: f32 = 40.0;

pub(in crate::station) struct Entry<'a> {
    pub(in crate::station) selected: bool,
    pub(in crate::station) icon: &'a str,
    pub(in crate::station) colour: Color32,
    pub(in crate::station) name: &'a str,
    pub(in crate::station) detail: String,
    pub(in crate::station) detail_colour: Color32,
}

/// A row whose click selects something.
fn selectable(ui: &mut Ui, cx: &mut Cx<'_>, selection: Selection, entry: Entry<'_>) -> Response {
    let response = row(ui, cx, Entry { selected: cx.model.selection == selection, ..entry });
    cx.commands.extend(response.clicked().then_some(Command::Select(selection)));
    response
}

pub(in crate::station) fn row(ui: &mut Ui, cx: &Cx<'_>, entry: Entry<'_>) -> Response {
    let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), ROW), Sense::click());
    if entry.selected || response.hovered() {
        ui.painter().rect_filled(rect, 5, if entry.selected { cx.colours.selected } else { cx.colours.raised });
    }
    let icon_at = rect.left_center() + vec2(16.0, 0.0);
    ui.painter().text(icon_at, Align2::CENTER_CENTER, entry.icon, FontId::proportional(18.0), entry.colour);
    let (top, bottom) = rect.shrink2(vec2(0.0, 3.0)).with_min_x(rect.left() + 30.0).split_top_bottom_at_fraction(0.5);
    widgets::cell(ui, top.with_max_x(top.right() - 20.0), entry.name, &theme::strong(13.0), cx.colours.text);
    widgets::cell(ui, bottom, &entry.detail, &theme::small(), entry.detail_colour);
    widgets::named(response, Role::Button, &format!("{}: {}", entry.name, entry.detail))
}

/// A title that folds its list away. Returns whether the list is open.
fn heading(ui: &mut Ui, cx: &Cx<'_>, title: &str, count: usize, open_at_first: bool) -> bool {
    let id = Id::unique(("sidebar", title));
    let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), 28.0), Sense::click());
    let clicked = response.clicked();
    let open = ui.data_mut(|data| {
        let open = data.get_temp_mut_or(id, open_at_first);
        *open ^= clicked;
        *open
    });
    let colour = if response.hovered() { cx.colours.text } else { cx.colours.muted };
    let words = format!("{} {title}", if open { icons::OPENED } else { icons::RIGHT });
    ui.painter().text(rect.left_center(), Align2::LEFT_CENTER, words, theme::strong(12.0), colour);
    if count > 0 {
        let at = rect.right_center() - vec2(8.0, 0.0);
        ui.painter().text(at, Align2::RIGHT_CENTER, format::count(count as u64), theme::small(), colour);
    }
    widgets::named(response, Role::Button, &format!("{title} list"));
    open
}

/// With `empty` in place of the rows if there are none. No more than `most` show at once.
fn list(ui: &mut Ui, title: &str, (count, most): (usize, f32), empty: &str, rows: impl FnOnce(&mut Ui, Range<usize>)) {
    if count == 0 {
        return drop(ui.add(Label::new(widgets::muted(empty).small()).wrap()));
    }
    let area = ScrollArea::vertical().id_salt(title).max_height(most * (ROW + 2.0));
    area.min_scrolled_height((count as f32).min(most) * (ROW + 2.0)).show_rows(ui, ROW, count, rows);
}

pub(in crate::station) fn show(ui: &mut Ui, cx: &mut Cx<'_>) {
    let (model, room) = (cx.model, (ui.available_height() / (ROW + 2.0)).floor());
    ui.spacing_mut().item_spacing.y = 2.0;
    ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        let (present, absent) = (&model.status.peers, &model.status.absent);
        let count = present.len() + absent.len();
        if heading(ui, cx, "Team", count, true) {
            list(ui, "team", (count, (room / 4.0).floor() + 0.5), "Nobody else yet.", |ui, rows| {
                for (number, each) in present.iter().chain(absent).enumerate().take(rows.end).skip(rows.start) {
                    peer(ui, cx, each, number < present.len());
                }
            });
            if count == 0 && model.can_join() {
                actions::button(
                    ui,
                    cx,
                    if model.status.team.is_some() { Action::AddAddress } else { Action::JoinTeam },
                );
            }
        }
        if heading(ui, cx, "Datasets", model.datasets.len(), true) {
            let (size, empty) =
                ((model.datasets.len(), (room / 2.6).floor() + 0.5), "Drop a point cloud or photos here.");
            list(ui, "datasets", size, empty, |ui, rows| {
                model.datasets[rows].iter().for_each(|known| dataset(ui, cx, &known.dataset));
            });
            if model.datasets.is_empty() {
                actions::button(ui, cx, Action::Open);
            }
        }
        let (regions, markers): (Vec<_>, Vec<_>) = model.marks.iter().rev().partition(|known| known.shape.is_some());
        for (title, marks, empty) in [
            ("Markers", markers, "Place one with Marker, on the map."),
            ("Regions", regions, "Draw one, and name it to share it."),
        ] {
            if heading(ui, cx, title, marks.len(), true) {
                list(ui, title, (marks.len(), 3.5), empty, |ui, rows| {
                    marks[rows].iter().for_each(|it| mark(ui, cx, it))
                });
            }
        }
        if heading(ui, cx, "Layers", 0, false) {
            layers(ui, cx);
        }
    });
}

fn peer(ui: &mut Ui, cx: &mut Cx<'_>, peer: &Peer, in_contact: bool) {
    let (detail, detail_colour) = match peer.telemetry {
        _ if !in_contact => (format!("{} {}", icons::WARNING, absence(peer)), cx.colours.warning),
        Some(telemetry) => {
            let doing = if telemetry.height_above_ground_m > 0.0 { "Flying" } else { "Landed" };
            (format!("{doing}  {} {:.0}%", icons::BATTERY, 100.0 * telemetry.battery), cx.colours.muted)
        }
        None => ("In contact".into(), cx.colours.muted),
    };
    let (icon, colour) =
        (if peer.telemetry.is_some() { icons::DRONE } else { icons::LAPTOP }, cx.agent_colour(&peer.id));
    let entry = Entry { selected: false, icon, colour, name: &peer.name, detail, detail_colour };
    let row = selectable(ui, cx, Selection::Agent(peer.id.clone()), entry);
    if in_contact {
        signal(ui, cx, peer, Rect::from_min_size(row.rect.right_top() + vec2(-21.0, 6.0), vec2(14.0, 12.0)));
    }
}

fn signal(ui: &Ui, cx: &Cx<'_>, peer: &Peer, rect: Rect) {
    let (words, lit) = match peer.signal {
        3.. => ("steadily", cx.colours.muted),
        2 => ("with short gaps", cx.colours.warning),
        _ => ("with long gaps", cx.colours.warning),
    };
    for bar in 0..3 {
        let (left, height) = (rect.left() + 5.0 * f32::from(bar), 4.0 * f32::from(bar + 1));
        let shape = Rect::from_min_max(pos2(left, rect.bottom() - height), pos2(left + 3.0, rect.bottom()));
        ui.painter().rect_filled(shape, 1, if bar < peer.signal { lit } else { cx.colours.line });
    }
    let words = format!("{} is heard {words}", peer.name);
    widgets::named(ui.interact(rect, Id::unique(("signal", &peer.id)), Sense::hover()), Role::Image, &words)
        .on_hover_text(words);
}

fn dataset(ui: &mut Ui, cx: &mut Cx<'_>, dataset: &Dataset) {
    let entry = Entry {
        selected: false,
        icon: holding_icon(dataset.held),
        colour: cx.dataset_colour(dataset),
        name: &dataset.name,
        detail: format!("{} · {}", whereabouts(cx.model, dataset), format::bytes(dataset.bytes)),
        detail_colour: cx.colours.muted,
    };
    let response = selectable(ui, cx, Selection::Dataset(dataset.id.clone()), entry);
    cx.commands.extend(dataset.bbox.filter(|_| response.double_clicked()).map(Command::GoTo));
    let mut visible = !cx.model.hidden.contains(&dataset.id);
    let corner = Rect::from_min_size(pos2(response.rect.right() - 24.0, response.rect.top()), vec2(22.0, 24.0));
    let tick =
        ui.new_child(UiBuilder::new().id_salt(&dataset.id).max_rect(corner)).add(Checkbox::without_text(&mut visible));
    if widgets::named(tick, Role::CheckBox, &format!("Show {}", dataset.name)).changed() {
        cx.send(Command::SetVisible(dataset.id.clone(), visible));
    }
}

fn mark(ui: &mut Ui, cx: &mut Cx<'_>, known: &KnownMark) {
    let (icon, colour, what) = match (known.marker(), &known.shape) {
        (Some((_, kind, _)), _) => (marks::icon(kind), marks::colour(kind, cx.colours), kind.as_str().to_owned()),
        (_, shape) => (icons::FLAG, cx.colours.text, format::area(shape.as_ref().map_or(0.0, |it| it.area_m2))),
    };
    let detail = known.annotation.added.by.as_ref().map_or(what.clone(), |by| format!("{what} · by {by}"));
    let entry =
        Entry { selected: false, icon, colour, name: &known.annotation.name, detail, detail_colour: cx.colours.muted };
    let response = selectable(ui, cx, Selection::Mark(known.annotation.id.clone()), entry);
    cx.commands.extend(known.bounds().filter(|_| response.double_clicked()).map(Command::GoTo));
}

fn layers(ui: &mut Ui, cx: &mut Cx<'_>) {
    for (layer, name) in Layer::ALL {
        let mut shown = cx.model.shows(layer);
        let tick = widgets::named(ui.checkbox(&mut shown, name), Role::CheckBox, &format!("Layer: {name}"));
        cx.commands.extend(tick.changed().then_some(Command::SetLayer(layer, shown)));
    }
    for path in &cx.model.settings.base_maps {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        ui.horizontal(|ui| {
            if widgets::icon_button(ui, icons::CANCEL, &format!("Stop showing {name}")).clicked() {
                cx.send(Command::RemoveBaseMap(path.clone()));
            }
            ui.add(Label::new(name).truncate());
        });
    }
    actions::button(ui, cx, Action::TileUrl);
}
