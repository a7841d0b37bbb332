//! The airspace that other aircraft have been given.
//!
//! It does not depend on time, since an aircraft may be paused or called home at any moment. Whatever is planned later
//! passes above it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{
    BESIDE_M, Chart, Limits, PathPoint, SIDEWAYS_M, STEP_M, VERTICAL_M, Way,
    flat::{Flat, box_around, distance_to_leg, distance_to_outline, edges, is_near, length, projected},
};
use crate::{LocalFrame, LonLat};

/// Room for rounding, beyond the separation.
const MARGIN_M: f64 = 0.5;
/// An aircraft that follows the ground by itself is less exact.
const HEIGHT_STEP_M: f64 = VERTICAL_M + 2.0;
/// How far from the middle of a [`SearchSpace`]'s hole another aircraft may take off.
const PAD_TOLERANCE_M: f64 = 1.0;

/// The air over a search. From anywhere in it, the way home stays in it as far as its gate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SearchSpace {
    /// Convex, and anticlockwise.
    pub outline: Vec<LonLat>,
    /// Where the ways out and home meet it.
    pub gate: LonLat,
    /// Other aircraft's take-off places, which it keeps [`Self::PAD_RADIUS_M`] from.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pads: Vec<LonLat>,
    pub height_m: f64,
}

impl SearchSpace {
    pub const PAD_RADIUS_M: f64 = SIDEWAYS_M + 2.0;

    /// 0 inside its outline.
    pub fn distance_m(&self, place: LonLat) -> f64 {
        let frame = LocalFrame::at(place);
        distance_to_outline(&Vec::from_iter(self.outline.iter().map(|corner| frame.local_from(*corner))), [0.0; 2])
    }

    /// The highest that an aircraft flies near a place on its way to the gate.
    pub fn ceiling_m(&self, chart: &Chart, place: LonLat, radius_m: f64) -> Option<f64> {
        let top = chart.highest(place, radius_m + BESIDE_M + 1.5 * STEP_M)?;
        Some(top + self.height_m + Limits::rise_m(self.height_m) + MARGIN_M)
    }

    pub fn is_sound(&self) -> bool {
        let mut places = self.outline.iter().chain(&self.pads).chain([&self.gate]);
        !self.outline.is_empty() && places.all(|place| place.is_on_earth()) && (0.0..1e5).contains(&self.height_m)
    }
}

/// The least at which a new flight may pass. Both are `None` where it is clear of all traffic.
#[derive(Clone, Copy, Debug, Default)]
pub struct Floor {
    pub altitude_m: Option<f64>,
    /// Above the ground, for an aircraft that follows it.
    pub height_m: Option<f64>,
}

impl Floor {
    fn raise(&mut self, over_altitude_m: Option<f64>, over_height_m: f64) {
        let higher = |own: Option<f64>, new: Option<f64>| own.into_iter().chain(new).reduce(f64::max);
        self.altitude_m = higher(self.altitude_m, over_altitude_m.map(|metres| metres + VERTICAL_M + MARGIN_M));
        self.height_m = higher(self.height_m, Some(over_height_m + HEIGHT_STEP_M));
    }

    /// Whether an aircraft at this altitude and height is high enough.
    pub fn allows(&self, altitude_m: Option<f64>, height_m: f64) -> bool {
        self.height_m.is_none_or(|least| height_m >= least - MARGIN_M)
            && self.altitude_m.zip(altitude_m).is_none_or(|(least, own)| own >= least - MARGIN_M)
    }
}

struct Corridor {
    around: [Flat; 2],
    legs: Vec<([Flat; 2], [Option<f64>; 2])>,
    height_m: f64,
}

struct Volume {
    around: [Flat; 2],
    outline: Vec<Flat>,
    pads: Vec<Flat>,
    space: SearchSpace,
    chart: Option<Arc<Chart>>,
}

/// What one flight from take-off to landing has been given.
pub struct Traffic {
    frame: LocalFrame,
    corridors: Vec<Corridor>,
    volumes: Vec<Volume>,
    /// Where it goes straight up from the ground, or down to it.
    columns: Vec<LonLat>,
}

impl Traffic {
    /// With nothing in it. Its ways are to lie within some kilometres of this place.
    pub fn near(place: LonLat) -> Self {
        Self { frame: LocalFrame::at(place), corridors: Vec::new(), volumes: Vec::new(), columns: Vec::new() }
    }

    pub fn add_way(&mut self, way: &Way) {
        let leg =
            |ends: [PathPoint; 2]| (ends.map(|end| self.frame.local_from(end.place)), ends.map(|end| end.altitude_m));
        let legs = Vec::from_iter(way.legs().map(leg));
        let around = box_around(legs.iter().flat_map(|(ends, _)| *ends));
        self.corridors.push(Corridor { around, legs, height_m: way.height_m });
    }

