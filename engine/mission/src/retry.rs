//! Running nodes again. Their flights are planned anew, from where the drones are now, and may move to another drone.

use std::collections::BTreeMap;

use muster_base::{Error, Result, random::fresh_uuid};
use muster_proto::{
    AgentId,
    task::{Event, NodeId, Outcome},
};

use crate::{
    Mission, Task,
    actions::{Concurrent, Sequence},
    approved::{Assignment, Replan, Replanned},
    bidding::Bidder,
    delegation::{Allocation, Team},
    flight::{Claim, plan_together},
    known::{Entry, KnownTask},
};

/// The flights that had ended, or been skipped, and that these events bring back.
pub(crate) fn revived_flights(known: &KnownTask, events: &[Event]) -> Vec<NodeId> {
    let mut after = known.task.clone();
    for event in events {
        after.record.add(event.clone());
    }
    let standings = after.standings(&|_| true);
    let is_back = |node: &NodeId| !standings[*node].state.has_ended() && !known.open_flights.contains(node);
    (0..standings.len()).filter(|node| known.approved.steps[*node].task.action.flies()).filter(is_back).collect()
}

/// Each drone's flights among `nodes`, in order, as a tree for [`replan`].
pub(crate) fn flights_as_tree(known: &KnownTask, nodes: &[NodeId]) -> Task {
    let mut by_drone = BTreeMap::<_, Vec<_>>::new();
    for &node in nodes {
        by_drone.entry(known.task.nodes[node].executor).or_default().push(known.approved.steps[node].task.clone());
    }
    Task::new(Concurrent {}, by_drone.into_values().map(|flights| Task::new(Sequence {}, flights)).collect())
}

/// The best drone for some flights that one drone had. After a failure another is preferred, since the fault may recur.
fn choose<'a>(
    team: &'a dyn Team,
    known: &KnownTask,
    nodes: &[NodeId],
    legs: &[Task],
    to: Option<AgentId>,
    done: &Allocation,
) -> Result<&'a Bidder, String> {
    let before = known.task.nodes[nodes[0]].executor;
    let only_lands = legs.iter().all(|node| node.action.leg().is_some_and(|leg| leg.lands()));
    let can_move = nodes.iter().all(|node| known.approved.assignment(*node).is_some_and(|flight| flight.can_move));
    let only = if only_lands { before } else { to.or(before.filter(|_| !can_move)) };
    let has_failed = nodes.iter().any(|node| matches!(known.task.record.outcome(*node), Some(Outcome::Failed(_))));

    let (mut best, mut declined) = (None, Vec::new());
    for drone in team.bidders().iter().filter(|drone| only.is_none_or(|only| only == drone.id)) {
        match drone.bid(legs, done.positions.get(&drone.id.to_string()).cloned(), team.surroundings()).0 {
            Ok(secs) => {
                let rank = ((Some(drone.id) == before) == has_failed, secs);
                best = best.filter(|(other, _)| *other <= rank).or(Some((rank, drone)));
            }
            Err(why) => declined.push(format!("{} {why}", team.names().of(drone.id))),
        }
    }
    let absent = only.or(before).filter(|id| team.bidders().iter().all(|drone| drone.id != *id));
    declined.extend(absent.map(|id| format!("{} is out of contact", team.names().of(id))));
    best.map(|(_, drone)| drone).ok_or_else(|| declined.join("; "))
}

