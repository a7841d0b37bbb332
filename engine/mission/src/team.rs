//! The team as delegation sees it over the network: who is there, what their aircraft are, and the ground under them.

use std::collections::HashMap;

use futures_util::future::BoxFuture;
use muster_base::{Result, clock};
use muster_data::{Description, Holding};
use muster_knowledge::Names;
use muster_net::Topic;
use muster_proto::{
    AgentId,
    task::{Reply, TaskId},
};
use muster_spatial::{Bounds, LonLat, Region};

use crate::{
    Mission, Question, Task,
    bidding::Bidder,
    delegation::{Copies, Team},
    document::id_text,
    flight::{Claim, Surroundings, bounds_of, claims},
    tree::Time,
};

/// Drones are told which datasets are held here this far around the flights, so that they need not chart them.
const HELD_AROUND_M: f64 = 20_000.0;
/// A drone that has been silent since a task of this age is taken to be down, with or without its word.
const FORGOTTEN_MS: i64 = 24 * 3_600_000;
/// How an agent from before [`Question::Describe`] answers it.
const NOT_UNDERSTOOD: &str = "cannot read the request";

pub(crate) struct LiveTeam<'a> {
    mission: &'a Mission,
    names: Names,
    present: Vec<AgentId>,
    bidders: Vec<Bidder>,
    /// Of the agents that would not describe an aircraft. They need not be asked to fly.
    refusals: HashMap<AgentId, Reply>,
    surroundings: Surroundings,
}

impl Bidder {
    /// Where its flights may start and end.
    fn places(&self) -> [LonLat; 3] {
        [self.platform.home, self.state.place, self.state.departure()]
    }

    fn can_reach(&self, bounds: Bounds) -> bool {
        let (middle, range_m) = (bounds.centre(), self.platform.max_speed_m_per_s * self.platform.endurance_secs);
        self.state.place.distance_m(middle) - middle.distance_m(bounds.corners()[0]) < range_m
    }
}

impl Mission {
    pub(crate) fn has_vehicle(&self, agent: AgentId) -> bool {
        if agent == self.knowledge.id() {
            return self.aircraft.is_some();
        }
        self.knowledge.capabilities(agent).platform.is_some() || self.sightings.condition(agent).is_some()
    }

    /// The box in which these drones may fly to and from the places in `named`.
    pub(crate) fn bounds_for<'a>(
        &self,
        named: Option<Bounds>,
        drones: impl IntoIterator<Item = &'a Bidder>,
    ) -> Option<Bounds> {
        let near = drones.into_iter().filter(|drone| named.is_none_or(|named| drone.can_reach(named)));
        self.flying_bounds(near.flat_map(Bidder::places).chain(named.iter().flat_map(Bounds::corners)))
    }

    /// If the tree has flights, each agent is asked about its aircraft, and the terrain is read. `task` is the id that the
    /// tree has, or will have.
    pub(crate) async fn team_for(&self, tree: &Task, task: TaskId) -> Result<LiveTeam<'_>> {
        let mut team = LiveTeam {
            mission: self,
            names: self.knowledge.names().await?,
            present: self.knowledge.in_contact().await?.into_iter().chain([self.knowledge.id()]).collect(),
            bidders: Vec::new(),
            refusals: HashMap::new(),
            surroundings: Surroundings::default(),
        };
        if !tree.walk().iter().any(|(_, node)| node.action.flies()) {
            return Ok(team);
        }
        let named = bounds_of(tree);
        let mut held = Vec::new();
        if let Some(around) = named.and_then(|named| Region::from_bounds(named.widened(HELD_AROUND_M)).ok()) {
            let found = self.datasets.search(Some(&around), None, None).await?.into_iter();
            held.extend(found.filter(|it| it.held == Holding::Whole && it.kind.is_terrain()).map(|it| it.id));
        }
        let question = Topic::Task(Question::Describe { task: id_text(task), bounds: named, held });
        for reply in self.calls.call(&team.present, question, 0.0).await {
            let bidder = serde_json::from_str::<Bidder>(&reply.answer.terms).ok();
            match bidder.filter(|it| it.id == reply.agent && it.platform.is_sound() && it.state.is_sound()) {
                Some(bidder) => team.bidders.push(bidder),
                None if reply.answer.cost.as_ref().is_err_and(|why| !why.starts_with(NOT_UNDERSTOOD)) => {
                    team.refusals.insert(reply.agent, reply);
                }
                None => {}
            }
        }
        if let Some(bounds) = self.bounds_for(named, &team.bidders) {
            team.surroundings = self.surroundings(bounds, &[]).await?;
        }
        team.surroundings.learn_from(&team.bidders);
        Ok(team)
    }

    /// The airspace that tasks have been given, and that may still be in use.
    pub(crate) fn standing_claims(&self, team: &dyn Team) -> Vec<Claim> {
        let (tasks, now_ms) = (self.known_tasks(), clock::now().unix_ms);
        let is_old = |at: &String| Time::try_from(at.clone()).is_ok_and(|at| now_ms - at.0 > FORGOTTEN_MS);
        let (old, recent): (Vec<_>, Vec<_>) =
            tasks.iter().partition(|known| known.has_ended && known.created_at.as_ref().is_some_and(is_old));
        claims(old).into_iter().filter(|claim| team.present().contains(&claim.agent)).chain(claims(recent)).collect()
    }
}

impl LiveTeam<'_> {
    /// Charts the terrain under a tree's flights, for the drones that pass a test.
    pub(crate) fn draw_chart(&mut self, tree: &Task, flies: impl Fn(AgentId) -> bool) {
        if let Some(bounds) =
            self.mission.bounds_for(bounds_of(tree), self.bidders.iter().filter(|drone| flies(drone.id)))
        {
            self.surroundings.draw_chart(bounds);
        }
    }
}

impl Team for LiveTeam<'_> {
    fn me(&self) -> AgentId {
        self.mission.knowledge.id()
    }

    fn names(&self) -> &Names {
        &self.names
    }

    fn present(&self) -> &[AgentId] {
        &self.present
    }

    fn has_vehicle(&self, agent: AgentId) -> bool {
        self.mission.has_vehicle(agent)
    }

    fn bidders(&self) -> &[Bidder] {
        &self.bidders
    }

    fn surroundings(&self) -> &Surroundings {
        &self.surroundings
    }

    fn copies(&self, dataset: &str) -> Result<Copies, String> {
        let index = self.mission.knowledge.index();
        let found = Description::find(&index, dataset).map_err(|error| error.to_string())?;
        Ok(Copies { holders: found.whole_holders(&index), is_union: found.is_union() })
    }

    fn ask(&self, agent: AgentId, question: Question) -> BoxFuture<'_, Vec<Reply>> {
        Box::pin(async move {
            match self.refusals.get(&agent).filter(|_| matches!(question, Question::Fly { .. })) {
                Some(refusal) => vec![refusal.clone()],
                None => self.mission.calls.call(&[agent], Topic::Task(question), 0.0).await,
            }
        })
    }

    fn rank_senders<'a>(&'a self, holders: &'a [AgentId], dataset: &'a str) -> BoxFuture<'a, Vec<Reply>> {
        Box::pin(self.mission.transfers.rank_senders(holders, dataset))
    }
}