    /// `chart` is the one that its aircraft goes home by.
    pub fn add_search(&mut self, space: &SearchSpace, chart: Option<Arc<Chart>>) {
        let flat = |places: &[LonLat]| Vec::from_iter(places.iter().map(|place| self.frame.local_from(*place)));
        let (outline, pads) = (flat(&space.outline), flat(&space.pads));
        self.volumes.push(Volume {
            around: box_around(outline.iter().copied()),
            outline,
            pads,
            space: space.clone(),
            chart,
        });
    }

    /// A place of take-off or landing. A way must start or end over it.
    pub fn add_column(&mut self, place: LonLat) {
        self.columns.push(place);
    }

    pub fn columns(&self) -> &[LonLat] {
        &self.columns
    }

    pub fn searches(&self) -> impl Iterator<Item = &SearchSpace> {
        self.volumes.iter().map(|volume| &volume.space)
    }

    /// Raises a floor to pass over this traffic, for an aircraft that is anywhere within `slack_m` of a place.
    pub fn raise(&self, floor: &mut Floor, place: LonLat, slack_m: f64) {
        let (at, reach_m) = (self.frame.local_from(place), SIDEWAYS_M + MARGIN_M + slack_m);
        for corridor in self.corridors.iter().filter(|corridor| is_near(corridor.around, at, reach_m)) {
            for &(ends, altitudes) in corridor.legs.iter().filter(|(ends, _)| distance_to_leg(*ends, at) < reach_m) {
                let (share, aside_m) = projected(ends, at);
                let leg_m = length([ends[1][0] - ends[0][0], ends[1][1] - ends[0][1]]).max(1e-6);
                let half = (reach_m * reach_m - aside_m * aside_m).max(0.0).sqrt() / leg_m;
                let top = match altitudes {
                    [Some(from), Some(to)] => {
                        let highest = if to > from { share + half } else { share - half };
                        Some(from + (to - from) * highest.clamp(0.0, 1.0))
                    }
                    [from, to] => from.or(to),
                };
                floor.raise(top, corridor.height_m);
            }
        }
        for volume in self.volumes.iter().filter(|volume| is_near(volume.around, at, reach_m)) {
            let on_pad = |pad: &Flat| length([pad[0] - at[0], pad[1] - at[1]]) + slack_m <= PAD_TOLERANCE_M;
            if distance_to_outline(&volume.outline, at) < reach_m && !volume.pads.iter().any(on_pad) {
                let ceiling = volume.chart.as_ref().and_then(|chart| volume.space.ceiling_m(chart, place, reach_m));
                floor.raise(ceiling, volume.space.height_m);
            }
        }
    }

    /// Whether none of it is near a place, at any height.
    pub fn is_clear_at(&self, place: LonLat) -> bool {
        self.floor_at(place).height_m.is_none()
    }

    pub fn floor_at(&self, place: LonLat) -> Floor {
        let mut floor = Floor::default();
        self.raise(&mut floor, place, 0.0);
        floor
    }

    /// Whether all of this traffic keeps clear of a search, beside it or above it.
    pub fn is_clear_of(&self, space: &SearchSpace, lanes: &Way, chart: Option<Arc<Chart>>) -> bool {
        let mut search = Self::near(self.frame.origin());
        search.add_search(space, chart);
        search.add_way(lanes);
        let own = &search.volumes[0];
        let is_apart = |other: &Volume| {
            let gap = |a: &[Flat], b: &[Flat]| {
                let along_edges = edges(a).flat_map(|edge| steps(edge).map(|(at, _)| at));
                along_edges.map(|at| distance_to_outline(b, at)).fold(f64::INFINITY, f64::min)
            };
            !boxes_meet(own.around, other.around)
                || gap(&own.outline, &other.outline).min(gap(&other.outline, &own.outline)) > SIDEWAYS_M + MARGIN_M
        };
        let passes_above = |corridor: &Corridor| {
            let is_above = |&(ends, [from, to]): &([Flat; 2], [Option<f64>; 2])| {
                steps(ends).all(|(at, share)| {
                    let altitude = from.zip(to).map(|(from, to)| from + (to - from) * share);
                    search.floor_at(self.frame.lon_lat_from(at)).allows(altitude, corridor.height_m)
                })
            };
            !boxes_meet(own.around, corridor.around) || corridor.legs.iter().all(is_above)
        };
        self.columns.iter().all(|column| search.is_clear_at(*column))
            && self.volumes.iter().all(is_apart)
            && self.corridors.iter().all(passes_above)
    }
}

/// Whether they come within the separation of each other.
fn boxes_meet(a: [Flat; 2], b: [Flat; 2]) -> bool {
    let reach_m = SIDEWAYS_M + MARGIN_M;
    (0..2).all(|axis| a[0][axis] - reach_m <= b[1][axis] && b[0][axis] - reach_m <= a[1][axis])
}

/// Places along a leg, both ends among them, each with its share of the way.
fn steps([from, to]: [Flat; 2]) -> impl Iterator<Item = (Flat, f64)> {
    let count = (length([to[0] - from[0], to[1] - from[1]]) / STEP_M).ceil().clamp(1.0, 1e5);
    (0..=count as usize).map(move |step| {
        let share = step as f64 / count;
        ([0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * share), share)
    })
}
