//! Places on the globe, and flat frames around them.

use serde::{Deserialize, Serialize};

/// A place in WGS84 degrees.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LonLat {
    pub lon: f64,
    pub lat: f64,
}

impl LonLat {
    /// Reads a WKT `POINT`.
    pub fn from_wkt(text: &str) -> Option<Self> {
        let text = text.rsplit('>').next().filter(|text| crate::text::nesting(text) == 1)?;
        let point: geo::Point = wkt::TryFromWkt::try_from_wkt_str(text.trim()).ok()?;
        Some(Self { lon: point.x(), lat: point.y() }).filter(|place| place.is_on_earth())
    }

    /// Over flat ground: good for a flight, and rough across a continent.
    pub fn distance_m(self, other: Self) -> f64 {
        let [east, north] = LocalFrame::at(self).local_from(other);
        east.hypot(north)
    }

    pub fn is_on_earth(self) -> bool {
        self.lon.abs() <= 180.0 && self.lat.abs() <= 90.0
    }
}

/// The same meridian, named by the longitude that is nearest to `near`.
pub(crate) fn lon_near(lon: f64, near: f64) -> f64 {
    if (lon - near).abs() <= 180.0 { lon } else { lon - 360.0 * ((lon - near) / 360.0).round() }
}

/// A box in WGS84 degrees, written `[west, south, east, north]`. Across the antimeridian, `west` exceeds `east`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "[f64; 4]", into = "[f64; 4]")]
pub struct Bounds {
    pub west: f64,
    pub south: f64,
    pub east: f64,
    pub north: f64,
}

impl From<[f64; 4]> for Bounds {
    fn from([west, south, east, north]: [f64; 4]) -> Self {
        Self { west, south, east, north }
    }
}

impl From<Bounds> for [f64; 4] {
    fn from(bounds: Bounds) -> Self {
        [bounds.west, bounds.south, bounds.east, bounds.north]
    }
}

impl Bounds {
    /// The narrower of the boxes around `places` that do and do not cross the antimeridian.
    pub fn around(places: impl IntoIterator<Item = LonLat>) -> Option<Self> {
        let mut ranges = [(f64::INFINITY, f64::NEG_INFINITY); 3];
        for place in places {
            for (range, value) in ranges.iter_mut().zip([place.lon, lon_near(place.lon, 180.0), place.lat]) {
                *range = (range.0.min(value), range.1.max(value));
            }
        }
        let [plain, crossing, (south, north)] = ranges;
        let crosses = plain.1 - plain.0 > 180.0 && (1e-12..180.0).contains(&(crossing.1 - crossing.0));
        let (west, east) = if crosses { (crossing.0, lon_near(crossing.1, 0.0)) } else { plain };
        (south <= north).then_some(Self { west, south, east, north })
    }

    /// `east`, counted on past 180 when the box crosses the antimeridian.
    #[doc(hidden)]
    pub fn east_unwrapped(&self) -> f64 {
        if self.east < self.west { self.east + 360.0 } else { self.east }
    }

    pub fn contains(&self, place: LonLat) -> bool {
        (place.lon - self.west).rem_euclid(360.0) <= self.east_unwrapped() - self.west
            && (self.south..=self.north).contains(&place.lat)
    }

    #[doc(hidden)]
    pub fn meets(&self, other: &Self) -> bool {
        let reaches = |a: &Self, b: &Self| a.contains(LonLat { lon: b.west, lat: a.south });
        (reaches(self, other) || reaches(other, self)) && self.south <= other.north && other.south <= self.north
    }

    /// The part that lies in another box too. If there are two such parts, the box around both.
    #[doc(hidden)]
    pub fn common(&self, other: &Self) -> Option<Self> {
        let holds = |outer: &Self, lon: f64| outer.contains(LonLat { lon, lat: outer.south });
        let (south, north) = (self.south.max(other.south), self.north.min(other.north));
        let width = |it: &Self| it.east_unwrapped() - it.west;
        let (wide, narrow) = if width(self) > width(other) { (self, other) } else { (other, self) };
        let west = if holds(wide, narrow.west) { narrow.west } else { wide.west };
        let east = if holds(wide, narrow.east) { narrow.east } else { wide.east };
        self.meets(other).then_some(Self { west, south, east, north })
    }

    /// With a margin on every side.
    #[doc(hidden)]
    pub fn widened(&self, metres: f64) -> Self {
        let [south_west, _, north_east, _] = self.corners();
        let [low, high] =
            [(south_west, -metres), (north_east, metres)].map(|(at, by)| LocalFrame::at(at).lon_lat_from([by; 2]));
        let widened = Self { west: low.lon, south: low.lat.max(-90.0), east: high.lon, north: high.lat.min(90.0) };
        let goes_round = metres > 0.0 && widened.east_unwrapped() - widened.west < self.east_unwrapped() - self.west;
        if goes_round { Self { west: -180.0, east: 180.0, ..widened } } else { widened }
    }

    pub fn centre(&self) -> LonLat {
        LonLat { lon: lon_near((self.west + self.east_unwrapped()) / 2.0, 0.0), lat: (self.south + self.north) / 2.0 }
    }

    /// Anticlockwise from the south-west.
    #[doc(hidden)]
    pub fn corners(&self) -> [LonLat; 4] {
        [(self.west, self.south), (self.east, self.south), (self.east, self.north), (self.west, self.north)]
            .map(|(lon, lat)| LonLat { lon, lat })
    }
}

/// Metres east and north of an origin. The ground is taken as flat, which suits a search area and not a continent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LocalFrame {
    origin: LonLat,
    metres_per_degree: [f64; 2],
}

impl LocalFrame {
    pub fn at(origin: LonLat) -> Self {
        const RADIUS_M: f64 = 6_378_137.0;
        const ECCENTRICITY_SQUARED: f64 = 0.006_694_379_990_14;
        let (sin, cos) = origin.lat.to_radians().sin_cos();
        let w = 1.0 - ECCENTRICITY_SQUARED * sin * sin;
        let radii = [RADIUS_M / w.sqrt() * cos.max(1e-6), RADIUS_M * (1.0 - ECCENTRICITY_SQUARED) / w.powf(1.5)];
        Self { origin, metres_per_degree: radii.map(f64::to_radians) }
    }

    pub fn origin(&self) -> LonLat {
        self.origin
    }

    pub fn local_from(&self, place: LonLat) -> [f64; 2] {
        let east = lon_near(place.lon, self.origin.lon) - self.origin.lon;
        [east * self.metres_per_degree[0], (place.lat - self.origin.lat) * self.metres_per_degree[1]]
    }

    pub fn lon_lat_from(&self, [east, north]: [f64; 2]) -> LonLat {
        LonLat {
            lon: lon_near(self.origin.lon + east / self.metres_per_degree[0], 0.0),
            lat: self.origin.lat + north / self.metres_per_degree[1],
        }
    }

    pub(crate) fn metres_per_degree(&self) -> [f64; 2] {
        self.metres_per_degree
    }
}
