//! Reading a region from whatever a user gives: a file, WKT text, or a box.

use std::{collections::BTreeMap, fs::File, io::Read, path::Path};

use geo::{Geometry, MapCoords, Polygon};

use super::{Region, RegionError, archive, coord, geojson, gpx, kml, plan, shapefile, wkt_text};
use crate::{Crs, text};

pub(super) const MAX_NESTING: usize = 64;
/// Also for all that an archive unpacks to.
pub(super) const MAX_FILE_BYTES: u64 = 256 << 20;

/// The polygons in a file, and a count of whatever else it holds.
#[derive(Default)]
pub(super) struct Shapes {
    pub(super) polygons: Vec<Polygon>,
    /// Ground that is left out, whichever polygon has it.
    pub(super) excluded: Vec<Polygon>,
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

    pub(super) fn extend(&mut self, other: Self) {
        self.polygons.extend(other.polygons);
        self.excluded.extend(other.excluded);
        other.others.into_iter().for_each(|(kind, count)| *self.others.entry(kind).or_default() += count);
    }

    /// In WGS84, from coordinates in `crs`.
    pub(super) fn reprojected(mut self, crs: &Crs) -> Result<Self, RegionError> {
        let projector = crs.projector().map_err(|cause| RegionError::Unreadable(cause.to_string()))?;
        if projector.is_wgs84() {
            return Ok(self);
        }
        for polygon in &mut self.polygons {
            let moved = polygon.try_map_coords(|at| projector.lon_lat_from(at.into()).map(coord).ok_or(at));
            *polygon = moved.map_err(|at| {
                RegionError::Unreadable(format!("({}, {}) is nowhere on Earth in {}", at.x, at.y, crs.name()))
            })?;
        }
        Ok(self)
    }

    fn into_region(self) -> Result<Region, RegionError> {
        if self.polygons.is_empty() && !self.others.is_empty() {
            let list = self.others.iter().map(|(kind, n)| format!("{n} {kind}{}", if *n == 1 { "" } else { "s" }));
            return Err(RegionError::NoPolygon(list.collect::<Vec<_>>().join(" and ")));
        }
        let region = Region::from_polygons(self.polygons)?;
        if self.excluded.is_empty() {
            return Ok(region);
        }
        Some(region.minus(&Region::from_polygons(self.excluded)?))
            .filter(|left| !left.is_empty())
            .ok_or(RegionError::Empty)
    }
}

pub(super) fn unreadable(format: &str, cause: impl std::fmt::Display) -> RegionError {
    RegionError::Unreadable(format!("it is not valid {format}: {cause}"))
}

pub(super) fn too_large() -> RegionError {
    RegionError::Unreadable(format!("it holds more than {} MiB, which is too much for a region", MAX_FILE_BYTES >> 20))
}

impl Region {
    /// Of the files that [`Self::from_argument`] reads.
    #[doc(hidden)]
    pub const EXTENSIONS: &[&str] = &["geojson", "json", "kml", "kmz", "gpx", "wkt", "plan", "shp", "zip"];

    /// Reads a file's path, WKT text, or `west,south,east,north`.
    pub fn from_argument(argument: &str) -> Result<Self, RegionError> {
        let path = Path::new(argument);
        // Between semicolons, a comma is a decimal mark.
        let listed =
            if argument.contains(';') { argument.replace(',', ".").replace(';', ",") } else { argument.into() };
        let numbers: Option<Vec<f64>> = listed.split(',').map(|number| number.trim().parse().ok()).collect();
        let region = if path.exists() {
            Self::from_file(path)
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
        wkt_text::read(text, false)?.into_region()
    }

    fn from_file(path: &Path) -> Result<Self, RegionError> {
        let mut bytes = Vec::new();
        let read = File::open(path).and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes));
        if read.map_err(|cause| RegionError::Unreadable(cause.to_string()))? as u64 == MAX_FILE_BYTES {
            Err(too_large())
        } else if bytes.starts_with(&shapefile::SIGNATURE) {
            shapefile::read(&bytes, || Crs::beside(path))?.into_region()
        } else {
            Self::from_file_bytes(&bytes)
        }
    }

    /// Reads GeoJSON, KML, KMZ, GPX, WKT, a QGroundControl plan or zipped shapefiles, told apart by content.
    #[doc(hidden)]
    pub fn from_file_bytes(bytes: &[u8]) -> Result<Self, RegionError> {
        if bytes.starts_with(b"PK") { archive::read(bytes) } else { read_text(bytes) }?.into_region()
    }
}

pub(super) fn read_text(bytes: &[u8]) -> Result<Shapes, RegionError> {
    let text = text::decode_lossy(bytes);
    let text = text.trim_matches(|c: char| c.is_whitespace() || c.is_control() || c == '\u{feff}');
    if text.is_empty() {
        Err(RegionError::Unreadable("the file is empty".into()))
    } else if text.starts_with(['{', '[']) {
        read_json(text)
    } else if text.starts_with('<') && !text.starts_with("<http") {
        read_xml(text)
    } else if text.contains("\"type\"") && text.contains('{') {
        // With something before it, which the parser's message points to.
        read_json(text)
    } else if text.contains('(') && !text.contains('\0') {
        wkt_text::read(text, true)
    } else {
        Err(RegionError::Unreadable("it is not GeoJSON, KML, KMZ, GPX, WKT, a plan or a shapefile".into()))
    }
}

/// One value, a list of them, or several in a row.
fn read_json(text: &str) -> Result<Shapes, RegionError> {
    let mut shapes = Shapes::default();
    // RFC 8142 puts a record separator before each.
    for json in serde_json::Deserializer::from_str(&text.replace('\u{1e}', " ")).into_iter() {
        let values = match json.map_err(|cause| unreadable("JSON", cause))? {
            serde_json::Value::Array(values) => values,
            value => vec![value],
        };
        for json in values {
            let own = if json["fileType"] == "Plan" { plan::read(&json) } else { geojson::read_declared(json) };
            shapes.extend(own?);
        }
    }
    Ok(shapes)
}

fn read_xml(text: &str) -> Result<Shapes, RegionError> {
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    let xml = roxmltree::Document::parse_with_options(text, options).map_err(|cause| unreadable("XML", cause))?;
    if xml.root_element().tag_name().name() == "gpx" { gpx::read(&xml) } else { kml::read(&xml) }
}
