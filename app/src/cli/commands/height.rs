//! `muster height`.

use anyhow::Result;
use clap::Args;
use muster_agent::control::requests::GetHeight;
use muster_spatial::LonLat;

use super::Run;
use crate::{
    cli::{Context, output},
    format,
};

/// Say how high the top of things is at a place, from the elevation models and clouds that are held here
#[derive(Args)]
pub(super) struct HeightArgs {
    /// Longitude and latitude in degrees
    #[arg(value_name = "LON,LAT", allow_hyphen_values = true, value_parser = place)]
    place: LonLat,
}

fn place(text: &str) -> Result<LonLat, &'static str> {
    let numbers: Result<Vec<f64>, _> = text.split(',').map(|number| number.trim().parse()).collect();
    match numbers.as_deref() {
        Ok(&[lon, lat]) if (LonLat { lon, lat }).is_on_earth() => Ok(LonLat { lon, lat }),
        _ => Err("give longitude and then latitude in degrees, such as 15.57,58.39"),
    }
}

impl Run for HeightArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let height = cx.request(GetHeight { place: self.place })?;
        if !height.above_sea_level {
            let name = &height.dataset.name;
            output::warn(&format!(
                "{name} does not say what its heights are measured from; if you know, import it with --height-datum"
            ));
        }
        cx.output.show(height, |height| {
            let (datum, cell) = (format::datum(height.above_sea_level), format::resolution(height.resolution_m));
            format!("{:.2} m {datum}, from {} in cells of {cell}", height.height_m, height.dataset.name)
        })
    }
}
