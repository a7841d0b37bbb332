//! Finding an agent for every node of a tree, by calls for proposals. Nothing moves until the result is approved.

mod split;

use std::collections::BTreeMap;

use futures_util::future::BoxFuture;
use muster_knowledge::Names;
use muster_proto::{
    AgentId,
    task::{Answer, Reply},
};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::{
    Task,
    actions::{Action, Role},
    approved::Assignment,
    bidding::{Bidder, Question, Quote, Refusal},
    flight::{Surroundings, VehicleState},
    tree::Constraints,
};

/// How many of a sequence's later flights a drone is asked about, before it is given the first.
const LOOKAHEAD: usize = 8;

/// What has been settled so far. It travels with a subtree that is passed on.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Allocation {
    /// The ids of the agents that the subtree has come through, starting with the one whose task it is.
    chain: Vec<String>,
    /// By node UUID.
    pub(crate) assignments: BTreeMap<String, Assignment>,
    pub(crate) refusals: BTreeMap<String, String>,
    /// By agent id.
    pub(crate) positions: BTreeMap<String, VehicleState>,
    /// The scans that have come of dividing one, by UUID, and whether each may move to another drone.
    #[serde(default)]
    pub(crate) parts: BTreeMap<String, bool>,
}

/// The flights around a node that should go to one drone.
#[derive(Clone, Default)]
struct OneDrone {
    /// The drone that flew the one before.
    pilot: Option<AgentId>,
    /// Those that follow.
    ahead: Vec<Task>,
}

/// Who holds a dataset whole.
pub(crate) struct Copies {
    pub(crate) holders: Vec<AgentId>,
    pub(crate) is_union: bool,
}

/// What delegation needs to know of the agents, and how it asks them.
pub(crate) trait Team: Sync {
    /// The agent that delegates.
    fn me(&self) -> AgentId;
    fn names(&self) -> &Names;
    /// The agents in contact, and this one.
    fn present(&self) -> &[AgentId];
    fn has_vehicle(&self, agent: AgentId) -> bool;
    /// The drones in contact that have described themselves. Any other is asked for each bid.
    fn bidders(&self) -> &[Bidder];
    fn surroundings(&self) -> &Surroundings;
    fn copies(&self, dataset: &str) -> Result<Copies, String>;
    /// Gives that agent's reply, which is a refusal if it is silent.
    fn ask(&self, agent: AgentId, question: Question) -> BoxFuture<'_, Vec<Reply>>;
    /// The best sender comes first.
    fn rank_senders<'a>(&'a self, holders: &'a [AgentId], dataset: &'a str) -> BoxFuture<'a, Vec<Reply>>;
}

struct Delegation<'a> {
    team: &'a dyn Team,
    done: Allocation,
}

/// Finds an agent for each node, or the reason why there is none. Large scans in the tree are divided.
pub(crate) async fn delegate(team: &dyn Team, mut tree: Task, mut done: Allocation) -> (Task, Allocation) {
    done.chain.push(team.me().to_string());
    let mut delegation = Delegation { team, done };
    delegation.assign(&mut tree, &Constraints::default(), &mut OneDrone::default()).await;
    (tree, delegation.done)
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
    if task.action.is_sequence() || parts.len() == 1 { parts.concat() } else { Vec::new() }
}

