//! Giving a path heights that follow the terrain, with few waypoints.
//!
//! Each short step of the path has a band of altitudes that it may be flown at. The path is the longest straight lines
//! that stay in the bands. Where the ground is steeper than the aircraft can follow, it climbs or descends on the spot.

use super::{BESIDE_M, CLEARANCE_M, Ground, PathPoint, Way};
use crate::{LocalFrame, LonLat};

/// The terrain is looked at this often along a path.
pub const STEP_M: f64 = 4.0;
/// A long path has longer steps, so that it has no more than about this many.
const MOST_STEPS: f64 = 100_000.0;
/// A hole in the terrain that is no wider than this, such as a pond in a cloud, is crossed as high as its higher side.
const BRIDGED_M: f64 = 100.0;
/// The share of its height by which a path may be lower than was asked. Lower still, its lanes would no longer overlap.
const DIP: f64 = 0.1;
/// The share by which it may be higher, up to `MOST_RISE_M`.
const RISE: f64 = 0.3;
const MOST_RISE_M: f64 = 12.0;
/// Room for the rounding of altitudes to a decimetre.
const ROUNDING_M: f64 = 0.1;

pub struct Limits<'a> {
    /// Above the highest thing nearby.
    pub height_m: f64,
    /// Metres up or down in one forwards.
    pub slope: f64,
    /// The least altitude within so many metres of a place, for other reasons than the terrain.
    pub floor: &'a dyn Fn(LonLat, f64) -> Option<f64>,
}

impl Limits<'_> {
    /// How far a path may lie above the height that was asked for.
    pub fn rise_m(height_m: f64) -> f64 {
        (RISE * height_m).clamp(1.0, MOST_RISE_M)
    }
}

#[derive(Clone, Copy)]
struct Band {
    low: f64,
    wanted: f64,
    high: f64,
}

impl Band {
    fn holds(&self, altitude: f64) -> bool {
        (self.low - 1e-6..=self.high + 1e-6).contains(&altitude)
    }
}

struct Station {
    place: LonLat,
    along_m: f64,
    is_corner: bool,
}

/// The path's corners, and places between them that are at most a step apart. Also returns that step.
fn stations(path: &[LonLat]) -> (Vec<Station>, f64) {
    let length_m: f64 = path.windows(2).map(|leg| leg[0].distance_m(leg[1])).sum();
    let step_m = STEP_M.max(length_m / MOST_STEPS);
    let mut stations = Vec::from_iter(path.first().map(|&place| Station { place, along_m: 0.0, is_corner: true }));
    let mut along_m = 0.0;
    for leg in path.windows(2) {
        let (frame, leg_m) = (LocalFrame::at(leg[0]), leg[0].distance_m(leg[1]));
        let (end, steps) = (frame.local_from(leg[1]), (leg_m / step_m).ceil() as usize);
        for step in 1..=steps {
            let share = step as f64 / steps as f64;
            let between = frame.lon_lat_from(end.map(|metres| metres * share));
            let [lon, lat] = [between.lon, between.lat].map(|degrees| (degrees * 1e9).round() / 1e9);
            let place = if step == steps { leg[1] } else { LonLat { lon, lat } };
            stations.push(Station { place, along_m: along_m + leg_m * share, is_corner: step == steps });
        }
        along_m += leg_m;
    }
    (stations, step_m)
}

/// The highest thing that counts for each station, with small holes filled.
fn obstacles(stations: &[Station], step_m: f64, ground: &Ground) -> Vec<Option<f64>> {
    let mut reader = ground.reader();
    let mut tops = Vec::from_iter(stations.iter().map(|at| reader.highest(at.place, BESIDE_M + step_m / 2.0)));
    let known = Vec::from_iter((0..tops.len()).filter(|&number| tops[number].is_some()));
    for sides in known.windows(2) {
        if stations[sides[1]].along_m - stations[sides[0]].along_m <= BRIDGED_M {
            let higher = tops[sides[0]].zip(tops[sides[1]]).map(|(a, b)| a.max(b));
            tops[sides[0] + 1..sides[1]].fill(higher);
        }
    }
    tops
}

/// A path with altitudes wherever the terrain is known. Its first point is its start, at the altitude to begin with.
pub fn drape(path: &[LonLat], ground: &Ground, limits: &Limits<'_>) -> Way {
    let height_m = limits.height_m;
    if ground.is_empty() {
        return Way::level(path, height_m);
    }
    let (stations, step_m) = stations(path);
    let least_m = (height_m * (1.0 - DIP)).max(CLEARANCE_M.min(height_m)) + ROUNDING_M;
    let band = |(station, top): (&Station, Option<f64>)| {
        let (top, floor) = (top?, (limits.floor)(station.place, step_m / 2.0).unwrap_or(f64::MIN) + ROUNDING_M);
        let wanted = (top + height_m.max(least_m)).max(floor);
        Some(Band { low: (top + least_m).max(floor), wanted, high: wanted + Limits::rise_m(height_m) })
    };
    let bands = Vec::from_iter(stations.iter().zip(obstacles(&stations, step_m, ground)).map(band));

    let (mut points, mut first) = (Vec::new(), 0);
    for run in bands.chunk_by(|a, b| a.is_some() == b.is_some()) {
        let own = &stations[first..first + run.len()];
        first += run.len();
        let unknown = |station: &Station| PathPoint { place: station.place, altitude_m: None };
        if run[0].is_none() {
            points.extend(own.iter().filter(|station| station.is_corner).map(unknown));
            continue;
        }
        // Between following the ground and flying at an altitude, it changes height on the spot.
        points.extend((first > run.len()).then(|| unknown(&own[0])));
        for (station, altitude) in through(own, &Vec::from_iter(run.iter().flatten().copied()), limits.slope) {
            points.push(PathPoint { place: own[station].place, altitude_m: Some((altitude * 10.0).round() / 10.0) });
        }
        points.extend((first < stations.len()).then(|| unknown(&own[own.len() - 1])));
    }
    points.dedup_by(|a, b| a.is_same(b));
    Way { points, height_m }
}

