//! A region: polygons with holes, in WGS84 longitude and latitude, with straight edges in those coordinates.

mod archive;
mod flat;
mod geojson;
mod geopackage;
mod gpx;
mod kml;
pub mod named;
mod outline;
mod plan;
mod poly;
mod read;
mod shapefile;
mod shapes;
mod typed;
mod wkt_text;
mod write;

pub(crate) use flat::{beside, grown, within_corners};
use geo::{
    BooleanOps, BoundingRect, Contains, Coord, GeodesicArea, InteriorPoint, Intersects, MultiPolygon, Orient, Polygon,
    Rect, Triangle, TriangulateEarcut, indexed::IntervalTreeMultiPolygon, orient::Direction,
};
use serde::{Deserialize, Serialize};
use wkt::ToWkt;

pub use self::geojson::Features;
use crate::{Bounds, LonLat};

const MAX_POLYGONS: usize = 50_000;
const MAX_CORNERS: usize = 1_000_000;

/// Its polygons never overlap, and one that crosses the antimeridian is cut there.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Region(MultiPolygon);

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RegionError {
    #[error("{0}")]
    Unreadable(String),
    #[error("it has no polygon, only {0}")]
    NoPolygon(String),
    #[error("an outline crosses itself at longitude {:.6}, latitude {:.6}", .0.lon, .0.lat)]
    Crossing(LonLat),
    #[error("({}, {}) is not a longitude and latitude; give WGS84 degrees, longitude first", .0.lon, .0.lat)]
    OffEarth(LonLat),
    #[error("it encloses no ground")]
    Empty,
    #[error("{}: {cause}", path.display())]
    Unwritable { path: std::path::PathBuf, cause: String },
    #[error("it has more than {MAX_POLYGONS} polygons or {MAX_CORNERS} corners; simplify it")]
    TooLarge,
    #[error("region {name}: {cause}")]
    Named { name: String, cause: Box<RegionError> },
}

fn place(coord: Coord) -> LonLat {
    LonLat { lon: coord.x, lat: coord.y }
}

fn coord(place: LonLat) -> Coord {
    Coord { x: place.lon, y: place.lat }
}

fn ring_area_m2(ring: &geo::LineString) -> f64 {
    /// No ring with less holds half of the Earth.
    const HALF_EARTH_SQUARE_DEGREES: f64 = 20_000.0;
    // The library joins corners by geodesics, which stray from a long edge that is straight in degrees.
    let inside =
        Polygon::new(geo::Densify::densify(&geo::Euclidean, ring, 0.25), Vec::new()).orient(Direction::Default);
    let signed_m2 = inside.geodesic_area_signed();
    if signed_m2 >= 0.0 {
        return signed_m2;
    }
    if geo::Area::unsigned_area(&inside) > HALF_EARTH_SQUARE_DEGREES {
        return inside.geodesic_area_unsigned();
    }
    // Geodesics can turn a sliver inside out, and it would then hold all the rest of the Earth.
    let frame = crate::LocalFrame::at(place(ring[0]));
    geo::Area::unsigned_area(&geo::MapCoords::map_coords(&inside, |at| frame.local_from(place(at)).into()))
}

impl Region {
    /// The inside of one outline.
    pub fn from_outline(corners: &[LonLat]) -> Result<Self, RegionError> {
        Self::from_polygons(vec![Polygon::new(corners.iter().copied().map(coord).collect(), Vec::new())])
    }

    /// Polygons, each an outline followed by its holes.
    pub fn from_rings(polygons: &[Vec<Vec<LonLat>>]) -> Result<Self, RegionError> {
        let polygon = |rings: &Vec<Vec<LonLat>>| {
            let mut rings = rings.iter().map(|ring| ring.iter().copied().map(coord).collect());
            Some(Polygon::new(rings.next()?, rings.collect()))
        };
        Self::from_polygons(polygons.iter().filter_map(polygon).collect())
    }

    pub fn from_bounds(bounds: Bounds) -> Result<Self, RegionError> {
        if let Some(corner) = bounds.corners().into_iter().find(|corner| !corner.is_on_earth()) {
            return Err(RegionError::OffEarth(corner));
        }
        if bounds.south > bounds.north {
            return Err(RegionError::Unreadable("its south is north of its north".into()));
        }
        let parts = rectangles(&bounds).filter(|rect| rect.width() > 0.0 && rect.height() > 0.0);
        let region = Self(parts.map(|rect| with_short_edges(&rect.to_polygon())).collect());
        if region.is_empty() { Err(RegionError::Empty) } else { Ok(region) }
    }

    /// Checks the polygons, and unites those that overlap.
    pub(crate) fn from_polygons(polygons: Vec<Polygon>) -> Result<Self, RegionError> {
        if polygons.len() > MAX_POLYGONS
            || polygons.iter().map(geo::CoordsIter::coords_count).sum::<usize>() > MAX_CORNERS
        {
            return Err(RegionError::TooLarge);
        }
        let mut parts = Vec::new();
        for polygon in polygons {
            parts.extend(outline::checked(polygon)?);
        }
        let region = Self::united(parts);
        if region.is_empty() { Err(RegionError::Empty) } else { Ok(region) }
    }

