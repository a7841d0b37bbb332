//! Finding an agent for every node of a tree, by calls for proposals. Nothing moves until the result is approved.

use std::{collections::BTreeMap, time::Duration};

use futures_util::future::BoxFuture;
use muster_proto::{AgentId, task::Reply};
use serde::{Deserialize, Serialize};

use super::{
    NodeStatus, Task,
    bids::{NO_VEHICLE, Question, Quote, rank_senders},
    course::Position,
    document::{Approved, Assignment},
    tree::{Action, Constraints},
};
use crate::{Agent, Error, Result, calls::Topic, datasets::Description, team::Names};

/// How many of a sequence's later flights a drone is asked about, before it is given the first.
const LOOKAHEAD: usize = 8;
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
}

/// What has been settled so far. It travels with a subtree that is passed on.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Allocation {
    /// The ids of the agents that the subtree has come through, starting with the one whose task it is.
    chain: Vec<String>,
    /// By node UUID.
    assignments: BTreeMap<String, Assignment>,
    refusals: BTreeMap<String, String>,
    /// By agent id.
    positions: BTreeMap<String, Position>,
}

/// The flights around a node that should go to one drone.
#[derive(Clone, Default)]
pub(super) struct Sortie {
    /// The drone that flew the one before.
    pub(super) pilot: Option<AgentId>,
    /// Those that follow.
    pub(super) ahead: Vec<Task>,
}

pub(super) struct Delegation<'a> {
    pub(super) agent: &'a Agent,
    pub(super) names: Names,
    /// The agents in contact, and this one.
    pub(super) present: Vec<AgentId>,
    done: Allocation,
}

/// The flights under a node that follow one another, each with the constraints that it inherits.
fn flights(task: &Task, inherited: &Constraints) -> Vec<Task> {
    let limits = inherited.and(&task.common.constraints);
    if task.action.flies() {
        let mut leg = task.clone();
        leg.common.constraints = limits;
        return vec![leg];
    }
    let parts: Vec<_> =
        task.children.iter().map(|child| flights(child, &limits)).filter(|legs| !legs.is_empty()).collect();
    if task.action == (Action::Seq {}) || parts.len() == 1 { parts.concat() } else { Vec::new() }
}

impl Agent {
    /// Expands a task's goals and asks the team who would do what. Nobody is bound by the answers.
    pub async fn propose(&self, task: &Task) -> Result<Proposal> {
        self.network()?;
        task.check().map_err(Error::Refused)?;
        let mut tree = self.expanded(task.clone()).await?;
        self.await_contact(&tree).await?;
        let done;
        (tree, done) = self.arrange(tree, Allocation::default()).await?;
        // Every agent will read the tree from this text, so what is shown and approved is read from it too.
        let approved = Approved::decode(&Approved::encode(&tree, &done.assignments)).map_err(Error::Refused)?;
        let nodes = approved.preview(&self.names().await?, &done.refusals);
        Ok(Proposal { feasible: done.refusals.is_empty(), tree, nodes, approved })
    }

    /// Sets a proposal going, and returns the task's id. Each call starts a new task.
    pub async fn approve(&self, proposal: &Proposal) -> Result<String> {
        self.network()?;
        if let Some(node) = proposal.nodes.iter().find(|node| node.refused) {
            let reason = node.reason.as_deref().unwrap_or_default();
            return Err(Error::refused(format_args!("nobody can do {}: {reason}", node.label)));
        }
        self.record_task(&proposal.approved).await
    }

