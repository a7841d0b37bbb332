//! `muster recall`.

use anyhow::{Result, bail};
use clap::Args;
use muster_agent::{Recalled, control::requests::Recall};

use super::Run;
use crate::cli::{Context, output::printable};

/// Stop drones' flights, and have them come home and land
#[derive(Args)]
pub(super) struct RecallArgs {
    #[arg(value_name = "AGENT", required_unless_present = "all")]
    agents: Vec<String>,
    /// Every agent that has a vehicle
    #[arg(long, conflicts_with = "agents")]
    all: bool,
}

impl Run for RecallArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let recalled = cx.request(Recall { agents: (!self.all).then_some(self.agents) })?;
        let unanswered = recalled.unanswered.join(", ");
        cx.output.show(recalled, |Recalled { acknowledged, unanswered }| {
            printable(&match (acknowledged.is_empty(), unanswered.is_empty()) {
                (true, true) => "No agent with a vehicle is known.".into(),
                (true, false) => "Nobody has acknowledged the recall.".into(),
                (false, _) => format!("Acknowledged by {}.", acknowledged.join(", ")),
            })
        })?;
        if !unanswered.is_empty() {
            bail!("no answer from {unanswered}; the recall is repeated until there is one, so keep this agent running");
        }
        Ok(())
    }
}
