//! Writing binary PLY, with coordinates in 64 bits so that large ones keep their centimetres.

use std::{
    fs::File,
    io::{BufWriter, Seek, Write},
};

use super::{CloudError, Schema, export::Sink};

pub(super) struct PlySink {
    file: BufWriter<File>,
    schema: Schema,
}

impl PlySink {
    pub(super) fn new(file: File, schema: &Schema) -> Result<Self, CloudError> {
        let mut sink = Self { file: BufWriter::new(file), schema: schema.clone() };
        sink.write_header(0)?;
        Ok(sink)
    }

    /// The header has the same length for any count, so that it can be written again at the end.
    fn write_header(&mut self, points: u64) -> std::io::Result<()> {
        let system: String = self.schema.crs.name().chars().filter(|c| c.is_ascii() && !c.is_ascii_control()).collect();
        let padding = " ".repeat(20 - points.to_string().len());
        writeln!(
            self.file,
            "ply\nformat binary_little_endian 1.0\ncomment {system}{padding}\nelement vertex {points}"
        )?;
        if let Some(code) = self.schema.crs.epsg() {
            writeln!(self.file, "comment crs EPSG:{code}")?;
        }
        let datum = self.schema.crs.datum().name().replace(' ', "-");
        writeln!(self.file, "comment heights {datum} {}", self.schema.crs.metres_per_z_unit())?;
        let colours: &[_] = if self.schema.has_colour() { &["uchar red", "uchar green", "uchar blue"] } else { &[] };
        for property in
            [&["double x", "double y", "double z"], colours, &["ushort intensity", "uchar classification"]].concat()
        {
            writeln!(self.file, "property {property}")?;
        }
        writeln!(self.file, "end_header")
    }
}

impl Sink for PlySink {
    fn write(&mut self, records: Vec<u8>) -> Result<(), CloudError> {
        for point in records.chunks_exact(self.schema.record_bytes()).map(|record| self.schema.point(record)) {
            self.file.write_all(point.position.map(f64::to_le_bytes).as_flattened())?;
            self.file.write_all(point.rgb.as_ref().map_or(&[], |rgb| rgb))?;
            self.file.write_all(&point.intensity.to_le_bytes())?;
            self.file.write_all(&[point.class])?;
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, points: u64) -> Result<(), CloudError> {
        self.file.rewind()?;
        self.write_header(points)?;
        Ok(self.file.flush()?)
    }
}
