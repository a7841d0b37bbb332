//! Proposing a task to the team as it is now, and approving the proposal.

use std::{
    collections::BTreeSet,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use muster_base::{Error, Result, random::fresh_uuid};
use muster_proto::task::TaskId;

use crate::{
    Mission, NodeStatus, Task,
    actions::Action,
    approved::Approved,
    delegation::{Allocation, Team, delegate},
    document::fresh_task_id,
    flight::{CAMERA, plan_together},
    known::{flights_but, unlanded_sorties},
    tree::Sensor,
};

/// How long a task waits for the agents that it needs, which may have started a moment ago.
const CONTACT_PATIENCE: Duration = Duration::from_secs(3);

/// Who would do what.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Proposal {
    /// The tree, with its goals expanded and its large scans divided.
    pub tree: Task,
    /// Each parent before its children. A node that nobody can do is failed, with every agent's reason.
    pub nodes: Vec<NodeStatus>,
    /// Whether every node has an agent.
    pub feasible: bool,
    approved: Approved,
    /// That which the task will have. The drones' bids are good for no other.
    id: TaskId,
    /// Whether it has been approved.
    is_spent: Arc<AtomicBool>,
    /// The ids of the sorties that it was planned around.
    around: BTreeSet<String>,
}

impl Mission {
    /// Expands a task's goals and asks the team who would do what. Nobody is bound by the answers.
    pub async fn propose(&self, task: &Task) -> Result<Proposal> {
        self.connection.network()?;
        task.check().map_err(Error::Refused)?;
        let tree = self.expanded(task.clone()).await?;
        self.await_contact(&tree).await?;
        let id = fresh_task_id();
        let mut team = self.team_for(&tree, id).await?;
        let (tree, mut done) = delegate(&team, tree, Allocation::default()).await;
        let around = unlanded_sorties(&self.known_tasks());
        if done.refusals.is_empty() {
            tokio::task::block_in_place(|| {
                team.draw_chart(&tree, |drone| done.assignments.values().any(|it| it.agent == drone.to_string()));
                plan_together(&team, &tree, &mut done, self.standing_claims(&team), &mut fresh_uuid);
            });
        }
        self.add_warnings(&tree, &mut done).await?;
        // Every agent will read the tree from this text, so what is shown and approved is read from it too.
        let text = Approved::encode(&tree, &done.assignments, team.surroundings().chart.clone());
        let approved = Approved::decode(&text).map_err(Error::Refused)?;
        let mut nodes = approved.preview(team.names(), &done.refusals);
        for node in &mut nodes {
            // With its profile, which is not stored.
            node.flight = done.assignments.remove(&node.uuid).and_then(|assignment| assignment.review);
        }
        Ok(Proposal { feasible: done.refusals.is_empty(), tree, nodes, approved, id, is_spent: Arc::default(), around })
    }

    /// About what the planner does not know of: autopilots, and sorties that have been exported.
    async fn add_warnings(&self, tree: &Task, done: &mut Allocation) -> Result<()> {
        let planned = self.planned_sorties().await?;
        for (_, node) in tree.walk() {
            let Some(flight) = done.assignments.get_mut(&node.common.uuid) else { continue };
            let Some(review) = &mut flight.review else { continue };
            let same_ground = planned.iter().filter(|it| node.action.area().is_some_and(|area| it.overlaps(area)));
            review
                .warnings
                .extend(same_ground.map(|sortie| format!("{}, and nothing keeps them apart", sortie.warning())));
            let Some(drone) = flight.agent.parse().ok().filter(|id| self.sightings.autopilot(*id).is_some()) else {
                continue;
            };
            if review.unknown_share > 0.0 {
                review.warnings.push("with no terrain it does not follow the ground, but holds its altitude".into());
            }
            let wants_cloud = matches!(&node.action, Action::SearchArea(search) if search.sensor == Sensor::Lidar);
            if wants_cloud && self.knowledge.capabilities(drone).sensors == [CAMERA] {
                review.warnings.push("it has no lidar, so it takes photos instead".into());
            }
        }
        Ok(())
    }

    /// Sets a proposal going, and returns the task's id. Each call starts a new task.
    pub async fn approve(&self, proposal: &Proposal) -> Result<String> {
        self.connection.network()?;
        if proposal.approved.flies() || self.knowledge.roll().own_role().is_none() {
            self.knowledge.require_operator("approve a flight")?;
        }
        if let Some(node) = proposal.nodes.iter().find(|node| node.refused) {
            let reason = node.reason.as_deref().unwrap_or_default();
            return Err(Error::refused(format_args!("nobody can do {}: {reason}", node.label)));
        }
        if proposal.is_spent.swap(true, Ordering::Relaxed) {
            return Box::pin(async { self.approve(&self.propose(&proposal.tree).await?).await }).await;
        }
        let approved = proposal.approved.waiting_for(flights_but(&self.known_tasks(), &proposal.around));
        self.record_task(proposal.id, &approved.map_err(Error::Refused)?).await
    }

    async fn await_contact(&self, tree: &Task) -> Result<()> {
        let deadline = tokio::time::Instant::now() + CONTACT_PATIENCE;
        while tokio::time::Instant::now() < deadline {
            let (names, present) = (self.knowledge.names().await?, self.knowledge.in_contact().await?);
            let flyer = self.aircraft.is_some() || present.iter().any(|id| self.has_vehicle(*id));
            let served = |(_, node): &(usize, &Task)| match &node.common.execunit {
                Some(name) => names.find(name).is_ok_and(|id| id == self.knowledge.id() || present.contains(&id)),
                None => flyer || !node.action.flies(),
            };
            if tree.walk().iter().all(served) {
                break;
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        Ok(())
    }

    /// Delegates a subtree that another agent has passed on. That agent plans its flights.
    pub(crate) async fn arrange(&self, tree: Task, done: Allocation) -> Result<(Task, Allocation)> {
        Ok(delegate(&self.team_for(&tree, fresh_task_id()).await?, tree, done).await)
    }
}
