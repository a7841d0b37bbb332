//! Regions from GPX: tracks and routes that end about where they start.

use geo::{Distance, Haversine, Length, LineString, Polygon};
use roxmltree::{Document, Node};

use super::{
    RegionError,
    source::{Shapes, unreadable},
};

/// Someone who walks round a field stops near the start, not on it. This is the gap allowed, as a share of the walk.
const CLOSING_GAP: f64 = 0.05;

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
                shapes.polygons.push(Polygon::new(line, Vec::new()));
            }
            _ => shapes.note(open_kind),
        }
    }
    Ok(shapes)
}

fn position(point: Node<'_, '_>) -> Result<(f64, f64), RegionError> {
    let degrees = |name| point.attribute(name).and_then(|text| text.trim().parse().ok());
    degrees("lon").zip(degrees("lat")).ok_or_else(|| unreadable("GPX", "a point lacks a numeric lat or lon"))
}
