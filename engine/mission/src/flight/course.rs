//! How a vehicle is to fly a node, and what that takes.

use std::{f64::consts::PI, ops::Add};

use muster_spatial::{
    Bounds, LocalFrame, LonLat,
    flight::{PathPoint, SearchSpace, Way},
};
use serde::{Deserialize, Serialize};

use crate::Platform;

/// Climbing at its best rate, an aircraft is taken to draw this much more power than in level flight.
const CLIMB_POWER: f64 = 0.5;
/// Within this distance of a place, an aircraft is there.
pub(super) const THERE_M: f64 = 3.0;

/// How high an aircraft is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Level {
    /// Above the ground. It is 0 for an aircraft that has landed.
    pub(crate) height_m: f64,
    /// As the terrain has it, where that is known.
    #[serde(default)]
    pub(crate) altitude_m: Option<f64>,
}

impl Level {
    pub(crate) fn of(way: &Way, point: &PathPoint) -> Self {
        Self { height_m: way.height_m, altitude_m: point.altitude_m }
    }

    fn rise_to(self, other: Self) -> f64 {
        self.altitude_m.zip(other.altitude_m).map_or(other.height_m - self.height_m, |(from, to)| to - from)
    }
}

/// A vehicle at some point of a plan.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct VehicleState {
    pub(crate) place: LonLat,
    #[serde(flatten)]
    pub(crate) level: Level,
    pub(crate) battery: f64,
    /// From now until it is there.
    pub(crate) secs: f64,
    /// Whether it will just have come home, so that its battery can be changed.
    #[serde(default)]
    pub(crate) is_back: bool,
    /// After a search, the way to that search's gate.
    #[serde(default)]
    pub(crate) way_out: Option<Way>,
}

impl VehicleState {
    pub(crate) fn landed(place: LonLat, battery: f64) -> Self {
        Self { place, level: Level::default(), battery, secs: 0.0, is_back: false, way_out: None }
    }

    pub(crate) fn is_up(&self) -> bool {
        self.level.height_m > 0.0
    }

    /// Where its next flight goes from, once it has left any search.
    pub(crate) fn departure(&self) -> LonLat {
        self.way_out.as_ref().and_then(|way| way.places().last()).unwrap_or(self.place)
    }

    pub(crate) fn is_sound(&self) -> bool {
        self.place.is_on_earth() && self.way_out.as_ref().is_none_or(Way::is_sound)
    }
}

/// What some flying takes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effort {
    pub(crate) secs: f64,
    /// The seconds of level flight that would use as much of the battery.
    pub(crate) battery_secs: f64,
}

impl Add for Effort {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { secs: self.secs + other.secs, battery_secs: self.battery_secs + other.battery_secs }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Search {
    pub(crate) space: SearchSpace,
    /// From the gate.
    pub(crate) lanes: Way,
    /// The number of the point at which the first lane starts.
    pub(crate) first_lane: usize,
    /// From the last lane's end to the gate.
    pub(crate) way_out: Way,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Ways {
    /// Out of the search that it has just flown.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) leaving: Option<Way>,
    /// To the node's place, or to its search's gate.
    pub(crate) transit: Way,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) search: Option<Search>,
    /// From the transit's end. It is empty in a task from before there was one.
    pub(crate) home: Way,
    /// Where it leaves the ground, if it starts there.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) take_off: Option<LonLat>,
    /// The altitudes of the ground where it would land, and at home.
    pub(crate) landing_m: Option<f64>,
    pub(crate) home_m: Option<f64>,
    /// Added to each altitude that the vehicle is given, since its own read so much higher than the terrain's.
    pub(crate) offset_m: f64,
    /// For a flight that waits for a fresh battery, the share that it needs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) battery_needed: Option<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub(crate) struct Course {
    pub(crate) ways: Ways,
    /// That which the node asks for.
    pub(crate) height_m: f64,
    pub(crate) speed_m_per_s: f64,
    pub(crate) lands: bool,
}

/// An agent from before there were `ways` flies the `path`.
#[derive(Serialize, Deserialize)]
struct Stored {
    path: Vec<LonLat>,
    height_m: f64,
    speed_m_per_s: f64,
    lands: bool,
    ways: Option<Ways>,
}

impl From<Course> for Stored {
    fn from(course: Course) -> Self {
        let (path, Course { ways, height_m, speed_m_per_s, lands }) = (course.path(), course);
        Self { path, height_m, speed_m_per_s, lands, ways: Some(ways) }
    }
}

impl From<Stored> for Course {
    fn from(Stored { path, height_m, speed_m_per_s, lands, ways }: Stored) -> Self {
        let ways = ways.unwrap_or_else(|| Ways { transit: Way::level(&path, height_m), ..Ways::default() });
        Self { ways, height_m, speed_m_per_s, lands }
    }
}

impl Course {
    pub(crate) fn is_sound(&self) -> bool {
        let is_sound = |search: &Search| {
            search.space.is_sound() && search.way_out.is_sound() && search.first_lane < search.lanes.points.len()
        };
        self.flown().chain([&self.ways.home]).all(Way::is_sound)
            && self.ways.search.as_ref().is_none_or(is_sound)
            && self.height_m >= 0.0
            && self.speed_m_per_s > 0.0
            && self.ways.offset_m.abs() < 1e5
    }

