//! Laying out one aircraft's course for one node.

use muster_proto::AgentId;
use muster_spatial::{
    LonLat, Region,
    flight::{self, Detours, Floor, Limits, STEP_M, SearchSpace, Traffic, Way, circle},
    survey::Survey,
};

use super::{
    Course, Surroundings, VehicleState,
    course::{Search, Ways},
};
use crate::{
    Platform,
    actions::{Leg, Route},
};

/// A circle's polygon reaches a little further than the circle.
const ROUND_PAD_M: f64 = SearchSpace::PAD_RADIUS_M + 1.0;

#[derive(Clone, Copy)]
pub(crate) struct Planner<'a> {
    pub(crate) platform: &'a Platform,
    pub(crate) around: &'a Surroundings,
    /// `None` for an aircraft that runs no agent.
    pub(crate) agent: Option<AgentId>,
    /// What its ways must pass above.
    pub(crate) traffic: &'a [&'a Traffic],
}

/// A floor that is higher still comes from steep ground, and is left to the altitudes.
const MOST_EXTRA_HEIGHT_M: f64 = 30.0;

fn no_floor(_: LonLat, _: f64) -> Option<f64> {
    None
}

impl Planner<'_> {
    fn others_pads(&self) -> impl Iterator<Item = LonLat> {
        self.around.pads.iter().filter(|(agent, _)| Some(*agent) != self.agent).map(|(_, place)| *place)
    }

    fn slope(&self, speed_m_per_s: f64) -> f64 {
        // A little less than its best, since altitudes are rounded.
        0.95 * self.platform.climb_m_per_s / speed_m_per_s
    }

    /// Round the keep-out zones, and if it can be, round the places where others go straight up and down.
    fn path(&self, from: LonLat, to: LonLat, columns: &[LonLat], within: Option<&[LonLat]>) -> Option<Vec<LonLat>> {
        let mut avoid = self.around.zones.widened.clone();
        let mut path = Detours { avoid: &avoid, within }.way(from, to)?;
        let is_avoidable =
            |column: &&LonLat| column.distance_m(from).min(column.distance_m(to)) > SearchSpace::PAD_RADIUS_M;
        let mut circles =
            Vec::from_iter(columns.iter().filter(is_avoidable).map(|at| circle(*at, SearchSpace::PAD_RADIUS_M)));
        // Only those that are in the way are taken in, since each makes the search slower.
        loop {
            let crossed = Vec::from_iter(circles.extract_if(.., |circle| circle.is_crossed_by(&path)));
            if crossed.is_empty() {
                return Some(path);
            }
            avoid = Region::union(crossed.iter().chain([&avoid]));
            match (Detours { avoid: &avoid, within }).way(from, to) {
                Some(further) => path = further,
                None => return Some(path),
            }
        }
    }

    fn checked(&self, path: Option<Vec<LonLat>>, ends: [LonLat; 2]) -> Result<Vec<LonLat>, String> {
        let zones = &self.around.zones;
        if let Some((zone, place)) =
            ends.iter().zip(["start", "end"]).find_map(|(end, word)| Some((zones.crossed_by(&[*end])?, word)))
        {
            return Err(format!("would {place} in the keep-out zone “{}”", zone.name));
        }
        path.filter(|path| zones.crossed_by(path).is_none()).ok_or_else(|| match zones.crossed_by(&ends) {
            Some(zone) => format!("has no way round the keep-out zone “{}”", zone.name),
            None => "has no way between the keep-out zones".into(),
        })
    }

    fn columns(&self) -> Vec<LonLat> {
        let gates = self.traffic.iter().flat_map(|traffic| traffic.searches()).map(|space| space.gate);
        let landings = self.traffic.iter().flat_map(|traffic| traffic.columns()).copied();
        let mut columns = Vec::from_iter(self.others_pads().chain(landings).chain(gates));
        columns.sort_by(|a, b| a.lon.total_cmp(&b.lon));
        columns.dedup();
        columns
    }

    fn floor(&self, place: LonLat, slack_m: f64) -> Floor {
        let mut floor = Floor::default();
        for traffic in self.traffic {
            traffic.raise(&mut floor, place, slack_m);
        }
        floor
    }

    /// Over the terrain and the traffic. It can be flown either way, at any speed.
    fn raised(&self, path: &[LonLat], height_m: f64) -> Way {
        let (mut height_m, mut ground) = (height_m, self.around.ground.reader());
        for [from, to] in Way::level(path, 0.0).legs().filter(|_| !self.traffic.is_empty()) {
            let steps = (from.place.distance_m(to.place) / STEP_M).ceil().clamp(1.0, 1e5);
            for place in (0..=steps as usize).map(|step| from.towards(&to, step as f64 / steps).place) {
                let Floor { altitude_m, height_m: Some(least_m) } = self.floor(place, STEP_M / 2.0) else { continue };
                // The other aircraft may be above its own height, and this one may ignore its altitudes.
                let over_ground_m = altitude_m.zip(ground.highest(place, 0.0)).map_or(0.0, |(floor, top)| floor - top);
                height_m = height_m.max(over_ground_m.ceil().clamp(least_m, least_m + MOST_EXTRA_HEIGHT_M));
            }
        }
        let floor = |place, slack_m| self.floor(place, slack_m).altitude_m;
        let limits = Limits { height_m, slope: self.slope(self.platform.max_speed_m_per_s), floor: &floor };
        flight::drape(path, &self.around.ground, &limits)
    }

    pub(crate) fn way(&self, from: LonLat, to: LonLat, height_m: f64) -> Result<Way, String> {
        Ok(self.raised(&self.checked(self.path(from, to, &self.columns(), None), [from, to])?, height_m))
    }

    /// For an aircraft that must get there, even if that is out of a keep-out zone or into one.
    pub(crate) fn way_at_any_rate(&self, from: LonLat, to: LonLat, height_m: f64) -> Way {
        self.raised(&self.path(from, to, &self.columns(), None).unwrap_or_else(|| vec![from, to]), height_m)
    }

    /// Under any traffic that passes over the search. `None` if a keep-out zone bars the way.
    pub(crate) fn way_to_gate(&self, space: &SearchSpace, from: LonLat) -> Option<Way> {
        let path = self.path(from, space.gate, &space.pads, Some(&space.outline))?;
        Some(self.draped(&path, space.height_m, self.platform.max_speed_m_per_s))
    }

    fn draped(&self, path: &[LonLat], height_m: f64, speed_m_per_s: f64) -> Way {
        flight::drape(
            path,
            &self.around.ground,
            &Limits { height_m, slope: self.slope(speed_m_per_s), floor: &no_floor },
        )
    }

    /// `None` unless the leg is a scan. `neighbours` is the ground that it keeps off so as to stay clear of other searches.
    pub(crate) fn search(&self, leg: &Leg<'_>, from: LonLat, neighbours: &Region) -> Result<Option<Search>, String> {
        let (Route::Scan { area, .. }, Some(lanes)) = (&leg.route, self.platform.lanes(leg)) else { return Ok(None) };
        let near = area.bounds().map(|bounds| bounds.widened(ROUND_PAD_M));
        let is_near = |pad: &LonLat| near.is_some_and(|near| near.contains(*pad)) && pad.distance_m(from) > ROUND_PAD_M;
        let mut pads = Vec::from_iter(self.others_pads().filter(is_near));
        let circles = Vec::from_iter(pads.iter().map(|pad| circle(*pad, SearchSpace::PAD_RADIUS_M)));
        let zones = &self.around.zones;
        let survey =
            |keep_off: &Region| Survey::new(area, keep_off, lanes).map_err(|error| format!("cannot scan it: {error}"));
        let survey = match survey(&Region::union(circles.iter().chain([neighbours, &zones.widened])))? {
            Some(survey) => survey,
            // It then waits its turn.
            None => {
                pads.clear();
                survey(&zones.widened)?.ok_or("cannot scan it: all of it lies in or beside a keep-out zone")?
            }
        };

        let gate = survey.nearest(from);
        let join = |from, to| match survey.turns_between(from, to) {
            Some(turns) => Ok([vec![from], turns, vec![to]].concat()),
            None => self.checked(self.path(from, to, &pads, None), [from, to]),
        };
        let (mut path, mut first_lane) = (vec![gate], None);
        for part in survey.paths(gate) {
            first_lane.get_or_insert(part[0]);
            path.extend(join(path[path.len() - 1], part[0])?);
            path.extend(part);
        }
        path.dedup();
        let back = join(path[path.len() - 1], gate)?;

        let height_m = self.platform.height(leg.height_m);
        let lanes = self.draped(&path, height_m, self.platform.speed(leg.speed));
        let first_lane = lanes.places().position(|place| Some(place) == first_lane).unwrap_or(0);
        Ok(Some(Search {
            space: SearchSpace { outline: flight::hull(&[path, back.clone()].concat()), gate, pads, height_m },
            first_lane,
            lanes,
            way_out: self.draped(&back, height_m, self.platform.max_speed_m_per_s),
        }))
    }

    /// Where a leg's transit ends, if it starts here. A scan's ends at its gate.
    pub(crate) fn destination(&self, leg: &Leg<'_>, search: Option<&Search>, from: LonLat) -> LonLat {
        let named = leg.waypoints().last().copied().or(leg.goes_home().then_some(self.platform.home));
        search.map(|search| search.space.gate).or(named).unwrap_or(from)
    }

    /// `search` is that which [`Self::search`] gives for the leg.
    pub(crate) fn course(&self, leg: &Leg<'_>, search: Option<Search>, from: &VehicleState) -> Result<Course, String> {
        let platform = self.platform;
        let present = from.way_out.as_ref().map_or(from.level.height_m, |way| way.height_m);
        let height_m = platform.height(leg.height_m.or((!leg.scans()).then_some(present)));
        let (start, columns) = (from.departure(), self.columns());
        let end = self.destination(leg, search.as_ref(), start);
        let mut path = vec![start];
        for next in leg.waypoints().iter().chain([&end]) {
            let here = path[path.len() - 1];
            let way = self.path(here, *next, &columns, None);
            // Going home is never refused.
            path.extend(if leg.goes_home() { way.unwrap_or(vec![*next]) } else { self.checked(way, [here, *next])? });
        }
        path.dedup();
        let transit = self.raised(&path, height_m);
        let home = if leg.goes_home() {
            Way { points: Vec::from_iter(transit.points.last().copied()), ..transit }
        } else if start == platform.home && leg.waypoints().len() <= 1 {
            transit.reversed()
        } else {
            self.way(end, platform.home, height_m)?
        };
        let mut ground = self.around.ground.reader();
        let [landing_m, home_m] = [end, platform.home].map(|place| ground.highest(place, 0.0));
        let take_off = (!from.is_up()).then_some(start);
        let ways = Ways {
            leaving: from.way_out.clone(),
            take_off,
            transit,
            search,
            home,
            landing_m,
            home_m,
            ..Ways::default()
        };
        Ok(Course { ways, height_m, speed_m_per_s: platform.speed(leg.speed), lands: leg.lands() })
    }

    /// The state, with the ground's altitude if it is on the ground.
    pub(crate) fn grounded(&self, mut state: VehicleState) -> VehicleState {
        if !state.is_up() {
            state.level.altitude_m = self.around.ground.reader().highest(state.place, 0.0);
        }
        state
    }
}
