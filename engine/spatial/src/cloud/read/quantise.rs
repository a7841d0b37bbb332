//! Making LAS records of points that come as plain numbers.
//!
//! The offset, and what colours and intensities mean, follow from the ranges of the whole file. So the points first wait
//! as rows of numbers.

use super::{
    Reading,
    fields::{Role, Scalar, Values},
};
use crate::{
    Crs,
    cloud::{
        CloudError, Point, Schema,
        pile::{PiledCloud, map_in_order},
        schema::{ColourDepth, Vlr},
    },
};

/// Three coordinates of 64 bits, and five attributes of 32.
const ROW_BYTES: usize = 44;
/// Readers take these as the names of a record's own fields.
const LAS_NAMES: &str = "x y z intensity return_number number_of_returns scan_direction_flag edge_of_flight_line \
    classification synthetic key_point withheld overlap scan_angle scan_angle_rank user_data point_source_id \
    scanner_channel gps_time red green blue";

#[derive(Clone, Copy)]
struct Ranges([[f64; 2]; 8]);

impl Default for Ranges {
    fn default() -> Self {
        Self([[f64::INFINITY, f64::NEG_INFINITY]; 8])
    }
}

impl Ranges {
    fn widen(&mut self, low: [f64; 8], high: [f64; 8]) {
        for (role, range) in self.0.iter_mut().enumerate() {
            *range = [range[0].min(low[role]), range[1].max(high[role])];
        }
    }

    fn of(&self, role: Role) -> [f64; 2] {
        self.0[role as usize]
    }
}

#[derive(Default)]
pub(super) struct Rows {
    bytes: Vec<u8>,
    ranges: Ranges,
    without_position: u64,
}

impl Rows {
    /// A point with no position is dropped: that is how a scanner notes a beam with no return.
    pub(super) fn add(&mut self, Values(values): Values, extra: &[u8]) {
        if values[..3].iter().all(|coordinate| coordinate.is_finite()) {
            let values = values.map(|value| if value.is_finite() { value } else { 0.0 });
            self.ranges.widen(values, values);
            values[..3].iter().for_each(|value| self.bytes.extend(value.to_le_bytes()));
            values[3..].iter().for_each(|value| self.bytes.extend((*value as f32).to_le_bytes()));
            self.bytes.extend_from_slice(extra);
        } else {
            self.without_position += 1;
        }
    }
}