    /// In order.
    pub(crate) fn flown(&self) -> impl Iterator<Item = &Way> + Clone {
        let Ways { leaving, transit, search, .. } = &self.ways;
        // A search that starts where the aircraft is has no way there.
        let transit = Some(transit).filter(|way| search.is_none() || way.length_m() > 0.0);
        leaving.iter().chain(transit).chain(search.iter().map(|search| &search.lanes))
    }

    /// From its end.
    pub(crate) fn ways_home(&self) -> impl Iterator<Item = &Way> {
        self.ways.search.iter().map(|search| &search.way_out).chain([&self.ways.home])
    }

    /// Where it was planned from. A task from before there were ways home does not say.
    pub(crate) fn start(&self) -> Option<LonLat> {
        self.flown().next()?.places().next().filter(|_| !self.ways.home.points.is_empty())
    }

    /// The places that it goes to.
    pub(crate) fn path(&self) -> Vec<LonLat> {
        let mut places = Vec::from_iter(self.flown().flat_map(Way::places));
        places.dedup();
        let keeps_start = self.start().is_none() || places.len() == 1 && (self.lands || self.ways.search.is_some());
        places.split_off(usize::from(!keeps_start))
    }

    /// The box around all of its ways.
    pub(crate) fn bounds(&self) -> Option<Bounds> {
        Bounds::around(self.flown().chain(self.ways_home()).flat_map(Way::places))
    }

    /// Where it leaves the vehicle, with what that takes.
    pub(crate) fn after(&self, platform: &Platform, from: &VehicleState) -> (VehicleState, Effort) {
        let last = self.flown().last().and_then(|way| Some((way, way.points.last()?)));
        let place = last.map_or(from.place, |(_, point)| point.place);
        if self.lands && !from.is_up() && from.place.distance_m(place) < THERE_M {
            return (from.clone(), Effort::default());
        }
        let ground = Level { height_m: 0.0, altitude_m: self.ways.landing_m };
        let effort =
            platform.effort(from.place, from.level, self.flown(), self.speed_m_per_s, self.lands.then_some(ground));
        let hovering = last.map_or(Level { height_m: self.height_m, altitude_m: None }, |(way, at)| Level::of(way, at));
        let state = VehicleState {
            place,
            level: if self.lands { ground } else { hovering },
            battery: from.battery - effort.battery_secs / platform.endurance_secs,
            secs: from.secs + effort.secs,
            is_back: self.lands && place.distance_m(platform.home) < THERE_M,
            way_out: self.ways.search.as_ref().map(|search| search.way_out.clone()),
        };
        (state, effort)
    }

    /// What it takes to get home from its end.
    pub(crate) fn effort_home(&self, platform: &Platform, end: &VehicleState) -> Effort {
        if !end.is_up() && end.place.distance_m(platform.home) < THERE_M {
            return Effort::default();
        }
        let straight = Way::level(&[platform.home], self.height_m);
        let ways = self.ways_home().chain(self.ways.home.points.is_empty().then_some(&straight));
        let ground = Level { height_m: 0.0, altitude_m: self.ways.home_m };
        platform.effort(end.place, end.level, ways, platform.speed(None), Some(ground))
    }
}

impl Platform {
    /// To fly some ways one after the other, and then to go down to `landing`.
    pub(crate) fn effort<'a>(
        &self,
        start: LonLat,
        mut level: Level,
        ways: impl IntoIterator<Item = &'a Way>,
        speed_m_per_s: f64,
        landing: Option<Level>,
    ) -> Effort {
        let frame = LocalFrame::at(start);
        let (mut at, mut heading, mut secs, mut climb_m) = ([0.0; 2], None::<f64>, 0.0, 0.0);
        let points =
            ways.into_iter().flat_map(|way| way.points.iter().map(move |point| (Some(point), Level::of(way, point))));
        for (point, next) in points.chain(landing.map(|level| (None, level))) {
            let to = point.map_or(at, |point| frame.local_from(point.place));
            let (east, north, rise_m) = (to[0] - at[0], to[1] - at[1], level.rise_to(next));
            let [forwards, vertical] = [east.hypot(north) / speed_m_per_s, rise_m.abs() / self.climb_m_per_s];
            // Without altitudes, it changes height first.
            secs += if level.altitude_m.and(next.altitude_m).is_some() {
                forwards.max(vertical)
            } else {
                forwards + vertical
            };
            if east.hypot(north) > 0.01 {
                let turn = heading.replace(east.atan2(north)).map_or(0.0, |before| east.atan2(north) - before);
                secs += turn.sin().atan2(turn.cos()).abs() / PI * self.turn_secs;
            }
            climb_m += rise_m.max(0.0);
            (at, level) = (to, next);
        }
        Effort { secs, battery_secs: secs + CLIMB_POWER * climb_m / self.climb_m_per_s }
    }
}
