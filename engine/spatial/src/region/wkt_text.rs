//! Regions from well-known text: one geometry, or several in a row.

use wkt::TryFromWkt;

use super::{
    RegionError,
    read::{MAX_NESTING, unreadable},
    shapes::Shapes,
};

/// What may stand before a geometry to say that it is in longitude and latitude.
const CRS84: &str = "<http://www.opengis.net/def/crs/OGC/1.3/CRS84>";
const KEYWORDS: [&str; 7] =
    ["GEOMETRYCOLLECTION", "MULTIPOLYGON", "MULTILINESTRING", "MULTIPOINT", "POLYGON", "LINESTRING", "POINT"];

/// The geometry at the end of some text, with its SRID. `None` if the brackets there hold words, and not coordinates.
fn without_words(text: &str) -> Option<&str> {
    let (before, inside) = text.split_once('(')?;
    let upper = before.to_ascii_uppercase();
    let bare = upper.trim_end().trim_end_matches(['Z', 'M']).trim_end();
    let Some(keyword) = KEYWORDS.iter().find(|keyword| bare.ends_with(**keyword)) else {
        // A misspelt keyword must not lose a polygon unnoticed.
        return inside.trim_start().starts_with('(').then_some(text);
    };
    let start = bare.len() - keyword.len();
    let srid = upper[..start].rfind("SRID=").filter(|_| upper[..start].trim_end().ends_with(';'));
    Some(&text[srid.unwrap_or(start)..])
}

/// In a file, geometries may stand `among_words`: a title, comments, or the other columns of a table.
pub(super) fn read(text: &str, among_words: bool) -> Result<Shapes, RegionError> {
    if crate::text::nesting(text) > MAX_NESTING {
        return Err(unreadable("WKT", "it is nested too deeply"));
    }
    let mut depth = 0usize;
    let ends_geometry = |c| {
        depth = (depth + usize::from(c == '(')).saturating_sub(usize::from(c == ')'));
        c == ')' && depth == 0
    };
    let (mut shapes, mut found) = (Shapes::default(), !among_words);
    for part in text.split_inclusive(ends_geometry) {
        let Some(geometry) = (if among_words { without_words(part) } else { Some(part) }) else { continue };
        let geometry = geometry.trim_start_matches(|c: char| c.is_whitespace() || c == ',' || c == ';');
        let geometry = geometry.strip_prefix(CRS84).unwrap_or(geometry).trim();
        if !geometry.is_empty() {
            shapes.extend(read_one(geometry)?);
            found = true;
        }
    }
    if found { Ok(shapes) } else { Err(unreadable("WKT", "it has no POLYGON or other geometry")) }
}

/// PostGIS puts `SRID=N;` before a geometry.
fn read_one(text: &str) -> Result<Shapes, RegionError> {
    let marked = text.split_at_checked(5).filter(|(mark, _)| mark.eq_ignore_ascii_case("SRID="));
    let (srid, text) =
        marked.and_then(|(_, rest)| rest.split_once(';')).map_or((None, text), |(srid, text)| (Some(srid), text));
    let mut shapes = Shapes::default();
    shapes.add(geo::Geometry::try_from_wkt_str(text.trim()).map_err(|cause| unreadable("WKT", cause))?);
    match srid {
        Some(srid) => shapes.reprojected(&srid.parse().map_err(|cause| unreadable("WKT", cause))?),
        None => Ok(shapes),
    }
}