    /// For polygons that are known to be sound, apart from crossing the antimeridian.
    pub(crate) fn from_sound_polygons(polygons: MultiPolygon) -> Self {
        Self(polygons.into_iter().flat_map(outline::cut_at_antimeridian).collect())
    }

    /// Boolean operations round coordinates, so polygons that touch no other are left exactly as they are.
    fn united(polygons: Vec<Polygon>) -> Self {
        let mut apart: Vec<(Rect, Polygon)> = Vec::new();
        for polygon in polygons {
            let Some(rect) = polygon.bounding_rect() else { continue };
            let met =
                apart.extract_if(.., |(other_rect, other)| other_rect.intersects(&rect) && polygon.intersects(other));
            let met: MultiPolygon = met.map(|(_, other)| other).collect();
            let joined = if met.0.is_empty() { vec![polygon] } else { met.union(&polygon).0 };
            apart.extend(joined.into_iter().filter_map(|part| Some((part.bounding_rect()?, part))));
        }
        // That rounding can also push a corner past the antimeridian or a pole.
        let on_earth = |at: Coord| Coord { x: at.x.clamp(-180.0, 180.0), y: at.y.clamp(-90.0, 90.0) };
        let parts = apart.into_iter().map(|(_, polygon)| geo::MapCoords::map_coords(&polygon, on_earth));
        Self(parts.map(|polygon| with_short_edges(&polygon).orient(Direction::Default)).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.0.is_empty()
    }

    #[doc(hidden)]
    pub fn polygon_count(&self) -> usize {
        self.0.0.len()
    }

    /// On the WGS84 ellipsoid.
    pub fn area_m2(&self) -> f64 {
        let area_m2 = |polygon: &Polygon| {
            (ring_area_m2(polygon.exterior()) - polygon.interiors().iter().map(ring_area_m2).sum::<f64>()).max(0.0)
        };
        self.0.iter().map(area_m2).sum()
    }

    pub fn bounds(&self) -> Option<Bounds> {
        let rects: Vec<_> = self.0.iter().filter_map(BoundingRect::bounding_rect).collect();
        Bounds::around(rects.iter().flat_map(|rect| [rect.min(), rect.center(), rect.max()]).map(place))
    }

    pub fn wkt(&self) -> String {
        match self.0.0.as_slice() {
            [polygon] => polygon.wkt_string(),
            _ => self.0.wkt_string(),
        }
    }

    /// Every outline and hole, each ending where it starts.
    #[doc(hidden)]
    pub fn rings(&self) -> impl Iterator<Item = Vec<LonLat>> {
        self.polygons().flatten()
    }

    /// Each polygon's rings, its outline first.
    pub fn polygons(&self) -> impl Iterator<Item = Vec<Vec<LonLat>>> {
        self.0.iter().map(|polygon| {
            let rings = std::iter::once(polygon.exterior()).chain(polygon.interiors());
            rings.map(|ring| ring.coords().copied().map(place).collect()).collect()
        })
    }

    /// Triangles that fill the region, for drawing.
    #[doc(hidden)]
    pub fn triangles(&self) -> Vec<[LonLat; 3]> {
        let triangles = self.0.iter().filter(|polygon| polygon.exterior().0.len() > 3);
        triangles.flat_map(|polygon| polygon.earcut_triangles()).map(|t: Triangle| t.to_array().map(place)).collect()
    }

    /// A place well inside, for a label.
    #[doc(hidden)]
    pub fn inner_place(&self) -> Option<LonLat> {
        self.0.interior_point().map(|point| place(point.0))
    }

    pub fn contains(&self, place: LonLat) -> bool {
        self.0.contains(&coord(place))
    }

    /// [`Self::contains`], indexed for millions of points.
    #[doc(hidden)]
    pub fn tester(&self) -> impl Fn(LonLat) -> bool + Send + Sync + use<> {
        let index = IntervalTreeMultiPolygon::new(&self.0);
        move |place| index.contains(&coord(place))
    }

    #[doc(hidden)]
    pub fn touches(&self, bounds: &Bounds) -> bool {
        rectangles(bounds).any(|rect| self.0.intersects(&rect))
    }

    pub fn minus(&self, other: &Self) -> Self {
        Self(self.0.difference(&other.0))
    }

    pub fn intersection(&self, other: &Self) -> Self {
        Self(self.0.intersection(&other.0))
    }
}

/// An edge of 180 degrees or more could be read back as going the other way round the globe.
fn with_short_edges(polygon: &Polygon) -> Polygon {
    geo::Densify::densify(&geo::Euclidean, polygon, 120.0)
}

/// A box, as two when it crosses the antimeridian.
fn rectangles(bounds: &Bounds) -> impl Iterator<Item = Rect> {
    let rect = |west, east| Rect::new((west, bounds.south), (east, bounds.north));
    let crossing = bounds.east < bounds.west;
    let first = rect(bounds.west, if crossing { 180.0 } else { bounds.east });
    std::iter::once(first).chain(crossing.then(|| rect(-180.0, bounds.east)))
}

impl Default for Region {
    fn default() -> Self {
        Self(MultiPolygon::empty())
    }
}

impl From<Region> for String {
    fn from(region: Region) -> Self {
        region.wkt()
    }
}

impl TryFrom<String> for Region {
    type Error = RegionError;

    fn try_from(wkt: String) -> Result<Self, RegionError> {
        Self::from_wkt(&wkt)
    }
}
