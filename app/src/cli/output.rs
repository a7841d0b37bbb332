//! Standard output: one JSON value for scripts, or text and tables for people.

use std::io::{ErrorKind, Write};

use anyhow::{Context, Result};
use muster_agent::{Dataset, DocumentStatus, Edit, NodeStatus, TaskStatus};
use serde::Serialize;

use crate::format;

#[derive(Clone, Copy)]
pub(super) struct Output {
    pub(super) json: bool,
}

impl Output {
    pub(super) fn text(self, text: &str) -> Result<()> {
        let newline = if text.ends_with('\n') || text.is_empty() { "" } else { "\n" };
        let mut stdout = std::io::stdout().lock();
        match write!(stdout, "{text}{newline}").and_then(|()| stdout.flush()) {
            // The reader has seen enough, as `head` does.
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
            written => written.context("cannot write the output"),
        }
    }

    /// Prints the value itself with `--json`, or else what `for_people` makes of it.
    pub(super) fn show<T: Serialize>(self, value: T, for_people: impl FnOnce(T) -> String) -> Result<()> {
        // By way of a `Value`, which sorts the fields by name.
        self.text(&if self.json { format!("{:#}", serde_json::to_value(&value)?) } else { for_people(value) })
    }
}

/// Names and literals come from other agents, and must not steer the terminal.
pub(super) fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).collect()
}

pub(super) fn warn(warning: &str) {
    eprintln!("warning: {}", printable(warning));
}

pub(super) fn table(header: &[impl ToString], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let rows = rows.into_iter().map(|row| row.iter().map(|cell| printable(cell)).collect());
    let rows: Vec<Vec<String>> =
        std::iter::once(header.iter().map(ToString::to_string).collect()).chain(rows).collect();
    // One very long cell should not push every other row apart.
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(80);
    let widths: Vec<_> = (0..header.len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells: String = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        format!("{}\n", cells.trim_end())
    };
    rows.iter().map(line).collect()
}

pub(super) fn datasets(datasets: Vec<Dataset>) -> String {
    if datasets.is_empty() {
        return "No datasets.".into();
    }
    let row = |d: Dataset| {
        vec![
            d.name,
            d.kind.as_str().into(),
            format::count(d.points),
            format::bytes(d.bytes),
            d.captured.map_or("unknown".into(), format::date_and_time),
            d.holders.join(", "),
            d.id,
        ]
    };
    table(&["NAME", "TYPE", "POINTS", "SIZE", "CAPTURED", "HELD BY", "ID"], datasets.into_iter().map(row))
}

pub(super) fn documents(documents: Vec<DocumentStatus>) -> String {
    let row = |document: DocumentStatus| {
        let sharing = match (document.private, document.subscribed) {
            (true, _) => "private",
            (false, true) => "public",
            (false, false) => "unsubscribed",
        };
        let [revisions, triples] = [document.revisions, document.triples].map(|count| format::count(count as u64));
        vec![
            document.name,
            sharing.into(),
            format::short(&document.head).into(),
            document.master.unwrap_or("-".into()),
            revisions,
            triples,
        ]
    };
    table(&["DOCUMENT", "SHARING", "HEAD", "MASTER", "REVISIONS", "TRIPLES"], documents.into_iter().map(row))
}

pub(super) fn task(task: TaskStatus) -> String {
    let row = |(number, node): (usize, NodeStatus)| {
        let facts = node.flight.as_ref().map(|flight| format::flight_facts(flight).join("; "));
        vec![
            number.to_string(),
            format!("{}{}", "  ".repeat(node.depth), node.label),
            node.agent.unwrap_or_default(),
            node.secs.map(|secs| format::duration(secs.ceil() as u64)).unwrap_or_default(),
            format::task_state(node.state).into(),
            node.reason.or(facts).unwrap_or_default(),
        ]
    };
    table(&["#", "NODE", "AGENT", "FLIGHT", "STATE", "REASON"], (1..).zip(task.nodes).map(row))
}

pub(super) fn edit(edit: Edit) -> String {
    if edit.changed {
        format!("Made revision {}", format::short(&edit.revision))
    } else {
        "Nothing changed, so no revision was made.".into()
    }
}
