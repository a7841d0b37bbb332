//! `muster datasets`.

use anyhow::Result;
use clap::{Args, builder::TypedValueParser};
use muster_agent::{DatasetKind, control::requests::Datasets, dataset_query};

use super::Run;
use crate::cli::{Context, args::RegionArg, output};

/// List the team's datasets
#[derive(Args)]
pub(super) struct DatasetsArgs {
    #[command(flatten)]
    region: RegionArg,
    /// Only this kind of data
    #[arg(long = "type", value_name = "TYPE", value_parser = dataset_kind())]
    kind: Option<DatasetKind>,
    /// Also print the SPARQL that finds them (to standard error with --json)
    #[arg(long)]
    show_query: bool,
}

impl Run for DatasetsArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let region = self.region.read()?;
        let query = dataset_query(region.as_ref(), self.kind);
        if self.show_query && cx.output.json {
            eprint!("{query}");
        } else if self.show_query {
            cx.output.text(&format!("{query}\n"))?;
        }
        cx.output.show(cx.request(Datasets { region, kind: self.kind })?, output::datasets)
    }
}

fn dataset_kind() -> impl TypedValueParser<Value = DatasetKind> {
    let names = clap::builder::PossibleValuesParser::new(DatasetKind::ALL.iter().map(|kind| kind.as_str()));
    names.try_map(|name| DatasetKind::ALL.iter().copied().find(|kind| kind.as_str() == name).ok_or("unknown type"))
}
