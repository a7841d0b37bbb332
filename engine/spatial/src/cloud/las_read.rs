//! Reading LAS and LAZ.
//!
//! The `las` crate's reader sizes buffers by numbers in the file and sees only the first extended record, so this uses
//! its header parser and checks each number against the file's length before relying on it.

use std::{
    fs::File,
    io::{BufReader, Read, Seek, SeekFrom},
    path::Path,
};

use las::raw;
use laz::{LazVlr, laszip::ChunkTable};
use rayon::prelude::*;

use super::{
    Cloud, CloudError, Placement, Schema, patch,
    schema::{ColourDepth, Vlr},
};
use crate::{Crs, crs::geotiff};

/// LAZ is decompressed in blocks of about this size, so that memory grows only with points that really are there.
const BLOCK_BYTES: u64 = 32 << 20;
/// No real LAZ chunk comes near this.
const MAX_CHUNK_BYTES: u64 = 2 << 30;

impl Cloud {
    pub fn read(path: &Path, placement: &Placement) -> Result<Self, CloudError> {
        read(path, placement).map_err(|error| error.in_file(path))
    }
}

fn damaged(cause: impl ToString) -> CloudError {
    CloudError::Damaged(cause.to_string())
}

struct Source {
    file: BufReader<File>,
    length: u64,
}

impl Source {
    /// Fails, naming `what`, if the file ends before those bytes do.
    fn bytes(&mut self, start: u64, count: u64, what: &str) -> Result<Vec<u8>, CloudError> {
        if start.saturating_add(count) > self.length {
            return Err(CloudError::Truncated(format!("it ends at byte {}, before the end of {what}", self.length)));
        }
        let mut bytes = vec![0; count as usize];
        self.file.seek(SeekFrom::Start(start))?;
        self.file.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn vlrs(&mut self, mut start: u64, count: u32, extended: bool) -> Result<Vec<Vlr>, CloudError> {
        let text =
            |bytes: &[u8]| bytes.iter().take_while(|b| **b != 0).filter(|b| b.is_ascii()).map(|b| *b as char).collect();
        let length_bytes = if extended { 8 } else { 2 };
        let mut vlrs = Vec::new();
        for _ in 0..count {
            let head = self.bytes(start, 52 + length_bytes as u64, "its header records")?;
            let (length, description) = head[20..].split_at(length_bytes);
            let data = self.bytes(start + head.len() as u64, little_endian(length), "its header records")?;
            start += (head.len() + data.len()) as u64;
            let record_id = u16::from_le_bytes([head[18], head[19]]);
            vlrs.push(Vlr { user_id: text(&head[2..18]), record_id, description: text(description), data });
        }
        Ok(vlrs)
    }

    /// The points and the bytes in each LAZ chunk.
    fn chunks(&mut self, start: u64, laz: &LazVlr, mut points: u64) -> Result<Vec<(u64, u64)>, CloudError> {
        let mut table_at = little_endian(&self.bytes(start, 8, "its points")?);
        if table_at as i64 <= start as i64 {
            // A writer that could not seek puts the offset last.
            table_at = little_endian(&self.bytes(self.length - 8, 8, "its points")?);
        }
        let count = little_endian(&self.bytes(table_at, 8, "its points")?[4..]);
        if count > self.length / 4 {
            return Err(damaged("its table of compressed chunks makes no sense"));
        }
        self.file.seek(SeekFrom::Start(table_at))?;
        let variable = laz.uses_variable_size_chunks();
        let table = patch::guarded(|| ChunkTable::read(&mut self.file, variable))
            .map_err(|_| CloudError::Truncated("its table of compressed chunks is cut short".into()))?;
        let mut chunks = Vec::new();
        for entry in table.as_ref() {
            let here = points.min(if variable { entry.point_count } else { laz.chunk_size().into() });
            points -= here;
            chunks.push((here, entry.byte_count));
        }
        if points > 0 || chunks.iter().any(|(points, _)| points.saturating_mul(laz.items_size()) > MAX_CHUNK_BYTES) {
            return Err(damaged("its chunks do not hold the points that its header promises"));
        }
        Ok(chunks)
    }

    fn decompress(&mut self, start: u64, laz: &LazVlr, points: u64) -> Result<Vec<u8>, CloudError> {
        let (mut records, mut block, mut block_bytes, mut at) = (Vec::new(), Vec::new(), 0, start + 8);
        let chunks = self.chunks(start, laz, points)?;
        for (index, &(points, bytes)) in chunks.iter().enumerate() {
            block.push((self.bytes(at, bytes, "its points")?, points as usize));
            (at, block_bytes) = (at + bytes, block_bytes + points * laz.items_size());
            if block_bytes >= BLOCK_BYTES || index + 1 == chunks.len() {
                let plain = block.par_iter().map(|(bytes, points)| patch::decompress(laz.items(), bytes, *points));
                plain.collect::<Result<Vec<_>, _>>()?.iter().for_each(|chunk| records.extend_from_slice(chunk));
                (block, block_bytes) = (Vec::new(), 0);
            }
        }
        Ok(records)
    }
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, byte| value << 8 | u64::from(*byte))
}

