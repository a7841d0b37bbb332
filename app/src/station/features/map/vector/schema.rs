//! What a feature is, in the Protomaps schema, old and new, and in OpenMapTiles'. Their layers have different names, or mean
//! the same.

use std::collections::HashMap;

use mvt_reader::feature::Value;

use crate::station::ui::names::NameKind;

/// In the order in which they are drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::station::features::map) enum Class {
    Land,
    BuiltUp,
    Grass,
    Bare,
    Trees,
    Water,
    Stream,
    River,
    Paved,
    Building,
    /// Of a layer that neither schema has.
    Unknown,
    Cliff,
    Tunnel,
    Path,
    Rail,
    Lane,
    Street,
    MainRoad,
    Motorway,
    Border,
}

const STREET_MAP_LAYERS: [&str; 8] =
    ["earth", "water", "roads", "transportation", "landuse", "landcover", "buildings", "building"];
/// Layers of the two schemas that have nothing to draw but their names, if that.
const NAME_LAYERS: [&str; 12] = [
    "places",
    "place",
    "pois",
    "poi",
    "physical_point",
    "mountain_peak",
    "water_name",
    "transportation_name",
    "aerodrome_label",
    "housenumber",
    "mask",
    "park",
];
/// What a rescue team steers by.
const LANDMARKS: [&str; 18] = [
    "hospital",
    "clinic",
    "fire_station",
    "police",
    "school",
    "college",
    "university",
    "townhall",
    "town_hall",
    "station",
    "railway",
    "aerodrome",
    "helipad",
    "peak",
    "volcano",
    "alpine_hut",
    "shelter",
    "stadium",
];

pub(super) fn is_street_map_layer(layer: &str) -> bool {
    STREET_MAP_LAYERS.contains(&layer)
}

pub(super) struct Feature<'a> {
    pub(super) layer: &'a str,
    pub(super) tags: &'a HashMap<String, Value>,
}

