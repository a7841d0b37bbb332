//! Lidar returns, from `PointCloud2` and `LaserScan`.

use glam::DVec3;
use muster_data::sensors::{LidarConfig, LidarFrame};

use super::{NANOS, Parsed, cdr::Cdr, messages::Header};

const MAX_RETURNS: usize = 5_000_000;
const MAX_BEAMS: usize = 100_000;
const MAX_FIELDS: usize = 256;
/// A point's time that is further than this from its sweep's stamp means something else.
const MAX_SWEEP_SECS: f64 = 1.0;
/// These fields say which beam it was, which the position tells too. Any other that is not read gets a warning.
const BEAM_FIELDS: [&str; 9] =
    ["ring", "line", "tag", "channel", "laser_id", "range", "distance", "azimuth", "elevation"];
/// The range of a beam that met nothing.
const NO_RETURN: f32 = -1.0;

/// Returns in a sensor's own frame.
pub(super) struct Sweep {
    pub(super) header: Header,
    pub(super) returns: Vec<Return>,
    /// The names of the fields that are not read.
    pub(super) unread: Vec<String>,
}

pub(super) struct Return {
    pub(super) at: DVec3,
    /// After the sweep's stamp.
    pub(super) secs: f32,
    pub(super) intensity: u16,
    pub(super) rgb: Option<[u8; 3]>,
}

struct Field {
    name: String,
    offset: usize,
    datatype: u8,
}

impl Field {
    const FLOAT32: u8 = 7;

    fn read(cdr: &mut Cdr) -> Parsed<Self> {
        let (name, offset, datatype, _count) = (cdr.text()?, cdr.u32()? as usize, cdr.u8()?, cdr.u32()?);
        Ok(Self { name: name.to_ascii_lowercase(), offset, datatype })
    }

    /// Least significant first. `None` if the field reaches past the point.
    fn bytes<const N: usize>(&self, point: &[u8], big_endian: bool) -> Option<[u8; N]> {
        let mut bytes = *point.get(self.offset..)?.first_chunk()?;
        if big_endian {
            bytes.reverse();
        }
        Some(bytes)
    }

    fn number(&self, point: &[u8], big_endian: bool) -> Option<f64> {
        Some(match self.datatype {
            1 => i8::from_le_bytes(self.bytes(point, big_endian)?).into(),
            2 => u8::from_le_bytes(self.bytes(point, big_endian)?).into(),
            3 => i16::from_le_bytes(self.bytes(point, big_endian)?).into(),
            4 => u16::from_le_bytes(self.bytes(point, big_endian)?).into(),
            5 => i32::from_le_bytes(self.bytes(point, big_endian)?).into(),
            6 => u32::from_le_bytes(self.bytes(point, big_endian)?).into(),
            Self::FLOAT32 => f32::from_le_bytes(self.bytes(point, big_endian)?).into(),
            8 => f64::from_le_bytes(self.bytes(point, big_endian)?),
            _ => return None,
        })
    }

    /// Drivers give a point's time in seconds or nanoseconds, from the stamp or from 1970.
    fn secs_after(&self, stamp_secs: f64, value: f64) -> Option<f32> {
        let in_nanos = self.datatype < Self::FLOAT32 || value > 1e12;
        let secs = if in_nanos { value / NANOS as f64 } else { value };
        // A clock that counts from power-on gives small numbers in nanoseconds too.
        [secs, secs - stamp_secs, value / NANOS as f64 - stamp_secs]
            .into_iter()
            .find(|secs| secs.abs() <= MAX_SWEEP_SECS)
            .map(|secs| secs as f32)
    }
}

