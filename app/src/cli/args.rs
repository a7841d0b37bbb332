//! Arguments that several commands take.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result, bail};
use clap::{
    Args,
    builder::{PossibleValuesParser, TypedValueParser},
};
use muster_agent::DatasetKind;
use muster_spatial::{LonLat, Region};

pub(super) const REGION_HELP: &str = "A file (GeoJSON, KML, KMZ, GPX, WKT, shapefile, GeoPackage, .poly, QGroundControl plan), WKT text, \
     west,south,east,north, or two corners in degrees, UTM or MGRS";
pub(super) const SINCE_HELP: &str =
    "Only data captured since then counts: RFC 3339, a date, or a span ago such as 6h [default: the incident's start]";
const MAX_SPARQL_BYTES: u64 = 256 << 20;

#[derive(Args)]
pub(super) struct RegionArg {
    #[arg(long, help = REGION_HELP, allow_hyphen_values = true)]
    region: Option<String>,
}

impl RegionArg {
    pub(super) fn read(&self) -> Result<Option<Region>> {
        self.region.as_deref().map(region).transpose()
    }
}

/// Says on standard error what is left out of it.
pub(super) fn region(argument: &str) -> Result<Region> {
    let (region, warnings) = Region::read(argument)?;
    for warning in warnings {
        super::output::warn(&warning);
    }
    Ok(region)
}

pub(super) fn dataset_kind(kinds: &'static [DatasetKind]) -> impl TypedValueParser<Value = DatasetKind> {
    let names = PossibleValuesParser::new(kinds.iter().map(|kind| kind.as_str()));
    names.try_map(|name| kinds.iter().copied().find(|kind| kind.as_str() == name).ok_or("unknown type"))
}

#[derive(Args)]
#[group(required = true, multiple = false)]
pub(super) struct Sparql {
    #[arg(value_name = "SPARQL")]
    text: Option<String>,
    /// Read the SPARQL from a file, or from standard input with -
    #[arg(long, value_name = "FILE")]
    file: Option<PathBuf>,
}

impl Sparql {
    pub(super) fn read(self) -> Result<String> {
        let Some(file) = self.file else { return Ok(self.text.unwrap_or_default()) };
        let read = || -> Result<String> {
            let bytes = if file == Path::new("-") {
                muster_spatial::text::read_all(std::io::stdin(), MAX_SPARQL_BYTES)
            } else {
                muster_spatial::text::read_file(&file, MAX_SPARQL_BYTES)
            }?;
            let text = muster_spatial::text::decode(&bytes)?;
            if text.trim().is_empty() { bail!("the file is empty") } else { Ok(text) }
        };
        read().with_context(|| file.display().to_string())
    }
}

/// The agent may run in another folder.
pub(super) fn absolute(path: &Path) -> Result<PathBuf> {
    std::path::absolute(path).with_context(|| format!("{path:?} is not a path"))
}

pub(super) fn origin(text: &str) -> Result<(LonLat, f64), &'static str> {
    let numbers: Result<Vec<f64>, _> = text.split(',').map(|number| number.trim().parse()).collect();
    match numbers.as_deref() {
        Ok(&[lon, lat, height]) if (LonLat { lon, lat }).is_on_earth() && height.is_finite() => {
            Ok((LonLat { lon, lat }, height))
        }
        _ => Err("give longitude and latitude in degrees and height in metres, such as 15.57,58.39,100"),
    }
}

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|secs| Duration::try_from_secs_f64(secs).ok())
        .ok_or("give a number of seconds, 0 or more")
}

pub(super) fn time_factor(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|factor| (0.1..=10_000.0).contains(factor)).ok_or("give a number from 0.1 to 10000")
}
