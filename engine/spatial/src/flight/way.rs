//! A path with its heights.

use serde::{Deserialize, Serialize};

use crate::{LocalFrame, LonLat};

/// Places that are closer than this are the same.
const SAME_M: f64 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "(f64, f64, Option<f64>)", into = "(f64, f64, Option<f64>)")]
pub struct PathPoint {
    pub place: LonLat,
    /// Above sea level. `None` where the terrain is not known.
    pub altitude_m: Option<f64>,
}

impl From<(f64, f64, Option<f64>)> for PathPoint {
    fn from((lon, lat, altitude_m): (f64, f64, Option<f64>)) -> Self {
        Self { place: LonLat { lon, lat }, altitude_m }
    }
}

impl From<PathPoint> for (f64, f64, Option<f64>) {
    fn from(point: PathPoint) -> Self {
        (point.place.lon, point.place.lat, point.altitude_m)
    }
}

impl PathPoint {
    pub fn is_over(&self, place: LonLat) -> bool {
        self.place.distance_m(place) < SAME_M
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.is_over(other.place) && self.altitude_m == other.altitude_m
    }

    /// The point that is this share of the way to another.
    pub fn towards(&self, other: &Self, share: f64) -> Self {
        let frame = LocalFrame::at(self.place);
        Self {
            place: frame.lon_lat_from(frame.local_from(other.place).map(|metres| metres * share)),
            altitude_m: self.altitude_m.zip(other.altitude_m).map(|(from, to)| from + (to - from) * share),
        }
    }
}

/// A leg between two points that have altitudes is a straight line. Any other follows the ground at `height_m`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Way {
    /// The first is where it starts.
    pub points: Vec<PathPoint>,
    pub height_m: f64,
}

/// The point of a way that is nearest to an aircraft.
pub struct Nearest {
    pub point: PathPoint,
    /// It lies between the way's points of this number and the next.
    pub leg: usize,
    pub sideways_m: f64,
    pub vertical_m: f64,
}

impl Way {
    pub fn level(places: &[LonLat], height_m: f64) -> Self {
        Self { points: places.iter().map(|&place| PathPoint { place, altitude_m: None }).collect(), height_m }
    }

    pub fn places(&self) -> impl Iterator<Item = LonLat> {
        self.points.iter().map(|point| point.place)
    }

    pub fn reversed(&self) -> Self {
        Self { points: self.points.iter().rev().copied().collect(), ..*self }
    }

    /// Each leg's ends. A way of one point has one leg, of no length.
    pub fn legs(&self) -> impl Iterator<Item = [PathPoint; 2]> {
        let alone = self.points.first().filter(|_| self.points.len() == 1).map(|point| [*point; 2]);
        self.points.windows(2).map(|leg| [leg[0], leg[1]]).chain(alone)
    }

    /// Over the ground.
    pub fn length_m(&self) -> f64 {
        self.legs().map(|[from, to]| from.place.distance_m(to.place)).sum()
    }

    /// A way from a peer or a document must pass this before it is used.
    pub fn is_sound(&self) -> bool {
        let is_sound = |at: &PathPoint| at.place.is_on_earth() && at.altitude_m.is_none_or(|up| up.abs() < 1e5);
        self.points.iter().all(is_sound) && (0.0..1e5).contains(&self.height_m)
    }

    /// `height_m` is the aircraft's above the ground, which counts where the way has no altitudes.
    pub fn nearest(&self, place: LonLat, altitude_m: f64, height_m: f64) -> Option<Nearest> {
        let frame = LocalFrame::at(place);
        let on_leg = |(leg, [from, to]): (usize, [PathPoint; 2])| {
            let [start, end] = [from, to].map(|end| frame.local_from(end.place));
            let along = [end[0] - start[0], end[1] - start[1]];
            let share = match from.altitude_m.zip(to.altitude_m) {
                Some((low, high)) if from.is_over(to.place) && low != high => (altitude_m - low) / (high - low),
                _ => -(start[0] * along[0] + start[1] * along[1]) / (along[0].powi(2) + along[1].powi(2)).max(1e-9),
            };
            let point = from.towards(&to, share.clamp(0.0, 1.0));
            let vertical_m = point.altitude_m.map_or(height_m - self.height_m, |own| altitude_m - own).abs();
            Nearest { point, leg, sideways_m: place.distance_m(point.place), vertical_m }
        };
        let miss = |nearest: &Nearest| nearest.sideways_m + 0.01 * nearest.vertical_m;
        self.legs().enumerate().map(on_leg).min_by(|a, b| miss(a).total_cmp(&miss(b)))
    }

    /// What is left of it from a point on.
    pub fn onwards_from(&self, at: &Nearest) -> Self {
        let later = self.points.iter().skip(at.leg + 1).copied();
        Self { points: std::iter::once(at.point).chain(later).collect(), ..*self }
    }

    /// From a point on it back to its start.
    pub fn back_from(&self, at: &Nearest) -> Self {
        let earlier = self.points[..=at.leg].iter().rev().copied();
        Self { points: std::iter::once(at.point).chain(earlier).collect(), ..*self }
    }
}