impl Sweep {
    pub(super) fn read(header: Header, cdr: &mut Cdr) -> Parsed<Self> {
        let ([height, width], fields) = (cdr.array(Cdr::u32)?.map(u64::from), cdr.list(MAX_FIELDS, Field::read)?);
        let (big_endian, [point_step, row_step], data) =
            (cdr.u8()? != 0, cdr.array(Cdr::u32)?.map(u64::from), cdr.bytes()?);
        if height * width == 0 {
            return Ok(Self { header, returns: Vec::new(), unread: Vec::new() });
        }
        if height * width > MAX_RETURNS as u64 {
            return Err(format!("it has more than {MAX_RETURNS} points"));
        }
        // Some publishers leave `row_step` at zero.
        let (row_bytes, row_step) = (width * point_step, row_step.max(width * point_step));
        if point_step == 0 || (height - 1) * row_step + row_bytes > data.len() as u64 {
            return Err("its data is shorter than its width and height say".into());
        }
        let field = |names: &[&str]| fields.iter().find(|field| names.contains(&field.name.as_str()));
        let [Some(x), Some(y), Some(z)] = ["x", "y", "z"].map(|name| field(&[name])) else {
            return Err("it has no fields x, y and z".into());
        };
        if [x, y, z].iter().any(|axis| axis.number(&data[..point_step as usize], big_endian).is_none()) {
            return Err("its x, y or z is of no known type, or lies outside the point".into());
        }
        let (intensity, colour) = (field(&["intensity", "reflectivity"]), field(&["rgb", "rgba"]));
        let (time, stamp_secs) = (field(&["t", "time", "timestamp", "offset_time"]), header.time as f64 / NANOS as f64);
        let read = |point: &[u8]| {
            let number = |field: &Field| field.number(point, big_endian);
            let at = DVec3::new(number(x)?, number(y)?, number(z)?);
            // A beam that met nothing is NaN, or with some drivers all zero.
            (at.is_finite() && at != DVec3::ZERO).then(|| Return {
                at,
                secs: time.and_then(|time| time.secs_after(stamp_secs, number(time)?)).unwrap_or(0.0),
                intensity: intensity.and_then(number).unwrap_or(0.0) as u16,
                // The same bits, whether the field calls itself a float or an integer.
                rgb: colour.and_then(|field| field.bytes(point, big_endian)).map(|[b, g, r, _]| [r, g, b]),
            })
        };
        let rows = data.chunks(row_step as usize).take(height as usize);
        let points = rows.flat_map(|row| row[..row_bytes as usize].chunks_exact(point_step as usize));
        let used = [Some(x), Some(y), Some(z), intensity, colour, time];
        let is_unread = |field: &&Field| {
            !used.iter().flatten().any(|used| used.name == field.name)
                && !field.name.starts_with('_')
                && !BEAM_FIELDS.contains(&field.name.as_str())
        };
        let unread = fields.iter().filter(is_unread).map(|field| field.name.clone()).collect();
        Ok(Self { returns: points.filter_map(read).collect(), header, unread })
    }
}

pub(super) struct LaserScan {
    pub(super) config: LidarConfig,
    /// Its `config` is filled in when it joins a recording.
    pub(super) frame: LidarFrame,
}

impl LaserScan {
    pub(super) fn read(header: Header, cdr: &mut Cdr) -> Parsed<Self> {
        let numbers = cdr.array(Cdr::f32)?.map(|number| f64::from(number.clamp(f32::MIN, f32::MAX)));
        let [angle_min, angle_max, angle_increment, time_increment, _scan_time, range_min, range_max] = numbers;
        let range_min = range_min.max(0.0);
        let config = LidarConfig { angle_min, angle_max, angle_increment, time_increment, range_min, range_max };
        if config.numbers().iter().any(|number| number.is_nan()) {
            return Err("its angles or ranges are not numbers".into());
        }
        let mut finite = |otherwise| {
            cdr.list(MAX_BEAMS, |cdr| cdr.f32().map(|value| if value.is_finite() { value } else { otherwise }))
        };
        let (ranges, intensities) = (finite(NO_RETURN)?, finite(0.0)?);
        let Header { topic: sensor, time: timestamp, frame } = header;
        Ok(Self { config, frame: LidarFrame { timestamp, sensor, frame, config: 0, ranges, intensities } })
    }

    pub(super) fn sweep(&self) -> Sweep {
        let LidarFrame { timestamp, sensor, frame, .. } = &self.frame;
        let returns = self.config.returns(&self.frame).map(|(secs, at, intensity)| Return {
            at,
            secs: secs.clamp(-MAX_SWEEP_SECS, MAX_SWEEP_SECS) as f32,
            intensity,
            rgb: None,
        });
        Sweep {
            header: Header { topic: sensor.clone(), time: *timestamp, frame: frame.clone() },
            returns: returns.collect(),
            unread: Vec::new(),
        }
    }
}
