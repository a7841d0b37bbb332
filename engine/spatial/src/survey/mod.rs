//! Survey paths: lanes that pass within half a swath of all of a region, joined without leaving it.

mod airspace;
mod lanes;
mod order;

pub(crate) use airspace::Airspace;
use geo::{
    Area, BooleanOps, Buffer, Closest, ClosestPoint, Contains, ConvexHull, Coord, CoordsIter, Distance, Euclidean,
    InteriorPoint, Intersects, MultiPolygon, Polygon, Simplify,
};

use crate::{
    LocalFrame, LonLat, Region,
    region::{beside, grown},
};

/// The share of a swath that neighbouring lanes have in common, unless another is asked for.
pub const OVERLAP: f64 = 0.2;
/// With less, rounding would leave gaps between lanes.
const LEAST_OVERLAP: f64 = 0.05;
/// The share of the sensor's reach that is counted on.
const TRUSTED_REACH: f64 = 0.97;
/// Finding the way round corners takes time by the cube of their number, so a finer outline is smoothed from inside.
const MAX_CORNERS: usize = 1200;
const MAX_LANES: f64 = 2000.0;
/// Each round of detours leaves far less than the last. Two are nearly always enough.
const MAX_ROUNDS: usize = 8;

#[derive(Debug, thiserror::Error)]
#[error("the area would take more than {MAX_LANES} lanes of {0:.0} m")]
pub struct TooManyLanes(f64);

/// How wide a sensor sees, and how far apart its lanes are.
#[derive(Clone, Copy, Debug)]
pub struct Lanes {
    pub swath_m: f64,
    pub overlap: f64,
}

impl Lanes {
    pub fn spacing_m(self) -> f64 {
        self.swath_m * (1.0 - self.overlap.max(LEAST_OVERLAP))
    }

    /// How far to either side the sensor is counted on.
    pub fn reach_m(self) -> f64 {
        TRUSTED_REACH * self.swath_m / 2.0
    }
}

/// A region to be covered, and the part of it that may be flown over.
pub struct Survey {
    frame: LocalFrame,
    /// Each polygon that may be flown over, with the ground that is to be seen from it if that is more.
    parts: Vec<(Polygon, Option<MultiPolygon>)>,
    lanes: Lanes,
}

impl Survey {
    /// The ground under `keep_off` is covered as far as it can be seen from beside it. `None` if nothing is left to fly over.
    pub fn new(region: &Region, keep_off: &Region, lanes: Lanes) -> Result<Option<Self>, TooManyLanes> {
        let Some((frame, flat)) = region.flat() else { return Ok(None) };
        let (keep_off, mut parts) = (keep_off.flat_in(&frame), Vec::new());
        for polygon in smoothed(flat) {
            if !polygon.intersects(&keep_off) {
                parts.push((polygon, None));
                continue;
            }
            let is_roomy = |part: &Polygon| !grown(&part.clone().into(), -0.2).0.is_empty();
            for part in polygon.difference(&keep_off).into_iter().filter(is_roomy) {
                let in_sight = part.buffer(0.95 * lanes.reach_m()).intersection(&polygon);
                parts.push((part, Some(in_sight)));
            }
        }
        if parts.iter().map(|(polygon, _)| lanes::count(polygon, lanes.spacing_m())).sum::<f64>() > MAX_LANES {
            return Err(TooManyLanes(lanes.swath_m));
        }
        Ok((!parts.is_empty()).then_some(Self { frame, parts, lanes }))
    }

    /// The nearest place that may be flown over.
    pub fn nearest(&self, place: LonLat) -> LonLat {
        let flyable = MultiPolygon::from_iter(self.parts.iter().map(|(polygon, _)| polygon.clone()));
        let at = Coord::from(self.frame.local_from(place));
        nearest_inside(&flyable, at).filter(|inside| *inside != at).map_or(place, |inside| self.place(inside))
    }

    /// The turns on the shortest way between two places of one polygon. `None` if there is no way within it.
    pub fn turns_between(&self, from: LonLat, to: LonLat) -> Option<Vec<LonLat>> {
        let [from, to] = [from, to].map(|place| Coord::from(self.frame.local_from(place)));
        let (polygon, _) = self.parts.iter().find(|(polygon, _)| polygon.contains(&from) && polygon.contains(&to))?;
        Some(Airspace::new(polygon).shortest_way(from, to)?.into_iter().map(|at| self.place(at)).collect())
    }

