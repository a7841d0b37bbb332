//! Writing regions and markers as GeoJSON, KML and GPX.

use std::path::Path;

use geo::{Orient, orient::Direction};
use serde_json::json;

use super::{
    Region, RegionError,
    named::{Labels, Shape},
};
use crate::{LonLat, text::xml_text};

impl Region {
    /// Writes regions with their names. The format goes by the extension, and a failure leaves an older file whole.
    #[doc(hidden)]
    pub fn write(path: &Path, regions: &[(&str, &Self)]) -> Result<(), RegionError> {
        let unwritable = |cause: &dyn ToString| RegionError::Unwritable { path: path.into(), cause: cause.to_string() };
        let named = |&(name, region): &(&str, &Self)| {
            (Labels { name: name.into(), ..Labels::default() }, Shape::Area(region.clone().into()))
        };
        let features = Vec::from_iter(regions.iter().map(named));
        let text = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("geojson" | "json") => geojson(&features),
            Some("kml") => kml(&features),
            _ => return Err(unwritable(&"the name must end in .geojson or .kml")),
        };
        crate::draft::replace(path, text).map_err(|cause| unwritable(&cause))
    }

    /// The formats want outlines anticlockwise, and holes clockwise.
    fn wound(&self) -> Vec<Vec<Vec<LonLat>>> {
        Self(self.0.orient(Direction::Default)).polygons().collect()
    }
}

/// With the properties that CalTopo reads.
pub fn geojson(features: &[(Labels, Shape)]) -> String {
    let feature = |(Labels { id, name, note, kind }, shape): &(Labels, Shape)| {
        let (class, geometry) = match shape {
            Shape::Place(at) => ("Marker", json!({ "type": "Point", "coordinates": [at.lon, at.lat] })),
            Shape::Area(region) => {
                let ring = |ring: &Vec<LonLat>| Vec::from_iter(ring.iter().map(|at| [at.lon, at.lat]));
                let polygons =
                    Vec::from_iter(region.wound().iter().map(|rings| Vec::from_iter(rings.iter().map(ring))));
                match polygons.as_slice() {
                    [only] => ("Shape", json!({ "type": "Polygon", "coordinates": only })),
                    all => ("Shape", json!({ "type": "MultiPolygon", "coordinates": all })),
                }
            }
        };
        let properties = json!({ "name": name, "title": name, "class": class });
        let mut feature = json!({ "type": "Feature", "properties": properties, "geometry": geometry });
        if !id.is_empty() {
            feature["id"] = id.as_str().into();
        }
        for (key, text) in [("description", note), ("kind", kind)].into_iter().filter(|(_, text)| !text.is_empty()) {
            feature["properties"][key] = text.as_str().into();
        }
        feature
    };
    format!("{}\n", json!({ "type": "FeatureCollection", "features": Vec::from_iter(features.iter().map(feature)) }))
}

/// Nothing for an empty text.
fn element(tag: &str, text: &str) -> String {
    if text.is_empty() { String::new() } else { format!("<{tag}>{}</{tag}>\n", xml_text(text)) }
}

pub fn kml(features: &[(Labels, Shape)]) -> String {
    let polygon = |rings: &Vec<Vec<LonLat>>| {
        let boundaries = rings.iter().enumerate().map(|(number, ring)| {
            let tag = if number == 0 { "outerBoundaryIs" } else { "innerBoundaryIs" };
            let corners = Vec::from_iter(ring.iter().map(|at| format!("{},{}", at.lon, at.lat))).join(" ");
            format!("<{tag}><LinearRing><coordinates>{corners}</coordinates></LinearRing></{tag}>\n")
        });
        format!("<Polygon>\n{}</Polygon>\n", String::from_iter(boundaries))
    };
    let placemark = |(Labels { id, name, note, kind }, shape): &(Labels, Shape)| {
        let (style, geometry) = match shape {
            Shape::Place(at) => ("", format!("<Point><coordinates>{},{}</coordinates></Point>\n", at.lon, at.lat)),
            Shape::Area(region) => match region.wound().as_slice() {
                [only] => ("#region", polygon(only)),
                all => {
                    let polygons = String::from_iter(all.iter().map(polygon));
                    ("#region", format!("<MultiGeometry>\n{polygons}</MultiGeometry>\n"))
                }
            },
        };
        let data = [("id", id), ("kind", kind)].into_iter().filter(|(_, text)| !text.is_empty());
        let data = data.map(|(key, text)| format!("<Data name=\"{key}\"><value>{}</value></Data>", xml_text(text)));
        let data = Some(String::from_iter(data)).filter(|data| !data.is_empty());
        let data = data.map(|data| format!("<ExtendedData>{data}</ExtendedData>\n")).unwrap_or_default();
        let labels = [element("name", name), element("description", note), element("styleUrl", style)].concat();
        format!("<Placemark>\n{labels}{data}{geometry}</Placemark>\n")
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
        String::from_iter(features.iter().map(placemark))
    )
}

/// GPX has no areas, so each is a track with a closed segment for each outline. Holes are left out.
pub fn gpx(features: &[(Labels, Shape)]) -> String {
    let (mut waypoints, mut tracks) = (String::new(), String::new());
    for (Labels { name, note, kind, .. }, shape) in features {
        let labels = [element("name", name), element("desc", note), element("type", kind)].concat();
        match shape {
            Shape::Place(at) => waypoints += &format!("<wpt lat=\"{}\" lon=\"{}\">\n{labels}</wpt>\n", at.lat, at.lon),
            Shape::Area(region) => {
                let point = |at: &LonLat| format!("<trkpt lat=\"{}\" lon=\"{}\"/>\n", at.lat, at.lon);
                let segment = |rings: Vec<Vec<LonLat>>| {
                    format!("<trkseg>\n{}</trkseg>\n", String::from_iter(rings[0].iter().map(point)))
                };
                tracks += &format!("<trk>\n{labels}{}</trk>\n", String::from_iter(region.polygons().map(segment)));
            }
        }
    }
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" creator="Muster" xmlns="http://www.topografix.com/GPX/1/1">
{waypoints}{tracks}</gpx>
"#
    )
}
