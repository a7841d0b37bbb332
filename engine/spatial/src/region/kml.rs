//! Regions from KML and KMZ: every Polygon, wherever it stands.

use std::io::{Cursor, Read};

use geo::{LineString, Polygon};
use roxmltree::{Document, Node};

use super::{
    RegionError,
    source::{Shapes, unreadable},
};

const MAX_UNPACKED_BYTES: u64 = 256 << 20;

/// The text of the first KML file in an archive.
pub(super) fn unzip(bytes: &[u8]) -> Result<String, RegionError> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|e| unreadable("KMZ", e))?;
    for index in 0..archive.len() {
        let file = archive.by_index(index).map_err(|e| unreadable("KMZ", e))?;
        if file.name_raw().to_ascii_lowercase().ends_with(b".kml") {
            let mut unpacked = Vec::new();
            file.take(MAX_UNPACKED_BYTES).read_to_end(&mut unpacked).map_err(|e| unreadable("KMZ", e))?;
            return Ok(crate::text::decode_lossy(&unpacked));
        }
    }
    Err(unreadable("KMZ", "the archive holds no .kml file"))
}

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
            _ => {}
        }
    }
    Ok(shapes)
}

fn rings(polygon: Node<'_, '_>, boundary: &str) -> Result<Vec<LineString>, RegionError> {
    let inside =
        polygon.children().filter(|node| node.tag_name().name() == boundary).flat_map(|node| node.descendants());
    inside.filter(|node| node.tag_name().name() == "coordinates").map(|node| ring(node.text().unwrap_or(""))).collect()
}

/// Spaces separate the tuples, but people also put them after the commas.
fn ring(text: &str) -> Result<LineString, RegionError> {
    let tight = text.split(',').map(str::trim).collect::<Vec<_>>().join(",");
    let corner = |tuple: &str| {
        let mut numbers = tuple.split(',').map(str::parse::<f64>);
        match (numbers.next(), numbers.next(), numbers.count()) {
            (Some(Ok(lon)), Some(Ok(lat)), 0 | 1) => Ok((lon, lat)),
            _ => Err(unreadable("KML", format_args!("{tuple:?} is not longitude,latitude"))),
        }
    };
    tight.split_whitespace().map(corner).collect()
}
