//! Coordinate systems as GeoTIFF keys, which LAS used before version 1.4.

use super::{Crs, CrsError, unusable};

pub(super) const FOOT_M: f64 = 0.3048;
pub(super) const US_FOOT_M: f64 = 1200.0 / 3937.0;
const UNITS: [(u16, f64); 3] = [(9001, 1.0), (9002, FOOT_M), (9003, US_FOOT_M)];

const MODEL_TYPE: u16 = 1024;
const GEOGRAPHIC_CODE: u16 = 2048;
const PROJECTED_CODE: u16 = 3072;
const LINEAR_UNIT: u16 = 3076;
const VERTICAL_CODE: u16 = 4096;
const VERTICAL_UNIT: u16 = 4099;
const MODEL_PROJECTED: u16 = 1;
const MODEL_GEOGRAPHIC: u16 = 2;
const USER_DEFINED: u16 = 32767;

/// Reads a key directory. `None` if it names no system.
pub(crate) fn read(directory: &[u8]) -> Result<Option<Crs>, CrsError> {
    let words: Vec<u16> = directory.as_chunks().0.iter().map(|word| u16::from_le_bytes(*word)).collect();
    let key = |id| {
        let mut entries = words.as_chunks().0.iter().skip(1);
        entries.find_map(|&[key, location, _, value]| (key == id && location == 0 && value != 0).then_some(value))
    };
    let unit = |id| UNITS.iter().find(|(code, _)| Some(*code) == key(id)).map(|(_, metres)| *metres);

    let mut crs = match (key(PROJECTED_CODE), key(GEOGRAPHIC_CODE), key(MODEL_TYPE)) {
        (Some(code), ..) if code != USER_DEFINED => Crs::from_epsg(code.into())?,
        (None, Some(code), None | Some(MODEL_GEOGRAPHIC)) if code != USER_DEFINED => Crs::from_epsg(code.into())?,
        (None, None, _) => return Ok(None),
        _ => return Err(unusable("user-defined GeoTIFF keys", "it has no EPSG code")),
    };
    let in_degrees = crs.projector()?.is_in_degrees();
    if let Some(metres) =
        unit(LINEAR_UNIT).filter(|metres| !in_degrees && (metres - crs.metres_per_z_unit).abs() > 1e-9)
    {
        let others =
            crs.proj.split_whitespace().filter(|term| !term.starts_with("+units") && !term.starts_with("+to_meter"));
        let proj = format!("{} +to_meter={metres}", others.collect::<Vec<_>>().join(" "));
        crs = Crs::from_proj(&crs.name, &proj, "")?;
    }
    crs.metres_per_z_unit = unit(VERTICAL_UNIT).unwrap_or(crs.metres_per_z_unit);
    crs.height_datum = key(VERTICAL_CODE).filter(|&code| code != USER_DEFINED).map(|code| format!("EPSG:{code}"));
    Ok(Some(crs))
}

/// A key directory for a system that has an EPSG code.
pub(crate) fn write(crs: &Crs) -> Option<Vec<u8>> {
    let mut keys = if crs.projector().ok()?.is_in_degrees() {
        vec![(MODEL_TYPE, MODEL_GEOGRAPHIC), (GEOGRAPHIC_CODE, crs.epsg?)]
    } else {
        vec![(MODEL_TYPE, MODEL_PROJECTED), (PROJECTED_CODE, crs.epsg?)]
    };
    let z_unit = UNITS.iter().find(|(_, metres)| (metres - crs.metres_per_z_unit).abs() < 1e-9)?;
    keys.push((VERTICAL_UNIT, z_unit.0));
    let entries = keys.iter().map(|&(key, value)| [key, 0, 1, value]);
    Some(std::iter::once([1, 1, 0, keys.len() as u16]).chain(entries).flatten().flat_map(u16::to_le_bytes).collect())
}
