//! `muster drop`.

use anyhow::Result;
use clap::Args;
use muster_agent::{Dropped, control::requests::DropDatasets};

use super::Run;
use crate::{
    cli::{Context, output::printable},
    format,
};

/// Remove datasets' bytes from this agent, to free space. They can be fetched again
#[derive(Args)]
pub(super) struct DropArgs {
    /// An id, or a name that is unique
    #[arg(value_name = "DATASET", required = true)]
    datasets: Vec<String>,
    /// Even if it is the team's last copy
    #[arg(long)]
    force: bool,
}

impl Run for DropArgs {
    fn run(self, cx: &Context) -> Result<()> {
        cx.output.show(cx.request(DropDatasets { datasets: self.datasets, force: self.force })?, dropped)
    }
}

fn dropped(dropped: Dropped) -> String {
    let line = |dataset: &muster_agent::Dataset| match dataset.holders.as_slice() {
        [] => format!("No agent holds {} now", dataset.name),
        holders => format!("{} is still held by {}", dataset.name, holders.join(", ")),
    };
    let lines = dropped.datasets.iter().map(|dataset| printable(&line(dataset)) + "\n");
    format!("Freed {}\n{}", format::bytes(dropped.freed_bytes), String::from_iter(lines))
}
