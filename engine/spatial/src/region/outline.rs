//! Checking a polygon that comes from outside, and cutting it at the antimeridian.

use geo::{
    Area, BooleanOps, BoundingRect, CoordsIter, Line, LineIntersection, LineString, Polygon, Rect,
    RemoveRepeatedPoints, Translate, line_intersection::line_intersection,
};

use super::{RegionError, place};
use crate::frame::lon_near;

pub(super) fn checked(polygon: Polygon) -> Result<Vec<Polygon>, RegionError> {
    // Some tools write a polygon that crosses the antimeridian with longitudes past 180.
    if let Some(stray) = polygon.coords_iter().find(|c| !(c.x.abs() <= 360.0 && c.y.abs() <= 90.0)) {
        return Err(RegionError::OffEarth(place(stray)));
    }
    let polygon = unwrapped(polygon.remove_repeated_points());
    if let Some(crossing) = std::iter::once(polygon.exterior()).chain(polygon.interiors()).find_map(crossing) {
        return Err(RegionError::Crossing(place(crossing)));
    }
    let (exterior, mut holes) = polygon.into_inner();
    holes.retain(|hole| hole.0.len() > 3);
    let polygon = Polygon::new(exterior, holes);
    Ok(if polygon.unsigned_area() > 0.0 { cut_at_antimeridian(polygon) } else { Vec::new() })
}

/// Makes each edge go the short way round the globe. An edge from -180 to 180 is meant as written.
pub(super) fn unwrapped(polygon: Polygon) -> Polygon {
    let Some(start) = polygon.exterior().0.first().map(|corner| corner.x) else { return polygon };
    let unwrap = |ring: &LineString, near: Option<f64>| {
        let mut unwrapped = ring.clone();
        let mut last = near;
        for corner in &mut unwrapped.0 {
            if let Some(last) = last.filter(|last| (corner.x - last).abs() != 360.0 || last.abs() != 180.0) {
                corner.x = lon_near(corner.x, last);
            }
            last = Some(corner.x);
        }
        // A ring around a pole does not close when unwrapped.
        if unwrapped.is_closed() { unwrapped } else { ring.clone() }
    };
    let exterior = unwrap(polygon.exterior(), None);
    let middle = exterior.bounding_rect().map_or(start, |rect| rect.center().x);
    Polygon::new(exterior, polygon.interiors().iter().map(|hole| unwrap(hole, Some(middle))).collect())
}

pub(super) fn cut_at_antimeridian(polygon: Polygon) -> Vec<Polygon> {
    let polygon = unwrapped(polygon);
    let Some(rect) = polygon.bounding_rect().filter(|rect| rect.min().x < -180.0 || rect.max().x > 180.0) else {
        return vec![polygon];
    };
    let part = |turn: f64| {
        let (west, east) = (rect.min().x.max(turn - 180.0), rect.max().x.min(turn + 180.0));
        let side = (west < east).then(|| Rect::new((west, rect.min().y), (east, rect.max().y)).to_polygon());
        side.into_iter().flat_map(|side| polygon.intersection(&side).translate(-turn, 0.0)).collect::<Vec<_>>()
    };
    [-360.0, 0.0, 360.0].into_iter().flat_map(part).collect()
}

/// Where two edges of a ring cross, if any do.
fn crossing(ring: &LineString) -> Option<geo::Coord> {
    let west = |edge: &Line| edge.start.x.min(edge.end.x);
    let mut edges: Vec<Line> = ring.lines().collect();
    edges.sort_by(|a, b| west(a).total_cmp(&west(b)));
    edges.iter().enumerate().find_map(|(i, edge)| {
        let east = edge.start.x.max(edge.end.x);
        let mut near = edges[i + 1..].iter().take_while(|other| west(other) <= east);
        near.find_map(|other| match line_intersection(*edge, *other)? {
            LineIntersection::SinglePoint { intersection, is_proper: true } => Some(intersection),
            _ => None,
        })
    })
}