impl Feature<'_> {
    fn text(&self, key: &str) -> Option<&str> {
        if let Value::String(text) = self.tags.get(key)? {
            Some(text.trim()).filter(|text| !text.is_empty())
        } else {
            None
        }
    }

    fn number(&self, key: &str) -> Option<f64> {
        match self.tags.get(key)? {
            Value::Int(number) | Value::SInt(number) => Some(*number as f64),
            Value::UInt(number) => Some(*number as f64),
            Value::Float(number) => Some((*number).into()),
            Value::Double(number) => Some(*number),
            Value::Bool(is) => Some(f64::from(*is)),
            Value::String(text) => text.parse().ok(),
            Value::Null => None,
        }
    }

    /// The words that say what it is, the most exact first.
    fn kinds(&self) -> impl Iterator<Item = &str> {
        const KEYS: [&str; 13] = [
            "kind_detail",
            "pmap:kind_detail",
            "subclass",
            "place",
            "highway",
            "waterway",
            "amenity",
            "natural",
            "landuse",
            "leisure",
            "kind",
            "pmap:kind",
            "class",
        ];
        KEYS.into_iter().filter_map(|key| self.text(key))
    }

    pub(super) fn kind(&self) -> Option<&str> {
        self.kinds().next()
    }

    fn is(&self, kinds: &[&str]) -> bool {
        self.kinds().any(|kind| kinds.contains(&kind))
    }

    /// `None` for what is not drawn.
    pub(super) fn class(&self, is_area: bool) -> Option<Class> {
        Some(match self.layer {
            "earth" | "physical_line" if self.is(&["cliff"]) => Class::Cliff,
            "earth" if is_area => Class::Land,
            "water" if is_area => Class::Water,
            "water" | "waterway" | "physical_line" if self.is(&["river", "canal"]) => Class::River,
            "water" | "waterway" | "physical_line" if self.is(&["stream", "ditch", "drain"]) => Class::Stream,
            "landuse" | "landcover" | "natural" if is_area => self.kinds().find_map(ground_class)?,
            "buildings" | "building" if is_area => Class::Building,
            "roads" | "transportation" | "transit" | "aeroway" if is_area => Class::Paved,
            "aeroway" => Class::Lane,
            "roads" | "transportation" | "transit" => self.way_class()?,
            "boundaries" | "boundary" => {
                let level =
                    ["admin_level", "pmap:min_admin_level", "kind_detail"].into_iter().find_map(|key| self.number(key));
                level.is_none_or(|level| level <= 4.0).then_some(Class::Border)?
            }
            "physical_line" | "waterway" | "natural" => return None,
            known if is_street_map_layer(known) || NAME_LAYERS.contains(&known) => return None,
            _ => Class::Unknown,
        })
    }

    fn way_class(&self) -> Option<Class> {
        let is_tunnel = self.text("brunnel") == Some("tunnel")
            || self.number("is_tunnel") == Some(1.0)
            || self.text("tunnel").is_some_and(|it| it != "no");
        if self.is(&["ferry", "abandoned", "platform", "aerialway", "sidewalk", "crossing", "corridor"]) {
            return None;
        }
        let class = |kind: &str| match kind {
            "motorway" | "trunk" | "highway" => Some(Class::Motorway),
            "primary" | "secondary" | "major_road" => Some(Class::MainRoad),
            "tertiary" | "medium_road" | "minor" | "minor_road" | "residential" | "unclassified" | "runway" => {
                Some(Class::Street)
            }
            "service" | "pedestrian" | "living_street" | "driveway" | "parking_aisle" | "taxiway" | "pier" => {
                Some(Class::Lane)
            }
            "path" | "footway" | "track" | "steps" | "cycleway" | "bridleway" => Some(Class::Path),
            "rail" | "railway" | "transit" | "tram" | "light_rail" => Some(Class::Rail),
            _ => None,
        };
        Some(if is_tunnel { Class::Tunnel } else { self.kinds().find_map(class).unwrap_or(Class::Lane) })
    }

    /// The one to show first. The station's fonts have Latin, Greek and Cyrillic letters.
    pub(super) fn names(&self) -> Vec<&str> {
        let mut names = Vec::from_iter(
            ["name", "name:latin", "name:en", "name_en", "name_int", "NAME"]
                .into_iter()
                .filter_map(|key| self.text(key)),
        );
        names
            .sort_by_key(|name| !name.chars().all(|letter| matches!(letter, '\0'..'\u{530}' | '\u{1e00}'..'\u{2070}')));
        names.dedup();
        names.extend(self.text("ref").filter(|_| matches!(self.layer, "roads" | "transportation_name")));
        names
    }

    /// Its name's kind, and the least zoom level that shows it.
    pub(super) fn name_kind(&self) -> (NameKind, u8) {
        match self.layer {
            "places" | "place" if self.is(&["country"]) => (NameKind::Country, 2),
            "places" | "place" if self.is(&["city"]) => (NameKind::City, 4),
            "places" | "place" if self.is(&["town"]) => (NameKind::Town, 8),
            "places" | "place" if self.is(&["village", "hamlet", "isolated_dwelling"]) => (NameKind::Town, 11),
            "places" | "place" if self.is(&["state", "region", "province", "continent"]) => (NameKind::District, 6),
            "places" | "place" => (NameKind::District, 12),
            "water" | "water_name" | "waterway" | "physical_line" => {
                (NameKind::Water, if self.is(&["fountain", "swimming_pool"]) { 18 } else { 4 })
            }
            "roads" | "transportation" | "transportation_name" | "transit" => match self.way_class() {
                Some(Class::Motorway | Class::MainRoad) => (NameKind::Road, 13),
                Some(Class::Street | Class::Lane | Class::Path) => (NameKind::Road, 15),
                _ => (NameKind::Road, u8::MAX),
            },
            "mountain_peak" | "physical_point" | "aerodrome_label" => (NameKind::Landmark, 11),
            "pois" | "poi" if self.is(&["peak", "volcano", "aerodrome", "alpine_hut"]) => (NameKind::Landmark, 13),
            "pois" | "poi" if self.is(&["hospital"]) => (NameKind::Landmark, 15),
            "pois" | "poi" if self.is(&LANDMARKS) => (NameKind::Landmark, 16),
            known if is_street_map_layer(known) || NAME_LAYERS.contains(&known) || known == "natural" => {
                (NameKind::Other, 19)
            }
            _ => (NameKind::Town, 0),
        }
    }

    /// Among names of one kind, the least is the most important.
    pub(super) fn rank(&self) -> u32 {
        let by_people = self.number("population").map(|people| u32::MAX / 2 - (people as u32).min(u32::MAX / 2));
        let by_class =
            || u32::MAX / 2 + self.number("rank").or(self.number("min_zoom")).map_or(100, |rank| rank.min(99.0) as u32);
        match self.way_class().filter(|_| self.name_kind().0 == NameKind::Road) {
            Some(class) => Class::Border as u32 - class as u32,
            None => by_people.unwrap_or_else(by_class),
        }
    }
}

fn ground_class(kind: &str) -> Option<Class> {
    Some(match kind {
        "wood" | "forest" | "scrub" | "orchard" => Class::Trees,
        "grass" | "grassland" | "park" | "garden" | "meadow" | "pitch" | "cemetery" | "golf_course" | "farmland"
        | "vineyard" | "playground" | "wetland" | "heath" => Class::Grass,
        "sand" | "beach" | "bare_rock" | "rock" | "scree" | "barren" | "quarry" | "glacier" | "ice" => Class::Bare,
        "residential" | "urban_area" | "commercial" | "industrial" | "retail" | "school" | "hospital" | "railway"
        | "aerodrome" => Class::BuiltUp,
        "pier" | "pedestrian" | "runway" | "taxiway" => Class::Paved,
        _ => return None,
    })
}