/// Where a straight line ends.
#[derive(Clone, Copy)]
struct End {
    station: usize,
    altitude: f64,
}

/// Waypoints, as stations' numbers and altitudes. There is a band for each station.
fn through(stations: &[Station], bands: &[Band], slope: f64) -> Vec<(usize, f64)> {
    // Between two stations, the higher of their bands holds.
    let higher = |pair: &[Band]| Band {
        low: pair[0].low.max(pair[1].low),
        wanted: pair[0].wanted.max(pair[1].wanted),
        high: pair[0].high.max(pair[1].high),
    };
    let steps = Vec::from_iter(bands.windows(2).map(higher));
    let mut here = End { station: 0, altitude: steps.first().unwrap_or(&bands[0]).wanted };
    let mut waypoints = vec![(0, here.altitude)];
    while let Some(band) = steps.get(here.station) {
        let line = |altitude| longest_line(stations, &steps, End { altitude, ..here }, slope);
        let reach = |end: &End| end.station - here.station;
        let direct = band.holds(here.altitude).then(|| line(here.altitude));
        // Of equally long lines the last is taken, which starts at the wanted altitude.
        let moved = [band.low, band.high, band.wanted].map(|altitude| (altitude, line(altitude)));
        let (start, moved) = moved.into_iter().max_by_key(|(_, end)| reach(end)).unwrap_or(moved[0]);
        // Changing height on the spot costs a waypoint, and a halt.
        here = direct.filter(|end| 3 * reach(end) >= reach(&moved)).unwrap_or_else(|| {
            waypoints.truncate(if here.station == 0 { 0 } else { waypoints.len() });
            waypoints.push((here.station, start));
            moved
        });
        waypoints.push((here.station, here.altitude));
    }
    waypoints
}

/// It goes no further than the next corner. If it can, it ends where the next line can start with no change of height.
fn longest_line(stations: &[Station], steps: &[Band], from: End, most_slope: f64) -> End {
    let distance = |station: usize| (stations[station].along_m - stations[from.station].along_m).max(1e-9);
    let (mut least, mut most) = (-most_slope, most_slope);
    let (mut furthest, mut joining) = (End { station: from.station + 1, ..from }, None);
    for (step, band) in steps.iter().enumerate().skip(from.station) {
        for end in (step..=step + 1).filter(|end| *end > from.station) {
            least = least.max((band.low - from.altitude - 1e-6) / distance(end));
            most = most.min((band.high - from.altitude + 1e-6) / distance(end));
        }
        if least > most {
            break;
        }
        let [low, high] = [least, most].map(|slope| from.altitude + slope * distance(step + 1));
        let next = steps.get(step + 1).unwrap_or(band);
        furthest = End { station: step + 1, altitude: next.wanted.clamp(low, high) };
        if next.holds(furthest.altitude) {
            joining = Some(furthest);
        }
        if stations[step + 1].is_corner {
            return furthest;
        }
    }
    joining.filter(|end| 2 * (end.station - from.station) > furthest.station - from.station).unwrap_or(furthest)
}

/// A way and what is under it, at one place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ProfilePoint {
    /// From the way's start.
    pub along_m: f64,
    pub altitude_m: Option<f64>,
    /// The top of things straight below.
    pub ground_m: Option<f64>,
    /// The highest thing within [`BESIDE_M`].
    pub highest_m: Option<f64>,
}

/// A point for each step of the legs that go forwards.
pub fn profile(way: &Way, ground: &Ground) -> Vec<ProfilePoint> {
    let (mut reader, step_m) = (ground.reader(), STEP_M.max(way.length_m() / MOST_STEPS));
    let (mut points, mut along_m) = (Vec::new(), 0.0);
    for [from, to] in way.legs().filter(|[from, to]| !from.is_over(to.place)) {
        let leg_m = from.place.distance_m(to.place);
        let steps = (leg_m / step_m).ceil();
        for share in (0..=steps as usize).map(|step| step as f64 / steps) {
            let PathPoint { place, altitude_m } = from.towards(&to, share);
            let [ground_m, highest_m] = [0.0, BESIDE_M].map(|radius_m| reader.highest(place, radius_m));
            points.push(ProfilePoint { along_m: along_m + leg_m * share, altitude_m, ground_m, highest_m });
        }
        along_m += leg_m;
    }
    points
}
