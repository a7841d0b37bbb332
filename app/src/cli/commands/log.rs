//! `muster log`.

use anyhow::Result;
use clap::{Args, ValueEnum};
use jiff::Timestamp;
use muster_agent::{ChronicleEntry, control::requests::Chronicle, read_time};

use super::Run;
use crate::{
    cli::{Context, output},
    format, spreadsheet,
};

/// List what the team has done, in plain words, newest first
#[derive(Args)]
pub(super) struct LogArgs {
    /// Leave out what came before: RFC 3339, a date, or a span ago such as 6h
    #[arg(long, value_name = "TIME", value_parser = read_time)]
    since: Option<Timestamp>,
    #[arg(long)]
    format: Option<Format>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Csv,
    Json,
}

fn table(entries: Vec<ChronicleEntry>) -> String {
    if entries.is_empty() {
        return "Nothing has been logged.".into();
    }
    let row = |entry: ChronicleEntry| {
        let time = entry.time.and_then(|time| time.parse().ok()).map_or("unknown".into(), format::to_the_second);
        let doubt = if entry.time_in_doubt { " (in doubt)" } else { "" };
        vec![time + doubt, entry.document, format::short(&entry.revision).into(), entry.summary]
    };
    output::table(&["TIME", "DOCUMENT", "REVISION", "SUMMARY"], entries.into_iter().map(row))
}

impl Run for LogArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let entries = cx.request(Chronicle { since: self.since })?;
        match self.format {
            Some(Format::Csv) => cx.output.text(&spreadsheet::log(&entries)),
            Some(Format::Json) => output::Output { json: true }.show(entries, table),
            None => cx.output.show(entries, table),
        }
    }
}
