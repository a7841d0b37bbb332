//! Regions from GeoJSON (RFC 7946).

use super::{
    RegionError,
    source::{Shapes, unreadable},
};

pub(super) fn read(json: serde_json::Value) -> Result<Shapes, RegionError> {
    let document: geojson::GeoJson = serde_json::from_value(json).map_err(|e| unreadable("GeoJSON", e))?;
    let geometries = match document {
        geojson::GeoJson::Geometry(geometry) => vec![geometry],
        geojson::GeoJson::Feature(feature) => feature.geometry.into_iter().collect(),
        geojson::GeoJson::FeatureCollection(all) => all.features.into_iter().filter_map(|f| f.geometry).collect(),
    };
    let mut shapes = Shapes::default();
    for geometry in geometries {
        shapes.add(geometry.try_into().map_err(|e| unreadable("GeoJSON", e))?);
    }
    Ok(shapes)
}