    /// A path in each polygon, the first starting near `from`.
    pub fn paths(&self, from: LonLat) -> Vec<Vec<LonLat>> {
        let (mut left, mut paths) = (Vec::from_iter(&self.parts), Vec::new());
        let mut here = Coord::from(self.frame.local_from(from));
        while let Some(nearest) = least(&left, |(polygon, _)| Euclidean.distance(&geo::Point(here), polygon)) {
            let (polygon, in_sight) = left.swap_remove(nearest);
            let path = cover(polygon, in_sight.as_ref(), self.lanes, here);
            here = path.last().copied().unwrap_or(here);
            paths.extend((!path.is_empty()).then(|| path.into_iter().map(|at| self.place(at)).collect()));
        }
        paths
    }

    /// To a tenth of a millimetre, which keeps the numbers short.
    fn place(&self, at: Coord) -> LonLat {
        let (place, rounded) = (self.frame.lon_lat_from(at.into()), |degrees: f64| (degrees * 1e9).round() / 1e9);
        LonLat { lon: rounded(place.lon), lat: rounded(place.lat) }
    }
}

/// The place itself if it is inside, and else the nearest that is just inside.
pub(crate) fn nearest_inside(polygons: &MultiPolygon, at: Coord) -> Option<Coord> {
    if polygons.contains(&at) {
        return Some(at);
    }
    match grown(polygons, -0.1).closest_point(&at.into()) {
        Closest::Intersection(point) | Closest::SinglePoint(point) => Some(point.0),
        Closest::Indeterminate => polygons.interior_point().map(|point| point.0),
    }
}

fn smoothed(flat: MultiPolygon) -> MultiPolygon {
    let smooth = |polygon: Polygon| {
        let tolerances = std::iter::successors(Some(0.1), |metres| Some(metres * 2.0));
        let coarser = tolerances.map(|metres| polygon.buffer(-metres).simplify(metres * 0.9));
        let mut tries = std::iter::once(MultiPolygon::from(polygon.clone())).chain(coarser);
        tries.find(|smooth| smooth.coords_count() <= MAX_CORNERS).into_iter().flatten().collect::<Vec<_>>()
    };
    flat.into_iter().flat_map(smooth).collect()
}

fn distance(a: Coord, b: Coord) -> f64 {
    (a.x - b.x).hypot(a.y - b.y)
}

/// The position of the item with the least measure.
fn least<T>(items: &[T], measure: impl Fn(&T) -> f64) -> Option<usize> {
    items.iter().map(measure).enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map(|(position, _)| position)
}

/// `in_sight` is the ground to be covered, if that is more than the polygon.
fn cover(polygon: &Polygon, in_sight: Option<&MultiPolygon>, lanes: Lanes, from: Coord) -> Vec<Coord> {
    let (airspace, reach, spacing) = (Airspace::new(polygon), lanes.reach_m(), lanes.spacing_m());
    let flyable = MultiPolygon::from(polygon.clone());
    let ground = in_sight.unwrap_or(&flyable);
    let mut path = chained(&airspace, lanes::cut_to(polygon, &ground.convex_hull(), spacing), from);
    // Where the outline slants or bulges between two lanes, neither reaches it.
    for _ in 0..MAX_ROUNDS {
        let mut missed = ground.difference(&beside(&path, reach)).0;
        missed.retain(|piece| piece.unsigned_area() > 1e-4);
        if missed.is_empty() {
            break;
        }
        for piece in missed {
            let Some(middle) = piece.interior_point().map(|point| point.0) else { continue };
            let small = piece.coords_iter().all(|corner| distance(corner, middle) < reach);
            let mut visits = if small { Vec::new() } else { lanes::across(&piece, spacing) };
            visits.extend(visits.is_empty().then_some([middle; 2]));
            if in_sight.is_some() {
                let inside = |end| nearest_inside(&flyable, end);
                visits = visits.into_iter().filter_map(|[start, end]| Some([inside(start)?, inside(end)?])).collect();
            }
            let Some(&[near, _]) = visits.first() else { continue };
            let Some(turn) = least(&path, |corner| airspace.rough_distance(*corner, near)) else {
                path = chained(&airspace, visits, from);
                continue;
            };
            // The detour comes back to where it left, so nothing that was covered is lost.
            let mut detour = chained(&airspace, visits, path[turn]);
            detour.splice(..0, airspace.corners_between(path[turn], detour[0]));
            detour.extend(airspace.corners_between(detour[detour.len() - 1], path[turn]));
            detour.insert(0, path[turn]);
            path.splice(turn..turn, detour);
        }
    }
    path.dedup();
    path
}

/// Joins lanes into one path that starts near `from`.
fn chained(airspace: &Airspace, lanes: Vec<[Coord; 2]>, from: Coord) -> Vec<Coord> {
    let mut path: Vec<Coord> = Vec::new();
    for end in order::short(airspace, &lanes, from).into_iter().flatten() {
        if let Some(&here) = path.last() {
            path.extend(airspace.corners_between(here, end));
        }
        path.push(end);
    }
    path
}
