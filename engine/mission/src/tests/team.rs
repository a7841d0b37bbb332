//! An operator who has no vehicle, and drones that answer at once. Nobody holds any dataset.

use futures_util::{FutureExt, future::BoxFuture};
use muster_knowledge::Names;
use muster_net::refusal;
use muster_proto::{
    AgentId,
    task::{Answer, Reply},
};
use muster_spatial::Bounds;

use crate::{
    Question, Task,
    bidding::{Bidder, Refusal},
    delegation::{Allocation, Copies, Team, delegate},
    flight::{Claim, Surroundings, bounds_of, plan_together},
};

pub(super) struct Drones {
    me: AgentId,
    pub(super) drones: Vec<Bidder>,
    pub(super) names: Names,
    pub(super) present: Vec<AgentId>,
    pub(super) around: Surroundings,
}

impl Drones {
    /// They are called UAV1, UAV2 and so on.
    pub(super) fn new(me: AgentId, drones: Vec<Bidder>, mut around: Surroundings) -> Self {
        let named = drones.iter().zip(1..).map(|(drone, number)| (drone.id, format!("UAV{number}")));
        let names: Names = named.chain([(me, "OP".into())]).collect();
        around.learn_from(&drones);
        Self { me, present: drones.iter().map(|drone| drone.id).chain([me]).collect(), names, drones, around }
    }

    pub(super) fn draw_chart(&mut self, tree: &Task) {
        let places = self.drones.iter().flat_map(|drone| [drone.platform.home, drone.state.place]);
        if let Some(bounds) = Bounds::around(places.chain(bounds_of(tree).iter().flat_map(Bounds::corners))) {
            self.around.draw_chart(bounds.widened(150.0));
        }
    }

    pub(super) fn propose(
        &mut self,
        task: Task,
        standing: Vec<Claim>,
        fresh_id: &mut dyn FnMut() -> String,
    ) -> (Task, Allocation) {
        let (tree, mut done) = delegate(self, task, Allocation::default()).now_or_never().unwrap();
        if done.refusals.is_empty() {
            self.draw_chart(&tree);
            plan_together(self, &tree, &mut done, standing, fresh_id);
        }
        (tree, done)
    }
}

impl Team for Drones {
    fn me(&self) -> AgentId {
        self.me
    }

    fn names(&self) -> &Names {
        &self.names
    }

    fn present(&self) -> &[AgentId] {
        &self.present
    }

    fn has_vehicle(&self, agent: AgentId) -> bool {
        agent != self.me
    }

    fn bidders(&self) -> &[Bidder] {
        &self.drones
    }

    fn surroundings(&self) -> &Surroundings {
        &self.around
    }

    fn copies(&self, dataset: &str) -> Result<Copies, String> {
        Err(format!("there is no dataset {dataset}"))
    }

    fn ask(&self, agent: AgentId, question: Question) -> BoxFuture<'_, Vec<Reply>> {
        let answer = match question {
            Question::Fly { .. } => refusal(Refusal::NoVehicle.words()),
            _ => Answer { cost: Ok(0.0), terms: String::new() },
        };
        Box::pin(async move { vec![Reply { agent, answer, delay: 0 }] })
    }

    fn rank_senders<'a>(&'a self, _: &'a [AgentId], _: &'a str) -> BoxFuture<'a, Vec<Reply>> {
        Box::pin(async { Vec::new() })
    }
}
