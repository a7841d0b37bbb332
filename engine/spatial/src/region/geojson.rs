//! Regions from GeoJSON (RFC 7946). The crate's own conversion panics on a short position, so it is not used.

use geo::{LineString, Polygon};
use geojson::{GeoJson, Geometry, GeometryValue, PolygonType, Position};
use serde_json::Value;

use super::{Region, RegionError, read::unreadable, shapes::Shapes};
use crate::{Crs, CrsError};

/// The system that the GeoJSON of 2008 could name, as QGIS still does for a projected layer.
pub(super) fn declared_crs(json: &Value) -> Result<Option<Crs>, RegionError> {
    let name = json["crs"]["properties"]["name"].as_str().filter(|name| !name.to_ascii_uppercase().ends_with("CRS84"));
    let code = name.and_then(|name| name.rsplit([':', '/']).next());
    code.map(str::parse).transpose().map_err(|cause: CrsError| RegionError::Unreadable(cause.to_string()))
}

pub(super) fn read_declared(json: Value) -> Result<Shapes, RegionError> {
    let crs = declared_crs(&json)?;
    read(json, crs.as_ref())
}

pub(super) fn read(json: Value, crs: Option<&Crs>) -> Result<Shapes, RegionError> {
    let found: Vec<Option<Geometry>> = match serde_json::from_value(json).map_err(|e| unreadable("GeoJSON", e))? {
        GeoJson::Geometry(geometry) => vec![Some(geometry)],
        GeoJson::Feature(feature) => vec![feature.geometry],
        GeoJson::FeatureCollection(all) => all.features.into_iter().map(|feature| feature.geometry).collect(),
    };
    let (mut shapes, mut geometries) = (Shapes::default(), Vec::new());
    for geometry in found {
        match geometry {
            Some(geometry) => geometries.push(geometry),
            None => shapes.note("shapeless feature"),
        }
    }
    while let Some(geometry) = geometries.pop() {
        match geometry.value {
            GeometryValue::Polygon { coordinates } => shapes.polygons.push(polygon(&coordinates)?),
            GeometryValue::MultiPolygon { coordinates } => {
                shapes.polygons.extend(coordinates.iter().map(polygon).collect::<Result<Vec<_>, _>>()?);
            }
            GeometryValue::GeometryCollection { geometries: parts } => geometries.extend(parts),
            // A fault in a point is no reason to refuse the polygons beside it.
            GeometryValue::Point { coordinates } => {
                shapes.add_points(line(&[coordinates]).unwrap_or(LineString::empty()));
            }
            GeometryValue::MultiPoint { coordinates } => {
                shapes.add_points(line(&coordinates).unwrap_or(LineString::empty()));
            }
            GeometryValue::LineString { coordinates } => shapes.add_line(line(&coordinates)?),
            GeometryValue::MultiLineString { coordinates } => {
                for part in coordinates {
                    shapes.add_line(line(&part)?);
                }
            }
        }
    }
    match crs {
        Some(crs) => shapes.reprojected(crs),
        None => Ok(shapes),
    }
}

/// Those of a collection, or else the value itself.
pub(super) fn features_in(mut json: Value) -> Vec<Value> {
    if let Some(Value::Array(features)) = json.get_mut("features") { std::mem::take(features) } else { vec![json] }
}

/// A feature's property as text, whatever the case of its key.
pub(super) fn property(feature: &Value, key: &str) -> Option<String> {
    let (_, value) = feature.get("properties")?.as_object()?.iter().find(|(own, _)| own.eq_ignore_ascii_case(key))?;
    let text = value.as_str().map(|text| text.trim().to_owned()).or(value.as_number().map(ToString::to_string));
    text.filter(|text| !text.is_empty())
}

/// The features of a GeoJSON file.
pub struct Features {
    /// Each that has a polygon, with its name or address if its properties give one.
    pub areas: Vec<(Option<String>, Region)>,
    /// What else there is, such as `2 lines and 1 point`.
    pub others: Option<String>,
}

impl Region {
    #[doc(hidden)]
    pub fn features(bytes: &[u8]) -> Result<Features, RegionError> {
        let text = crate::text::decode(bytes).map_err(|error| RegionError::Unreadable(error.to_string()))?;
        if text.trim().is_empty() {
            return Err(RegionError::Unreadable("the file is empty".into()));
        }
        let json: Value = serde_json::from_str(&text).map_err(|error| unreadable("JSON", error))?;
        let crs = declared_crs(&json)?;
        let (mut found, mut others) = (Vec::new(), Shapes::default());
        for (feature, number) in features_in(json).into_iter().zip(1..) {
            let property = |key: &str| property(&feature, key);
            let address = || Some(format!("{} {}", property("addr:street")?, property("addr:housenumber")?));
            let name = property("name").or_else(address).or_else(|| property("label"));
            let named = |cause| RegionError::Unreadable(format!("feature {number}: {cause}"));
            let mut shapes = read(feature, crs.as_ref()).map_err(named)?.without_closed_lines();
            let polygons = std::mem::take(&mut shapes.polygons);
            others.extend(shapes);
            if !polygons.is_empty() {
                found.push((name, Self::from_polygons(polygons).map_err(named)?));
            }
        }
        if found.is_empty() {
            Err(RegionError::Unreadable("it has no feature with a polygon".into()))
        } else {
            Ok(Features { areas: found, others: others.others() })
        }
    }
}

fn line(positions: &[Position]) -> Result<LineString, RegionError> {
    let corner = |position: &Position| match *position.as_slice() {
        [lon, lat, ..] => Ok((lon, lat)),
        _ => Err(unreadable("GeoJSON", "a position has fewer than two numbers")),
    };
    positions.iter().map(corner).collect()
}

fn polygon(rings: &PolygonType) -> Result<Polygon, RegionError> {
    let mut rings = rings.iter().map(|ring| line(ring));
    Ok(Polygon::new(rings.next().unwrap_or(Ok(LineString::empty()))?, rings.collect::<Result<_, _>>()?))
}
