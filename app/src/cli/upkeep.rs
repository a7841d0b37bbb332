//! Looking after a home: checking it, freeing space, and bundles.

use std::{path::PathBuf, time::Duration};

use anyhow::{Result, bail};
use clap::Subcommand;
use muster_agent::{
    Bundle, Bundled, Checked, Dropped, Repair,
    control::{Request, Session},
};
use serde::Deserialize;

use super::{Output, args::seconds, output::printable, progress, work::absolute};
use crate::format;

#[derive(Subcommand)]
pub(super) enum Upkeep {
    /// Verify every hash and signature in the store
    Check {
        /// Get what is damaged from the team
        #[arg(long)]
        repair: bool,
        /// Give up what nobody sends, and make the edits that followed a lost revision again
        #[arg(long, requires = "repair")]
        salvage: bool,
        /// How long to wait for the team
        #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
        timeout: Duration,
    },
    /// Remove datasets' bytes from this agent, to free space. They can be fetched again
    Drop {
        /// An id, or a name that is unique
        #[arg(value_name = "DATASET", required = true)]
        datasets: Vec<String>,
        /// Even if it is the team's last copy
        #[arg(long)]
        force: bool,
    },
    /// Carry documents and datasets in one file
    #[command(subcommand)]
    Bundle(BundleCommand),
}

#[derive(Subcommand)]
pub(super) enum BundleCommand {
    /// Write the public documents, with their history, and the datasets named
    #[command(visible_alias = "export")]
    Write {
        /// An id, or a name that is unique
        #[arg(value_name = "DATASET")]
        datasets: Vec<String>,
        /// Every dataset that is held here
        #[arg(long)]
        all: bool,
        /// Only this document, which may be private. Repeatable
        #[arg(long = "doc", value_name = "NAME")]
        documents: Vec<String>,
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// Merge a bundle into this home
    #[command(visible_alias = "import")]
    Read { file: PathBuf },
}

pub(super) async fn run(session: &Session, command: Upkeep, out: Output) -> Result<()> {
    match command {
        Upkeep::Check { repair, salvage, timeout } => {
            let mut how = Repair::default();
            (how.timeout, how.salvage) = (timeout, salvage);
            let answer =
                session.run(Request::Check { repair: repair.then_some(how) }, progress::transfer_bars()).await?;
            let damaged = Checked::deserialize(&answer)?.damaged;
            out.value(answer, checked)?;
            if damaged.is_empty() {
                return Ok(());
            }
            let lines = damaged
                .into_iter()
                .map(|it| [Some(it.problem), it.obstacle].into_iter().flatten().collect::<Vec<_>>().join(": "));
            let advice = match repair {
                false => "`muster check --repair` gets what is damaged from the team",
                true => "try again in contact with an agent that has it, or give it up with --salvage",
            };
            bail!("{}\n{advice}", Vec::from_iter(lines).join("\n"))
        }
        Upkeep::Drop { datasets, force } => {
            out.value(session.run(Request::Drop { datasets, force }, |_| {}).await?, dropped)
        }
        Upkeep::Bundle(BundleCommand::Write { datasets, all, documents, output }) => {
            let mut bundle = Bundle::default();
            (bundle.datasets, bundle.all_datasets, bundle.documents) = (datasets, all, documents);
            let answer = session.run(Request::BundleWrite { path: absolute(output.clone())?, bundle }, |_| {}).await?;
            out.value(answer, |it| format!("Wrote {} to {}", contents(&it, "revision"), output.display()))
        }
        Upkeep::Bundle(BundleCommand::Read { file }) => {
            let answer = session.run(Request::BundleRead { path: absolute(file)? }, |_| {}).await?;
            for name in Bundled::deserialize(&answer)?.skipped {
                eprintln!(
                    "warning: {} was left out: it is private on one side and public on the other",
                    printable(&name)
                );
            }
            out.value(answer, |it| format!("Read {}", contents(&it, "new revision")))
        }
    }
}

fn checked(checked: Checked) -> String {
    let (revisions, patches) = (format::counted(checked.revisions, "revision"), format::count(checked.patches));
    let verdict = match checked.damaged.len() {
        0 => "nothing is damaged".into(),
        count => format!("found {}", format::counted(count, "fault")),
    };
    let settled = [("Repaired", checked.repaired), ("Given up", checked.lost)].into_iter();
    let lines =
        settled.flat_map(|(verb, all)| all.into_iter().map(move |it| format!("{verb}: {}\n", printable(&it.problem))));
    let noun = if checked.patches == 1 { "patch" } else { "patches" };
    format!("{}Checked {revisions} and {patches} {noun}: {verdict}", String::from_iter(lines))
}

fn dropped(dropped: Dropped) -> String {
    let line = |dataset: &muster_agent::Dataset| match dataset.holders.as_slice() {
        [] => format!("No agent holds {} now", dataset.name),
        holders => format!("{} is still held by {}", dataset.name, holders.join(", ")),
    };
    let lines = dropped.datasets.iter().map(|dataset| printable(&line(dataset)) + "\n");
    format!("Freed {}\n{}", format::bytes(dropped.freed_bytes), String::from_iter(lines))
}

fn contents(bundled: &Bundled, noun: &str) -> String {
    let (documents, datasets) = (bundled.documents.len(), bundled.datasets.len());
    let revisions = format::counted(bundled.revisions, noun);
    format!("{} with {revisions}, and {}", format::counted(documents, "document"), format::counted(datasets, "dataset"))
}
