//! Merging patches from any number of clouds into one file.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use tempfile::NamedTempFile;

use super::{
    Cloud, CloudError, CloudIndex, Schema,
    las_write::{self, LasSink},
    ply_write::PlySink,
    schema::ColourDepth,
};
use crate::{Crs, LonLat, Projector, Region, draft};

/// A file format that takes point records.
pub(super) trait Sink: Send {
    fn write(&mut self, records: Vec<u8>) -> Result<(), CloudError>;
    fn finish(self: Box<Self>, points: u64) -> Result<(), CloudError>;
}

/// A failed export leaves an older file whole.
pub struct Exporter {
    path: PathBuf,
    draft: NamedTempFile,
    sink: Box<dyn Sink>,
    target: Target,
    points: u64,
}

struct Target {
    schema: Schema,
    projector: Projector,
    inside: Option<Box<dyn Fn(LonLat) -> bool + Send + Sync>>,
}

impl Exporter {
    /// The format goes by the extension. The system is that of the first cloud, unless `crs` is given.
    pub fn create(
        path: &Path,
        clouds: &[&CloudIndex],
        region: Option<&Region>,
        crs: Option<&Crs>,
    ) -> Result<Self, CloudError> {
        let create = || {
            let schema = merged_schema(clouds, crs)?;
            let draft = draft::beside(path)?;
            let sink: Box<dyn Sink> = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
                Some("las") => Box::new(LasSink::new(draft.reopen()?, &schema, false)?),
                Some("laz") => Box::new(LasSink::new(draft.reopen()?, &schema, true)?),
                Some("ply") => Box::new(PlySink::new(draft.reopen()?, &schema)?),
                _ => return Err(CloudError::Unwritable("the name must end in .las, .laz or .ply".into())),
            };
            let inside = region.map(|region| Box::new(region.tester()) as _);
            let target = Target { projector: schema.crs.projector()?, schema, inside };
            Ok(Self { path: path.to_owned(), draft, sink, target, points: 0 })
        };
        create().map_err(|error: CloudError| error.in_file(path))
    }

    /// Adds some of a cloud's patches, each with its node's number.
    pub fn add(&mut self, index: &CloudIndex, patches: &[(usize, Vec<u8>)]) -> Result<(), CloudError> {
        let target = &self.target;
        let converted = patches.par_iter().map(|(node, bytes)| target.convert(index.open(*node, bytes)?));
        let records = converted.collect::<Result<Vec<_>, _>>().map_err(|error| error.in_file(&self.path))?.concat();
        self.points += (records.len() / target.schema.record_bytes()) as u64;
        self.sink.write(records).map_err(|error| error.in_file(&self.path))
    }

    /// Returns the number of points written.
    pub fn finish(self) -> Result<u64, CloudError> {
        let finish = || {
            self.sink.finish(self.points)?;
            Ok(draft::finish(self.draft, &self.path)?)
        };
        finish().map(|()| self.points).map_err(|error: CloudError| error.in_file(&self.path))
    }
}

impl Target {
    fn convert(&self, mut cloud: Cloud) -> Result<Vec<u8>, CloudError> {
        let projector = cloud.crs().projector()?;
        if let Some(inside) = &self.inside {
            cloud = cloud.clip(inside)?;
        }
        let (from, to) = (&cloud.schema, &self.schema);
        let same_layout = (from.format, from.record_bytes) == (to.format, to.record_bytes);
        let mut records = if same_layout { cloud.records.clone() } else { las_write::relaid(&cloud, to)? };
        let reproject = !from.crs.agrees_with(&to.crs);
        let requantise = reproject || (from.scale, from.offset) != (to.scale, to.offset);
        let widen_colour = (from.colour, to.colour) == (ColourDepth::Bits8, ColourDepth::Bits16);
        for (source, record) in cloud.records().zip(records.chunks_exact_mut(to.record_bytes())) {
            if requantise {
                let position = from.position(source);
                to.set_position(
                    record,
                    if reproject {
                        moved(position, &from.crs, &projector, &to.crs, &self.projector)?
                    } else {
                        position
                    },
                );
            }
            if let Some(colour) = from.raw_colour(source).filter(|_| widen_colour) {
                to.set_raw_colour(record, colour.map(|channel| channel.saturating_mul(257)));
            }
        }
        Ok(records)
    }
}

