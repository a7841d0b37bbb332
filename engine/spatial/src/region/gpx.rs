//! Regions from GPX: tracks and routes that end about where they start.

use geo::{Area, BooleanOps, Distance, Haversine, Length, LineString, MultiPolygon, Polygon};
use roxmltree::{Document, Node};

use super::{
    RegionError, outline,
    read::{Shapes, unreadable},
};

/// Someone who walks round a field stops near the start, not on it. This is the gap allowed, as a share of the walk.
const CLOSING_GAP: f64 = 0.05;
/// A recorded track crosses itself where the walker stops or turns back. Loops beside the main one may hold this share of
/// the ground; with more it is a figure of eight, and is refused.
const SIDE_LOOPS: f64 = 0.1;

pub(super) fn read(xml: &Document<'_>) -> Result<Shapes, RegionError> {
    let mut shapes = Shapes::default();
    for node in xml.root_element().children() {
        let open_kind = match node.tag_name().name() {
            "trk" => "open track",
            "rte" => "open route",
            "wpt" => {
                shapes.note("waypoint");
                continue;
            }
            _ => continue,
        };
        let points = node.descendants().filter(|point| matches!(point.tag_name().name(), "trkpt" | "rtept"));
        let line: LineString = points.map(position).collect::<Result<_, _>>()?;
        match line.0.as_slice() {
            [first, _, .., last]
                if Haversine.distance((*first).into(), geo::Point::from(*last))
                    <= CLOSING_GAP * Haversine.length(&line) =>
            {
                shapes.polygons.extend(enclosed(line));
            }
            _ => shapes.note(open_kind),
        }
    }
    Ok(shapes)
}

/// The ground within a track, with its small loops untangled.
fn enclosed(line: LineString) -> Vec<Polygon> {
    let polygon = Polygon::new(line, Vec::new());
    if !matches!(outline::checked(polygon.clone()), Err(RegionError::Crossing(_))) {
        return vec![polygon];
    }
    let loops = outline::unwrapped(polygon.clone()).union(&MultiPolygon::empty());
    let whole = loops.unsigned_area();
    let main = loops.into_iter().find(|part| part.unsigned_area() >= (1.0 - SIDE_LOOPS) * whole);
    vec![main.map_or(polygon, |main| Polygon::new(main.into_inner().0, Vec::new()))]
}

fn position(point: Node<'_, '_>) -> Result<(f64, f64), RegionError> {
    let degrees = |name| point.attribute(name).and_then(|text| text.trim().parse().ok());
    degrees("lon").zip(degrees("lat")).ok_or_else(|| unreadable("GPX", "a point lacks a numeric lat or lon"))
}