/// `decode` turns each part of a file into rows, whose extra bytes hold `extras`.
pub(super) fn gather<Part: Send>(
    crs: Crs,
    extras: &[(String, Scalar)],
    parts: impl Iterator<Item = Result<Part, CloudError>> + Send,
    decode: impl Fn(Part) -> Result<Rows, CloudError> + Sync,
    reading: &Reading<'_>,
) -> Result<PiledCloud, CloudError> {
    let blocks = map_in_order(parts, |part| {
        let rows = decode(part)?;
        Ok((reading.workspace.put(rows.bytes)?, rows.ranges, rows.without_position))
    })?;
    let mut ranges = Ranges::default();
    for (_, Ranges(own), _) in &blocks {
        ranges.widen(own.map(|range| range[0]), own.map(|range| range[1]));
    }
    if ranges.of(Role::X)[0].is_infinite() {
        return Err(CloudError::NoPoints);
    }
    let without_position: u64 = blocks.iter().map(|(.., count)| count).sum();
    if without_position > 0 {
        reading.warn(format!("left out: {} with no position", crate::text::counted(without_position, "point")));
    }
    let brightest = [Role::Red, Role::Green, Role::Blue].map(|role| ranges.of(role)[1]).into_iter().fold(0.0, f64::max);
    let colour_factor = [1.0, 255.0].into_iter().find(|most| brightest <= *most).map_or(1.0, |most| 65535.0 / most);
    let (dimmest, intensity_factor) = match ranges.of(Role::Intensity) {
        [low, high] if low < 0.0 || high > 65535.0 => (low, 65535.0 / (high - low).max(1e-9)),
        [_, high] => (0.0, if high <= 1.0 { 65535.0 } else { 1.0 }),
    };
    let schema = schema(crs, &ranges, brightest > 0.0, extras)?;
    let (size, extra_bytes) = (schema.record_bytes(), usize::from(schema.extra_bytes()));
    let records = |rows: Vec<u8>| {
        let rows = rows.chunks_exact(ROW_BYTES + extra_bytes);
        let mut records = vec![0; rows.len() * size];
        for (row, record) in rows.zip(records.chunks_exact_mut(size)) {
            let position = [0, 1, 2].map(|axis| f64::from_le_bytes(row.as_chunks().0[axis]));
            let [red, green, blue, intensity, class] =
                [6, 7, 8, 9, 10].map(|word| f64::from(f32::from_le_bytes(row.as_chunks().0[word])));
            let intensity = ((intensity - dimmest) * intensity_factor).round() as u16;
            schema.fill(record, &Point { position, rgb: None, intensity, class: class as u8 });
            schema.set_raw_colour(record, [red, green, blue].map(|channel| (channel * colour_factor).round() as u16));
            record[size - extra_bytes..].copy_from_slice(&row[ROW_BYTES..]);
        }
        Ok(records)
    };
    let blocks = blocks.into_iter().map(|(rows, ..)| rows.take());
    let mut cloud = PiledCloud::gather(schema.clone(), blocks, records, reading.workspace)?;
    cloud.schema.offset[2] += reading.origin_height();
    Ok(cloud)
}

/// The smallest point format that holds the attributes, in steps of a millimetre or so.
fn schema(crs: Crs, ranges: &Ranges, coloured: bool, extras: &[(String, Scalar)]) -> Result<Schema, CloudError> {
    let sides = [Role::X, Role::Y, Role::Z].map(|role| ranges.of(role));
    let level = if crs.projector()?.is_in_degrees() { 1e-8 } else { 1e-3 };
    let mut schema = Schema::coloured(crs, sides.map(|[low, high]| (low / 2.0 + high / 2.0).round()));
    for (axis, finest) in [level, level, 1e-3].into_iter().enumerate() {
        let reach = (sides[axis][1] - sides[axis][0]) / 2.0 + 1.0;
        let scale = [finest, finest * 10.0].into_iter().find(|scale| reach / scale < f64::from(i32::MAX));
        schema.scale[axis] = scale.ok_or_else(|| CloudError::misplaced(&schema.crs))?;
    }
    let many_classes = ranges.of(Role::Class)[1] >= 32.0;
    schema.set_format([[0, 2], [6, 7]][usize::from(many_classes)][usize::from(coloured)]);
    schema.colour = if coloured { ColourDepth::Bits16 } else { ColourDepth::None };
    schema.record_bytes += extras.iter().map(|(_, scalar)| scalar.size as u16).sum::<u16>();
    schema.vlrs.extend((!extras.is_empty()).then(|| description(extras)));
    Ok(schema)
}

/// The record that names extra bytes, as in LAS 1.4, section 4.3.
fn description(extras: &[(String, Scalar)]) -> Vlr {
    let (mut data, mut taken) = (Vec::new(), Vec::from_iter(LAS_NAMES.split(' ').map(str::to_owned)));
    for (number, (name, scalar)) in extras.iter().enumerate() {
        let mut name = String::from_iter(name.chars().filter(char::is_ascii_graphic).take(28));
        if name.is_empty() || taken.contains(&name) {
            name = format!("{name}_{number}");
        }
        let mut entry = [0; 192];
        entry[2] = scalar.las_type();
        entry[4..][..name.len()].copy_from_slice(name.as_bytes());
        data.extend(entry);
        taken.push(name);
    }
    Vlr { user_id: Vlr::SPECIFICATION.into(), record_id: Vlr::EXTRA_BYTES, description: String::new(), data }
}
