//! Regions that are typed as a box: `west,south,east,north`, or two corners in any notation.

use super::{Region, RegionError};
use crate::{Bounds, LonLat, coordinates};

/// No two corners are longer than this together.
const MAX_BYTES: usize = 200;

pub(super) fn read(text: &str) -> Result<(Region, Vec<String>), RegionError> {
    // Between semicolons, a comma is a decimal mark.
    let listed = if text.contains(';') { text.replace(',', ".").replace(';', ",") } else { text.into() };
    let numbers: Option<Vec<f64>> = listed.split(',').map(|number| number.trim().parse().ok()).collect();
    if let Some(&[west, south, east, north]) = numbers.as_deref() {
        let region = Region::from_bounds([west, south, east, north].into())?;
        if east < west && west - east < 180.0 {
            let cause = "its west and east look swapped, since it would reach most of the way round the Earth";
            return Err(RegionError::Unreadable(format!("{cause}; write it as {east},{south},{west},{north}")));
        }
        return Ok((region, Vec::new()));
    }
    let corners = corners(text).ok_or_else(|| {
        RegionError::Unreadable("there is no such file, and it is not WKT, west,south,east,north or two corners".into())
    })?;
    let bounds = Bounds::around(corners).ok_or(RegionError::Empty)?;
    let is_in_doubt = !has_marks(text) && corners.iter().all(|corner| corner.lon.abs() <= 90.0);
    let warning = is_in_doubt.then(|| "its corners are read with latitude first".to_owned());
    Ok((Region::from_bounds(bounds)?, Vec::from_iter(warning)))
}

/// Whether it has more than bare numbers.
fn has_marks(text: &str) -> bool {
    text.to_lowercase().replace(" to ", " ").contains(|c: char| c.is_alphabetic() || "°º′'".contains(c))
}

/// Two positions, if there is just one way to read the text so.
fn corners(text: &str) -> Option<[LonLat; 2]> {
    if text.len() > MAX_BYTES {
        return None;
    }
    let text = text.to_uppercase();
    // Four bare numbers with only spaces between them may be meant in any order.
    let separators = [" TO ", " - ", ";", "/", ",", " "].into_iter().filter(|it| *it != " " || has_marks(&text));
    for separator in separators {
        let halves = text.match_indices(separator).map(|(at, _)| [&text[..at], &text[at + separator.len()..]]);
        let read = |[a, b]: [&str; 2]| Some([coordinates::read(a).ok()?, coordinates::read(b).ok()?]);
        let mut readings = Vec::from_iter(halves.filter_map(read));
        readings.dedup();
        match readings[..] {
            [] => {}
            [only] => return Some(only),
            _ => return None,
        }
    }
    None
}
