//! CSV that is safe to open in a spreadsheet.

use muster_agent::ChronicleEntry;

/// A spreadsheet would run text that starts as a formula does, and that text may come from any agent.
pub(crate) fn is_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}

/// Always in quotes, since some spreadsheets also split at semicolons.
fn cell(text: &str) -> String {
    format!("\"{}{}\"", if is_formula(text) { "'" } else { "" }, text.replace('"', "\"\""))
}

pub(crate) fn log(entries: &[ChronicleEntry]) -> String {
    let row = |entry: &ChronicleEntry| {
        let doubt = if entry.time_in_doubt { " (the time is in doubt, since clocks disagree)" } else { "" };
        let (time, summary) = (entry.time.clone().unwrap_or_default(), format!("{}{doubt}", entry.summary));
        [&time, &entry.author, &entry.document, &entry.revision, &summary].map(|text| cell(text)).join(",") + "\r\n"
    };
    String::from_iter(
        std::iter::once("time,author,document,revision,summary\r\n".into()).chain(entries.iter().map(row)),
    )
}
