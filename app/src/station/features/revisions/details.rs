//! A revision's card.

use eframe::egui::{ComboBox, Frame, Label, Role, Ui};
use muster_agent::syntax::abbreviated_text;

use super::{RevisionMessage, Revisions};
use crate::{
    format,
    station::{
        context::{Command, Cx, Selection},
        ui::{
            icons, sparql,
            widgets::{self, fact},
        },
    },
};

/// More of a delta than this is for `muster doc show`.
const MAX_DELTA_LINES: usize = 200;
const MAX_DELTA_LINE_CHARS: usize = 240;

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, revisions: &Revisions, row: usize, parent: usize) {
    let rows = &revisions.laid.all.rows;
    let (revision, entry) = (&rows[row].revision, &rows[row].revision.entry);
    ui.heading(match entry.parents.len() {
        0 => "The empty root",
        1 if entry.local => "Local edit",
        1 => "Edit",
        _ => "Merge",
    });
    let summary = revisions.summaries.of(revision, cx);
    ui.add(Label::new(summary).wrap().selectable(true));
    if let Some(when) = &entry.time {
        fact(ui, "Time", format::time(when));
    }
    if revision.moment.is_in_doubt {
        widgets::warning(ui, "clocks disagree about its time, so it is placed after what it builds on");
    }
    fact(ui, "Document", &*revision.doc);
    fact(ui, "Revision", format::short(&entry.hash));
    if widgets::button(ui, icons::HISTORY, "Query as it was then").clicked() {
        cx.send(Command::QueryAt { doc: revision.doc.to_string(), revision: entry.hash.clone() });
    }
    let before = row.checked_sub(1).filter(|_| !entry.parents.is_empty());
    for (words, then) in [("Map as it was then", Some(row)), ("Map as it was before", before)] {
        if let Some(then) = then
            && widgets::button(ui, icons::MAP, words).clicked()
        {
            cx.send(RevisionMessage::LookBack(Some(rows[then].revision.entry.hash.clone())));
        }
    }
    if entry.parents.len() > 1 {
        let label = |number: usize| format!("Against branch {}, {}", number + 1, format::short(&entry.parents[number]));
        let mut chosen = parent;
        let list = ComboBox::from_id_salt("parent").selected_text(label(parent)).show_index(
            ui,
            &mut chosen,
            entry.parents.len(),
            label,
        );
        if widgets::named(list, Role::ComboBox, "Parent to compare with").changed() {
            cx.send(Command::Select(Selection::Revision(entry.hash.clone(), chosen)));
        }
    }
    let Some(delta) = &revisions.delta else {
        ui.spinner();
        return;
    };
    widgets::section(
        ui,
        &format!(
            "Delta: {} inserted, {} removed",
            format::count(delta.inserted as u64),
            format::count(delta.removed as u64)
        ),
    );
    let text = brief(&delta.sparql);
    if !text.is_empty() {
        Frame::new().fill(cx.colours.ground).corner_radius(5).inner_margin(6).show(ui, |ui| {
            ui.set_width(ui.available_width());
            ui.add(Label::new(sparql::highlighted(&text, cx.colours, None)).wrap().selectable(true));
        });
    }
    if delta.inserted + delta.removed > MAX_DELTA_LINES {
        ui.label(widgets::muted(format!("For the rest, run: muster doc show {}", format::short(&entry.hash))));
    }
}

/// The start of a delta, with prefixes, long literals cut, and a subject named once for all its triples.
fn brief(sparql: &str) -> String {
    let mut text = String::new();
    let mut last_subject = None;
    for line in sparql.lines().take(MAX_DELTA_LINES) {
        let triple = line.trim_start().split_once(' ').filter(|(subject, _)| subject.starts_with('<'));
        let subject = triple.map(|(subject, _)| subject);
        let repeats = std::mem::replace(&mut last_subject, subject) == subject;
        let line = match triple.filter(|_| repeats) {
            Some((_, rest)) => {
                text = format!("{};", text.trim_end_matches('.'));
                rest
            }
            None => line.trim_start(),
        };
        let line = abbreviated_text(&line[..line.floor_char_boundary(4 * MAX_DELTA_LINE_CHARS)]);
        let cut = line.char_indices().nth(MAX_DELTA_LINE_CHARS).map(|(cut, _)| format!("{}…\" .", &line[..cut]));
        text += &format!("\n{}", cut.unwrap_or(line));
    }
    text.trim_start().into()
}
