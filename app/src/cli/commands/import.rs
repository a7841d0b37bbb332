//! `muster import`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum};
use jiff::Timestamp;
use muster_agent::{control::requests::Import, read_time};
use muster_spatial::{Crs, Datum, LonLat, capture, cloud::Placement};

use super::Run;
use crate::{
    cli::{
        Context,
        args::{absolute, origin},
        output, progress,
    },
    hints,
};

/// Make datasets of point clouds, orthophotos, elevation models, ROS 2 bags, photos, buildings or base maps, and tell the team
#[derive(Args)]
pub(super) struct ImportArgs {
    /// LAS, LAZ, E57, PLY, PCD, XYZ or CSV; GeoTIFF or SRTM .hgt; MCAP, .db3 or a bag's folder; a JPEG or a folder of them; GeoJSON of buildings; MBTiles or PMTiles
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The files' coordinate system, when they name none or a wrong one. EPSG:N+M also names their heights
    #[arg(long, value_name = "EPSG:N")]
    crs: Option<Crs>,
    /// Where (0, 0, 0) is, for files in metres east, north and up
    #[arg(long, value_name = "LON,LAT,ALT", allow_hyphen_values = true, conflicts_with = "crs", value_parser = origin)]
    origin: Option<(LonLat, f64)>,
    /// When the data was captured: RFC 3339, a date, or a span ago such as 6h [default: what the files say]
    #[arg(long, value_name = "TIME", value_parser = past_time)]
    captured: Option<Timestamp>,
    /// What the heights are measured from, when the files do not say or are wrong
    #[arg(long, value_name = "DATUM")]
    height_datum: Option<HeightDatum>,
}

#[derive(Clone, Copy, ValueEnum)]
enum HeightDatum {
    SeaLevel,
    Ellipsoid,
}

fn past_time(text: &str) -> Result<Timestamp, String> {
    let time = read_time(text)?;
    if capture::is_in_future(time) { Err("that time has not come yet".into()) } else { Ok(time) }
}

impl Run for ImportArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let origin = self.origin.map(|(place, height)| Placement::Origin(place, height));
        let placement = self.crs.map(Placement::Crs).or(origin).unwrap_or_default();
        let height_datum = self.height_datum.map(|datum| match datum {
            HeightDatum::SeaLevel => Datum::SeaLevel,
            HeightDatum::Ellipsoid => Datum::Ellipsoid,
        });
        cx.open_home()?;
        // One bad file does not stop the rest.
        let mut datasets = Vec::new();
        let mut failures = Vec::new();
        for file in self.files {
            let bar = progress::share_bar(&file.file_name().unwrap_or_default().to_string_lossy());
            let import = |path| {
                cx.request_with_progress(
                    Import { path, placement: placement.clone(), captured: self.captured, height_datum },
                    bar,
                )
            };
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
