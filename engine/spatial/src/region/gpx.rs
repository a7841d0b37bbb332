//! Regions from GPX: tracks and routes that end about where they start.

use geo::{Area, BooleanOps, Distance, Haversine, Length, LineString, MultiPolygon, Polygon};
use roxmltree::Node;

use super::{RegionError, outline, read::unreadable, shapes::Shapes};

/// Someone who walks round a field stops near the start, not on it. This is the gap allowed, as a share of the walk.
const CLOSING_GAP: f64 = 0.05;
/// A recorded track crosses itself where the walker stops or turns back. Loops beside the main one may hold this share of
/// the ground; with more it is a figure of eight, and is refused.
const SIDE_LOOPS: f64 = 0.1;

/// Takes children of the root.
pub(super) fn read<'a>(nodes: impl IntoIterator<Item = Node<'a, 'a>>) -> Result<Shapes, RegionError> {
    let mut shapes = Shapes::default();
    for node in nodes {
        let open_kind = match node.tag_name().name() {
            "trk" => "open track",
            "rte" => "open route",
            "wpt" => {
                shapes.points.extend(position(node).ok().map(geo::Coord::from));
                shapes.note("waypoint");
                continue;
            }
            _ => continue,
        };
        // Segments may each be a loop, or be the parts of one that was paused.
        let segments = Vec::from_iter(node.children().filter(|child| child.tag_name().name() == "trkseg"));
        let mut rest = LineString::empty();
        for part in if segments.len() > 1 { segments } else { vec![node] } {
            let points = part.descendants().filter(|point| matches!(point.tag_name().name(), "trkpt" | "rtept"));
            let line: LineString = points.map(position).collect::<Result<_, _>>()?;
            let is_sound =
                |(polygon, _): &(Polygon, bool)| outline::checked(polygon.clone()).is_ok_and(|parts| !parts.is_empty());
            match enclosed(&line).filter(is_sound) {
                Some(ground) => add(ground, &mut shapes),
                None => rest.0.extend(line),
            }
        }
        match enclosed(&rest) {
            Some(ground) => add(ground, &mut shapes),
            None if rest.0.is_empty() => {}
            None => shapes.note(open_kind),
        }
    }
    Ok(shapes)
}

fn add((polygon, had_side_loops): (Polygon, bool), shapes: &mut Shapes) {
    shapes.polygons.push(polygon);
    if had_side_loops {
        shapes.warnings.push("left out: the small loops where a track crosses itself".into());
    }
}

/// The ground within a track, and whether small loops had to be taken off it. `None` if it does not close.
fn enclosed(line: &LineString) -> Option<(Polygon, bool)> {
    let [first, _, .., last] = line.0[..] else { return None };
    if Haversine.distance(first.into(), geo::Point::from(last)) > CLOSING_GAP * Haversine.length(line) {
        return None;
    }
    let polygon = Polygon::new(line.clone(), Vec::new());
    if !matches!(outline::checked(polygon.clone()), Err(RegionError::Crossing(_))) {
        return Some((polygon, false));
    }
    let loops = outline::unwrapped(polygon.clone()).union(&MultiPolygon::empty());
    let whole = loops.unsigned_area();
    let main = loops.into_iter().find(|part| part.unsigned_area() >= (1.0 - SIDE_LOOPS) * whole);
    Some(main.map_or((polygon, false), |main| (Polygon::new(main.into_inner().0, Vec::new()), true)))
}

fn position(point: Node<'_, '_>) -> Result<(f64, f64), RegionError> {
    let degrees = |name| point.attribute(name).and_then(|text| text.trim().parse().ok());
    degrees("lon").zip(degrees("lat")).ok_or_else(|| unreadable("GPX", "a point lacks a numeric lat or lon"))
}
