//! Standard output: one JSON value for scripts, or text and tables for people.

use std::io::{ErrorKind, Write};

use anyhow::{Context, Result};
use muster_agent::{Dataset, DocumentStatus, LogEntry, Peer, Status};
use serde::de::DeserializeOwned;
use serde_json::Value;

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
    pub(super) fn value<T: DeserializeOwned>(self, value: Value, for_people: impl FnOnce(T) -> String) -> Result<()> {
        if self.json {
            return self.text(&serde_json::to_string_pretty(&value)?);
        }
        self.text(&for_people(
            serde_json::from_value(value).context("the running agent is of another version; restart it")?,
        ))
    }
}

/// Names and literals come from other agents, and must not steer the terminal.
pub(super) fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).collect()
}

pub(super) fn table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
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
            d.holders.join(", "),
            d.id,
        ]
    };
    table(&["NAME", "TYPE", "POINTS", "SIZE", "HELD BY", "ID"], datasets.into_iter().map(row))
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

pub(super) fn status(status: Status) -> String {
    let mut text = format!("{} ({})\n", status.name, status.id);
    text.extend(status.team.zip(status.team_id).map(|(name, id)| format!("Member of the team {name} ({id})\n")));
    let everyone = || status.peers.iter().chain(&status.absent).map(|peer| &peer.name).chain([&status.name]);
    let called = |peer: &Peer| match everyone().filter(|name| **name == peer.name).count() {
        1 => printable(&peer.name),
        _ => format!("{} ({})", printable(&peer.name), peer.id),
    };
    if status.addresses.is_empty() {
        text += "No agent is running on this home.\n";
    } else {
        let contacts: Vec<_> = status.peers.iter().map(called).collect();
        let contacts = if contacts.is_empty() { "nobody".into() } else { contacts.join(", ") };
        text += &format!("Listening on {}\nIn contact with {contacts}\n", status.addresses.join(" "));
        text.extend(status.sparql_endpoint.map(|url| format!("Serving SPARQL at {url}\n")));
        for peer in &status.absent {
            let since = peer.silent_secs.map(|secs| format!(" for {}", format::duration(secs))).unwrap_or_default();
            text += &format!("Out of contact with {}{since}\n", called(peer));
        }
    }
    if status.sync.rejected > 0 {
        text +=
            &format!("Dropped {} with a wrong hash or signature\n", format::counted(status.sync.rejected, "revision"));
    }
    if status.documents.is_empty() { text } else { format!("{text}\n{}", documents(status.documents)) }
}

pub(super) fn log(entries: Vec<LogEntry>) -> String {
    let row = |entry: LogEntry| {
        let change = match entry.parents.len() {
            0 => "root".into(),
            1 => format!("+{} -{}{}", entry.inserted, entry.removed, if entry.local { " (local)" } else { "" }),
            heads => format!("merge of {heads}"),
        };
        let parents = entry.parents.iter().map(|parent| format::short(parent)).collect::<Vec<_>>().join(" ");
        vec![
            format::short(&entry.hash).into(),
            entry.time.unwrap_or_default(),
            entry.author.unwrap_or_default(),
            change,
            parents,
        ]
    };
    table(&["REVISION", "TIME", "AUTHOR", "CHANGE", "PARENTS"], entries.into_iter().map(row))
}

/// SPARQL JSON results as a table.
pub(super) fn answer(results: Value) -> String {
    if let Some(truth) = results["boolean"].as_bool() {
        return truth.to_string();
    }
    let variables: Vec<_> =
        results["head"]["vars"].as_array().into_iter().flatten().filter_map(Value::as_str).collect();
    let row =
        |row: &Value| variables.iter().map(|name| row[name]["value"].as_str().unwrap_or_default().to_owned()).collect();
    table(&variables, results["results"]["bindings"].as_array().into_iter().flatten().map(row))
}

/// The result of `sql`.
pub(super) fn rows(result: Value) -> String {
    let list = |value: &Value| value.as_array().cloned().unwrap_or_default();
    let text = |cell: Value| cell.as_str().map_or_else(|| cell.to_string(), str::to_owned);
    let columns = Vec::from_iter(list(&result["columns"]).into_iter().map(text));
    let rows = list(&result["rows"]).into_iter().map(|row| list(&row).into_iter().map(text).collect());
    table(&Vec::from_iter(columns.iter().map(String::as_str)), rows)
}

pub(super) fn views(views: Vec<Value>) -> String {
    let row = |view: Value| {
        let origin = if view["built_in"] == true { "built in" } else { "added" };
        [view["name"].as_str(), Some(origin), view["graph"].as_str()]
            .map(|text| text.unwrap_or_default().to_owned())
            .into()
    };
    table(&["VIEW", "ORIGIN", "GRAPH"], views.into_iter().map(row))
}
