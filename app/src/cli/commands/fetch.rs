//! `muster fetch`.

use std::time::Duration;

use anyhow::Result;
use clap::Args;
use muster_agent::{Fetch, control::requests::FetchDatasets};

use super::Run;
use crate::{
    cli::{
        Context,
        args::{RegionArg, seconds},
        output, progress,
    },
    hints,
};

/// Get datasets from the agents that hold them
#[derive(Args)]
pub(super) struct FetchArgs {
    /// An id, a name that is unique, or a cloud value from a query
    #[arg(value_name = "DATASET", required = true)]
    datasets: Vec<String>,
    #[command(flatten)]
    region: RegionArg,
    /// Ask this holder only
    #[arg(long, value_name = "AGENT")]
    from: Option<String>,
    /// Deliver to this agent instead of here. Repeatable
    #[arg(long, value_name = "AGENT")]
    to: Vec<String>,
    /// How long to wait out a lost link
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    timeout: Duration,
}

impl Run for FetchArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let mut fetch = Fetch::default();
        fetch.region = self.region.read()?;
        fetch.from = self.from;
        fetch.to = self.to;
        fetch.timeout = self.timeout;
        let outcomes =
            cx.request_with_progress(FetchDatasets { datasets: self.datasets, fetch }, progress::transfer_bars())?;
        if !outcomes.failures.is_empty() {
            anyhow::bail!(Vec::from_iter(outcomes.failures.iter().map(hints::for_failure)).join("\n"));
        }
        cx.output.show(outcomes.datasets, output::datasets)
    }
}
