//! Regions from an ESRI shapefile's `.shp`. Its attributes and its index are not needed.

use geo::{Area, BoundingRect, Contains, Coord, Intersects, LineString, Polygon, Winding};

use super::{RegionError, read::unreadable, shapes::Shapes};
use crate::{Crs, CrsError};

pub(super) const SIGNATURE: [u8; 4] = 9994u32.to_be_bytes();
const HEADER_BYTES: usize = 100;

fn word(bytes: &[u8], at: usize, read: fn([u8; 4]) -> u32) -> Option<usize> {
    Some(read(*bytes.get(at..)?.first_chunk()?) as usize)
}

/// `prj` gives the system in the `.prj` file. With none, the coordinates must be degrees.
pub(super) fn read(bytes: &[u8], prj: impl FnOnce() -> Result<Option<Crs>, CrsError>) -> Result<Shapes, RegionError> {
    let damaged = || unreadable("as a shapefile", "it is truncated or damaged");
    // Lengths are in words of 16 bits.
    let length = word(bytes, 24, u32::from_be_bytes).filter(|_| bytes.starts_with(&SIGNATURE));
    let mut records = length.and_then(|words| bytes.get(HEADER_BYTES..2 * words)).ok_or_else(damaged)?;
    let mut shapes = Shapes::default();
    while !records.is_empty() {
        let split = word(records, 4, u32::from_be_bytes).and_then(|words| records[8..].split_at_checked(2 * words));
        let record;
        (record, records) = split.ok_or_else(damaged)?;
        // Each kind also comes with heights, and with measures.
        match word(record, 0, u32::from_le_bytes).ok_or_else(damaged)? {
            0 => shapes.note("shapeless feature"),
            5 | 15 | 25 => shapes.polygons.extend(polygons(lines(record).ok_or_else(damaged)?)),
            3 | 13 | 23 => lines(record).ok_or_else(damaged)?.into_iter().for_each(|line| shapes.add_line(line)),
            31 => shapes.note("solid"),
            _ => shapes.note("point"),
        }
    }

    match prj().map_err(|cause| RegionError::Unreadable(cause.to_string()))? {
        Some(crs) => shapes.reprojected(&crs),
        None if shapes.are_in_degrees() => Ok(shapes),
        None => Err(RegionError::Unreadable("it is not in degrees, and its .prj file is missing".into())),
    }
}

fn lines(record: &[u8]) -> Option<Vec<LineString>> {
    let (parts, points) = (word(record, 36, u32::from_le_bytes)?, word(record, 40, u32::from_le_bytes)?);
    let (starts, numbers) = record.get(44..)?.split_at_checked(parts.checked_mul(4)?)?;
    let pairs = numbers.as_chunks::<8>().0.as_chunks::<2>().0.get(..points)?;
    let starts = Vec::from_iter(starts.as_chunks().0.iter().map(|at| u32::from_le_bytes(*at) as usize).chain([points]));
    let ring = |ends: &[usize]| {
        let corners = pairs.get(ends[0]..ends[1])?.iter().map(|pair| Coord::from(pair.map(f64::from_le_bytes)));
        let ring = LineString::from_iter(corners);
        ring.0.iter().all(|at| at.x.abs() < 1e12 && at.y.abs() < 1e12).then_some(ring)
    };
    starts.windows(2).map(ring).collect()
}

/// Outlines should run clockwise and holes the other way, but writers mix that up. So a ring is a hole if it lies in an
/// outline that runs the other way, and not already in one of its holes.
fn polygons(rings: Vec<LineString>) -> Vec<Polygon> {
    let mut rings = Vec::from_iter(rings.into_iter().map(|ring| Polygon::new(ring, Vec::new())));
    rings.sort_by_cached_key(|ring| std::cmp::Reverse(ring.unsigned_area().to_bits()));
    let mut polygons: Vec<(geo::Rect, Polygon)> = Vec::new();
    for ring in rings {
        let Some(rect) = ring.bounding_rect() else { continue };
        let surrounds = |(own_rect, outline): &&mut (geo::Rect, Polygon)| {
            own_rect.contains(&rect)
                && outline.exterior().is_cw() != ring.exterior().is_cw()
                && ring.exterior().0.iter().take(8).all(|corner| outline.intersects(corner))
        };
        match polygons.iter_mut().rev().find(surrounds) {
            Some((_, outline)) => outline.interiors_push(ring.into_inner().0),
            None => polygons.push((rect, ring)),
        }
    }
    polygons.into_iter().map(|(_, polygon)| polygon).collect()
}
