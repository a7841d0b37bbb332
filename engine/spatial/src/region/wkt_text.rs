//! Regions from well-known text: one geometry, or several in a row.

use wkt::TryFromWkt;

use super::{
    RegionError,
    source::{MAX_NESTING, Shapes, unreadable},
};

/// What may stand before a geometry to say that it is in longitude and latitude.
const WGS84_MARKS: [&str; 2] = ["<http://www.opengis.net/def/crs/OGC/1.3/CRS84>", "SRID=4326;"];

pub(super) fn read(text: &str) -> Result<Shapes, RegionError> {
    if crate::text::nesting(text) > MAX_NESTING {
        return Err(unreadable("WKT", "it is nested too deeply"));
    }
    let mut depth = 0usize;
    let ends_geometry = |c| {
        depth = (depth + usize::from(c == '(')).saturating_sub(usize::from(c == ')'));
        c == ')' && depth == 0
    };
    let mut shapes = Shapes::default();
    for geometry in text.split_inclusive(ends_geometry) {
        let geometry = geometry.trim_start_matches(|c: char| c.is_whitespace() || c == ',' || c == ';');
        let geometry = WGS84_MARKS.iter().find_map(|mark| geometry.strip_prefix(mark)).unwrap_or(geometry).trim();
        if !geometry.is_empty() {
            shapes.add(geo::Geometry::try_from_wkt_str(geometry).map_err(|e| unreadable("WKT", e))?);
        }
    }
    Ok(shapes)
}
