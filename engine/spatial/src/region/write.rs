//! Writing regions as GeoJSON and KML.

use std::{io::Write, path::Path};

use geo::{Orient, orient::Direction};
use serde_json::json;

use super::{Region, RegionError};
use crate::LonLat;

impl Region {
    /// Writes regions with their names. The format goes by the extension, and a failure leaves an older file whole.
    #[doc(hidden)]
    pub fn write(path: &Path, regions: &[(&str, &Self)]) -> Result<(), RegionError> {
        let unwritable = |cause: &dyn ToString| RegionError::Unwritable { path: path.into(), cause: cause.to_string() };
        let text = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("geojson" | "json") => geojson(regions),
            Some("kml") => kml(regions),
            _ => return Err(unwritable(&"the name must end in .geojson or .kml")),
        };
        let write = || {
            let mut draft = crate::draft::beside(path)?;
            draft.write_all(text.as_bytes())?;
            crate::draft::finish(draft, path)
        };
        write().map_err(|cause| unwritable(&cause))
    }

    /// Both formats want outlines anticlockwise, and holes clockwise.
    fn wound(&self) -> Vec<Vec<Vec<LonLat>>> {
        Self(self.0.orient(Direction::Default)).polygons().collect()
    }
}

fn geojson(regions: &[(&str, &Region)]) -> String {
    let feature = |(name, region): &(&str, &Region)| {
        let ring = |ring: &Vec<LonLat>| Vec::from_iter(ring.iter().map(|at| [at.lon, at.lat]));
        let polygons = Vec::from_iter(region.wound().iter().map(|rings| Vec::from_iter(rings.iter().map(ring))));
        let geometry = match polygons.as_slice() {
            [only] => json!({ "type": "Polygon", "coordinates": only }),
            all => json!({ "type": "MultiPolygon", "coordinates": all }),
        };
        json!({ "type": "Feature", "properties": { "name": name }, "geometry": geometry })
    };
    format!("{}\n", json!({ "type": "FeatureCollection", "features": Vec::from_iter(regions.iter().map(feature)) }))
}

fn kml(regions: &[(&str, &Region)]) -> String {
    let polygon = |rings: &Vec<Vec<LonLat>>| {
        let boundaries = rings.iter().enumerate().map(|(number, ring)| {
            let tag = if number == 0 { "outerBoundaryIs" } else { "innerBoundaryIs" };
            let corners = Vec::from_iter(ring.iter().map(|at| format!("{},{}", at.lon, at.lat))).join(" ");
            format!("<{tag}><LinearRing><coordinates>{corners}</coordinates></LinearRing></{tag}>\n")
        });
        format!("<Polygon>\n{}</Polygon>\n", String::from_iter(boundaries))
    };
    let placemark = |(name, region): &(&str, &Region)| {
        let is_allowed = |c: char| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}');
        let name =
            name.replace(|c| !is_allowed(c), " ").replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        let geometry = match region.wound().as_slice() {
            [only] => polygon(only),
            all => format!("<MultiGeometry>\n{}</MultiGeometry>\n", String::from_iter(all.iter().map(polygon))),
        };
        format!("<Placemark>\n<name>{name}</name>\n<styleUrl>#region</styleUrl>\n{geometry}</Placemark>\n")
    };
    // Without a style, Google Earth hides the ground under solid white.
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2">
<Document>
<Style id="region"><LineStyle><color>ff0080ff</color></LineStyle><PolyStyle><color>400080ff</color></PolyStyle></Style>
{}</Document>
</kml>
"#,
        String::from_iter(regions.iter().map(placemark))
    )
}
