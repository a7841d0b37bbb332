//! Regions from KML: every polygon, ring and closed line, wherever it stands.

use geo::{LineString, Polygon};
use roxmltree::Node;

use super::{RegionError, read::unreadable, shapes::Shapes};

pub(super) fn read(xml: Node<'_, '_>) -> Result<Shapes, RegionError> {
    let mut shapes = Shapes::default();
    for node in xml.descendants() {
        match node.tag_name().name() {
            "Polygon" => {
                let (outlines, holes) = (rings(node, "outerBoundaryIs")?, rings(node, "innerBoundaryIs")?);
                let mut outlines = outlines.into_iter();
                let first = outlines.next().ok_or_else(|| unreadable("KML", "a Polygon has no outer boundary"))?;
                shapes.polygons.push(Polygon::new(first, holes));
                // KML allows only one, but some writers give more.
                shapes.polygons.extend(outlines.map(|outline| Polygon::new(outline, Vec::new())));
            }
            "Point" => shapes.add_points(lenient_line(node)),
            "LinearRing" if !node.ancestors().any(|outer| outer.tag_name().name() == "Polygon") => {
                shapes.polygons.extend(lines(node)?.into_iter().map(|ring| Polygon::new(ring, Vec::new())));
            }
            "LineString" => shapes.add_line(lenient_line(node)),
            "Track" => shapes.note("track"),
            "Model" => shapes.note("3D model"),
            "GroundOverlay" | "PhotoOverlay" => shapes.note("picture overlay"),
            "NetworkLink" => shapes.note("network link"),
            _ => {}
        }
    }
    Ok(shapes)
}

/// A fault in a line or a point is no reason to refuse the polygons beside it.
fn lenient_line(node: Node<'_, '_>) -> LineString {
    lines(node).ok().and_then(|mut all| all.pop()).unwrap_or_else(LineString::empty)
}

fn rings(polygon: Node<'_, '_>, boundary: &str) -> Result<Vec<LineString>, RegionError> {
    let boundaries = polygon.children().filter(|node| node.tag_name().name() == boundary);
    Ok(boundaries.map(lines).collect::<Result<Vec<_>, _>>()?.concat())
}

/// Every list of coordinates within a node.
fn lines(node: Node<'_, '_>) -> Result<Vec<LineString>, RegionError> {
    // A comment may part the text.
    let text = |node: Node<'_, '_>| {
        Vec::from_iter(node.children().filter(Node::is_text).filter_map(|part| part.text())).join(" ")
    };
    node.descendants().filter(|node| node.tag_name().name() == "coordinates").map(|node| ring(&text(node))).collect()
}

/// Spaces separate the tuples, but people also put them after the commas.
fn ring(text: &str) -> Result<LineString, RegionError> {
    let tight = text.split(',').map(str::trim).collect::<Vec<_>>().join(",");
    let corner = |tuple: &str| {
        let mut numbers = tuple.split(',').map(str::parse::<f64>);
        match (numbers.next(), numbers.next(), numbers.count()) {
            (Some(Ok(lon)), Some(Ok(lat)), 0 | 1) => Ok((lon, lat)),
            _ => Err(unreadable("KML", format_args!("\"{tuple:.60}\" is not longitude,latitude"))),
        }
    };
    tight.split_whitespace().map(corner).collect()
}