impl Delegation<'_> {
    fn assign<'a>(
        &'a mut self,
        task: &'a mut Task,
        inherited: &'a Constraints,
        same: &'a mut OneDrone,
    ) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            let (uuid, limits) = (task.common.uuid.clone(), inherited.and(&task.common.constraints));
            if let Err(refusal) = self.try_assign(task, &limits, same).await {
                self.done.refusals.insert(uuid, refusal);
            }
        })
    }

    async fn try_assign(&mut self, task: &mut Task, limits: &Constraints, same: &mut OneDrone) -> Result<(), String> {
        let named = self.execunit(task)?;
        let grouping = matches!(task.action.role(), Role::Group);
        if let Some(contractor) = named.filter(|id| grouping && !self.done.chain.contains(&id.to_string())) {
            return self.pass_on(task, limits, contractor).await;
        }
        if let Some(contractor) = named.filter(|id| grouping && (*id != self.team.me() || self.team.has_vehicle(*id))) {
            same.pilot = Some(contractor);
        }
        let is_alone = same.pilot.is_none() && same.ahead.is_empty();
        if is_alone {
            self.divide(task, limits, None, false);
        }
        let named = self.execunit(task)?;
        let assignment = match task.action.role() {
            Role::Group => None,
            Role::Sender => Some(self.find_sender(task, named).await?),
            Role::Flight(_) => match self.find_pilot(task, limits, named, same).await {
                Ok(assignment) => Some(assignment),
                // Among other flights, a scan is cut into sorties only if no drone can fly it whole.
                Err(_) if !is_alone && self.divide(task, limits, same.pilot, true) => None,
                Err(refusal) => return Err(refusal),
            },
            Role::Work(_) | Role::Goal(_) => {
                let usual = match task.action {
                    Action::Receive(_) => self.done.chain[0].parse().ok(),
                    // The drone that has just flown knows first what it has found, and needs no link to go on.
                    _ => same.pilot,
                };
                Some(self.find_worker(named.or(usual)).await?)
            }
        };
        self.done.assignments.extend(assignment.map(|assignment| (task.common.uuid.clone(), assignment)));

        let legs = Vec::from_iter(task.children.iter().map(|child| flights(child, limits)));
        let one_drone = !task.action.is_concurrent() || legs.iter().filter(|legs| !legs.is_empty()).count() <= 1;
        for (place, child) in task.children.iter_mut().enumerate() {
            let later = legs[place + 1..].iter().flatten().filter(|_| task.action.is_sequence());
            let ahead = later.chain(&same.ahead).take(LOOKAHEAD).cloned().collect();
            let mut own = if one_drone { OneDrone { pilot: same.pilot, ahead } } else { OneDrone::default() };
            self.assign(child, limits, &mut own).await;
            same.pilot = own.pilot.filter(|_| one_drone);
        }
        Ok(())
    }

    fn execunit(&self, task: &Task) -> Result<Option<AgentId>, String> {
        task.common
            .execunit
            .as_deref()
            .map(|name| self.team.names().find(name).map_err(|error| error.to_string()))
            .transpose()
    }

    /// The refusals among some replies, as the operator reads them.
    fn declined(&self, replies: &[Reply]) -> Vec<String> {
        let reason = |reply: &Reply| {
            Some(format!("{} {}", self.team.names().of(reply.agent), reply.answer.cost.as_ref().err()?))
        };
        let mut reasons: Vec<_> = replies.iter().filter_map(reason).collect();
        reasons.sort();
        reasons
    }

    /// One agent's bid, or its reason.
    async fn ask(&self, agent: AgentId, question: Question) -> Result<Reply, String> {
        if !self.team.present().contains(&agent) {
            return Err(format!("{} is out of contact", self.team.names().of(agent)));
        }
        let replies = self.team.ask(agent, question).await;
        let declined = self.declined(&replies).concat();
        replies.into_iter().find(|reply| reply.answer.cost.is_ok()).ok_or(declined)
    }

    async fn find_worker(&self, agent: Option<AgentId>) -> Result<Assignment, String> {
        Ok(Assignment::to(self.ask(agent.unwrap_or(self.team.me()), Question::Attend).await?.agent))
    }

    async fn pass_on(&mut self, task: &mut Task, limits: &Constraints, contractor: AgentId) -> Result<(), String> {
        let mut subtree = task.clone();
        subtree.common.constraints = limits.clone();
        let reply = self.ask(contractor, Question::Arrange(Box::new((subtree, self.done.clone())))).await?;
        let unreadable = |error| format!("{}'s answer cannot be read: {error}", self.team.names().of(contractor));
        let (arranged, done): (Task, Allocation) = serde_json::from_str(&reply.answer.terms).map_err(unreadable)?;
        (*task, self.done) = (arranged, Allocation { chain: std::mem::take(&mut self.done.chain), ..done });
        Ok(())
    }

    async fn find_sender(&self, task: &Task, named: Option<AgentId>) -> Result<Assignment, String> {
        let data = task.action.data().cloned().unwrap_or_default();
        let Some(dataset) = data.dataset else {
            let maker = data.result_of.and_then(|uuid| self.done.assignments.get(&uuid)?.agent.parse().ok());
            return Ok(Assignment {
                agent: named.or(maker).map(|id| id.to_string()).unwrap_or_default(),
                ..Default::default()
            });
        };
        let copies = self.team.copies(&dataset)?;
        if named.is_none() && copies.is_union {
            // Each member comes from a holder of its own.
            return Ok(Assignment::default());
        }
        let holders = Vec::from_iter(copies.holders.into_iter().filter(|id| named.is_none_or(|named| named == *id)));
        let reachable = Vec::from_iter(holders.iter().copied().filter(|id| self.team.present().contains(id)));
        let replies = self.team.rank_senders(&reachable, &dataset).await;
        // A holder that is silent now may be back before the transfer's timeout.
        let sender = replies.first().map(|reply| reply.agent).or(holders.first().copied()).ok_or_else(|| {
            format!(
                "{} no whole copy",
                named.map_or("the team has".into(), |id| format!("{} has", self.team.names().of(id)))
            )
        })?;
        Ok(Assignment { declined: self.declined(&replies), ..Assignment::to(sender) })
    }

    /// Each agent's answer about some flights, the cheapest first.
    async fn quotes(&self, agents: &[AgentId], legs: &[Task]) -> Vec<(Reply, Quote)> {
        let after = |agent: AgentId| self.done.positions.get(&agent.to_string()).cloned();
        let bidders = Vec::from_iter(self.team.bidders().iter().filter(|drone| agents.contains(&drone.id)));
        let around = self.team.surroundings();
        let bid = |drone: &&Bidder| {
            let (cost, quote) = drone.bid(legs, after(drone.id), around);
            (Reply { agent: drone.id, answer: Answer { cost, terms: String::new() }, delay: 0 }, quote)
        };
        let mut quotes: Vec<_> = tokio::task::block_in_place(|| bidders.par_iter().map(bid).collect());

        let others = agents.iter().filter(|agent| bidders.iter().all(|drone| drone.id != **agent));
        let calls =
            others.map(|agent| self.team.ask(*agent, Question::Fly { legs: legs.to_vec(), after: after(*agent) }));
        for reply in futures_util::future::join_all(calls).await.concat() {
            let quote = serde_json::from_str(&reply.answer.terms).unwrap_or_default();
            quotes.push((reply, quote));
        }
        let cost = |reply: &Reply| reply.answer.cost.clone().unwrap_or(f64::INFINITY);
        quotes.sort_by(|(a, _), (b, _)| cost(a).total_cmp(&cost(b)).then(a.agent.cmp(&b.agent)));
        quotes
    }

    async fn find_pilot(
        &mut self,
        task: &Task,
        limits: &Constraints,
        named: Option<AgentId>,
        same: &mut OneDrone,
    ) -> Result<Assignment, String> {
        let mut legs = flights(task, limits);
        // Taking off and landing make no sense for any drone but the one that flies the rest.
        let companion = match task.action {
            Action::TakeOff(_) => same.ahead.first().and_then(|next| self.execunit(next).ok()?),
            Action::Land(_) => same.pilot,
            _ => None,
        };
        let only = named.or(companion);
        if let Some(absent) = only.filter(|id| !self.team.present().contains(id)) {
            return Err(format!("{} is out of contact", self.team.names().of(absent)));
        }
        legs.extend(same.ahead.iter().take_while(|leg| leg.common.execunit.is_none()).cloned());
        // Whom to ask, and about how many of the legs. The drone that flew last is preferred, then one that can fly
        // them all, and then any that can fly this one.
        let everyone = self.team.present().to_vec();
        let mut rounds = match only {
            Some(only) => vec![(vec![only], 1)],
            None => vec![(Vec::from_iter(same.pilot), 1), (everyone.clone(), legs.len()), (everyone, 1)],
        };
        rounds.dedup();
        let mut declined = Vec::new();
        for (agents, leg_count) in rounds {
            let (mut replies, quotes): (Vec<_>, Vec<_>) =
                self.quotes(&agents, &legs[..leg_count]).await.into_iter().unzip();
            let winner = replies.first().filter(|reply| reply.answer.cost.is_ok()).map(|reply| reply.agent);
            replies.retain(|reply| only.is_some() || Refusal::of(&reply.answer) != Some(Refusal::NoVehicle));
            declined = self.declined(&replies);
            if let Some((winner, (assignment, end))) =
                winner.zip(quotes.into_iter().next().and_then(|quote| quote.first_leg))
            {
                self.done.positions.insert(winner.to_string(), end);
                same.pilot = Some(winner);
                return Ok(Assignment { agent: winner.to_string(), declined, ..assignment });
            }
        }
        let absent = self.team.names().ids().filter(|id| only.is_none() && !self.team.present().contains(id));
        let absent = absent.filter(|id| self.team.has_vehicle(*id));
        declined.extend(absent.map(|id| format!("{} is out of contact", self.team.names().of(id))));
        Err(if declined.is_empty() { "no agent in contact has a vehicle".into() } else { declined.join("; ") })
    }
}
