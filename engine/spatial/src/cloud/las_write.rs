//! Writing LAS and LAZ.
//!
//! The `las` crate's writer gives the formats of LAS 1.4 legacy counts, and panics on a sixth return in an older one. So
//! the header is filled in here.

use std::{
    fs::File,
    io::{BufWriter, Seek, Write},
};

use jiff::{Timestamp, tz::TimeZone};
use las::{PointData, PointDataBuilder, Transform, Vector, Version, point::Format, raw};
use laz::{LazVlr, ParLasZipCompressor};

use super::{Cloud, CloudError, Schema, export::Sink, index::extent_of, patch, schema::Vlr};
use crate::{Datum, crs::geotiff};

const STANDARD_TIME_BIT: u16 = 1;
const WKT_BIT: u16 = 16;
const COMPRESSED_BIT: u8 = 0x80;

fn unwritable(error: impl ToString) -> CloudError {
    CloudError::Unwritable(error.to_string())
}

fn format(schema: &Schema) -> Result<Format, CloudError> {
    Ok(Format { extra_bytes: schema.extra_bytes(), ..Format::new(schema.format).map_err(unwritable)? })
}

fn transforms(schema: &Schema) -> Vector<Transform> {
    let [x, y, z] = [0, 1, 2].map(|axis| Transform { scale: schema.scale[axis], offset: schema.offset[axis] });
    Vector { x, y, z }
}

fn point_data(schema: &Schema, records: Vec<u8>) -> Result<PointData, CloudError> {
    let builder = PointDataBuilder::new().with_format(format(schema)?).with_transforms(transforms(schema));
    builder.build_from_bytes(records).map_err(unwritable)
}

/// The cloud's records in another point format. The stored coordinates stay as they are.
pub(super) fn relaid(cloud: &Cloud, to: &Schema) -> Result<Vec<u8>, CloudError> {
    let target = format(to)?;
    let mut records = Vec::with_capacity(cloud.len() * to.record_bytes());
    for point in point_data(&cloud.schema, cloud.records.clone())?.points() {
        let point = point.map_err(unwritable)?;
        let point = las::Point {
            gps_time: target.has_gps_time.then(|| point.gps_time.unwrap_or_default()),
            color: target.has_color.then(|| point.color.unwrap_or_default()),
            nir: target.has_nir.then(|| point.nir.unwrap_or_default()),
            waveform: None,
            extra_bytes: Vec::new(),
            ..point
        };
        let raw = point.into_raw(&transforms(&cloud.schema)).map_err(unwritable)?;
        raw.write_to(&mut records, &target).map_err(unwritable)?;
    }
    Ok(records)
}

/// The records of a file's header, with one description of its system that suits its point format.
fn header_records(schema: &Schema) -> Vec<Vlr> {
    let mut vlrs = schema.vlrs.clone();
    if schema.is_extended() {
        // These formats allow only WKT.
        vlrs.retain(|vlr| !vlr.is_crs() || vlr.is_projection(Vlr::WKT));
    }
    if !vlrs.iter().any(|vlr| vlr.is_projection(Vlr::WKT) || vlr.is_projection(Vlr::GEO_KEYS)) {
        vlrs.retain(|vlr| !vlr.is_crs());
        // Few programs read a datum of heights from keys.
        let takes_keys = !schema.is_extended() && schema.crs.datum() == Datum::Unknown;
        let (record_id, data) = match geotiff::write(&schema.crs).filter(|_| takes_keys) {
            Some(keys) => (Vlr::GEO_KEYS, keys),
            None => (Vlr::WKT, format!("{}\0", schema.crs.wkt_with_heights()).into_bytes()),
        };
        vlrs.push(Vlr { user_id: Vlr::PROJECTION.into(), record_id, description: String::new(), data });
    }
    vlrs
}

fn encoded(vlrs: Vec<Vlr>, extended: bool) -> Result<Vec<u8>, CloudError> {
    let mut bytes = Vec::new();
    for Vlr { user_id, record_id, description, data } in vlrs {
        let vlr = las::Vlr { user_id, record_id, description, data }.into_raw(extended).map_err(unwritable)?;
        vlr.write_to(&mut bytes).map_err(unwritable)?;
    }
    Ok(bytes)
}

enum Points {
    Plain(BufWriter<File>),
    Compressed(Box<ParLasZipCompressor<BufWriter<File>>>),
}

pub(super) struct LasSink {
    points: Points,
    schema: Schema,
    /// Its counts and bounds are filled in at the end.
    header: raw::Header,
    /// Those that are too long to stand before the points.
    long_records: Vec<Vlr>,
    extent: Option<[[i32; 3]; 2]>,
    /// By return number.
    returns: [u64; 16],
}

