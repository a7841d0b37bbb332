//! `muster coverage`.

use anyhow::Result;
use clap::Args;
use jiff::Timestamp;
use muster_agent::{DatasetKind, control::requests::GetCoverage, coverage::Search, read_time};

use super::Run;
use crate::{
    cli::{
        Context,
        args::{self, REGION_HELP, SINCE_HELP, dataset_kind},
    },
    format,
};

/// Say how much of a region has been searched
#[derive(Args)]
pub(super) struct CoverageArgs {
    #[arg(help = REGION_HELP, allow_hyphen_values = true)]
    region: String,
    /// What it is to be covered by
    #[arg(long = "type", value_name = "TYPE", default_value = "point_cloud", value_parser = dataset_kind(&Search::KINDS))]
    kind: DatasetKind,
    #[arg(long, value_name = "TIME", help = SINCE_HELP, value_parser = read_time)]
    since: Option<Timestamp>,
}

impl Run for CoverageArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let request = GetCoverage { region: args::region(&self.region)?, kind: self.kind, since: self.since };
        cx.output.show(cx.request(request)?, |found| {
            let [covered, area] = [found.covered_m2, found.area_m2].map(format::area);
            let headline = format!("{}: {covered} of {area}", format::covered(found.percent, found.since));
            Vec::from_iter([headline].into_iter().chain(format::ages(&found.ages, found.since))).join("\n")
        })
    }
}
