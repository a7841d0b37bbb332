//! What the bytes of a point record mean. The layouts are those of the ASPRS LAS 1.4 specification, section 2.6.

use serde::{Deserialize, Serialize};

use super::CloudError;
use crate::Crs;

/// The size of a record without extra bytes, by point format.
const BASE_BYTES: [u16; 11] = [20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67];

pub(super) const WEEK_SECS: f64 = 604_800.0;
/// Standard GPS time is stored less this.
pub(super) const STANDARD_TIME_OFFSET_SECS: f64 = 1e9;
/// Low and high noise.
const NOISE_CLASSES: [u8; 2] = [7, 18];

/// The attributes that Muster shows. A record may hold more, which are kept but not read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// In the cloud's coordinate system.
    pub position: [f64; 3],
    pub rgb: Option<[u8; 3]>,
    pub intensity: u16,
    /// The ASPRS class.
    pub class: u8,
}

/// How a file uses its 16-bit colour fields. This is decided per file, since one dark point proves nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum ColourDepth {
    /// No fields, or all of them zero.
    None,
    Bits8,
    Bits16,
}

impl ColourDepth {
    pub(super) fn reaching(brightest: u16) -> Self {
        match brightest {
            0 => Self::None,
            1..=255 => Self::Bits8,
            _ => Self::Bits16,
        }
    }
}

/// A variable-length record of the source file, kept for export.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Vlr {
    pub(super) user_id: String,
    pub(super) record_id: u16,
    pub(super) description: String,
    pub(super) data: Vec<u8>,
}

impl Vlr {
    pub(super) const PROJECTION: &str = "LASF_Projection";
    pub(super) const WKT: u16 = 2112;
    pub(super) const GEO_KEYS: u16 = 34735;
    pub(super) const GEO_NUMBERS: u16 = 34736;
    const PROJJSON: u16 = 4225;
    pub(super) const SPECIFICATION: &str = "LASF_Spec";
    pub(super) const EXTRA_BYTES: u16 = 4;
    pub(super) const WAVEFORMS: u16 = 65535;

    pub(super) fn is_crs(&self) -> bool {
        self.user_id.eq_ignore_ascii_case(Self::PROJECTION)
            || matches!((self.user_id.as_str(), self.record_id), ("liblas", Self::WKT) | ("PDAL", Self::PROJJSON))
    }

    /// Whether it is this one of the records that the specification has for coordinate systems.
    pub(super) fn is_projection(&self, record_id: u16) -> bool {
        self.user_id.eq_ignore_ascii_case(Self::PROJECTION) && self.record_id == record_id
    }