impl LasSink {
    pub(super) fn new(
        file: File,
        schema: &Schema,
        date: Option<Timestamp>,
        compressed: bool,
    ) -> Result<Self, CloudError> {
        let mut vlrs = header_records(schema);
        let has_wkt = !vlrs.iter().any(|vlr| vlr.is_projection(Vlr::GEO_KEYS));
        let long_records = Vec::from_iter(vlrs.extract_if(.., |vlr| vlr.data.len() > u16::MAX.into()));
        let version = Version::new(1, if has_wkt || schema.format > 3 || !long_records.is_empty() { 4 } else { 2 });
        let laz = LazVlr::from_laz_items(patch::items(schema)?);
        if compressed {
            let mut data = Vec::new();
            laz.write_to(&mut data)?;
            let (user_id, description) = (LazVlr::USER_ID.into(), LazVlr::DESCRIPTION.into());
            vlrs.push(Vlr { user_id, record_id: LazVlr::RECORD_ID, description, data });
        }
        let number_of_variable_length_records = vlrs.len() as u32;
        let vlrs = encoded(vlrs, false)?;
        let date = date.map(|time| TimeZone::UTC.to_datetime(time));
        let mut header = raw::Header {
            version,
            global_encoding: if schema.standard_time { STANDARD_TIME_BIT } else { 0 }
                | if has_wkt { WKT_BIT } else { 0 },
            file_creation_day_of_year: date.map_or(0, |date| date.day_of_year() as u16),
            file_creation_year: date.map_or(0, |date| date.year() as u16),
            header_size: version.header_size(),
            offset_to_point_data: u32::from(version.header_size()) + vlrs.len() as u32,
            number_of_variable_length_records,
            point_data_record_format: schema.format | if compressed { COMPRESSED_BIT } else { 0 },
            point_data_record_length: schema.record_bytes,
            ..raw::Header::default()
        };
        header.generating_software[..6].copy_from_slice(b"Muster");
        [header.x_scale_factor, header.y_scale_factor, header.z_scale_factor] = schema.scale;
        [header.x_offset, header.y_offset, header.z_offset] = schema.offset;

        let mut file = BufWriter::new(file);
        header.write_to(&mut file).map_err(unwritable)?;
        file.write_all(&vlrs)?;
        let points = if compressed {
            let mut compressor = ParLasZipCompressor::new(file, laz).map_err(unwritable)?;
            compressor.reserve_offset_to_chunk_table()?;
            Points::Compressed(compressor.into())
        } else {
            Points::Plain(file)
        };
        Ok(Self { points, schema: schema.clone(), header, long_records, extent: None, returns: [0; 16] })
    }
}

impl Sink for LasSink {
    fn write(&mut self, records: Vec<u8>) -> Result<(), CloudError> {
        let each = || records.chunks_exact(self.schema.record_bytes());
        for record in each() {
            self.returns[usize::from(self.schema.return_number(record))] += 1;
        }
        if !records.is_empty() {
            self.extent = Some(extent_of(each().map(Schema::integers).chain(self.extent.into_iter().flatten())));
        }
        match &mut self.points {
            Points::Plain(file) => Ok(file.write_all(&records)?),
            Points::Compressed(compressor) => Ok(compressor.compress_many(&records)?),
        }
    }

    fn finish(self: Box<Self>, points: u64) -> Result<(), CloudError> {
        let Self { schema, mut header, long_records, returns, .. } = *self;
        let mut file = match self.points {
            Points::Plain(file) => file,
            Points::Compressed(mut compressor) => {
                compressor.done().map_err(unwritable)?;
                compressor.into_inner()
            }
        };
        if !long_records.is_empty() {
            let start_of_first_evlr = file.seek(std::io::SeekFrom::End(0))?;
            header.evlr = Some(raw::header::Evlr { start_of_first_evlr, number_of_evlrs: long_records.len() as u32 });
            file.write_all(&encoded(long_records, true)?)?;
        }
        if let Some([low, high]) = self.extent {
            [header.min_x, header.min_y, header.min_z] = schema.scaled(low);
            [header.max_x, header.max_y, header.max_z] = schema.scaled(high);
        }
        // The legacy counts must be zero in a file that older programs cannot read.
        match u32::try_from(points) {
            Ok(_) if schema.is_extended() => {}
            Ok(count) => {
                header.number_of_point_records = count;
                header.number_of_points_by_return = std::array::from_fn(|number| returns[number + 1] as u32);
            }
            Err(_) if header.version.minor < 4 => {
                return Err(unwritable("LAS 1.2 cannot hold so many points; export a region"));
            }
            Err(_) => {}
        }
        let number_of_points_by_return = std::array::from_fn(|number| returns[number + 1]);
        header.large_file =
            Some(raw::header::LargeFile { number_of_point_records: points, number_of_points_by_return });
        file.rewind()?;
        header.write_to(&mut file).map_err(unwritable)?;
        Ok(file.flush()?)
    }
}
