//! `muster region`.

use std::path::PathBuf;

use anyhow::{Context as _, Result};
use clap::Args;
use muster_spatial::{Bounds, Region};
use serde::Serialize;

use super::Run;
use crate::{
    cli::{
        Context,
        args::{self, REGION_HELP},
    },
    format,
};

/// Measure a region, or save it in another format
#[derive(Args)]
pub(super) struct RegionArgs {
    #[arg(help = REGION_HELP, allow_hyphen_values = true)]
    region: String,
    /// Also write it, as .geojson or .kml
    #[arg(short = 'o', long = "output", value_name = "FILE")]
    file: Option<PathBuf>,
}

#[derive(Serialize)]
struct Measured {
    polygons: usize,
    area_m2: f64,
    bbox: Bounds,
    wkt: String,
}

impl Run for RegionArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let region = args::region(&self.region)?;
        if let Some(file) = &self.file {
            Region::write(file, &[(&file.file_stem().unwrap_or_default().to_string_lossy(), &region)])?;
        }
        let measured = Measured {
            polygons: region.polygon_count(),
            area_m2: region.area_m2(),
            bbox: region.bounds().context("the region is empty")?,
            wkt: region.wkt(),
        };
        cx.output.show(measured, |Measured { polygons, area_m2, bbox, .. }| {
            let sides = <[f64; 4]>::from(bbox).map(|degrees| format!("{degrees:.6}")).join(",");
            format!("{}, {}, within {sides}", format::counted(polygons, "polygon"), format::area(area_m2))
        })
    }
}
