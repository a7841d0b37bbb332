//! `muster derive`.

use anyhow::Result;
use clap::Args;
use muster_agent::control::requests::{CloudFromLidar, Derive};

use super::Run;
use crate::cli::{Context, args::RegionArg, output};

/// Save the union of datasets, or their part in a region, as a new dataset
#[derive(Args)]
pub(super) struct DeriveArgs {
    /// The new dataset's name
    name: String,
    /// An id, or a name that is unique
    #[arg(value_name = "DATASET", required = true)]
    datasets: Vec<String>,
    #[command(flatten)]
    region: RegionArg,
    /// Build a point cloud of one dataset's lidar frames and poses instead
    #[arg(long, conflicts_with = "region")]
    cloud: bool,
}

impl Run for DeriveArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let Self { name, datasets, region, cloud } = self;
        let made = match (cloud, datasets.as_slice()) {
            (true, [recording]) => cx.request(CloudFromLidar { name, recording: recording.clone() })?,
            (true, _) => anyhow::bail!("--cloud takes one dataset"),
            (false, _) => cx.request(Derive { name, datasets, region: region.read()? })?,
        };
        cx.output.show(made, |dataset| output::datasets(vec![dataset]))
    }
}
