//! `muster datasets`.

use anyhow::Result;
use clap::Args;
use jiff::Timestamp;
use muster_agent::{DatasetKind, control::requests::Datasets, dataset_query, read_time};

use super::Run;
use crate::cli::{
    Context,
    args::{RegionArg, dataset_kind},
    output,
};

/// List the team's datasets
#[derive(Args)]
pub(super) struct DatasetsArgs {
    #[command(flatten)]
    region: RegionArg,
    /// Only this kind of data
    #[arg(long = "type", value_name = "TYPE", value_parser = dataset_kind(DatasetKind::ALL))]
    kind: Option<DatasetKind>,
    /// Only those captured since then: RFC 3339, a date, or a span ago such as 6h
    #[arg(long, value_name = "TIME", value_parser = read_time)]
    since: Option<Timestamp>,
    /// Also print the SPARQL that finds them (to standard error with --json)
    #[arg(long)]
    show_query: bool,
}

impl Run for DatasetsArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let region = self.region.read()?;
        let query = dataset_query(region.as_ref(), self.kind, self.since);
        if self.show_query && cx.output.json {
            eprint!("{query}");
        } else if self.show_query {
            cx.output.text(&format!("{query}\n"))?;
        }
        cx.output.show(cx.request(Datasets { region, kind: self.kind, since: self.since })?, output::datasets)
    }
}
