//! Files of markers and sectors, in which each feature keeps its own name: GeoJSON, KML, GPX, and archives of them.

use std::{path::Path, sync::Arc};

use geo::Polygon;
use roxmltree::Node;
use serde_json::Value;

pub use super::write::{geojson as to_geojson, gpx as to_gpx, kml as to_kml};
use super::{Region, RegionError, archive, coord, geojson, gpx, kml, place, read, shapes::Shapes};
use crate::{LonLat, text};

/// Of the files that [`NamedShapes::read`] takes, by themselves or in an archive.
pub const EXTENSIONS: &[&str] = &["geojson", "json", "kml", "kmz", "gpx", "cot", "xml", "zip"];

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    Place(LonLat),
    Area(Arc<Region>),
}

/// What a file says of a feature. Each is empty if it does not say.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Labels {
    pub id: String,
    pub name: String,
    pub note: String,
    pub kind: String,
}

/// Reads an element `event`, which is Cursor-on-Target.
pub type EventReader = fn(Node<'_, '_>, &mut NamedShapes);

#[derive(Default)]
pub struct NamedShapes {
    pub all: Vec<(Labels, Shape)>,
    /// Only its counts and warnings are used.
    rest: Shapes,
    crossing: Vec<String>,
    faulty: Vec<String>,
    other_files: Vec<String>,
}

/// The ground within an outline, or within each of its loops if it crosses itself, as one drawn with a finger may.
pub fn drawn_outline(corners: &[LonLat]) -> Result<Region, RegionError> {
    let mut shapes = Shapes::default();
    shapes.polygons.push(Polygon::new(corners.iter().copied().map(coord).collect(), Vec::new()));
    shapes.untangle();
    Region::from_polygons(shapes.polygons)
}

fn called(name: &str) -> String {
    if name.is_empty() { "a feature with no name".into() } else { format!("“{name:.60}”") }
}

fn child_text(node: Node<'_, '_>, name: &str) -> Option<String> {
    let child = node.children().find(|child| child.tag_name().name() == name)?;
    let text = String::from_iter(child.descendants().filter(Node::is_text).filter_map(|part| part.text()));
    Some(text.trim().to_owned()).filter(|text| !text.is_empty())
}

impl NamedShapes {
    pub fn read(path: &Path, read_event: EventReader) -> Result<Self, RegionError> {
        let mut found = Self::default();
        found.add_file(&read::file_bytes(path)?, read_event, &mut archive::Room::default(), 0)?;
        Ok(found)
    }

    /// Counts something that is neither a marker nor an area, by its kind.
    pub fn leave_out(&mut self, kind: &'static str) {
        self.rest.note(kind);
    }

    /// Names a feature that cannot be read, which does not spoil the others.
    pub fn refuse(&mut self, name: &str, why: impl std::fmt::Display) {
        self.faulty.push(format!("{} is left out: {why}", called(name)));
    }

    /// They name all that is not in [`Self::all`] as the file has it.
    pub fn warnings(&self) -> Vec<String> {
        const MOST_NAMED: usize = 20;
        let mut warnings = self.rest.warnings.clone();
        warnings.dedup();
        warnings.extend(self.faulty.iter().take(MOST_NAMED).cloned());
        if self.faulty.len() > MOST_NAMED {
            warnings.push(format!("{} more cannot be read, and are left out", self.faulty.len() - MOST_NAMED));
        }
        if !self.crossing.is_empty() {
            let names = text::listed(&self.crossing);
            warnings.push(format!("the outline crosses itself, so the ground within each loop is taken: {names}"));
        }
        warnings
            .extend(self.rest.others().map(|others| format!("left out, since they are no marker or area: {others}")));
        if !self.other_files.is_empty() {
            warnings.push(format!("files of the archive left out: {}", text::listed(&self.other_files)));
        }
        warnings
    }

    fn add_file(
        &mut self,
        bytes: &[u8],
        read_event: EventReader,
        room: &mut archive::Room,
        depth: usize,
    ) -> Result<(), RegionError> {
        if bytes.starts_with(b"PK") && depth < archive::MAX_DEPTH {
            let (members, others) = archive::unpack(bytes, EXTENSIONS, room)?;
            self.other_files.extend(others);
            for member in members {
                if let Err(cause) = self.add_file(&member.bytes, read_event, room, depth + 1) {
                    self.refuse(&member.name, cause);
                }
            }
            return Ok(());
        }
        let text = text::decode_lossy(bytes);
        match read::trimmed(&text) {
            "" => Err(RegionError::Unreadable("the file is empty".into())),
            text if text.starts_with(['{', '[']) => {
                read::json_values(text)?.into_iter().try_for_each(|json| self.add_geojson(json))
            }
            text if text.starts_with('<') => self.add_xml(read::parse_xml(text)?.root_element(), read_event),
            _ => Err(RegionError::Unreadable("it is not GeoJSON, KML, KMZ, GPX or a TAK data package".into())),
        }
    }

