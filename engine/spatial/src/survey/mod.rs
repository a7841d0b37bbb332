//! Survey paths: lanes that pass within half a swath of all of a region, joined without leaving it.

mod airspace;
mod lanes;
mod order;

use airspace::Airspace;
use geo::{
    Area, BooleanOps, Buffer, Coord, CoordsIter, Distance, Euclidean, InteriorPoint, MultiPolygon, Polygon, Simplify,
};

use crate::{LonLat, Region, region::beside};

/// Lanes are at most this share of a swath apart, so that neighbours overlap.
pub const LANE_SPACING: f64 = 0.8;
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

/// A path over every polygon of `region`, which starts near `from`. It leaves the region only to go from one polygon to
/// the next.
pub fn path(region: &Region, swath_m: f64, from: LonLat) -> Result<Vec<LonLat>, TooManyLanes> {
    let Some((frame, flat)) = region.flat() else { return Ok(Vec::new()) };
    let mut polygons = smoothed(flat).0;
    if polygons.iter().map(|polygon| lanes::count(polygon, swath_m * LANE_SPACING)).sum::<f64>() > MAX_LANES {
        return Err(TooManyLanes(swath_m));
    }
    let (mut path, mut here) = (Vec::new(), Coord::from(frame.local_from(from)));
    while let Some(nearest) = least(&polygons, |polygon| Euclidean.distance(&geo::Point(here), polygon)) {
        path.extend(cover(&polygons.swap_remove(nearest), swath_m, here));
        here = path.last().copied().unwrap_or(here);
    }
    // To a tenth of a millimetre, which keeps the numbers short.
    let rounded = |degrees: f64| (degrees * 1e9).round() / 1e9;
    let places = path.into_iter().map(|at| frame.lon_lat_from(at.into()));
    Ok(places.map(|place| LonLat { lon: rounded(place.lon), lat: rounded(place.lat) }).collect())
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

fn cover(polygon: &Polygon, swath_m: f64, from: Coord) -> Vec<Coord> {
    let (airspace, reach) = (Airspace::new(polygon), TRUSTED_REACH * swath_m / 2.0);
    let mut path = chained(&airspace, lanes::across(polygon, swath_m * LANE_SPACING), from);
    // Where the outline slants or bulges between two lanes, neither reaches it.
    for _ in 0..MAX_ROUNDS {
        let mut missed = polygon.difference(&beside(&path, reach)).0;
        missed.retain(|piece| piece.unsigned_area() > 1e-4);
        if missed.is_empty() {
            break;
        }
        for piece in missed {
            let Some(middle) = piece.interior_point().map(|point| point.0) else { continue };
            let small = piece.coords_iter().all(|corner| distance(corner, middle) < reach);
            let mut visits = if small { Vec::new() } else { lanes::across(&piece, swath_m * LANE_SPACING) };
            visits.extend(visits.is_empty().then_some([middle; 2]));
            let Some(turn) = least(&path, |corner| airspace.rough_distance(*corner, middle)) else {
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
    for lane in order::short(airspace, &lanes, from) {
        if let Some(&here) = path.last() {
            path.extend(airspace.corners_between(here, lane[0]));
        }
        path.extend(lane);
    }
    path
}
