//! The parameters that several actions have.

use muster_data::DatasetKind;
use muster_spatial::{LonLat, Region, RegionError};
use serde::{Deserialize, Serialize};

use super::is_default;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Waypoint {
    pub longitude: f64,
    pub latitude: f64,
    /// Metres above the ground. With 0 the vehicle chooses.
    #[serde(default, skip_serializing_if = "is_default")]
    pub altitude: f64,
}

impl Waypoint {
    pub fn at(place: LonLat) -> Self {
        Self { longitude: place.lon, latitude: place.lat, altitude: 0.0 }
    }

    pub fn place(&self) -> LonLat {
        LonLat { lon: self.longitude, lat: self.latitude }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Speed {
    Slow,
    #[default]
    Standard,
    Fast,
    /// In metres a second.
    MaxSpeed(f64),
}

/// What a search is flown with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Sensor {
    #[default]
    Lidar,
    Camera,
}

impl Sensor {
    /// The kind of data that covers ground for it.
    pub fn kind(self) -> DatasetKind {
        match self {
            Self::Lidar => DatasetKind::PointCloud,
            Self::Camera => DatasetKind::Images,
        }
    }

    pub fn giving(kind: DatasetKind) -> Self {
        if kind == DatasetKind::Images { Self::Camera } else { Self::Lidar }
    }
}

/// Written as `area`, `holes` and `more_areas` among a node's parameters.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Rings", into = "Rings")]
pub struct Area(pub Region);

#[derive(Default, Serialize, Deserialize)]
struct Rings {
    area: Vec<Waypoint>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    holes: Vec<Vec<Waypoint>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    more_areas: Vec<Rings>,
}

impl TryFrom<Rings> for Area {
    type Error = String;

    fn try_from(first: Rings) -> Result<Self, String> {
        let places = |ring: &Vec<Waypoint>| Vec::from_iter(ring.iter().map(Waypoint::place));
        let polygon = |part: &Rings| Vec::from_iter(std::iter::once(&part.area).chain(&part.holes).map(places));
        match Region::from_rings(&Vec::from_iter(std::iter::once(&first).chain(&first.more_areas).map(polygon))) {
            // A draft may be saved before its area is picked.
            Err(RegionError::Empty) => Ok(Self::default()),
            region => region.map(Self).map_err(|error| format!("its area: {error}")),
        }
    }
}

impl From<Area> for Rings {
    fn from(area: Area) -> Self {
        let open = |ring: Vec<LonLat>| ring.into_iter().skip(1).map(Waypoint::at).collect();
        let mut parts = area.0.polygons().map(|rings| {
            let mut rings = rings.into_iter().map(open);
            Self { area: rings.next().unwrap_or_default(), holes: rings.collect(), more_areas: Vec::new() }
        });
        let first = parts.next().unwrap_or_default();
        Self { more_areas: parts.collect(), ..first }
    }
}

/// What is transferred: one of the two.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DataRef {
    /// A dataset's id or name.
    pub dataset: Option<String>,
    /// The UUID of an earlier node, for the datasets that it has made.
    pub result_of: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Delivery {
    #[serde(flatten)]
    pub data: DataRef,
    /// Only the patches that reach into this region, which is written as WKT.
    pub region: Option<Region>,
    /// How long to wait without progress.
    pub timeout_secs: Option<f64>,
}
