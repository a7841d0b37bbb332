//! Regions from GeoJSON (RFC 7946). The crate's own conversion panics on a short position, so it is not used.

use geo::{LineString, Polygon};
use geojson::{GeoJson, Geometry, GeometryValue, PolygonType, Position};

use super::{
    RegionError,
    source::{Shapes, unreadable},
};

pub(super) fn read(json: serde_json::Value) -> Result<Shapes, RegionError> {
    let mut geometries: Vec<Geometry> = match serde_json::from_value(json).map_err(|e| unreadable("GeoJSON", e))? {
        GeoJson::Geometry(geometry) => vec![geometry],
        GeoJson::Feature(feature) => feature.geometry.into_iter().collect(),
        GeoJson::FeatureCollection(all) => all.features.into_iter().filter_map(|feature| feature.geometry).collect(),
    };
    let mut shapes = Shapes::default();
    while let Some(geometry) = geometries.pop() {
        match geometry.value {
            GeometryValue::Polygon { coordinates } => shapes.polygons.push(polygon(&coordinates)?),
            GeometryValue::MultiPolygon { coordinates } => {
                shapes.polygons.extend(coordinates.iter().map(polygon).collect::<Result<Vec<_>, _>>()?);
            }
            GeometryValue::GeometryCollection { geometries: parts } => geometries.extend(parts),
            GeometryValue::Point { .. } | GeometryValue::MultiPoint { .. } => shapes.note("point"),
            GeometryValue::LineString { .. } | GeometryValue::MultiLineString { .. } => shapes.note("line"),
        }
    }
    Ok(shapes)
}

fn polygon(rings: &PolygonType) -> Result<Polygon, RegionError> {
    let corner = |position: &Position| match *position.as_slice() {
        [lon, lat, ..] => Ok((lon, lat)),
        _ => Err(unreadable("GeoJSON", "a position has fewer than two numbers")),
    };
    let mut rings = rings.iter().map(|ring| ring.iter().map(corner).collect::<Result<LineString, _>>());
    Ok(Polygon::new(rings.next().unwrap_or(Ok(LineString::empty()))?, rings.collect::<Result<_, _>>()?))
}