/// The entries of a retry. `tree` is from [`flights_as_tree`], and with `to` that drone flies it all.
pub(crate) fn replan(
    team: &dyn Team,
    known: &KnownTask,
    (mut events, tree): (Vec<Event>, &Task),
    to: Option<AgentId>,
    standing: Vec<Claim>,
    fresh_id: &mut dyn FnMut() -> String,
) -> Result<Vec<Entry>, String> {
    let number =
        |flight: &Task| known.approved.steps.iter().position(|step| step.task.common.uuid == flight.common.uuid);
    let mut done = Allocation::default();
    for legs in tree.children.iter().map(|group| &group.children) {
        let nodes = Vec::from_iter(legs.iter().filter_map(number));
        let before = known.task.nodes[nodes[0]].executor;
        let is_older =
            before.is_some_and(|id| team.present().contains(&id) && team.bidders().iter().all(|drone| drone.id != id));
        if is_older && to.is_none() {
            // An agent from before there were sorties flies what it was first given.
            continue;
        }
        let drone = choose(team, known, &nodes, legs, to, &done)?;
        done.positions.insert(
            drone.id.to_string(),
            drone.state_after(legs, done.positions.get(&drone.id.to_string()), team.surroundings()),
        );
        for (leg, node) in legs.iter().zip(nodes) {
            let can_move = known.approved.assignment(node).is_some_and(|flight| flight.can_move);
            done.parts.insert(leg.common.uuid.clone(), can_move);
            done.assignments.insert(leg.common.uuid.clone(), Assignment::to(drone.id));
        }
    }
    plan_together(team, tree, &mut done, standing, fresh_id);
    if let Some((_, why)) = done.refusals.pop_first() {
        return Err(why);
    }
    let replanned = |leg: &Task| {
        let (node, assignment) = (number(leg)?, done.assignments.remove(&leg.common.uuid)?);
        Some(Replanned { node, attempt: known.task.record.attempt(node) + 1, assignment })
    };
    let flights = Vec::from_iter(tree.children.iter().flat_map(|group| &group.children).filter_map(replanned));
    // An agent from before there were new plans would take a plain retry as its own.
    events.retain(
        |event| !matches!(event, Event::Retried { node, .. } if flights.iter().any(|flight| flight.node == *node)),
    );
    let plan = Replan { flights, chart: team.surroundings().chart.clone() };
    let plan = (!plan.flights.is_empty()).then(|| Entry::Replanned(serde_json::json!(plan).to_string()));
    Ok(events.into_iter().map(Entry::from).chain(plan).collect())
}

impl Mission {
    /// With nothing there that has failed, it takes up the flights of drones that are out of contact, or releases one
    /// that waits for the operator.
    pub(crate) async fn retry(&self, known: &KnownTask, top: NodeId, drone: Option<&String>) -> Result<()> {
        let events = known.task.retry(top);
        let to = if let Some(drone) = drone { Some(self.knowledge.names().await?.find(drone)?) } else { None };
        let mut lost = Vec::new();
        if events.is_empty() {
            let (present, under) = (self.knowledge.in_contact().await?, known.task.subtree(top));
            let agent = |node: &NodeId| known.task.nodes[*node].executor;
            let is_absent = |id: &AgentId| *id != self.knowledge.id() && !present.contains(id);
            let absent = Vec::from_iter(
                known.open_flights.iter().filter(|node| under.contains(node)).filter_map(agent).filter(is_absent),
            );
            lost.extend(known.open_flights.iter().filter(|node| agent(node).is_some_and(|id| absent.contains(&id))));
            if lost.is_empty() {
                let released = self.release(known, drone.cloned().as_slice()).await?;
                return released
                    .then_some(())
                    .ok_or_else(|| Error::refused("nothing there has failed, so there is nothing to retry"));
            }
        }
        self.revive(known, events, lost, to).await
    }

    /// Records events that may bring flights back, with new plans for those and for the flights in `lost`.
    pub(crate) async fn revive(
        &self,
        known: &KnownTask,
        events: Vec<Event>,
        lost: Vec<NodeId>,
        to: Option<AgentId>,
    ) -> Result<()> {
        let tree = flights_as_tree(known, &[revived_flights(known, &events), lost].concat());
        let mut team = self.team_for(&tree, known.task.id).await?;
        let entries = tokio::task::block_in_place(|| {
            team.draw_chart(&tree, |_| true);
            replan(&team, known, (events, &tree), to, self.standing_claims(&team), &mut fresh_uuid)
        });
        let entries = entries.map_err(|why| Error::refused(format_args!("nobody can fly it again: {why}")))?;
        self.record(known.task.id, &entries).await
    }
}