    fn add_geojson(&mut self, json: Value) -> Result<(), RegionError> {
        if json.get("type").is_none() && json.get("features").is_none() {
            return Err(read::unreadable("GeoJSON", "it has neither a type nor features"));
        }
        let crs = geojson::declared_crs(&json)?;
        for mut feature in geojson::features_in(json) {
            let first = |keys: &[&str]| keys.iter().find_map(|key| geojson::property(&feature, key));
            // CalTopo shows an assignment as its letter and its number.
            let assignment = Vec::from_iter(["letter", "number"].into_iter().filter_map(|key| first(&[key]))).join(" ");
            let labels = Labels {
                id: feature["id"].as_str().unwrap_or_default().to_owned(),
                name: first(&["title", "name", "label"]).unwrap_or(assignment),
                note: first(&["description", "desc", "note"]).unwrap_or_default(),
                kind: first(&["kind"]).unwrap_or_default(),
            };
            let class = feature["properties"]["class"].as_str().map(str::to_owned);
            let is_caltopo = class.is_some() && feature["properties"].get("title").is_some();
            if feature["type"] == "Feature" && feature["geometry"].is_null() {
                self.leave_out(if class.as_deref() == Some("Folder") { "folder" } else { "shapeless feature" });
                continue;
            }
            let geometry = if feature["type"] == "Feature" { feature["geometry"].take() } else { feature };
            // CalTopo has polygons, so a line of its is a walk even if it ends where it starts.
            let shapes = geojson::read(geometry, crs.as_ref());
            self.add(labels, shapes.map(|shapes| if is_caltopo { shapes.without_closed_lines() } else { shapes }));
        }
        Ok(())
    }

    fn add_xml(&mut self, root: Node<'_, '_>, read_event: EventReader) -> Result<(), RegionError> {
        match root.tag_name().name() {
            "event" => read_event(root, self),
            "events" => root.children().filter(Node::is_element).for_each(|event| read_event(event, self)),
            "gpx" => {
                for node in root.children() {
                    let text = |name| child_text(node, name);
                    let labels = Labels {
                        id: String::new(),
                        name: text("name").unwrap_or_default(),
                        note: text("desc").or_else(|| text("cmt")).unwrap_or_default(),
                        kind: text("type").unwrap_or_default(),
                    };
                    self.add(labels, gpx::read([node]));
                }
            }
            "kml" | "Document" | "Folder" | "Placemark" => {
                let holds_shapes = ["Placemark", "GroundOverlay", "PhotoOverlay", "NetworkLink"];
                for node in root.descendants().filter(|node| holds_shapes.contains(&node.tag_name().name())) {
                    let data = |name| {
                        let named = node.descendants().find(|data| data.attribute("name") == Some(name))?;
                        child_text(named, "value").or(named.text().map(|text| text.trim().to_owned()))
                    };
                    let labels = Labels {
                        id: data("id").unwrap_or_default(),
                        name: child_text(node, "name").or_else(|| data("title")).unwrap_or_default(),
                        note: child_text(node, "description").unwrap_or_default(),
                        kind: data("kind").unwrap_or_default(),
                    };
                    self.add(labels, kml::read(node));
                }
            }
            other => return Err(RegionError::Unreadable(format!("it is XML of another kind: <{other:.40}>"))),
        }
        Ok(())
    }

    fn add(&mut self, labels: Labels, shapes: Result<Shapes, RegionError>) {
        let mut shapes = match shapes {
            Ok(shapes) => shapes,
            Err(cause) => return self.refuse(&labels.name, cause),
        };
        shapes.take_closed_lines_as_polygons();
        if !shapes.untangle().is_empty() {
            self.crossing.push(called(&labels.name));
        }
        let (points, polygons) = (std::mem::take(&mut shapes.points), std::mem::take(&mut shapes.polygons));
        let promised: usize = ["point", "waypoint"].iter().filter_map(|kind| shapes.others.remove(kind)).sum();
        if points.len() < promised {
            self.refuse(&labels.name, "its position is not a longitude and a latitude");
        }
        let area = (!polygons.is_empty()).then(|| Region::from_polygons(polygons));
        let places = points.into_iter().map(place).filter(|place| {
            // Google Earth labels an area with a point inside it.
            !area.iter().flatten().any(|area| area.contains(*place))
        });
        let places = Vec::from_iter(places.map(|place| {
            if place.is_on_earth() { Ok(Shape::Place(place)) } else { Err(RegionError::OffEarth(place)) }
        }));
        for (number, shape) in area.map(|area| Ok(Shape::Area(area?.into()))).into_iter().chain(places).enumerate() {
            match shape {
                // The feature's id can stand for only one of its shapes.
                Ok(shape) if number > 0 => self.all.push((Labels { id: String::new(), ..labels.clone() }, shape)),
                Ok(shape) => self.all.push((labels.clone(), shape)),
                Err(cause) => self.refuse(&labels.name, cause),
            }
        }
        self.rest.extend(shapes);
    }
}
