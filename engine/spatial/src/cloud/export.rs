//! Merging patches from any number of clouds into one file.

use std::path::{Path, PathBuf};

use jiff::Timestamp;
use rayon::prelude::*;
use tempfile::NamedTempFile;

use super::{
    Cloud, CloudError, CloudIndex, Schema,
    las_write::{self, LasSink},
    merge::{self, Mover},
    ply_write::PlySink,
    schema::{ColourDepth, STANDARD_TIME_OFFSET_SECS, WEEK_SECS},
};
use crate::{Bounds, Crs, Datum, LonLat, Region, draft, text::counted};

/// A file format that takes point records.
pub(super) trait Sink: Send {
    fn write(&mut self, records: Vec<u8>) -> Result<(), CloudError>;
    fn finish(self: Box<Self>, points: u64) -> Result<(), CloudError>;
}

/// One of the clouds that go into a file.
pub struct ExportPart<'a> {
    pub name: &'a str,
    pub index: &'a CloudIndex,
    /// Around its points, strays apart.
    pub bounds: Option<Bounds>,
    pub captured: Option<Timestamp>,
    /// Clouds that have been lined up with each other have the same.
    pub anchor: String,
}

pub struct Exported {
    pub points: u64,
    /// The columns and rows of a raster, which has no points.
    pub size: Option<[u32; 2]>,
    pub warnings: Vec<String>,
}

/// A failed export leaves an older file whole.
pub struct Exporter {
    path: PathBuf,
    draft: NamedTempFile,
    sink: Box<dyn Sink>,
    target: Target,
    points: u64,
    /// Those that have no place in the file's system.
    left_out: u64,
    warnings: Vec<String>,
}

struct Target {
    schema: Schema,
    /// What known heights are converted to. The file names it only if all its heights are known.
    datum: Datum,
    inside: Option<Box<dyn Fn(LonLat) -> bool + Send + Sync>>,
}

impl Exporter {
    /// The format goes by the extension. The system is that of the first cloud, unless `crs` is given.
    pub fn create(
        path: &Path,
        parts: &[ExportPart<'_>],
        region: Option<&Region>,
        crs: Option<&Crs>,
    ) -> Result<Self, CloudError> {
        let create = || {
            let mut merged = merge::merged(parts, crs)?;
            let schema = merged.schema;
            // The day on which it is written would make an old survey pass for a new one.
            let date = parts.iter().map(|part| part.captured).min().flatten();
            let draft = draft::beside(path)?;
            let sink: Box<dyn Sink> = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
                Some(end @ ("las" | "laz")) => {
                    merged.warnings.append(&mut merged.las_warnings);
                    Box::new(LasSink::new(draft.reopen()?, &schema, date, end == "laz")?)
                }
                Some("ply") => Box::new(PlySink::new(draft.reopen()?, &schema)?),
                _ => return Err(CloudError::Unwritable("the name must end in .las, .laz, .ply or .tif".into())),
            };
            let inside = region.map(|region| Box::new(region.tester()) as _);
            let target = Target { schema, datum: merged.datum, inside };
            Ok(Self { path: path.to_owned(), draft, sink, target, points: 0, left_out: 0, warnings: merged.warnings })
        };
        create().map_err(|error: CloudError| error.in_file(path))
    }

    /// Adds some of a cloud's patches, each with its node's number.
    pub fn add(&mut self, index: &CloudIndex, patches: &[(usize, Vec<u8>)]) -> Result<(), CloudError> {
        let target = &self.target;
        let converted = patches.par_iter().map(|(node, bytes)| target.convert(index.open(*node, bytes)?));
        let converted = converted.collect::<Result<Vec<_>, _>>().map_err(|error| error.in_file(&self.path))?;
        let (records, left_out): (Vec<_>, Vec<_>) = converted.into_iter().unzip();
        let records = records.concat();
        self.points += (records.len() / target.schema.record_bytes()) as u64;
        self.left_out += left_out.into_iter().sum::<u64>();
        self.sink.write(records).map_err(|error| error.in_file(&self.path))
    }

    pub fn finish(mut self) -> Result<Exported, CloudError> {
        if self.left_out > 0 {
            let (strays, system) = (counted(self.left_out, "stray point"), self.target.schema.crs.name());
            self.warnings.push(format!("left out: {strays} with no place in {system}"));
        }
        let finish = || {
            self.sink.finish(self.points)?;
            Ok(draft::finish(self.draft, &self.path)?)
        };
        finish().map_err(|error: CloudError| error.in_file(&self.path))?;
        Ok(Exported { points: self.points, size: None, warnings: self.warnings })
    }
}

impl Target {
    /// Also gives the number of points that have no place in the file.
    fn convert(&self, mut cloud: Cloud) -> Result<(Vec<u8>, u64), CloudError> {
        if let Some(inside) = &self.inside {
            cloud = cloud.clip(inside)?;
        }
        let (from, to) = (&cloud.schema, &self.schema);
        let same_layout = (from.format, from.record_bytes) == (to.format, to.record_bytes);
        let mut records = if same_layout { cloud.records.clone() } else { las_write::relaid(&cloud, to)? };
        let mut mover = Mover::new(&from.crs, &to.crs, self.datum)?;
        let requantise = mover.moves() || (from.scale, from.offset) != (to.scale, to.offset);
        let widen_colour = (from.colour, to.colour) == (ColourDepth::Bits8, ColourDepth::Bits16);
        let size = to.record_bytes();
        let mut kept = 0;
        for (number, source) in cloud.records().enumerate() {
            let record = &mut records[number * size..][..size];
            if requantise {
                let Some(position) = mover.moved(from.position(source)).filter(|at| to.reaches(*at)) else { continue };
                to.set_position(record, position);
            }
            if let Some(colour) = from.raw_colour(source).filter(|_| widen_colour) {
                to.set_raw_colour(record, colour.map(|channel| channel.saturating_mul(257)));
            }
            if let Some(secs) = from.gps_time(source).filter(|_| from.standard_time && !to.standard_time) {
                to.set_gps_time(record, (secs + STANDARD_TIME_OFFSET_SECS).rem_euclid(WEEK_SECS));
            }
            if kept < number {
                records.copy_within(number * size..(number + 1) * size, kept * size);
            }
            kept += 1;
        }
        records.truncate(kept * size);
        Ok((records, (cloud.len() - kept) as u64))
    }
}
