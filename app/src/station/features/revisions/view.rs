//! The Revisions view: the filters, the graph, and beside it the log.

use eframe::egui::{Align, ComboBox, FontId, Rect, Role, ScrollArea, Sense, Ui, UiBuilder, vec2};

use super::{Filter, RevisionMessage, Revisions, SAVE, graph, paint};
use crate::{
    format,
    station::{
        context::{Command, Cx, Selection, menu},
        ui::{icons, theme, widgets},
    },
};

const ROW: f32 = 22.0;
const LEGEND: &str = "A diamond is a merge. What is dashed has not been published yet. Long pauses are drawn short.";

/// `wanted` is a row to bring into view.
pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, revisions: &Revisions, wanted: Option<usize>) {
    ui.horizontal(|ui| controls(ui, cx, revisions));
    if revisions.laid.shown.rows.is_empty() {
        return widgets::empty(ui, icons::GRAPH, "No revisions yet", "They appear here as the team works.");
    }
    let (left, right) = ui.available_rect_before_wrap().split_left_right_at_fraction(0.54);
    let part = |ui: &mut Ui, name: &str, room: Rect| ui.new_child(UiBuilder::new().id_salt(name).max_rect(room));
    graph::show(&mut part(ui, "graph", left), cx, revisions, wanted);
    log(&mut part(ui, "log", right.with_min_x(right.left() + 12.0)), cx, revisions, wanted);
}

/// A list whose first choice is all of the others.
fn choose(ui: &mut Ui, name: &str, all: &str, chosen: &mut Option<String>, choices: &[(&str, &str)]) {
    let shown = choices.iter().find(|(key, _)| Some(*key) == chosen.as_deref()).map_or(all, |(_, words)| words);
    let list = ComboBox::from_id_salt(name).selected_text(widgets::shortened(shown, 24)).show_ui(ui, |ui| {
        ui.selectable_value(chosen, None, all);
        for (key, words) in choices {
            ui.selectable_value(chosen, Some((*key).to_owned()), *words);
        }
    });
    widgets::named(list.response, Role::ComboBox, name);
}

fn controls(ui: &mut Ui, cx: &mut Cx<'_>, revisions: &Revisions) {
    let (documents, laid) = (&cx.shared.team.status.documents, &revisions.laid);
    let Filter { mut doc, mut author } = revisions.filter();
    let names = Vec::from_iter(documents.iter().map(|known| (&*known.name, &*known.name)));
    choose(ui, "Document", "All documents", &mut doc, &names);
    let mut authors = Vec::from_iter(laid.authors.iter().map(|(id, name)| (&**id, &**name)));
    authors.sort_by_key(|(_, name)| *name);
    choose(ui, "Author", "Everyone", &mut author, &authors);
    let mut counts = format::counted(laid.listed.len(), "revision");
    if let Some(status) = documents.iter().find(|known| Some(&known.name) == doc.as_ref()) {
        match &status.master {
            _ if status.private => ui.label("Private"),
            _ if !status.subscribed => ui.label("Unsubscribed"),
            Some(master) => widgets::state(ui, icons::CROWN, &format!("{master} is master"), cx.colours.text),
            None => widgets::state(ui, icons::SYNC, "Electing a master", cx.colours.warning),
        };
        counts += &format!(" · {}", format::counted(status.triples, "triple"));
    }
    ui.label(widgets::muted(counts));
    widgets::named(ui.label(widgets::muted(icons::INFO)), Role::Label, LEGEND).on_hover_text(LEGEND);
    let filter = Filter { doc, author };
    if filter != revisions.filter() {
        cx.send(RevisionMessage::Filter(filter));
    }
    widgets::to_the_right(ui, |ui| {
        menu::button(ui, cx, SAVE);
        let mut whole_team = revisions.whole_team;
        let why = "Only the demo can look into the drones. A real station sees a branch when it arrives.";
        if cx.shared.demo.is_some()
            && ui.checkbox(&mut whole_team, "With the drones' copies").on_hover_text(why).changed()
        {
            cx.send(RevisionMessage::WholeTeam(whole_team));
        }
    });
}

/// Newest first.
fn log(ui: &mut Ui, cx: &mut Cx<'_>, revisions: &Revisions, wanted: Option<usize>) {
    let (listed, timeline) = (&revisions.laid.listed, &revisions.laid.shown);
    if listed.is_empty() {
        return widgets::empty(ui, icons::HISTORY, "Nothing matches", "Choose another document or author.");
    }
    ui.spacing_mut().item_spacing.y = 0.0;
    ScrollArea::vertical().auto_shrink(false).animated(false).show_rows(ui, ROW, listed.len(), |ui, lines| {
        let wanted = wanted.and_then(|row| listed.binary_search(&row).ok()).map(|number| listed.len() - 1 - number);
        if let Some(line) = wanted.filter(|line| !lines.contains(line)) {
            let top = ui.cursor().min + vec2(0.0, (line as f32 - lines.start as f32) * ROW);
            ui.scroll_to_rect(Rect::from_min_size(top, vec2(1.0, ROW)), Some(Align::Center));
        }
        for line in lines {
            let revision = &timeline.rows[listed[listed.len() - 1 - line]].revision;
            let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), ROW), Sense::click());
            let is_selected = matches!(&cx.shared.selection, Selection::Revision(it, _) if *it == revision.entry.hash);
            if is_selected || response.hovered() {
                ui.painter().rect_filled(rect, 4, if is_selected { cx.colours.selected } else { cx.colours.raised });
            }
            let (time, summary) = (revision.when(), revisions.summaries.of(revision, cx));
            let width = if time.len() > "00:00:00?".len() { 132.0 } else { 64.0 };
            let (left, right) = rect.split_left_right_at_x(rect.left() + width);
            widgets::cell(ui, left, &time, &theme::small(), cx.colours.muted);
            let (at, colour) = (right.left_center() + vec2(4.0, 0.0), paint::colour(cx, &revision.entry));
            paint::dot(ui.painter(), cx, at, 3.5, &revision.entry, colour);
            widgets::cell(ui, right.with_min_x(at.x + 6.0), &summary, &FontId::proportional(13.0), cx.colours.text);
            let response = widgets::named(response, Role::Button, &format!("Logged: {time} {summary}"));
            if response.on_hover_text(summary).clicked() {
                cx.send(Command::Select(Selection::Revision(revision.entry.hash.clone(), 0)));
            }
        }
    });
}
