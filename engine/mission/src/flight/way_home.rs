//! The way home from wherever an aircraft is, within the air that it has been given.

use std::sync::Arc;

use muster_proto::AgentId;
use muster_spatial::{
    LonLat,
    flight::{Ground, PathPoint, Way},
};

use super::{Course, Planner, Surroundings, VehicleState, Zones, claims, course::THERE_M};
use crate::{Platform, approved::Assignment, known::KnownTask};

/// An aircraft that is further than this from all that was planned has strayed, and gets a new way.
const STRAYED_M: f64 = 12.0;
/// Of the planned ways, those that are this much further from the aircraft than the nearest still count as near.
const AS_NEAR_M: f64 = 1.0;

pub(super) struct Navigator<'a> {
    pub(super) me: AgentId,
    pub(super) platform: &'a Platform,
    /// The flights that it has been given since it took off, oldest first.
    pub(super) trail: &'a [Assignment],
    pub(super) zones: &'a Arc<Zones>,
    pub(super) tasks: &'a [Arc<KnownTask>],
}

struct Choice {
    /// How far the aircraft is from where it starts.
    miss_m: f64,
    ways: Vec<Way>,
}

impl Navigator<'_> {
    fn surroundings<'a>(&self, flights: impl IntoIterator<Item = &'a Assignment>) -> Surroundings {
        let mut charts = Vec::from_iter(flights.into_iter().filter_map(|flight| flight.chart.clone()));
        charts.dedup_by(|a, b| Arc::ptr_eq(a, b));
        Surroundings { ground: Ground::charted(charts), zones: self.zones.clone(), ..Surroundings::default() }
    }

    fn courses(&self) -> impl Iterator<Item = (&Assignment, &Course)> {
        let all = self.trail.iter().filter_map(|flight| Some((flight, flight.course.as_ref()?)));
        all.filter(|(_, course)| course.start().is_some())
    }

    /// The planned way home from the start of a transit.
    fn home_from(&self, start: LonLat) -> Option<Vec<Way>> {
        if start.distance_m(self.platform.home) < THERE_M {
            return Some(Vec::new());
        }
        let mut homes = self.courses().map(|(_, course)| &course.ways.home);
        homes.find(|home| home.points[0].is_over(start)).map(|home| vec![home.clone()])
    }

    fn choices(&self, at: &VehicleState) -> Vec<Choice> {
        let (place, altitude_m) = (at.place, at.level.altitude_m.unwrap_or(0.0));
        let nearest =
            |way: &Way| way.nearest(place, altitude_m, at.level.height_m).filter(|it| it.sideways_m < STRAYED_M);
        let mut choices = Vec::new();
        for (flight, course) in self.courses() {
            let (transit, home) = (&course.ways.transit, &course.ways.home);
            if let Some(on) = nearest(home) {
                choices.push(Choice { miss_m: on.sideways_m + on.vertical_m, ways: vec![home.onwards_from(&on)] });
            }
            if let Some(on) = nearest(transit) {
                let miss_m = on.sideways_m + on.vertical_m;
                choices.push(Choice { miss_m, ways: vec![transit.onwards_from(&on), home.clone()] });
                if let Some(rest) = self.home_from(transit.points[0].place) {
                    choices.push(Choice { miss_m, ways: [vec![transit.back_from(&on)], rest].concat() });
                }
            }
            let Some(space) = course.ways.search.as_ref().map(|search| &search.space) else { continue };
            let outside_m = space.distance_m(place);
            if outside_m < STRAYED_M {
                let around = self.surroundings([flight]);
                let planner = Planner { platform: self.platform, around: &around, agent: None, traffic: &[] };
                let ceiling = flight.chart.as_ref().and_then(|chart| space.ceiling_m(chart, place, 0.0));
                let above_m = ceiling.map_or(at.level.height_m - space.height_m, |ceiling| altitude_m - ceiling);
                let ways = planner.way_to_gate(space, place).map(|way| vec![way, home.clone()]);
                choices.extend(ways.map(|ways| Choice { miss_m: outside_m + above_m.max(0.0), ways }));
            }
        }
        choices
    }

    /// Ends over the place to land at.
    pub(super) fn ways_home(&self, at: &VehicleState) -> Vec<Way> {
        let home = self.platform.home;
        if at.place.distance_m(home) < THERE_M {
            let knows_ground = self.courses().any(|(_, course)| course.ways.home_m.is_some());
            let altitude_m = at.level.altitude_m.filter(|_| knows_ground);
            return vec![Way { points: vec![PathPoint { place: home, altitude_m }], height_m: at.level.height_m }];
        }
        let mut choices = self.choices(at);
        choices.retain(|choice| {
            self.zones.crossed_by(&Vec::from_iter(choice.ways.iter().flat_map(Way::places))).is_none()
        });
        let least_miss_m = choices.iter().map(|choice| choice.miss_m).fold(f64::INFINITY, f64::min);
        let length_m = |choice: &Choice| choice.ways.iter().map(Way::length_m).sum::<f64>();
        let near = choices.into_iter().filter(|choice| choice.miss_m <= least_miss_m + AS_NEAR_M);
        let Some(Choice { mut ways, .. }) = near.min_by(|a, b| length_m(a).total_cmp(&length_m(b))) else {
            return vec![self.new_way_home(at)];
        };
        // Climbs come first.
        let first = ways[0].points[0];
        if first.altitude_m.is_some() && first.place.distance_m(at.place) > 0.5 {
            ways[0].points.insert(0, PathPoint { place: at.place, ..first });
        }
        ways.dedup_by(|later, _| later.length_m() == 0.0);
        ways
    }

    /// Outside all that was planned: over the charts of its flights, and above all traffic that is known.
    fn new_way_home(&self, at: &VehicleState) -> Way {
        let around = self.surroundings(self.trail);
        let claims = claims(self.tasks);
        let traffic = Vec::from_iter(claims.iter().filter(|claim| claim.agent != self.me).map(|claim| &claim.traffic));
        let planner = Planner { platform: self.platform, around: &around, agent: None, traffic: &traffic };
        let planned_m = self.trail.iter().filter_map(|flight| flight.course.as_ref()).next_back().map(|it| it.height_m);
        let height_m = self.platform.height(planned_m);
        let is_charted = around.ground.reader().highest(at.place, 0.0).is_some();
        planner.way_at_any_rate(
            at.place,
            self.platform.home,
            if is_charted { height_m } else { height_m.max(at.level.height_m) },
        )
    }
}
