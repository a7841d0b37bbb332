//! Planning a task's flights together, so that aircraft that are up at once stay apart.
//!
//! Each sortie claims all the air that it may use, its ways home included, until its aircraft has landed. A later sortie
//! passes above the claims before it. Where it cannot, it waits for them.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use muster_proto::AgentId;
use muster_spatial::{
    Region,
    flight::{self, BESIDE_M, Chart, SIDEWAYS_M, SearchSpace, Traffic},
};
use rayon::prelude::*;

use super::{Course, Planner, Surroundings, VehicleState, course::Search, platform::reserve};
use crate::{
    Task,
    approved::{Assignment, Sortie},
    bidding::{Bidder, Flown},
    delegation::{Allocation, Team},
    known::KnownTask,
    tree::Constraints,
};

/// Two searches that are planned side by side each keep this far from the other's ground.
const HALF_GAP_M: f64 = SIDEWAYS_M / 2.0 + 2.0;
/// Searches that have a larger share of their ground in common are flown in turn.
const TOUCHING_SHARE: f64 = 0.01;
/// An aircraft whose altitude on the ground is so much above the terrain's has its altitudes raised to match.
const LEAST_OFFSET_M: f64 = 3.0;
const WARNED_OFFSET_M: f64 = 15.0;

/// The air that a sortie has been given.
pub(crate) struct Claim {
    pub(crate) sortie: String,
    pub(crate) agent: AgentId,
    pub(crate) traffic: Traffic,
}

fn add_search(traffic: &mut Traffic, search: &Search, chart: Option<Arc<Chart>>) {
    traffic.add_search(&search.space, chart);
    traffic.add_way(&search.lanes);
    traffic.add_way(&search.way_out);
}

fn add_course(traffic: &mut Traffic, course: &Course, chart: Option<Arc<Chart>>) {
    let ways = &course.ways;
    for way in ways.leaving.iter().chain([&ways.transit, &ways.home]) {
        traffic.add_way(way);
    }
    let landing = ways.transit.places().last().filter(|_| course.lands);
    for place in landing.into_iter().chain(ways.home.places().last()).chain(ways.take_off) {
        traffic.add_column(place);
    }
    if let Some(search) = &ways.search {
        add_search(traffic, search, chart);
    }
}

/// Those of the sorties that are not known to have landed.
pub(crate) fn claims<'a>(tasks: impl IntoIterator<Item = &'a Arc<KnownTask>>) -> Vec<Claim> {
    let mut claims = Vec::<Claim>::new();
    for assignment in tasks.into_iter().flat_map(|known| known.unlanded()) {
        let (Some(sortie), Some(course), Ok(agent)) =
            (&assignment.sortie, &assignment.course, assignment.agent.parse())
        else {
            continue;
        };
        let Some(start) = course.start().filter(|_| course.is_sound()) else { continue };
        let place = claims.iter().position(|claim| claim.sortie == sortie.id).unwrap_or_else(|| {
            claims.push(Claim { sortie: sortie.id.clone(), agent, traffic: Traffic::near(start) });
            claims.len() - 1
        });
        add_course(&mut claims[place].traffic, course, assignment.chart.clone());
    }
    claims
}

/// A node that flies.
struct Node<'a> {
    task: &'a Task,
    limits: Constraints,
    /// For each ancestor, the child that leads here, and whether its children run in order.
    lineage: Vec<(usize, bool)>,
    search: Option<Search>,
}

impl Node<'_> {
    fn comes_before(&self, other: &Self) -> bool {
        let parting = self.lineage.iter().zip(&other.lineage).find(|(own, other)| own != other);
        parting.is_some_and(|((own, in_order), (other, _))| *in_order && own < other)
    }
}

fn gather<'a>(task: &'a Task, inherited: &Constraints, lineage: &mut Vec<(usize, bool)>, nodes: &mut Vec<Node<'a>>) {
    let limits = inherited.and(&task.common.constraints);
    for (place, child) in task.children.iter().enumerate() {
        lineage.push((place, task.action.is_sequence()));
        gather(child, &limits, lineage, nodes);
        lineage.pop();
    }
    if task.action.flies() {
        nodes.push(Node { task, limits, lineage: lineage.clone(), search: None });
    }
}

/// One drone's flights up to a landing.
struct Planned<'a> {
    drone: &'a Bidder,
    /// Counts that drone's sorties from 1.
    number: usize,
    nodes: Vec<Node<'a>>,
}