/// Heights change unit but not datum.
fn moved([x, y, z]: [f64; 3], from: &Crs, out: &Projector, to: &Crs, into: &Projector) -> Result<[f64; 3], CloudError> {
    let xy = out.lon_lat_from([x, y]).and_then(|place| into.source_from(place));
    let [x, y] = xy.ok_or_else(|| {
        CloudError::Unwritable(format!("the points lie outside {}; choose another coordinate system", to.name()))
    })?;
    Ok([x, y, z * from.metres_per_z_unit() / to.metres_per_z_unit()])
}

/// The first cloud's schema, changed only as far as it must be to hold all the points.
fn merged_schema(clouds: &[&CloudIndex], crs: Option<&Crs>) -> Result<Schema, CloudError> {
    let schemas = || clouds.iter().map(|cloud| &cloud.schema);
    let first = schemas().next().ok_or(CloudError::NoPoints)?;
    let mut merged = first.clone();
    if let Some(crs) = crs.filter(|crs| !crs.agrees_with(&first.crs)) {
        merged.crs = crs.clone();
        merged.vlrs.retain(|vlr| !vlr.is_crs());
    }
    if schemas().any(|schema| (schema.format, schema.record_bytes) != (first.format, first.record_bytes)) {
        let infrared = schemas().any(|schema| matches!(schema.format, 8 | 10));
        merged.set_format(if infrared {
            8
        } else if schemas().any(Schema::is_extended) {
            7
        } else {
            3
        });
        // The other records describe extra bytes and waveforms, which a common layout has no room for.
        merged.vlrs.retain(|vlr| vlr.is_crs());
    }
    merged.colour = [ColourDepth::Bits16, ColourDepth::Bits8]
        .into_iter()
        .find(|depth| schemas().any(|s| s.colour == *depth))
        .unwrap_or(ColourDepth::None);

    let into = merged.crs.projector()?;
    let fine = if into.is_in_degrees() { [1e-8, 1e-8, 1e-3] } else { [1e-3; 3] };
    let (mut low, mut high, mut scale) = ([f64::MAX; 3], [f64::MIN; 3], [f64::MAX; 3]);
    for CloudIndex { schema, extent, .. } in clouds {
        let (out, in_place) = (schema.crs.projector()?, schema.crs.agrees_with(&merged.crs));
        for corner in 0..8 {
            let corner = schema.scaled([0, 1, 2].map(|axis| extent[corner >> axis & 1][axis]));
            let corner = if in_place { corner } else { moved(corner, &schema.crs, &out, &merged.crs, &into)? };
            for axis in 0..3 {
                (low[axis], high[axis]) = (low[axis].min(corner[axis]), high[axis].max(corner[axis]));
                let steps_apart = (schema.offset[axis] - first.offset[axis]) / schema.scale[axis];
                let on_grid = in_place && (steps_apart - steps_apart.round()).abs() < 1e-3;
                let own = if in_place { schema.scale[axis] } else { f64::MAX };
                scale[axis] = scale[axis].min(if on_grid { own } else { own.min(fine[axis]) });
            }
        }
    }
    for axis in 0..3 {
        let fits = |offset: f64, scale: f64| {
            (low[axis] - offset).abs().max((high[axis] - offset).abs()) / scale < f64::from(i32::MAX)
        };
        if !fits(merged.offset[axis], scale[axis]) || !merged.crs.agrees_with(&first.crs) {
            let steps = ((low[axis] + high[axis]) / 2.0 - merged.offset[axis]) / scale[axis];
            merged.offset[axis] += steps.round() * scale[axis];
        }
        let coarser = std::iter::successors(Some(scale[axis]), |scale| Some(scale * 10.0)).take(20);
        merged.scale[axis] = coarser.into_iter().find(|&scale| fits(merged.offset[axis], scale)).unwrap_or(scale[axis]);
    }
    Ok(merged)
}
