//! The row above the query: what to look for, whom to ask, and running it.

use eframe::egui::{ComboBox, Popup, Role, Ui};

use super::{EXPORT, Query, Whom, commands::QueryCommand, templates};
use crate::{
    format,
    station::{
        context::{Cx, menu},
        ui::{icons, widgets},
    },
};

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, query: &Query) {
    let mut kind = query.kind;
    let title = |kind: usize| templates::title(templates::KINDS[kind]);
    let list = ComboBox::from_id_salt("kind")
        .selected_text(if query.edited { "Own query" } else { title(kind) })
        .show_ui(ui, |ui| {
            (0..templates::KINDS.len()).any(|each| ui.selectable_value(&mut kind, each, title(each)).clicked())
        });
    widgets::named(list.response, Role::ComboBox, "Kind of data");
    if list.inner == Some(true) {
        cx.send(QueryCommand::SetKind(kind));
    }
    if let Some(at) = &query.at {
        let back = widgets::toggle(ui, icons::HISTORY, &format!("At {}", format::short(at)), true);
        if back.on_hover_text("Back to the present").clicked() {
            cx.send(QueryCommand::At(None));
        }
    } else {
        if let Some(since) = cx.shared.datasets.since().filter(|_| !query.edited && query.dataset_kind().is_some()) {
            let button =
                widgets::toggle(ui, icons::FLAG, &format!("Since {}", format::local_time(since)), !query.any_age);
            if button.on_hover_text("Leave out reference data, from before the incident").clicked() {
                cx.send(QueryCommand::SetAnyAge(!query.any_age));
            }
        }
        let place =
            cx.shared.region.as_ref().map(|region| format!("in the region ({}), ask", format::area(region.area_m2)));
        ui.label(widgets::muted(if query.edited { "ask".into() } else { place.unwrap_or("anywhere, ask".into()) }));
        let mut whom = query.whom.clone();
        let others = cx.shared.team.members();
        let words = |whom: &Whom| match whom {
            Whom::Here => "This station",
            Whom::Everyone => "Everyone",
            Whom::One(id) => cx.shared.team.agent_name(id),
        };
        let list = ComboBox::from_id_salt("whom").selected_text(words(&whom)).show_ui(ui, |ui| {
            for each in [Whom::Here, Whom::Everyone].into_iter().chain(others.map(|peer| Whom::One(peer.id.clone()))) {
                ui.selectable_value(&mut whom, each.clone(), words(&each));
            }
        });
        widgets::named(list.response, Role::ComboBox, "Whom to ask");
        if whom != query.whom {
            cx.send(QueryCommand::SetWhom(whom));
        }
    }
    widgets::to_the_right(ui, |ui| {
        let slow = query.running_since.is_some_and(|since| since.elapsed().as_millis() > 300);
        if slow {
            if widgets::button(ui, icons::STOP, "Cancel").clicked() {
                cx.send(QueryCommand::Cancel);
            }
        } else if widgets::button(ui, icons::PLAY, "Run").on_hover_text("Ctrl+Enter").clicked() {
            cx.send(QueryCommand::Run);
        }
        menus(ui, cx, query);
        if query.edited
            && widgets::button(ui, icons::SYNC, "Reset").on_hover_text("Back to the generated query").clicked()
        {
            cx.send(QueryCommand::Reset);
        }
        if query.running_since.is_some() {
            ui.spinner();
        }
    });
}

fn menus(ui: &mut Ui, cx: &mut Cx<'_>, query: &Query) {
    menu::icon_button(ui, cx, EXPORT);
    let history = ui
        .add_enabled_ui(!query.history.is_empty(), |ui| widgets::icon_button(ui, icons::HISTORY, "Earlier queries"))
        .inner;
    Popup::menu(&history).show(|ui| {
        for sparql in query.history.iter().rev() {
            let line: String = Vec::from_iter(sparql.split_whitespace().take(40)).join(" ").chars().take(80).collect();
            if ui.button(line).clicked() {
                cx.send(QueryCommand::Recall(sparql.clone()));
            }
        }
    });
    Popup::menu(&widgets::button(ui, icons::QUESTION, "Examples")).show(|ui| {
        for example in templates::EXAMPLES {
            if ui.button(templates::title(example)).clicked() {
                let region = cx.shared.region.as_ref().map(|shape| &shape.region);
                cx.send(QueryCommand::Recall(templates::filled(example, region, None)));
            }
        }
    });
}
