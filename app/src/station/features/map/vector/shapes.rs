//! One vector tile, decoded. Its coordinates go from 0 to 1, across and down.

use std::collections::HashMap;

use anyhow::Result;
use geo::{Centroid, Geometry, LineString, Polygon};
use mvt_reader::Reader;

use super::schema::{self, Class, Feature};
use crate::station::ui::names::NameKind;

const MAX_NAME_CHARS: usize = 60;

pub(in crate::station::features::map) struct Figure {
    pub(super) class: Class,
    pub(super) is_area: bool,
    /// Lines, or outlines and holes.
    pub(super) parts: Vec<Vec<[f32; 2]>>,
    /// The least and the greatest coordinates.
    pub(super) extent: [[f32; 2]; 2],
}

impl Figure {
    pub(in crate::station::features::map) fn new(class: Class, is_area: bool, parts: Vec<Vec<[f32; 2]>>) -> Self {
        let extent = parts.iter().flatten().fold([[f32::MAX; 2], [f32::MIN; 2]], |[low, high], at| {
            [[low[0].min(at[0]), low[1].min(at[1])], [high[0].max(at[0]), high[1].max(at[1])]]
        });
        Self { class, is_area, parts, extent }
    }
}

pub(in crate::station::features::map) struct Named {
    /// The one to show first. There is at least one.
    pub(in crate::station::features::map) names: Vec<String>,
    /// What it is, in the map's own word.
    pub(in crate::station::features::map) what: String,
    pub(in crate::station::features::map) kind: NameKind,
    pub(in crate::station::features::map) rank: u32,
    /// A spot on it.
    pub(in crate::station::features::map) at: [f32; 2],
    pub(super) least_zoom: u8,
    /// Of a road or a river.
    pub(super) lines: Vec<Vec<[f32; 2]>>,
}

#[derive(Default)]
pub(in crate::station::features::map) struct Shapes {
    /// In the order in which they are drawn.
    pub(super) figures: Vec<Figure>,
    pub(in crate::station::features::map) named: Vec<Named>,
    /// Whether it has outlines of the land, so that all else is water.
    pub(super) has_land: bool,
    pub(super) is_street_map: bool,
}

impl Shapes {
    pub(in crate::station::features::map) fn decode(bytes: Vec<u8>) -> Result<Self> {
        let decode = || {
            let (reader, mut shapes) = (Reader::new(bytes)?, Self::default());
            for layer in reader.get_layer_metadata()? {
                shapes.is_street_map |= schema::is_street_map_layer(&layer.name);
                for feature in reader.get_features(layer.layer_index)? {
                    let tags = feature.properties.unwrap_or_else(HashMap::new);
                    shapes.add(
                        &Feature { layer: &layer.name, tags: &tags },
                        &feature.geometry,
                        layer.extent.max(1) as f32,
                    );
                }
            }
            shapes.figures.sort_by_key(|figure| figure.class);
            shapes.has_land = shapes.figures.first().is_some_and(|figure| figure.class == Class::Land);
            Ok::<_, mvt_reader::error::ParserError>(shapes)
        };
        muster_spatial::guarded(decode)
            .map_err(|cause| anyhow::anyhow!("a tile is neither a picture nor a vector tile: {cause}"))
    }

    fn add(&mut self, feature: &Feature<'_>, geometry: &Geometry<f32>, extent: f32) {
        let line = |line: &LineString<f32>| Vec::from_iter(line.0.iter().map(|at| [at.x / extent, at.y / extent]));
        let rings = |polygon: &Polygon<f32>| {
            Vec::from_iter([polygon.exterior()].into_iter().chain(polygon.interiors()).map(line))
        };
        let (parts, is_area) = match geometry {
            Geometry::LineString(only) => (vec![line(only)], false),
            Geometry::MultiLineString(lines) => (lines.iter().map(line).collect(), false),
            Geometry::Polygon(only) => (rings(only), true),
            Geometry::MultiPolygon(polygons) => (polygons.iter().flat_map(rings).collect(), true),
            _ => (Vec::new(), false),
        };
        let names = feature.names();
        let spot = || match parts.iter().max_by_key(|part| part.len()).filter(|_| !is_area) {
            Some(longest) => longest.get(longest.len() / 2).copied(),
            None => geometry.centroid().map(|at| [at.x() / extent, at.y() / extent]),
        };
        if let Some(at) = (!names.is_empty()).then(spot).flatten() {
            let (kind, least_zoom) = feature.name_kind();
            self.named.push(Named {
                names: names
                    .into_iter()
                    .map(|name| name.chars().filter(|letter| !letter.is_control()).take(MAX_NAME_CHARS).collect())
                    .collect(),
                what: match feature.class(false) {
                    Some(Class::Path) => "path",
                    Some(Class::Rail) => "railway",
                    _ if kind == NameKind::Road => "road",
                    _ => feature.kind().unwrap_or(feature.layer),
                }
                .replace('_', " "),
                kind,
                rank: feature.rank(),
                at,
                least_zoom,
                lines: if is_area { Vec::new() } else { parts.clone() },
            });
        }
        if let Some(class) = feature.class(is_area).filter(|_| !parts.is_empty()) {
            self.figures.push(Figure::new(class, is_area, parts));
        }
    }
}