/// A node's UUID, and why it cannot be flown.
type Refusal = (String, String);

/// Lays out anew each flight that is assigned to a drone which has described itself. `standing` are the claims of other
/// tasks, and `fresh_id` names a sortie.
pub(crate) fn plan_together(
    team: &dyn Team,
    tree: &Task,
    done: &mut Allocation,
    standing: Vec<Claim>,
    fresh_id: &mut dyn FnMut() -> String,
) {
    let mut nodes = Vec::new();
    gather(tree, &Constraints::default(), &mut Vec::new(), &mut nodes);
    let mut sorties = Vec::<Planned<'_>>::new();
    for node in nodes {
        let Some(assignment) = done.assignments.get_mut(&node.task.common.uuid) else { continue };
        assignment.can_move =
            done.parts.get(&node.task.common.uuid).copied().unwrap_or(node.task.common.execunit.is_none());
        let Some(drone) = team.bidders().iter().find(|drone| drone.id.to_string() == assignment.agent) else {
            let warning = "its drone runs an earlier Muster, which avoids nothing and does not come home by itself";
            assignment.review.get_or_insert_default().warnings.push(warning.into());
            continue;
        };
        let last = sorties.iter_mut().rfind(|sortie| sortie.drone.id == drone.id);
        let lands = |node: &Node<'_>| node.task.action.leg().is_some_and(|leg| leg.lands());
        match last {
            Some(sortie) if !sortie.nodes.iter().any(lands) => sortie.nodes.push(node),
            _ => {
                let number = last.map_or(1, |sortie| sortie.number + 1);
                sorties.push(Planned { drone, number, nodes: vec![node] });
            }
        }
    }
    let mut airspace = Airspace { team, around: team.surroundings(), claims: standing, states: BTreeMap::new() };
    let planned = airspace.lay_out_searches(&mut sorties).and_then(|()| airspace.plan(&sorties, done, fresh_id));
    done.refusals.extend(planned.err());
}

struct Airspace<'a> {
    team: &'a dyn Team,
    around: &'a Surroundings,
    claims: Vec<Claim>,
    /// Where each drone's sorties so far leave it.
    states: BTreeMap<AgentId, VehicleState>,
}

