//! Coordinate systems as GeoTIFF keys, which LAS used before version 1.4.

use super::{Crs, CrsError, FOOT_M, US_FOOT_M, heights, user_defined};

pub(super) const UNITS: [(u16, f64); 3] = [(9001, 1.0), (9002, FOOT_M), (9003, US_FOOT_M)];

pub(super) const MODEL_TYPE: u16 = 1024;
pub(super) const GEOGRAPHIC_CODE: u16 = 2048;
pub(super) const PROJECTED_CODE: u16 = 3072;
const LINEAR_UNIT: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
pub(super) const VERTICAL_CODE: u16 = 4096;
const VERTICAL_DATUM: u16 = 4098;
pub(super) const VERTICAL_UNIT: u16 = 4099;
pub(super) const MODEL_PROJECTED: u16 = 1;
pub(super) const MODEL_GEOGRAPHIC: u16 = 2;
const MODEL_GEOCENTRIC: u16 = 3;
pub(super) const USER_DEFINED: u16 = 32767;
/// Where a key's value is, if not in the key itself.
const IN_NUMBERS: u16 = 34736;

pub(super) struct Keys<'a> {
    directory: &'a [u8],
    numbers: &'a [u8],
}

impl Keys<'_> {
    /// Where a key's value is, how many it has, and the value or its place.
    fn entry(&self, id: u16) -> Option<[u16; 3]> {
        let entries = self.directory.as_chunks().0.as_chunks::<4>().0.iter().skip(1);
        entries.map(|entry| entry.map(u16::from_le_bytes)).find_map(|[key, rest @ ..]| (key == id).then_some(rest))
    }

    /// `None` also if it says that the thing is user-defined.
    pub(super) fn code(&self, id: u16) -> Option<u16> {
        self.entry(id).and_then(|[place, _, code]| (place == 0 && code != 0 && code != USER_DEFINED).then_some(code))
    }

    pub(super) fn numbers(&self, id: u16) -> Vec<f64> {
        let Some([IN_NUMBERS, count, first]) = self.entry(id) else { return Vec::new() };
        let all = self.numbers.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes));
        all.skip(first.into()).take(count.into()).filter(|number| number.is_finite()).collect()
    }

    pub(super) fn number(&self, id: u16) -> Option<f64> {
        self.numbers(id).first().copied()
    }

    fn metres(&self, id: u16, table: &[(u16, f64)]) -> Option<f64> {
        table.iter().find(|(code, _)| Some(*code) == self.code(id)).map(|(_, metres)| *metres)
    }
}

/// Reads a key directory, and the numbers that it refers to. `None` if it names no system.
pub(crate) fn read(directory: &[u8], numbers: &[u8]) -> Result<Option<Crs>, CrsError> {
    let keys = Keys { directory, numbers };
    let unit = keys.metres(LINEAR_UNIT, &UNITS).or(keys.number(LINEAR_UNIT_SIZE).filter(|metres| *metres > 0.0));
    let differs = |metres: &f64, crs: &Crs| (metres - crs.metres_per_z_unit).abs() > 1e-9;
    let crs = match (keys.code(PROJECTED_CODE), keys.code(MODEL_TYPE)) {
        (_, Some(MODEL_GEOCENTRIC)) => return Err(super::geocentric("GeoTIFF keys")),
        (Some(code), _) => {
            let coded = Crs::from_epsg(code.into())?;
            match unit.filter(|metres| differs(metres, &coded) && coded.wkt.starts_with("PROJCS")) {
                Some(metres) => user_defined::in_unit(&coded, metres)?,
                None => coded,
            }
        }
        (None, model) if model != Some(MODEL_GEOGRAPHIC) && user_defined::names_projection(&keys) => {
            user_defined::projected(&keys, unit.unwrap_or(1.0))?
        }
        (None, Some(MODEL_PROJECTED)) => return Ok(None),
        (None, _) => match user_defined::geographic(&keys)? {
            Some(wkt) => Crs::from_wkt(&wkt)?,
            None => return Ok(None),
        },
    };
    Ok(Some(with_heights(crs, directory)))
}

/// The system with the datum and the unit of heights that a key directory gives, if any.
pub(crate) fn with_heights(mut crs: Crs, directory: &[u8]) -> Crs {
    let keys = Keys { directory, numbers: &[] };
    let code = keys.code(VERTICAL_CODE).or(keys.code(VERTICAL_DATUM));
    // Other codes below 5600 name only a datum, which has no unit.
    let coded_unit = |code| heights::system(code).map(|(_, metres)| metres).or((code >= 5600).then_some(1.0));
    let z_unit = keys.metres(VERTICAL_UNIT, &UNITS).or_else(|| coded_unit(keys.code(VERTICAL_CODE)?));
    crs.height_datum = code.map(|code| format!("EPSG:{code}")).or(crs.height_datum);
    match z_unit.filter(|metres| (metres - crs.metres_per_z_unit).abs() > 1e-9) {
        Some(metres) => crs.with_z_unit(metres),
        None => crs,
    }
}

/// A key directory for a system that has an EPSG code. It says nothing of a datum of heights.
pub(crate) fn write(crs: &Crs) -> Option<Vec<u8>> {
    let mut keys = if crs.projector().ok()?.is_in_degrees() {
        vec![(MODEL_TYPE, MODEL_GEOGRAPHIC), (GEOGRAPHIC_CODE, crs.horizontal_epsg()?)]
    } else {
        vec![(MODEL_TYPE, MODEL_PROJECTED), (PROJECTED_CODE, crs.horizontal_epsg()?)]
    };
    let z_unit = UNITS.iter().find(|(_, metres)| (metres - crs.metres_per_z_unit).abs() < 1e-9)?;
    keys.push((VERTICAL_UNIT, z_unit.0));
    let entries = keys.iter().map(|&(key, value)| [key, 0, 1, value]);
    Some(std::iter::once([1, 1, 0, keys.len() as u16]).chain(entries).flatten().flat_map(u16::to_le_bytes).collect())
}