    async fn await_contact(&self, tree: &Task) -> Result<()> {
        let deadline = tokio::time::Instant::now() + CONTACT_PATIENCE;
        while tokio::time::Instant::now() < deadline {
            let (names, present) = (self.names().await?, self.in_contact().await?);
            let flyer =
                self.0.tasks.vehicle.is_some() || present.iter().any(|id| self.capabilities(*id).platform.is_some());
            let served = |(_, node): &(usize, &Task)| match &node.common.execunit {
                Some(name) => names.find(name).is_ok_and(|id| id == self.0.id || present.contains(&id)),
                None => flyer || !node.action.flies(),
            };
            if tree.walk().iter().all(served) {
                break;
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        Ok(())
    }

    /// Delegates a tree: this agent's own, or a subtree that another has passed on.
    pub(super) async fn arrange(&self, mut tree: Task, mut done: Allocation) -> Result<(Task, Allocation)> {
        done.chain.push(self.id());
        let present = self.in_contact().await?.into_iter().chain([self.0.id]).collect();
        let mut delegation = Delegation { agent: self, names: self.names().await?, present, done };
        delegation.assign(&mut tree, &Constraints::default(), &mut Sortie::default()).await;
        Ok((tree, delegation.done))
    }
}

impl Delegation<'_> {
    fn assign<'a>(
        &'a mut self,
        task: &'a mut Task,
        inherited: &'a Constraints,
        sortie: &'a mut Sortie,
    ) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            let (uuid, limits) = (task.common.uuid.clone(), inherited.and(&task.common.constraints));
            if let Err(refusal) = self.try_assign(task, &limits, sortie).await {
                self.done.refusals.insert(uuid, refusal);
            }
        })
    }

    async fn try_assign(&mut self, task: &mut Task, limits: &Constraints, sortie: &mut Sortie) -> Result<(), String> {
        let named = self.execunit(task)?;
        let grouping = matches!(task.action, Action::Seq {} | Action::Conc {});
        if let Some(contractor) = named.filter(|id| grouping && !self.done.chain.contains(&id.to_string())) {
            return self.pass_on(task, limits, contractor).await;
        }
        if let Some(contractor) = named.filter(|id| grouping && (*id != self.agent.0.id || self.can_fly())) {
            sortie.pilot = Some(contractor);
        }
        if sortie.pilot.is_none() && sortie.ahead.is_empty() {
            self.divide(task, limits).await;
        }
        let assignment = match &task.action {
            Action::Seq {} | Action::Conc {} => None,
            Action::Send(_) => Some(self.find_sender(task, named).await?),
            action if action.flies() => Some(self.find_pilot(task, limits, named, sortie).await?),
            Action::Receive(_) => Some(self.attend(named.or_else(|| self.done.chain[0].parse().ok())).await?),
            // The drone that has just flown knows first what it has found, and needs no link to go on.
            _ => Some(self.attend(named.or(sortie.pilot)).await?),
        };
        self.done.assignments.extend(assignment.map(|assignment| (task.common.uuid.clone(), assignment)));

        let legs = Vec::from_iter(task.children.iter().map(|child| flights(child, limits)));
        let one_drone = task.action != (Action::Conc {}) || legs.iter().filter(|legs| !legs.is_empty()).count() <= 1;
        for (place, child) in task.children.iter_mut().enumerate() {
            let later = legs[place + 1..].iter().flatten().filter(|_| task.action == Action::Seq {});
            let ahead = later.chain(&sortie.ahead).take(LOOKAHEAD).cloned().collect();
            let mut own = if one_drone { Sortie { pilot: sortie.pilot, ahead } } else { Sortie::default() };
            self.assign(child, limits, &mut own).await;
            sortie.pilot = own.pilot.filter(|_| one_drone);
        }
        Ok(())
    }

    fn can_fly(&self) -> bool {
        self.agent.0.tasks.vehicle.is_some()
    }

    fn execunit(&self, task: &Task) -> Result<Option<AgentId>, String> {
        task.common.execunit.as_deref().map(|name| self.names.find(name).map_err(|error| error.to_string())).transpose()
    }

    /// The refusals among some replies, as the operator reads them.
    fn declined(&self, replies: &[Reply]) -> Vec<String> {
        let reason =
            |reply: &Reply| Some(format!("{} {}", self.names.of(reply.agent), reply.answer.cost.as_ref().err()?));
        let mut reasons: Vec<_> = replies.iter().filter_map(reason).collect();
        reasons.sort();
        reasons
    }

    /// One agent's bid, or its reason.
    async fn ask(&self, agent: AgentId, question: Question) -> Result<Reply, String> {
        if !self.present.contains(&agent) {
            return Err(format!("{} is out of contact", self.names.of(agent)));
        }
        let replies = self.agent.call(&[agent], &Topic::Task(question), 0.0).await;
        let declined = self.declined(&replies).concat();
        replies.into_iter().find(|reply| reply.answer.cost.is_ok()).ok_or(declined)
    }

    async fn attend(&self, agent: Option<AgentId>) -> Result<Assignment, String> {
        Ok(Assignment::to(self.ask(agent.unwrap_or(self.agent.0.id), Question::Attend).await?.agent))
    }

    async fn pass_on(&mut self, task: &mut Task, limits: &Constraints, contractor: AgentId) -> Result<(), String> {
        let mut subtree = task.clone();
        subtree.common.constraints = limits.clone();
        let reply = self.ask(contractor, Question::Arrange(Box::new((subtree, self.done.clone())))).await?;
        let unreadable = |error| format!("{}'s answer cannot be read: {error}", self.names.of(contractor));
        let (arranged, done): (Task, Allocation) = serde_json::from_str(&reply.answer.terms).map_err(unreadable)?;
        (*task, self.done) = (arranged, Allocation { chain: std::mem::take(&mut self.done.chain), ..done });
        Ok(())
    }

    async fn find_sender(&self, task: &Task, named: Option<AgentId>) -> Result<Assignment, String> {
        let source = task.action.source().cloned().unwrap_or_default();
        let Some(dataset) = source.dataset else {
            let maker = source.result_of.and_then(|uuid| self.done.assignments.get(&uuid)?.agent.parse().ok());
            return Ok(Assignment {
                agent: named.or(maker).map(|id| id.to_string()).unwrap_or_default(),
                ..Default::default()
            });
        };
        let index = self.agent.0.sync.index();
        let found = Description::find(&index, &dataset).map_err(|error| error.to_string())?;
        if named.is_none() && found.is_union() {
            // Each member comes from a holder of its own.
            return Ok(Assignment::default());
        }
        let holders =
            Vec::from_iter(found.whole_holders(&index).into_iter().filter(|id| named.is_none_or(|named| named == *id)));
        let reachable = Vec::from_iter(holders.iter().copied().filter(|id| self.present.contains(id)));
        let replies = rank_senders(self.agent, &reachable, &dataset).await;
        // A holder that is silent now may be back before the transfer's timeout.
        let sender = replies.first().map(|reply| reply.agent).or(holders.first().copied()).ok_or_else(|| {
            format!("{} no whole copy", named.map_or("the team has".into(), |id| format!("{} has", self.names.of(id))))
        })?;
        Ok(Assignment { declined: self.declined(&replies), ..Assignment::to(sender) })
    }

    /// Each agent's answer about some flights, the cheapest first.
    pub(super) async fn quotes(&self, agents: &[AgentId], legs: &[Task]) -> Vec<(Reply, Quote)> {
        let calls = agents.iter().map(async |agent| {
            let question =
                Question::Fly { legs: legs.to_vec(), after: self.done.positions.get(&agent.to_string()).copied() };
            self.agent.call(&[*agent], &Topic::Task(question), 0.0).await
        });
        let mut replies = futures_util::future::join_all(calls).await.concat();
        Reply::rank(&mut replies, 0.0);
        let quote = |reply: &Reply| serde_json::from_str(&reply.answer.terms).unwrap_or_default();
        replies.into_iter().map(|reply| (reply.clone(), quote(&reply))).collect()
    }

    async fn find_pilot(
        &mut self,
        task: &Task,
        limits: &Constraints,
        named: Option<AgentId>,
        sortie: &mut Sortie,
    ) -> Result<Assignment, String> {
        let mut legs = flights(task, limits);
        // Taking off and landing make no sense for any drone but the one that flies the rest.
        let companion = match task.action {
            Action::TakeOff { .. } => sortie.ahead.first().and_then(|next| self.execunit(next).ok()?),
            Action::Land { .. } => sortie.pilot,
            _ => None,
        };
        let only = named.or(companion);
        if let Some(absent) = only.filter(|id| !self.present.contains(id)) {
            return Err(format!("{} is out of contact", self.names.of(absent)));
        }
        legs.extend(sortie.ahead.iter().take_while(|leg| leg.common.execunit.is_none()).cloned());
        let rounds = match only {
            Some(only) => vec![(vec![only], 1)],
            None => {
                vec![(Vec::from_iter(sortie.pilot), 1), (self.present.clone(), legs.len()), (self.present.clone(), 1)]
            }
        };
        let (mut declined, mut last) = (Vec::new(), None);
        for round in rounds.into_iter().filter(|round| last.replace(round.clone()).as_ref() != Some(round)) {
            let (mut replies, quotes): (Vec<_>, Vec<_>) =
                self.quotes(&round.0, &legs[..round.1]).await.into_iter().unzip();
            let winner = replies.first().filter(|reply| reply.answer.cost.is_ok()).map(|reply| reply.agent);
            replies.retain(|reply| only.is_some() || reply.answer.cost != Err(NO_VEHICLE.into()));
            declined = self.declined(&replies);
            if let Some((winner, (assignment, end))) =
                winner.zip(quotes.into_iter().next().and_then(|quote| quote.first_leg))
            {
                self.done.positions.insert(winner.to_string(), end);
                sortie.pilot = Some(winner);
                return Ok(Assignment { agent: winner.to_string(), declined, ..assignment });
            }
        }
        let absent = self.names.ids().filter(|id| only.is_none() && !self.present.contains(id));
        let absent = absent.filter(|id| self.agent.capabilities(*id).platform.is_some());
        declined.extend(absent.map(|id| format!("{} is out of contact", self.names.of(id))));
        Err(if declined.is_empty() { "no agent in contact has a vehicle".into() } else { declined.join("; ") })
    }
}
