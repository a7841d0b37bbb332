//! The Revisions view: one document's graph, live.

mod graph;
mod history;
mod lanes;

use eframe::egui::{ComboBox, Role, Ui};
pub(super) use history::{History, News};
pub use lanes::{Edge, Lanes};

use super::{command::Command, icons, model::Cx, widgets};
use crate::format;

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>) {
    let (model, history) = (cx.model, &cx.model.history);
    ui.horizontal(|ui| {
        let (mut doc, mut whole_team) = (history.doc.as_str(), history.whole_team);
        let list = ComboBox::from_id_salt("document").selected_text(doc).show_ui(ui, |ui| {
            model
                .status
                .documents
                .iter()
                .for_each(|known| drop(ui.selectable_value(&mut doc, &known.name, &known.name)));
        });
        widgets::named(list.response, Role::ComboBox, "Document");
        if let Some(status) = model.status.documents.iter().find(|known| known.name == history.doc) {
            match &status.master {
                _ if status.private => ui.label("Private"),
                _ if !status.subscribed => ui.label("Unsubscribed"),
                Some(master) => widgets::state(ui, icons::CROWN, &format!("{master} is master"), cx.colours.text),
                None => widgets::state(ui, icons::SYNC, "Electing a master", cx.colours.warning),
            };
            let counts = [(history.published.len() + history.local.len(), "revision"), (status.triples, "triple")];
            ui.label(widgets::muted(counts.map(|(count, noun)| format::counted(count, noun)).join(" · ")));
        }
        if model.demo.is_some() {
            widgets::to_the_right(ui, |ui| {
                let why = "Only the demo can look into the drones. A real station sees a branch when it arrives.";
                ui.checkbox(&mut whole_team, "Include the drones' copies").on_hover_text(why);
            });
        }
        if (doc, whole_team) != (&history.doc, history.whole_team) {
            cx.send(Command::WatchHistory { doc: doc.to_owned(), whole_team });
        }
    });
    if history.published.is_empty() {
        return widgets::empty(
            ui,
            icons::GRAPH,
            "No revisions yet",
            "They appear here as the team edits this document.",
        );
    }
    graph::show(ui, cx);
}
