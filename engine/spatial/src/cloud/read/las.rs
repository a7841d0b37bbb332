//! Reading LAS and LAZ.
//!
//! The `las` crate's reader sizes buffers by numbers in the file and sees only the first extended record, so this uses
//! its header parser and checks each number against the file's length before relying on it.

use std::{
    fs::File,
    io::{BufReader, Read, Seek, SeekFrom},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use jiff::{SignedDuration, civil::Date, tz::TimeZone};
use las::raw;
use laz::{LazItem, LazItemRecordBuilder, LazVlr, laszip::ChunkTable};

use super::{Format, Reading, damaged};
use crate::{
    Crs,
    capture::{Capture, CaptureSource},
    cloud::{
        CloudError, Schema, patch,
        pile::{BLOCK_BYTES, PiledCloud},
        schema::{ColourDepth, Vlr},
        workspace::Step,
    },
    crs::geotiff,
};

pub(super) const FORMAT: Format = Format {
    name: "LAS or LAZ",
    extensions: &["las", "laz"],
    has_signature: Some(|head| b"LASF".starts_with(&head.bytes[..head.bytes.len().min(4)])),
    read: |file, _, reading| read(file, reading),
};

/// A LAZ chunk is decompressed whole. Writers put 50,000 points or so in one.
const MAX_CHUNK_BYTES: u64 = 2 << 30;
/// Header records travel in the dataset's manifest.
const MAX_VLR_BYTES: u64 = 64 << 20;
/// The first LASzip wrote all the points as one chunk, with no table.
const UNCHUNKED: [u8; 2] = [1, 0];
/// Bytes after the counted records are further records if the first of them lies this near the last that is counted.
const NEXT_RECORD_STEPS: u32 = 1 << 22;
/// Two descriptions of a file's system agree if they put it this near the same place.
const SAME_PLACE_M: f64 = 100.0;

struct LasFile {
    file: BufReader<File>,
    length: u64,
}

impl LasFile {
    /// Fails, naming `what`, if the file ends before those bytes do.
    fn reaches(&self, start: u64, count: u64, what: &str) -> Result<(), CloudError> {
        if start.saturating_add(count) > self.length {
            return Err(CloudError::Truncated(format!("it ends at byte {}, before the end of {what}", self.length)));
        }
        Ok(())
    }

    fn bytes(&mut self, start: u64, count: u64, what: &str) -> Result<Vec<u8>, CloudError> {
        self.reaches(start, count, what)?;
        let mut bytes = vec![0; count as usize];
        self.file.seek(SeekFrom::Start(start))?;
        self.file.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn vlrs(&mut self, mut start: u64, count: u32, extended: bool) -> Result<Vec<Vlr>, CloudError> {
        let text =
            |bytes: &[u8]| bytes.iter().take_while(|b| **b != 0).filter(|b| b.is_ascii()).map(|b| *b as char).collect();
        let length_bytes = if extended { 8 } else { 2 };
        let (mut vlrs, mut total) = (Vec::new(), 0u64);
        for _ in 0..count {
            let head = self.bytes(start, 52 + length_bytes as u64, "its header records")?;
            let (length, description) = head[20..].split_at(length_bytes);
            let (data_at, length) = (start + head.len() as u64, little_endian(length));
            self.reaches(data_at, length, "its header records")?;
            start = data_at + length;
            let (user_id, record_id): (String, _) = (text(&head[2..18]), u16::from_le_bytes([head[18], head[19]]));
            if (user_id.as_str(), record_id) == (Vlr::SPECIFICATION, Vlr::WAVEFORMS) {
                continue;
            }
            total += head.len() as u64 + length;
            if total > MAX_VLR_BYTES {
                return Err(damaged(format_args!("its header records exceed {} MiB", MAX_VLR_BYTES >> 20)));
            }
            let data = self.bytes(data_at, length, "its header records")?;
            vlrs.push(Vlr { user_id, record_id, description: text(description), data });
        }
        Ok(vlrs)
    }

    /// The number of records in an uncompressed file. A recorder that loses power leaves too low a count, or none.
    fn records(&mut self, header: &raw::Header, counted: u64, reading: &Reading<'_>) -> Result<u64, CloudError> {
        let (start, size) =
            (u64::from(header.offset_to_point_data), u64::from(header.point_data_record_length).max(12));
        let later_parts =
            [header.evlr.map(|evlr| evlr.start_of_first_evlr), header.start_of_waveform_data_packet_record];
        let end = later_parts.into_iter().flatten().filter(|at| *at >= start).fold(self.length, u64::min);
        let room = end.saturating_sub(start);
        if room / size <= counted {
            return Ok(counted);
        }
        let next = self.bytes(start + counted * size, size, "its points")?;
        let follows = counted == 0 || {
            let last = Schema::integers(&self.bytes(start + (counted - 1) * size, size, "its points")?);
            let is_near = Schema::integers(&next).into_iter().zip(last).all(|(a, b)| a.abs_diff(b) < NEXT_RECORD_STEPS);
            is_near && next.iter().any(|byte| *byte != 0)
        };
        if !follows {
            reading.warn(format!(
                "left out: {} bytes after its {counted} points, which do not look like points",
                room - counted * size
            ));
            return Ok(counted);
        }
        let part = if room % size == 0 { "" } else { ", and part of one more that is left out" };
        reading.warn(format!(
            "its header counts {counted} points, but it holds {}{part}; all whole ones are read",
            room / size
        ));
        Ok(room / size)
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
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, byte| value << 8 | u64::from(*byte))
}

/// The decoder goes by an item's type. With another size, it would read point data as lengths, and allocate them.
fn has_its_size(item: &LazItem) -> bool {
    LazItemRecordBuilder::new().add_item(item.item_type()).build().iter().all(|usual| usual.size() == item.size())
}

fn read(file: File, reading: &Reading<'_>) -> Result<PiledCloud, CloudError> {
    let mut source = LasFile { length: reading.length, file: BufReader::new(file) };
    let header_bytes = little_endian(&source.bytes(94, 2, "its header")?);
    let header = source.bytes(0, header_bytes, "its header")?;
    let header = patch::guarded(|| raw::Header::read_from(header.as_slice())).map_err(damaged)?;

    let mut vlrs = source.vlrs(header_bytes, header.number_of_variable_length_records, false)?;
    if let Some(extended) = header.evlr {
        vlrs.extend(source.vlrs(extended.start_of_first_evlr, extended.number_of_evlrs, true)?);
    }
    // These describe the file's own packing, and mean nothing once the points are out.
    let packing: Vec<_> = vlrs
        .extract_if(.., |vlr| vlr.user_id == LazVlr::USER_ID || ["copc", "LAStools"].contains(&&*vlr.user_id))
        .collect();

    let (mut start, compressed) = (u64::from(header.offset_to_point_data), header.point_data_record_format & 0xc0 != 0);
    let mut points =
        header.large_file.map_or(0, |large| large.number_of_point_records).max(header.number_of_point_records.into());
    if !compressed {
        points = source.records(&header, points, reading)?;
    }
    if points == 0 {
        return Err(CloudError::NoPoints);
    }
    let (mut own_records_serve, origin_height) = (false, reading.origin_height());
    let crs = reading.crs(|| {
        let declared =
            declared_crs(&vlrs, [header.min_x.midpoint(header.max_x), header.min_y.midpoint(header.max_y)], reading)?;
        own_records_serve = declared.as_ref().is_some_and(|(_, plain)| *plain);
        Ok(declared.map(|(crs, _)| crs))
    })?;
    vlrs.retain(|vlr| own_records_serve || !vlr.is_crs());
    let schema = Schema {
        format: header.point_data_record_format & 0x3f,
        record_bytes: header.point_data_record_length,
        scale: [header.x_scale_factor, header.y_scale_factor, header.z_scale_factor],
        offset: [header.x_offset, header.y_offset, header.z_offset + origin_height],
        crs,
        colour: ColourDepth::None,
        standard_time: header.global_encoding & 1 == 1,
        vlrs,
    };
    schema.check()?;

    let (size, mut items) = (u64::from(schema.record_bytes), None);
    let mut is_unchunked = false;
    let chunks = if compressed {
        let record = packing.iter().find(|vlr| vlr.user_id == LazVlr::USER_ID);
        let record = &record.ok_or_else(|| damaged("it has no LASzip record"))?.data;
        let laz = patch::guarded(|| LazVlr::from_buffer(record)).map_err(damaged)?;
        if !laz.items().iter().all(has_its_size)
            || laz.items().iter().map(|it| u64::from(it.size())).sum::<u64>() != size
        {
            return Err(damaged("its LASzip record does not match its point format"));
        }
        items = Some(laz.items().clone());
        is_unchunked = record.starts_with(&UNCHUNKED) && points <= MAX_CHUNK_BYTES / size;
        if is_unchunked {
            vec![(points, source.length.saturating_sub(start))]
        } else {
            start += 8;
            source.chunks(start - 8, &laz, points)?
        }
    } else {
        source.reaches(start, points.saturating_mul(size), &format!("its {points} points"))?;
        let each = BLOCK_BYTES as u64 / size;
        let counts = (0..points).step_by(each as usize).map(|first| each.min(points - first));
        counts.map(|points| (points, points * size)).collect()
    };
    let parts = chunks.into_iter().map(|(points, length)| {
        let bytes = source.bytes(start, length, "its points")?;
        start += length;
        reading.workspace.advance(Step::Read, bytes.len(), reading.length);
        Ok((points as usize, bytes))
    });
    let is_undercounted = AtomicBool::new(false);
    let decode = |(points, bytes): (usize, Vec<u8>)| match &items {
        Some(items) => {
            let (records, has_more) = patch::decompress_some(items, &bytes, points)?;
            if has_more {
                is_undercounted.store(true, Relaxed);
            }
            Ok(records)
        }
        None => Ok(bytes),
    };
    let mut cloud = PiledCloud::gather(schema, parts, decode, reading.workspace)?;
    cloud.schema.colour = ColourDepth::reaching(cloud.brightest);
    cloud.file_date = file_date(&header);
    if is_undercounted.into_inner() && !(is_unchunked && header.evlr.is_some()) {
        reading
            .warn(format!("it holds more than the {points} points that its header counts, and the rest are left out"));
    }
    if matches!(cloud.schema.format, 4 | 5 | 9 | 10) {
        reading.warn("left out: the samples of its waveforms".into());
    }
    Ok(cloud)
}

/// The start of the day on which the file was written.
fn file_date(header: &raw::Header) -> Option<Capture> {
    let new_year = Date::new(header.file_creation_year.try_into().ok()?, 1, 1).ok()?;
    let day = new_year
        .checked_add(SignedDuration::from_hours(24 * (i64::from(header.file_creation_day_of_year) - 1)))
        .ok()?;
    Capture::believable(TimeZone::UTC.to_timestamp(day.into()).ok()?, CaptureSource::FileDate)
}

/// The system, and whether other programs would read the same one from these records. If not, an export gets new ones.
///
/// WKT says more than GeoTIFF keys do, so it goes first where a file has both. `middle` is a place in the file.
fn declared_crs(vlrs: &[Vlr], middle: [f64; 2], reading: &Reading<'_>) -> Result<Option<(Crs, bool)>, CloudError> {
    let record = |id| vlrs.iter().find(|vlr| vlr.is_crs() && vlr.record_id == id && vlr.data.iter().any(|b| *b != 0));
    let from_wkt = record(Vlr::WKT).map(|vlr| Crs::from_wkt(&String::from_utf8_lossy(&vlr.data)));
    let [keys, numbers] = [Vlr::GEO_KEYS, Vlr::GEO_NUMBERS].map(|id| record(id).map_or(&[][..], |vlr| &vlr.data));
    let from_keys = geotiff::read(keys, numbers);
    Ok(match from_wkt {
        Some(Ok(crs)) => {
            let place = |crs: &Crs| crs.projector().ok()?.lon_lat_from(middle);
            let other = from_keys
                .ok()
                .flatten()
                .filter(|other| place(other).zip(place(&crs)).is_some_and(|(a, b)| a.distance_m(b) > SAME_PLACE_M));
            if let Some(other) = &other {
                reading.warn(format!(
                    "it names two coordinate systems; {} is used, and not {}",
                    crs.name(),
                    other.name()
                ));
            }
            // Some writers leave the heights to the keys.
            let whole = if crs.describes_heights() { crs.clone() } else { geotiff::with_heights(crs.clone(), keys) };
            let serves = whole == crs && other.is_none();
            Some((whole, serves))
        }
        Some(Err(error)) => match from_keys.ok().flatten() {
            Some(crs) => {
                reading.warn(format!("{error}; its GeoTIFF keys are used instead"));
                Some((crs, false))
            }
            None => return Err(error.into()),
        },
        None => from_keys?.map(|crs| (crs.epsg().is_some(), crs)).map(|(coded, crs)| (crs, coded)),
    })
}