fn read(path: &Path, placement: &Placement) -> Result<Cloud, CloudError> {
    let file = File::open(path)?;
    let mut source = Source { length: file.metadata()?.len(), file: BufReader::new(file) };
    match source.bytes(0, source.length.min(4), "its signature")?.as_slice() {
        [] => return Err(CloudError::EmptyFile),
        signature if b"LASF".starts_with(signature) => {}
        _ => return Err(CloudError::NotLas),
    }
    let header_bytes = little_endian(&source.bytes(94, 2, "its header")?);
    let header = source.bytes(0, header_bytes, "its header")?;
    let header = patch::guarded(|| raw::Header::read_from(header.as_slice())).map_err(damaged)?;

    let mut vlrs = source.vlrs(header_bytes, header.number_of_variable_length_records, false)?;
    if let Some(extended) = header.evlr {
        vlrs.extend(source.vlrs(extended.start_of_first_evlr, extended.number_of_evlrs, true)?);
    }
    // These describe the file's own packing, and mean nothing once the points are out.
    let packing: Vec<_> = vlrs.extract_if(.., |vlr| vlr.user_id == LazVlr::USER_ID || vlr.user_id == "copc").collect();

    let points =
        header.large_file.map_or(0, |large| large.number_of_point_records).max(header.number_of_point_records.into());
    if points == 0 {
        return Err(CloudError::NoPoints);
    }
    let mut offset = [header.x_offset, header.y_offset, header.z_offset];
    let crs = match placement {
        Placement::AsDeclared => declared_crs(&vlrs)?,
        Placement::Crs(crs) => crs.clone(),
        Placement::Origin(place, height) => {
            offset[2] += height;
            Crs::local(*place)?
        }
    };
    if !matches!(placement, Placement::AsDeclared) {
        vlrs.retain(|vlr| !vlr.is_crs());
    }
    let mut schema = Schema {
        format: header.point_data_record_format & 0x3f,
        record_bytes: header.point_data_record_length,
        scale: [header.x_scale_factor, header.y_scale_factor, header.z_scale_factor],
        offset,
        crs,
        colour: ColourDepth::None,
        standard_time: header.global_encoding & 1 == 1,
        vlrs,
    };
    schema.check()?;

    let start = header.offset_to_point_data.into();
    let records = if header.point_data_record_format & 0xc0 == 0 {
        source.bytes(start, points.saturating_mul(schema.record_bytes.into()), &format!("its {points} points"))?
    } else {
        let laz = packing
            .iter()
            .find(|vlr| vlr.user_id == LazVlr::USER_ID)
            .ok_or_else(|| damaged("it has no LASzip record"))?;
        let laz = patch::guarded(|| LazVlr::from_buffer(&laz.data)).map_err(damaged)?;
        if laz.items().iter().map(|item| usize::from(item.size())).sum::<usize>() != schema.record_bytes() {
            return Err(damaged("its LASzip record does not match its point format"));
        }
        source.decompress(start, &laz, points)?
    };
    let colours = records.chunks_exact(schema.record_bytes()).filter_map(|record| schema.raw_colour(record));
    schema.colour = match colours.flatten().max() {
        None | Some(0) => ColourDepth::None,
        Some(1..=255) => ColourDepth::Bits8,
        Some(_) => ColourDepth::Bits16,
    };
    Ok(Cloud { schema, records })
}

/// WKT says more than GeoTIFF keys do, so it goes first where a file has both.
fn declared_crs(vlrs: &[Vlr]) -> Result<Crs, CloudError> {
    let record = |id| vlrs.iter().find(|vlr| vlr.is_crs() && vlr.record_id == id && vlr.data.iter().any(|b| *b != 0));
    let from_wkt = record(Vlr::WKT).map(|vlr| Crs::from_wkt(&String::from_utf8_lossy(&vlr.data)));
    let from_keys = || record(Vlr::GEO_KEYS).and_then(|vlr| geotiff::read(&vlr.data).transpose());
    match from_wkt {
        Some(Ok(crs)) => Ok(crs),
        Some(Err(error)) => from_keys().and_then(Result::ok).ok_or(error.into()),
        None => Ok(from_keys().ok_or(CloudError::NoCrs)??),
    }
}
