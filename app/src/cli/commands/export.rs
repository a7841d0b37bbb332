//! `muster export`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use muster_agent::control::requests::Export;
use muster_spatial::Crs;

use super::Run;
use crate::{
    cli::{
        Context,
        args::{RegionArg, absolute},
        output,
    },
    format,
};

/// Merge datasets that are held here into one LAS, LAZ, PLY or GeoTIFF file. A GeoTIFF of clouds is their top surface. Photos go into a folder
#[derive(Args)]
pub(super) struct ExportArgs {
    /// An id, or a name that is unique
    #[arg(value_name = "DATASET", required = true)]
    datasets: Vec<String>,
    #[command(flatten)]
    region: RegionArg,
    /// The file's coordinate system. With a vertical part, as in EPSG:32610+5773, heights are converted too [default: the first dataset's]
    #[arg(long, value_name = "EPSG:N")]
    crs: Option<Crs>,
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

impl Run for ExportArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let request = Export {
            datasets: self.datasets,
            region: self.region.read()?,
            crs: self.crs,
            path: absolute(&self.output)?,
        };
        let exported = cx.request(request)?;
        for warning in &exported.warnings {
            output::warn(warning);
        }
        cx.output.show(exported, |exported| {
            let amount = match (exported.files, exported.size) {
                (Some(files), _) => format::counted(files, "file"),
                (_, Some(size)) => format::cells(size),
                _ => format::counted(exported.points, "point"),
            };
            format!("Wrote {amount} to {}", self.output.display())
        })
    }
}
