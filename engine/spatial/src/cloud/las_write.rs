//! Writing LAS and LAZ.

use std::{fs::File, io::BufWriter};

use las::{Builder, GpsTimeType, PointData, PointDataBuilder, Transform, Vector, Version, Writer, point::Format};

use super::{Cloud, CloudError, Schema, export::Sink, schema::Vlr};
use crate::crs::geotiff;

fn unwritable(error: las::Error) -> CloudError {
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

pub(super) struct LasSink {
    writer: Writer<BufWriter<File>>,
    schema: Schema,
}

impl LasSink {
    pub(super) fn new(file: File, schema: &Schema, compressed: bool) -> Result<Self, CloudError> {
        let mut vlrs = schema.vlrs.clone();
        if !vlrs.iter().any(Vlr::is_crs) {
            let (record_id, data) = match geotiff::write(&schema.crs).filter(|_| !schema.is_extended()) {
                Some(keys) => (Vlr::GEO_KEYS, keys),
                None => (Vlr::WKT, format!("{}\0", schema.crs.wkt()).into_bytes()),
            };
            vlrs.push(Vlr { user_id: Vlr::PROJECTION.into(), record_id, description: String::new(), data });
        }
        let has = |id| vlrs.iter().any(|vlr| vlr.is_crs() && vlr.record_id == id);
        let mut builder = Builder::default();
        builder.has_wkt_crs = has(Vlr::WKT) && (schema.is_extended() || !has(Vlr::GEO_KEYS));
        for Vlr { user_id, record_id, description, data } in vlrs {
            let list = if data.len() > u16::MAX.into() { &mut builder.evlrs } else { &mut builder.vlrs };
            list.push(las::Vlr { user_id, record_id, description, data });
        }
        let modern = builder.has_wkt_crs || schema.format > 3 || !builder.evlrs.is_empty();
        builder.version = Version::new(1, if modern { 4 } else { 2 });
        builder.generating_software = "Muster".into();
        builder.gps_time_type = if schema.standard_time { GpsTimeType::Standard } else { GpsTimeType::Week };
        builder.point_format = Format { is_compressed: compressed, ..format(schema)? };
        builder.transforms = transforms(schema);
        let writer =
            Writer::new(BufWriter::new(file), builder.into_header().map_err(unwritable)?).map_err(unwritable)?;
        Ok(Self { writer, schema: schema.clone() })
    }
}

impl Sink for LasSink {
    fn write(&mut self, records: Vec<u8>) -> Result<(), CloudError> {
        self.writer.write_points(&point_data(&self.schema, records)?).map_err(unwritable)
    }

    fn finish(self: Box<Self>, _points: u64) -> Result<(), CloudError> {
        Ok(std::io::Write::flush(&mut self.writer.into_inner().map_err(unwritable)?)?)
    }
}