    pub(super) fn describes_extra_bytes(&self) -> bool {
        self.user_id == Self::SPECIFICATION && self.record_id == Self::EXTRA_BYTES
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Schema {
    pub(super) format: u8,
    pub(super) record_bytes: u16,
    pub(super) scale: [f64; 3],
    pub(super) offset: [f64; 3],
    pub(super) crs: Crs,
    pub(super) colour: ColourDepth,
    /// Whether times are adjusted standard GPS time, not seconds of the week.
    pub(super) standard_time: bool,
    pub(super) vlrs: Vec<Vlr>,
}

fn u16_at(record: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([record[at], record[at + 1]])
}

impl Schema {
    pub(super) fn coloured(crs: Crs, offset: [f64; 3]) -> Self {
        let (scale, colour) = ([0.01; 3], ColourDepth::Bits16);
        Self {
            format: 2,
            record_bytes: BASE_BYTES[2],
            scale,
            offset,
            crs,
            colour,
            standard_time: false,
            vlrs: Vec::new(),
        }
    }

    /// Everything else here relies on this having passed.
    pub(super) fn check(&self) -> Result<(), CloudError> {
        let damaged = |what: String| Err(CloudError::Damaged(what));
        match BASE_BYTES.get(usize::from(self.format)) {
            None => damaged(format!("there is no point format {}", self.format)),
            Some(&least) if self.record_bytes < least => {
                damaged(format!("its records are too short for format {}", self.format))
            }
            _ if !self.scale.iter().all(|s| s.is_normal() && *s > 0.0)
                || !self.offset.iter().all(|o| o.is_finite()) =>
            {
                damaged("its scale or offset is not a usable number".into())
            }
            _ => Ok(()),
        }
    }

    pub fn crs(&self) -> &Crs {
        &self.crs
    }

    pub(crate) fn has_colour(&self) -> bool {
        self.colour != ColourDepth::None
    }

    pub(super) fn record_bytes(&self) -> usize {
        self.record_bytes.into()
    }

    pub(super) fn set_format(&mut self, format: u8) {
        (self.format, self.record_bytes) = (format, BASE_BYTES[usize::from(format)]);
    }

    pub(super) fn extra_bytes(&self) -> u16 {
        self.record_bytes - BASE_BYTES[usize::from(self.format)]
    }

    pub(super) fn is_extended(&self) -> bool {
        self.format >= 6
    }

    pub(super) fn integers(record: &[u8]) -> [i32; 3] {
        let words = record.as_chunks().0;
        [0, 1, 2].map(|axis| i32::from_le_bytes(words[axis]))
    }

    pub(super) fn scaled(&self, integers: [i32; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| f64::from(integers[axis]) * self.scale[axis] + self.offset[axis])
    }

    pub(super) fn position(&self, record: &[u8]) -> [f64; 3] {
        self.scaled(Self::integers(record))
    }

    pub(super) fn set_position(&self, record: &mut [u8], position: [f64; 3]) {
        for (axis, word) in record.as_chunks_mut().0[..3].iter_mut().enumerate() {
            *word = (((position[axis] - self.offset[axis]) / self.scale[axis]).round() as i32).to_le_bytes();
        }
    }

    fn class(&self, record: &[u8]) -> u8 {
        if self.is_extended() { record[16] } else { record[15] & 0x1f }
    }

    /// Whether a point is classed as noise, or withheld.
    pub(super) fn is_noise(&self, record: &[u8]) -> bool {
        let withheld_bit = if self.is_extended() { 0x04 } else { 0x80 };
        record[15] & withheld_bit != 0 || NOISE_CLASSES.contains(&self.class(record))
    }

    pub(super) fn return_number(&self, record: &[u8]) -> u8 {
        record[14] & if self.is_extended() { 0x0f } else { 0x07 }
    }

    pub(super) fn gps_time_at(&self) -> Option<usize> {
        match self.format {
            0 | 2 => None,
            1 | 3..=5 => Some(20),
            _ => Some(22),
        }
    }

    pub(super) fn gps_time(&self, record: &[u8]) -> Option<f64> {
        Some(f64::from_le_bytes(*record[self.gps_time_at()?..].first_chunk()?))
    }

    pub(super) fn set_gps_time(&self, record: &mut [u8], secs: f64) {
        if let Some(at) = self.gps_time_at() {
            record[at..at + 8].copy_from_slice(&secs.to_le_bytes());
        }
    }

    /// Whether a position can be stored.
    pub(super) fn reaches(&self, position: [f64; 3]) -> bool {
        (0..3).all(|axis| ((position[axis] - self.offset[axis]) / self.scale[axis]).abs() <= f64::from(i32::MAX))
    }

    fn colour_at(&self) -> Option<usize> {
        match self.format {
            2 => Some(20),
            3 | 5 => Some(28),
            7 | 8 | 10 => Some(30),
            _ => None,
        }
    }

    pub(super) fn raw_colour(&self, record: &[u8]) -> Option<[u16; 3]> {
        self.colour_at().map(|at| [0, 2, 4].map(|channel| u16_at(record, at + channel)))
    }

    pub(super) fn set_raw_colour(&self, record: &mut [u8], colour: [u16; 3]) {
        if let Some(at) = self.colour_at() {
            record[at..at + 6].copy_from_slice(colour.map(u16::to_le_bytes).as_flattened());
        }
    }

    pub(super) fn point(&self, record: &[u8]) -> Point {
        let shift = if self.colour == ColourDepth::Bits16 { 8 } else { 0 };
        let colour = self.raw_colour(record).filter(|_| self.has_colour());
        Point {
            position: self.position(record),
            rgb: colour.map(|colour| colour.map(|channel| (channel >> shift) as u8)),
            intensity: u16_at(record, 12),
            class: self.class(record),
        }
    }

    /// Writes a point as the only return of its pulse.
    pub(super) fn fill(&self, record: &mut [u8], point: &Point) {
        self.set_position(record, point.position);
        record[12..14].copy_from_slice(&point.intensity.to_le_bytes());
        if self.is_extended() {
            (record[14], record[16]) = (0b0001_0001, point.class);
        } else {
            (record[14], record[15]) = (0b001_001, point.class & 0x1f);
        }
        self.set_raw_colour(record, point.rgb.unwrap_or_default().map(|channel| u16::from(channel) * 257));
    }
}
