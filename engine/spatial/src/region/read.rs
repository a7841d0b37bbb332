//! Reading a region from whatever a user gives: a file, WKT text, a box, or two corners.

use std::{fs::File, io::Read, path::Path};

use super::{
    Region, RegionError, archive, geojson, geopackage, gpx, kml, plan, poly, shapefile, shapes::Shapes, typed, wkt_text,
};
use crate::{Bounds, Crs, LonLat, text};

pub(super) const MAX_NESTING: usize = 64;
/// Also for all that an archive unpacks to.
pub(super) const MAX_FILE_BYTES: u64 = 256 << 20;

pub(super) fn unreadable(format: &str, cause: impl std::fmt::Display) -> RegionError {
    RegionError::Unreadable(format!("it is not valid {format}: {cause}"))
}

pub(super) fn too_large() -> RegionError {
    RegionError::Unreadable(format!("it holds more than {} MiB, which is too much for a region", MAX_FILE_BYTES >> 20))
}

/// No search is held further south or north than these, unless latitude and longitude have been swapped.
const USUAL_LATITUDES: [f64; 2] = [-56.0, 72.0];

impl Region {
    /// Of the files that [`Self::from_argument`] reads.
    #[doc(hidden)]
    pub const EXTENSIONS: &[&str] =
        &["geojson", "json", "kml", "kmz", "gpx", "wkt", "plan", "poly", "shp", "gpkg", "zip"];

    /// Reads a file's path, WKT text, `west,south,east,north`, or two corners.
    pub fn from_argument(argument: &str) -> Result<Self, RegionError> {
        Self::read(argument).map(|(region, _)| region)
    }

    /// [`Self::from_argument`], with warnings about what was left out or looks wrong. Each names the argument.
    #[doc(hidden)]
    pub fn read(argument: &str) -> Result<(Self, Vec<String>), RegionError> {
        let path = Path::new(argument);
        let is_file_name = path.extension().is_some_and(|end| end.to_string_lossy().chars().all(char::is_alphabetic));
        let read = if path.exists() {
            from_file(path).and_then(|shapes| shapes.forgiving().into_region())
        } else if argument.contains('(') && !is_file_name {
            wkt_text::read(argument, false).and_then(Shapes::into_region)
        } else {
            typed::read(argument)
        };
        let name = match argument.char_indices().nth(120) {
            Some((cut, _)) if !path.exists() => format!("{}…", &argument[..cut]),
            _ => argument.to_owned(),
        };
        let (region, mut warnings) = match read {
            Ok(read) => read,
            Err(cause) => return Err(RegionError::Named { name, cause: Box::new(cause) }),
        };
        let is_polar = |bounds: &Bounds| bounds.north < USUAL_LATITUDES[0] || bounds.south > USUAL_LATITUDES[1];
        let could_be_swapped = |bounds: &Bounds| bounds.west.abs().max(bounds.east.abs()) <= 90.0;
        if let Some(LonLat { lon, lat }) =
            region.bounds().filter(is_polar).filter(could_be_swapped).map(|it| it.centre())
        {
            let pole = if lat < 0.0 { "Antarctic" } else { "Arctic" };
            warnings.push(format!(
                "it lies in the {pole}, at longitude {lon:.2} and latitude {lat:.2}; latitude may have come first, where longitude should"
            ));
        }
        Ok((region, warnings.into_iter().map(|warning| format!("region {name}: {warning}")).collect()))
    }

    pub fn from_wkt(text: &str) -> Result<Self, RegionError> {
        Ok(wkt_text::read(text, false)?.without_closed_lines().into_region()?.0)
    }

    /// For a footprint, whose rounded corners may make edges that touch cross by a hair.
    #[doc(hidden)]
    pub fn from_rounded_wkt(text: &str) -> Result<Self, RegionError> {
        Self::from_wkt(text).or_else(|_| {
            let mut shapes = wkt_text::read(text, false)?.without_closed_lines();
            shapes.untangle();
            Ok(shapes.into_region()?.0)
        })
    }

    /// Reads any format that needs no other file beside it. They are told apart by content.
    #[doc(hidden)]
    pub fn from_file_bytes(bytes: &[u8]) -> Result<Self, RegionError> {
        Ok(from_bytes(bytes, "", &mut archive::Room::default())?.into_region()?.0)
    }
}

pub(super) fn file_bytes(path: &Path) -> Result<Vec<u8>, RegionError> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes));
    let length = read.map_err(|cause| RegionError::Unreadable(cause.to_string()))?;
    if length as u64 == MAX_FILE_BYTES { Err(too_large()) } else { Ok(bytes) }
}

fn from_file(path: &Path) -> Result<Shapes, RegionError> {
    let bytes = file_bytes(path)?;
    if bytes.starts_with(&shapefile::SIGNATURE) {
        shapefile::read(&bytes, || Crs::beside(path))
    } else if bytes.starts_with(geopackage::SIGNATURE) {
        geopackage::read(&bytes, Some(path))
    } else {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        from_bytes(&bytes, &extension, &mut archive::Room::default())
    }
}

/// Only a `.poly` file needs its extension, since bare numbers do not say which of them is the latitude.
pub(super) fn from_bytes(bytes: &[u8], extension: &str, room: &mut archive::Room) -> Result<Shapes, RegionError> {
    if bytes.starts_with(b"PK") {
        archive::read(bytes, room)
    } else if bytes.starts_with(geopackage::SIGNATURE) {
        geopackage::read(bytes, None)
    } else {
        read_text(bytes, extension)
    }
}

pub(super) fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || c.is_control() || c == '\u{feff}')
}

fn read_text(bytes: &[u8], extension: &str) -> Result<Shapes, RegionError> {
    let text = text::decode_lossy(bytes);
    let text = trimmed(&text);
    if text.is_empty() {
        Err(RegionError::Unreadable("the file is empty".into()))
    } else if extension == "poly" || text.starts_with(poly::MISSION_PLANNER) {
        poly::read(text)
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
        Err(RegionError::Unreadable(
            "it is not GeoJSON, KML, KMZ, GPX, WKT, a plan, a .poly, a GeoPackage or a shapefile".into(),
        ))
    }
}

/// One value, a list of them, or several in a row.
pub(super) fn json_values(text: &str) -> Result<Vec<serde_json::Value>, RegionError> {
    let mut all = Vec::new();
    // RFC 8142 puts a record separator before each.
    for json in serde_json::Deserializer::from_str(&text.replace('\u{1e}', " ")).into_iter() {
        match json.map_err(|cause| unreadable("JSON", cause))? {
            serde_json::Value::Array(values) => all.extend(values),
            value => all.push(value),
        }
    }
    Ok(all)
}

fn read_json(text: &str) -> Result<Shapes, RegionError> {
    let mut shapes = Shapes::default();
    for json in json_values(text)? {
        let own = if json["fileType"] == "Plan" { plan::read(&json) } else { geojson::read_declared(json) };
        shapes.extend(own?);
    }
    Ok(shapes)
}

pub(super) fn parse_xml(text: &str) -> Result<roxmltree::Document<'_>, RegionError> {
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    roxmltree::Document::parse_with_options(text, options).map_err(|cause| unreadable("XML", cause))
}

fn read_xml(text: &str) -> Result<Shapes, RegionError> {
    let xml = parse_xml(text)?;
    let root = xml.root_element();
    if root.tag_name().name() == "gpx" { gpx::read(root.children()) } else { kml::read(root) }
}