impl Airspace<'_> {
    fn refusal(&self, drone: &Bidder, node: &Node<'_>, why: String) -> Refusal {
        (node.task.common.uuid.clone(), format!("{} {why}", self.team.names().of(drone.id)))
    }

    /// The ground that a search keeps off, so that it can be flown at the same time as those beside it.
    fn neighbours(&self, drone: &Bidder, node: &Node<'_>, planned: &[(AgentId, Region)]) -> Region {
        let lanes = node.task.action.leg().and_then(|leg| drone.platform.lanes(&leg));
        let (Some(lanes), Some(area)) = (lanes, node.task.action.area()) else { return Region::default() };
        let others =
            self.claims.iter().filter(|claim| claim.agent != drone.id).flat_map(|claim| claim.traffic.searches());
        let flying = Vec::from_iter(others.filter_map(|space| Region::from_outline(&space.outline).ok()));
        let beside = planned.iter().filter(|(agent, _)| *agent != drone.id).map(|(_, ground)| (ground, HALF_GAP_M));
        let near = area.bounds().map(|bounds| bounds.widened(2.0 * HALF_GAP_M));
        let is_kept_off = |(ground, margin_m): &(&Region, f64)| {
            // The strip that it keeps off must still be in its sensor's reach.
            *margin_m < 0.95 * lanes.reach_m()
                && near.is_some_and(|near| ground.touches(&near))
                && ground.intersection(area).area_m2() < TOUCHING_SHARE * area.area_m2()
        };
        let all = beside.chain(flying.iter().map(|ground| (ground, SearchSpace::PAD_RADIUS_M + 1.0)));
        Region::union(&Vec::from_iter(all.filter(is_kept_off).map(|(ground, margin_m)| ground.widened(margin_m))))
    }

    /// Searches cannot give way, so they come before all that goes to and from them.
    fn lay_out_searches(&self, sorties: &mut [Planned<'_>]) -> Result<(), Refusal> {
        let convex =
            |area: &Region| Region::from_outline(&flight::hull(&area.rings().flatten().collect::<Vec<_>>())).ok();
        let mut grounds = Vec::new();
        let mut by_drone = BTreeMap::<_, Vec<_>>::new();
        for Planned { drone, nodes, .. } in sorties {
            grounds.extend(nodes.iter().filter_map(|node| Some((drone.id, convex(node.task.action.area()?)?))));
            by_drone.entry(drone.id).or_default().extend(nodes.iter_mut().map(|node| (*drone, node)));
        }
        by_drone.into_par_iter().try_for_each(|(_, nodes)| {
            let mut place = None;
            for (drone, node) in nodes {
                let Some(leg) = node.task.action.leg() else { continue };
                let (planner, from) = (drone.planner(self.around), place.unwrap_or(drone.state.departure()));
                let search = planner.search(&leg, from, &self.neighbours(drone, node, &grounds));
                node.search = search.map_err(|why| self.refusal(drone, node, why))?;
                place = Some(planner.destination(&leg, node.search.as_ref(), from));
            }
            Ok(())
        })
    }

    fn plan(
        &mut self,
        sorties: &[Planned<'_>],
        done: &mut Allocation,
        fresh_id: &mut dyn FnMut() -> String,
    ) -> Result<(), Refusal> {
        let searches = Vec::from_iter(sorties.iter().map(|sortie| {
            let mut traffic = Traffic::near(sortie.drone.platform.home);
            for search in sortie.nodes.iter().filter_map(|node| node.search.as_ref()) {
                add_search(&mut traffic, search, self.around.chart.clone());
            }
            traffic
        }));
        let standing = self.claims.len();
        for (number, sortie) in sorties.iter().enumerate() {
            let drone = sortie.drone;
            let later = sorties.iter().zip(&searches).skip(number).filter(|(other, _)| other.drone.id != drone.id);
            let later = Vec::from_iter(later.map(|(_, search)| search));
            let planner = drone.planner(self.around);
            let start = self.states.get(&drone.id).cloned().unwrap_or_else(|| planner.grounded(drone.state.clone()));
            let (flights, awaited) = self.fit_in(sortie, &start, &later)?;

            let needs_this_first = |node: &Node<'_>| {
                sortie.nodes[0].comes_before(node) && node.task.action.leg().is_some_and(|leg| !leg.goes_home())
            };
            let mut in_this_task = awaited.iter().filter_map(|claim| sorties.get(claim.checked_sub(standing)?));
            if let Some(other) = in_this_task.find(|other| other.nodes.iter().any(needs_this_first)) {
                let name = self.team.names().of(other.drone.id);
                let why = format!("would come too near {name}, which is up meanwhile; land that first");
                return Err(self.refusal(drone, &sortie.nodes[0], why));
            }
            let awaited = || awaited.iter().map(|claim| &self.claims[*claim]);
            let after = awaited().map(|claim| claim.sortie.clone()).collect();
            let own = Sortie { id: fresh_id(), ticket: drone.ticket, after };
            let waits_for = BTreeSet::from_iter(awaited().map(|claim| self.team.names().of(claim.agent)));
            self.assign(planner, sortie, &flights, &own, &Vec::from_iter(waits_for), done);

            let mut traffic = Traffic::near(start.place);
            for flown in &flights {
                add_course(&mut traffic, &flown.course, self.around.chart.clone());
            }
            self.claims.push(Claim { sortie: own.id, agent: drone.id, traffic });
            self.states.extend(flights.last().map(|flown| (drone.id, flown.end.clone())));
        }
        Ok(())
    }

    /// The sortie's flights above the claims so far and the `later` searches, and the numbers of the claims that it must
    /// wait for instead.
    fn fit_in(
        &self,
        sortie: &Planned<'_>,
        start: &VehicleState,
        later: &[&Traffic],
    ) -> Result<(Vec<Flown>, Vec<usize>), Refusal> {
        let drone = sortie.drone;
        let mut others = Vec::from_iter((0..self.claims.len()).filter(|claim| self.claims[*claim].agent != drone.id));
        let mut awaited = Vec::new();
        loop {
            let traffic =
                Vec::from_iter(others.iter().map(|claim| &self.claims[*claim].traffic).chain(later.iter().copied()));
            let flights = self.fly(Planner { traffic: &traffic, ..drone.planner(self.around) }, sortie, start)?;
            let before = awaited.len();
            awaited.extend(others.extract_if(.., |claim| self.clashes(&self.claims[*claim].traffic, start, &flights)));
            // It need not pass above what it waits for, so it is then planned again.
            if awaited.len() == before {
                return Ok((flights, awaited));
            }
        }
    }

    /// The sortie's flights, one after the other.
    fn fly(&self, planner: Planner<'_>, sortie: &Planned<'_>, before: &VehicleState) -> Result<Vec<Flown>, Refusal> {
        let (drone, start) = (sortie.drone, before.made_ready());
        let (mut flights, mut needed) = (Vec::<Flown>::new(), 0.0_f64);
        for node in &sortie.nodes {
            let Some(leg) = node.task.action.leg() else { continue };
            let from = flights.last().map_or(&start, |flown| &flown.end);
            let flown = planner.course(&leg, node.search.clone(), from).and_then(|mut course| {
                course.ways.offset_m = self.offset_m(drone).filter(|metres| *metres > LEAST_OFFSET_M).unwrap_or(0.0);
                let flown = Flown::new(&drone.platform, course, from);
                drone.check(&leg, &node.limits, &start, &flown).map(|()| flown)
            });
            let flown = flown.map_err(|why| self.refusal(drone, node, why))?;
            needed = needed.max(start.battery - flown.battery_at_home + reserve(&node.limits));
            flights.push(flown);
        }
        if let Some(first) = flights.first_mut().filter(|_| before.is_back) {
            first.course.ways.battery_needed = Some(needed.min(1.0));
        }
        Ok(flights)
    }

    /// By how much the altitude that a drone gave on the ground is above the terrain there, or below it.
    fn offset_m(&self, drone: &Bidder) -> Option<f64> {
        let ((place, altitude_m), mut ground) = (drone.stood_at?, self.around.ground.reader());
        let [above, below] =
            [BESIDE_M, 0.0].map(|radius_m| ground.highest(place, radius_m).map(|top| altitude_m - top));
        Some((above?.max(0.0) + below.unwrap_or(0.0).min(0.0)).round()).filter(|metres| metres.abs() < 1e4)
    }

    /// Its ways pass above the other's. This is for all else: its searches, and where it goes straight up and down.
    fn clashes(&self, other: &Traffic, start: &VehicleState, flights: &[Flown]) -> bool {
        let starts_clear = match start.way_out {
            None if start.is_up() => other.floor_at(start.place).allows(start.level.altitude_m, start.level.height_m),
            _ => other.is_clear_at(start.departure()),
        };
        let is_clear = |Flown { course, end, .. }: &Flown| {
            let search_is_clear = |search: &Search| {
                other.is_clear_at(search.space.gate)
                    && other.is_clear_of(&search.space, &search.lanes, self.around.chart.clone())
            };
            let mut landings = course.ways.home.places().last().into_iter().chain(course.lands.then_some(end.place));
            landings.all(|place| other.is_clear_at(place)) && course.ways.search.as_ref().is_none_or(search_is_clear)
        };
        !(starts_clear && flights.iter().all(is_clear))
    }

    fn assign(
        &self,
        planner: Planner<'_>,
        sortie: &Planned<'_>,
        flights: &[Flown],
        own: &Sortie,
        waits_for: &[String],
        done: &mut Allocation,
    ) {
        let drone = sortie.drone;
        let mut warnings = Vec::new();
        if !waits_for.is_empty() {
            let others = waits_for.join(" and ");
            warnings.push(format!("it waits for {others} to land, since they cannot be kept {SIDEWAYS_M} m apart"));
        }
        match self.offset_m(drone) {
            Some(metres) if metres > WARNED_OFFSET_M => {
                warnings.push(format!(
                    "on the ground its altitude reads {metres} m above the terrain, so its path is raised as much"
                ));
            }
            Some(metres) if metres < -WARNED_OFFSET_M => {
                warnings.push(format!(
                    "on the ground its altitude reads {} m below the terrain, so it may fly as much higher",
                    -metres
                ));
            }
            _ => {}
        }
        // The autopilot counts from where it stands, which may be under trees.
        let take_off_m =
            |course: &Course| course.ways.home_m.map(|top| top + self.offset_m(drone).unwrap_or(0.0).min(0.0));
        for (node, flown) in sortie.nodes.iter().zip(flights) {
            let (Some(leg), Some(old)) = (node.task.action.leg(), done.assignments.get_mut(&node.task.common.uuid))
            else {
                continue;
            };
            let mut review = planner.review(&leg, &flown.course, take_off_m(&flown.course));
            review.sortie = sortie.number;
            review.warnings.append(&mut warnings);
            *old = Assignment {
                declined: std::mem::take(&mut old.declined),
                can_move: old.can_move,
                sortie: Some(own.clone()),
                review: Some(review),
                ..flown.assignment(drone.id)
            };
        }
    }
}
