//! Reading a region from whatever a user gives: a file, WKT text, or a box.

use std::{collections::BTreeMap, path::Path};

use geo::{Geometry, Polygon};

use super::{Region, RegionError, geojson, gpx, kml, plan, wkt_text};
use crate::text;

pub(super) const MAX_NESTING: usize = 64;

/// The polygons in a file, and a count of whatever else it holds.
#[derive(Default)]
pub(super) struct Shapes {
    pub(super) polygons: Vec<Polygon>,
    others: BTreeMap<&'static str, usize>,
}

impl Shapes {
    pub(super) fn add(&mut self, geometry: Geometry) {
        match geometry {
            Geometry::Polygon(polygon) => self.polygons.push(polygon),
            Geometry::MultiPolygon(polygons) => self.polygons.extend(polygons),
            Geometry::Rect(rect) => self.polygons.push(rect.to_polygon()),
            Geometry::Triangle(triangle) => self.polygons.push(triangle.to_polygon()),
            Geometry::GeometryCollection(parts) => parts.into_iter().for_each(|part| self.add(part)),
            Geometry::Point(_) | Geometry::MultiPoint(_) => self.note("point"),
            Geometry::Line(_) | Geometry::LineString(_) | Geometry::MultiLineString(_) => self.note("line"),
        }
    }

    pub(super) fn note(&mut self, kind: &'static str) {
        *self.others.entry(kind).or_default() += 1;
    }

    fn into_region(self) -> Result<Region, RegionError> {
        if self.polygons.is_empty() && !self.others.is_empty() {
            let list = self.others.iter().map(|(kind, n)| format!("{n} {kind}{}", if *n == 1 { "" } else { "s" }));
            return Err(RegionError::NoPolygon(list.collect::<Vec<_>>().join(" and ")));
        }
        Region::from_polygons(self.polygons)
    }
}

pub(super) fn unreadable(format: &str, cause: impl std::fmt::Display) -> RegionError {
    RegionError::Unreadable(format!("it is not valid {format}: {cause}"))
}

impl Region {
    /// Reads a file's path, WKT text, or `west,south,east,north`.
    pub fn from_argument(argument: &str) -> Result<Self, RegionError> {
        let path = Path::new(argument);
        let numbers: Option<Vec<f64>> = argument.split(',').map(|number| number.trim().parse().ok()).collect();
        let region = if path.exists() {
            std::fs::read(path)
                .map_err(|e| RegionError::Unreadable(e.to_string()))
                .and_then(|b| Self::from_file_bytes(&b))
        } else if let Some(&[west, south, east, north]) = numbers.as_deref() {
            Self::from_bounds([west, south, east, north].into())
        } else if argument.contains('(')
            && !path.extension().is_some_and(|e| e.to_string_lossy().chars().all(char::is_alphabetic))
        {
            Self::from_wkt(argument)
        } else {
            Err(RegionError::Unreadable(
                "there is no such file, and it is neither WKT nor west,south,east,north".into(),
            ))
        };
        let name = match argument.char_indices().nth(120) {
            Some((cut, _)) if !path.exists() => format!("{}…", &argument[..cut]),
            _ => argument.to_owned(),
        };
        region.map_err(|cause| RegionError::Named { name, cause: Box::new(cause) })
    }

    pub fn from_wkt(text: &str) -> Result<Self, RegionError> {
        wkt_text::read(text)?.into_region()
    }

    /// Reads GeoJSON, KML, KMZ, GPX, WKT or a QGroundControl plan, told apart by content.
    pub fn from_file_bytes(bytes: &[u8]) -> Result<Self, RegionError> {
        let text = if bytes.starts_with(b"PK") { kml::unzip(bytes)? } else { text::decode_lossy(bytes) };
        let text = text.trim_matches(|c: char| c.is_whitespace() || c.is_control());
        let shapes = if text.is_empty() {
            return Err(RegionError::Unreadable("the file is empty".into()));
        } else if text.starts_with('{') {
            let json: serde_json::Value = serde_json::from_str(text).map_err(|e| unreadable("JSON", e))?;
            if json["fileType"] == "Plan" { plan::read(&json)? } else { geojson::read(json)? }
        } else if text.starts_with('<') && !text.starts_with("<http") {
            let xml = roxmltree::Document::parse(text).map_err(|e| unreadable("XML", e))?;
            if xml.root_element().tag_name().name() == "gpx" { gpx::read(&xml)? } else { kml::read(&xml)? }
        } else {
            wkt_text::read(text)?
        };
        shapes.into_region()
    }
}
