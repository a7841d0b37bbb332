//! Regions from KML: every Polygon, wherever it stands.

use geo::{LineString, Polygon};
use roxmltree::{Document, Node};

use super::{
    RegionError,
    read::{Shapes, unreadable},
};

pub(super) fn read(xml: &Document<'_>) -> Result<Shapes, RegionError> {
    let mut shapes = Shapes::default();
    for node in xml.descendants() {
        match node.tag_name().name() {
            "Polygon" => {
                let outline = rings(node, "outerBoundaryIs")?.into_iter().next();
                let outline = outline.ok_or_else(|| unreadable("KML", "a Polygon has no outer boundary"))?;
                shapes.polygons.push(Polygon::new(outline, rings(node, "innerBoundaryIs")?));
            }
            "Point" => shapes.note("point"),
            "LineString" | "Track" => shapes.note("line"),
            "GroundOverlay" => shapes.note("picture overlay"),
            "NetworkLink" => shapes.note("network link"),
            _ => {}
        }
    }
    Ok(shapes)
}

fn rings(polygon: Node<'_, '_>, boundary: &str) -> Result<Vec<LineString>, RegionError> {
    let inside =
        polygon.children().filter(|node| node.tag_name().name() == boundary).flat_map(|node| node.descendants());
    // A comment may part the text.
    let text = |node: Node<'_, '_>| {
        Vec::from_iter(node.children().filter(Node::is_text).filter_map(|part| part.text())).join(" ")
    };
    inside.filter(|node| node.tag_name().name() == "coordinates").map(|node| ring(&text(node))).collect()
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
