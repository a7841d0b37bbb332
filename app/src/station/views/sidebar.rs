//! The lists on the left: the team, and its datasets.

use eframe::egui::{
    Align2, Checkbox, Color32, FontId, Rect, Response, Role, ScrollArea, Sense, Ui, UiBuilder, pos2, vec2,
};

use super::{absence, holding_icon, whereabouts};
use crate::{
    format,
    station::{
        command::Command,
        icons,
        model::{Cx, Selection},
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
    let painter = ui.painter_at(rect.with_max_x(rect.right() - 26.0).intersect(ui.clip_rect()));
    painter.text(
        rect.left_center() + vec2(16.0, 0.0),
        Align2::CENTER_CENTER,
        entry.icon,
        FontId::proportional(18.0),
        entry.colour,
    );
    painter.text(rect.left_top() + vec2(34.0, 4.0), Align2::LEFT_TOP, entry.name, theme::strong(13.0), cx.colours.text);
    painter.text(
        rect.left_bottom() + vec2(34.0, -4.0),
        Align2::LEFT_BOTTOM,
        &entry.detail,
        theme::small(),
        entry.detail_colour,
    );
    widgets::named(response, Role::Button, &format!("{}: {}", entry.name, entry.detail))
}

pub(in crate::station) fn show(ui: &mut Ui, cx: &mut Cx<'_>) {
    let (model, colours) = (cx.model, cx.colours);
    ui.spacing_mut().item_spacing.y = 2.0;
    widgets::section(ui, "Team");
    ScrollArea::vertical().id_salt("team").max_height(ui.available_height() / 2.0).show(ui, |ui| {
        let everyone = model
            .status
            .peers
            .iter()
            .map(|peer| (peer, true))
            .chain(model.status.absent.iter().map(|peer| (peer, false)));
        for (peer, in_contact) in everyone {
            let (detail, detail_colour) = match peer.telemetry {
                _ if !in_contact => (format!("{} {}", icons::WARNING, absence(peer)), colours.warning),
                Some(telemetry) => {
                    let doing = if telemetry.height_above_ground_m > 0.0 { "Flying" } else { "Landed" };
                    (format!("{doing}  {} {:.0}%", icons::BATTERY, 100.0 * telemetry.battery), colours.muted)
                }
                None => ("In contact".into(), colours.muted),
            };
            let (icon, colour) =
                (if peer.telemetry.is_some() { icons::DRONE } else { icons::LAPTOP }, cx.agent_colour(&peer.id));
            selectable(
                ui,
                cx,
                Selection::Agent(peer.id.clone()),
                Entry { selected: false, icon, colour, name: &peer.name, detail, detail_colour },
            );
        }
        if model.status.peers.is_empty() && model.status.absent.is_empty() {
            ui.label(widgets::muted("Nobody else yet. Others join with --connect and the address at the bottom."));
        }
    });

    ui.add_space(8.0);
    widgets::section(ui, "Datasets");
    if model.datasets.is_empty() {
        ui.label(widgets::muted("None yet. Drop a LAS or LAZ file on this window."));
    }
    ScrollArea::vertical().id_salt("datasets").auto_shrink(false).show_rows(
        ui,
        ROW,
        model.datasets.len(),
        |ui, rows| {
            for dataset in model.datasets[rows].iter().map(|known| &known.dataset) {
                let entry = Entry {
                    selected: false,
                    icon: holding_icon(dataset.held),
                    colour: cx.dataset_colour(dataset),
                    name: &dataset.name,
                    detail: format!("{} · {}", whereabouts(model, dataset), format::bytes(dataset.bytes)),
                    detail_colour: colours.muted,
                };
                let response = selectable(ui, cx, Selection::Dataset(dataset.id.clone()), entry);
                if response.double_clicked() {
                    cx.commands.extend(dataset.bbox.map(Command::GoTo));
                }
                let mut visible = !model.hidden.contains(&dataset.id);
                let corner = Rect::from_min_size(
                    pos2(response.rect.right() - 22.0, response.rect.top() + 8.0),
                    vec2(22.0, 24.0),
                );
                let tick = ui
                    .new_child(UiBuilder::new().id_salt(&dataset.id).max_rect(corner))
                    .add(Checkbox::without_text(&mut visible));
                if widgets::named(tick, Role::CheckBox, &format!("Show {}", dataset.name)).changed() {
                    cx.send(Command::SetVisible(dataset.id.clone(), visible));
                }
            }
        },
    );
}
