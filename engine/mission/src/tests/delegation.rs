use futures_util::{FutureExt, future::BoxFuture};
use muster_knowledge::Names;
use muster_net::refusal;
use muster_proto::{
    AgentId,
    task::{Answer, Reply},
};
use muster_spatial::Region;

use super::{HOME, drone, east, id, move_east, scan, square};
use crate::{
    Plan, Question, Task,
    actions::{Concurrent, Land, Sequence},
    bidding::{Bidder, Refusal},
    delegation::{Allocation, Copies, Team, delegate},
};

/// An operator, number 0, who has no vehicle, and drones that answer at once. Nobody holds any dataset.
struct Drones {
    drones: Vec<Bidder>,
    names: Names,
    present: Vec<AgentId>,
}

impl Drones {
    fn new(drones: Vec<Bidder>) -> Self {
        let named = drones.iter().zip(1..).map(|(drone, number)| (drone.id, format!("UAV{number}")));
        let names: Names = named.chain([(id(0), "OP".into())]).collect();
        Self { present: names.ids().collect(), names, drones }
    }

    fn delegate(&self, task: Task) -> (Task, Allocation) {
        delegate(self, task, Allocation::default()).now_or_never().unwrap()
    }

    /// The name of the agent that each flight is given to, or the reason why there is none.
    fn pilots(&self, task: Task) -> Vec<String> {
        let (tree, done) = self.delegate(task);
        let pilot = |uuid: &String| match done.assignments.get(uuid) {
            Some(assignment) => self.names.of(assignment.agent.parse().unwrap()),
            None => done.refusals[uuid].clone(),
        };
        tree.walk().iter().filter(|(_, node)| node.action.flies()).map(|(_, node)| pilot(&node.common.uuid)).collect()
    }
}

impl Team for Drones {
    fn me(&self) -> AgentId {
        id(0)
    }

    fn names(&self) -> &Names {
        &self.names
    }

    fn present(&self) -> &[AgentId] {
        &self.present
    }

    fn has_vehicle(&self, agent: AgentId) -> bool {
        agent != id(0)
    }

    fn copies(&self, dataset: &str) -> Result<Copies, String> {
        Err(format!("there is no dataset {dataset}"))
    }

    fn ask(&self, agent: AgentId, question: Question) -> BoxFuture<'_, Vec<Reply>> {
        let answer = match (question, self.drones.iter().find(|drone| drone.id == agent)) {
            (Question::Fly { legs, after }, Some(drone)) => drone.bid_to_fly(&legs, after),
            (Question::Fly { .. }, None) => refusal(Refusal::NoVehicle.words()),
            _ => Answer { cost: Ok(0.0), terms: String::new() },
        };
        Box::pin(async move { vec![Reply { agent, answer, delay: 0 }] })
    }

    fn rank_senders<'a>(&'a self, _: &'a [AgentId], _: &'a str) -> BoxFuture<'a, Vec<Reply>> {
        Box::pin(async { Vec::new() })
    }
}

fn two_drones() -> Drones {
    Drones::new(vec![drone(1, HOME), drone(2, east(1000.0))])
}

#[test]
fn a_flight_goes_to_the_drone_that_would_finish_it_first() {
    assert_eq!(two_drones().pilots(move_east(400.0)), ["UAV1"]);
    assert_eq!(two_drones().pilots(move_east(600.0)), ["UAV2"]);
}

#[test]
fn a_sequence_stays_with_one_drone_and_concurrent_flights_do_not() {
    let flights = vec![move_east(100.0), move_east(1000.0)];
    assert_eq!(two_drones().pilots(Task::new(Concurrent {}, flights.clone())), ["UAV1", "UAV2"]);
    // The first drone would be sooner at the first place, but the second is sooner home.
    let there_and_home = [flights, vec![Task::leaf(Land::default())]].concat();
    assert_eq!(two_drones().pilots(Task::new(Sequence {}, there_and_home)), ["UAV2"; 3]);
}

#[test]
fn a_flight_that_nobody_takes_has_each_drones_reason_and_none_from_the_operator() {
    let mut team = two_drones();
    team.present.retain(|agent| *agent != id(2));
    assert_eq!(team.pilots(move_east(9000.0)), ["UAV1 needs 35 min, has 17; UAV2 is out of contact"]);
    assert_eq!(Drones::new(Vec::new()).pilots(move_east(10.0)), ["no agent in contact has a vehicle"]);
}

#[test]
fn a_large_scan_is_divided_among_the_free_drones_and_a_small_one_is_not() {
    let area = square(300.0, 400.0);
    let (tree, done) = two_drones().delegate(Plan::default().scan(area.clone()));
    let parts = Vec::from_iter(tree.walk().into_iter().filter_map(|(_, node)| node.action.area()));
    assert!(parts.len() == 2 && done.refusals.is_empty());
    assert!(area.uncovered_by(parts.iter().copied()).is_empty());
    let scanned_m2: f64 = parts.into_iter().map(Region::area_m2).sum();
    assert!((scanned_m2 / area.area_m2() - 1.0).abs() < 0.001);

    assert_eq!(two_drones().pilots(scan(square(0.0, 100.0))), ["UAV1"]);
}
