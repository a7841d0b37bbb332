//! `muster import`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use muster_agent::control::requests::Import;
use muster_spatial::{Crs, LonLat, cloud::Placement};

use super::Run;
use crate::{
    cli::{
        Context,
        args::{absolute, origin},
        output, progress,
    },
    hints,
};

/// Make datasets of point clouds, ROS 2 bags, photos or building footprints, and tell the team
#[derive(Args)]
pub(super) struct ImportArgs {
    /// LAS, LAZ, PLY, PCD, XYZ or CSV; MCAP, .db3 or a bag's folder; a JPEG or a folder of them; GeoJSON of buildings
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The files' coordinate system, when they name none or a wrong one
    #[arg(long, value_name = "EPSG:N")]
    crs: Option<Crs>,
    /// Where (0, 0, 0) is, for files in metres east, north and up
    #[arg(long, value_name = "LON,LAT,ALT", allow_hyphen_values = true, conflicts_with = "crs", value_parser = origin)]
    origin: Option<(LonLat, f64)>,
}

impl Run for ImportArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let origin = self.origin.map(|(place, height)| Placement::Origin(place, height));
        let placement = self.crs.map(Placement::Crs).or(origin).unwrap_or_default();
        cx.open_home()?;
        // One bad file does not stop the rest.
        let mut datasets = Vec::new();
        let mut failures = Vec::new();
        for file in self.files {
            let bar = progress::import_bar(&file.file_name().unwrap_or_default().to_string_lossy());
            let import = |path| cx.request_with_progress(Import { path, placement: placement.clone() }, bar);
            match absolute(&file).and_then(import) {
                Ok(outcomes) => {
                    datasets.extend(outcomes.datasets);
                    failures.extend(outcomes.failures.iter().map(hints::for_failure));
                    outcomes.warnings.iter().for_each(|warning| output::warn(warning));
                }
                Err(error) => failures.push(hints::for_error(&error)),
            }
        }
        if !datasets.is_empty() {
            cx.output.show(datasets, output::datasets)?;
        }
        if failures.is_empty() { Ok(()) } else { anyhow::bail!(failures.join("\n")) }
    }
}
