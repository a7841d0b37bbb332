//! Delegation, execution and transfer together, in the deterministic simulator.

use std::collections::BTreeSet;

use muster_proto::task::{
    Clearance, Effect, Event, Executor, Node, NodeId, Order, Outcome, Record, Run, Shape, State, Task, Wait,
};

use crate::{
    random_runs::each_seed,
    simulator::{
        Faults,
        crew::{Crew, OPERATOR, cost},
    },
};

fn flight(crew: &Crew, agent: usize) -> Node {
    Node { executor: Some(crew.id(agent)), resources: vec!["vehicle".into()], ..Node::new(Shape::Action) }
}

fn transfer(crew: &Crew, agent: usize) -> Node {
    Node { executor: Some(crew.id(agent)), resumable: true, ..Node::new(Shape::Action) }
}

fn group(shape: Shape, children: Vec<Node>) -> Vec<Node> {
    let root = Node { children: (1..=children.len()).collect(), ..Node::new(shape) };
    std::iter::once(root).chain(children).collect()
}

fn states(crew: &mut Crew, agent: usize) -> Vec<State> {
    crew.standings(agent).iter().map(|standing| standing.state).collect()
}

fn order(crew: &mut Crew, agent: usize, order: Order) {
    if let Some(task) = crew.task(agent) {
        crew.record(agent, task.record.next_order(order));
    }
}

fn retry(crew: &mut Crew, agent: usize) {
    crew.task(agent).into_iter().flat_map(|task| task.retry(0)).for_each(|event| crew.record(agent, event));
}

/// The cheapest bidder. The operator asks again while nobody has bid.
fn delegate(crew: &mut Crew, node: NodeId) -> usize {
    let bids = std::iter::repeat_with(|| crew.call(node)).take(40).find(|replies| replies[0].answer.cost.is_ok());
    let replies = bids.expect("nobody ever bid");
    assert_eq!(replies.len(), crew.sim.agents.len() - 1, "every agent has a bid or a reason");
    for reply in &replies {
        let (said, meant) = (&reply.answer.cost, cost(crew.number(reply.agent), node));
        assert!(*said == meant || *said == Err("did not answer".into()));
        assert!(said.iter().all(|cost| Ok(cost) >= replies[0].answer.cost.as_ref()));
    }
    crew.number(replies[0].agent)
}

fn grow(crew: &mut Crew, nodes: &mut Vec<Node>, depth: usize) -> NodeId {
    let (id, kind) = (
        nodes.len(),
        crew.sim.rng.usize(if depth == 0 {
            0..2
        } else if depth < 3 {
            0..7
        } else {
            3..7
        }),
    );
    let agent = if kind < 2 { OPERATOR } else { delegate(crew, id) };
    let (node, children) = match kind {
        0 => (Node::new(Shape::Sequence), 0..4),
        1 => (Node::new(Shape::Concurrent), 0..4),
        2 => (Node { shape: Shape::Test, ..flight(crew, agent) }, 0..3),
        3 => (transfer(crew, agent), 0..1),
        _ => (flight(crew, agent), 0..1),
    };
    let (now, rng) = (crew.sim.now as i64, &mut crew.sim.rng);
    let [not_before_ms, deadline_ms] = [(); 2].map(|()| (rng.u8(..10) == 0).then(|| now + rng.i64(0..40_000)));
    nodes.push(Node { continues: rng.u8(..3) == 0, not_before_ms, deadline_ms, ..node });
    let count = crew.sim.rng.usize(children) + 2 * usize::from(depth == 0);
    nodes[id].children = (0..count).map(|_| grow(crew, nodes, depth + 1)).collect();
    id
}

fn random_faults(crew: &mut Crew) -> Faults {
    let rng = &mut crew.sim.rng;
    let [loss, duplication] = [[0.0, 0.1, 0.3], [0.0, 0.2, 0.6]].map(|choices| rng.choice(choices).unwrap());
    Faults { loss, duplication, delay: 1..=rng.choice([5, 60, 400]).unwrap() }
}

/// Returns what went wrong, if anything did.
fn random_task(seed: u64, careless: bool) -> Result<(), String> {
    let agents = 3 + seed as usize % 3;
    let (mut crew, mut nodes) = (Crew::new(agents, seed), Vec::new());
    crew.careless = careless;
    let faults = random_faults(&mut crew);
    crew.set_radio(faults, |_, _| true);
    grow(&mut crew, &mut nodes, 0);
    crew.approve(nodes.clone());
    for _ in 0..30 {
        let (agent, pause) = (crew.sim.rng.usize(..agents), crew.sim.rng.u64(100..2000));
        match crew.sim.rng.u8(..20) {
            0..4 => crew.restart(agent),
            4 => crew.stop(agent),
            5..9 => {
                let (faults, sides) = (random_faults(&mut crew), crew.sim.rng.u8(..) * crew.sim.rng.u8(..2));
                crew.set_radio(faults, |a, b| sides >> a & 1 == sides >> b & 1);
            }
            9 => order(&mut crew, agent, Order::Pause),
            10 | 11 => order(&mut crew, agent, Order::Go),
            12 if seed.is_multiple_of(3) => order(&mut crew, agent, Order::Abort),
            13 | 14 => retry(&mut crew, agent),
            _ => {}
        }
        crew.run(pause);
    }
    crew.set_radio(Faults::none(5), |_, _| true);
    (0..agents).for_each(|agent| {
        if crew.sim.agents[agent].node.is_none() {
            crew.restart(agent)
        }
    });
    crew.run(15_000);
    if crew.task(OPERATOR).unwrap().record.order() == Order::Pause {
        order(&mut crew, OPERATOR, Order::Go);
    }
    let ended = |crew: &mut Crew| states(crew, OPERATOR).iter().all(|state| state.has_ended());
    if !(0..100).any(|_| (crew.run(2000), ended(&mut crew)).1) {
        return Err(format!("the task hangs: {:?}", crew.standings(OPERATOR)));
    }
    crew.run(5000);

    let (task, standings) = (crew.task(OPERATOR).unwrap(), crew.standings(OPERATOR));
    let succeeded = (0..nodes.len()).filter(|&node| matches!(task.record.outcome(node), Some(Outcome::Succeeded(_))));
    let flown = |node: &NodeId| crew.flights.iter().position(|run| run.node == *node);
    let in_order = |node: &Node| {
        let parts =
            node.children.iter().filter(|&&child| nodes[child].shape == Shape::Action && !nodes[child].continues);
        node.shape != Shape::Sequence || parts.filter_map(flown).is_sorted()
    };
    let checks = [
        (BTreeSet::from_iter(&crew.flights).len() == crew.flights.len(), "a node ran twice"),
        (BTreeSet::from_iter(&crew.successes).len() == crew.successes.len(), "a node succeeded twice"),
        (succeeded.eq(BTreeSet::from_iter(crew.successes.clone())), "the record differs from what was done"),
        (nodes.iter().all(in_order), "a sequence ran out of order"),
        ((0..agents).all(|agent| crew.standings(agent) == standings), "the agents disagree"),
    ];
    checks.into_iter().find(|(holds, _)| !holds).map_or(Ok(()), |(_, wrong)| Err(wrong.into()))
}

#[test]
fn under_faults_and_restarts_no_node_runs_twice_and_every_task_ends() {
    each_seed(|seed| random_task(seed, false));
}

#[test]
fn the_checks_notice_an_agent_that_does_not_note_its_starts() {
    assert!((0..50).any(|seed| random_task(seed, true) == Err("a node ran twice".into())));
}

#[test]
fn a_node_runs_once_though_its_operator_never_hears_that_it_started() {
    let mut crew = Crew::new(2, 1);
    crew.run(5000);
    crew.approve(group(Shape::Sequence, vec![flight(&crew, 1), flight(&crew, 1)]));
    while crew.flights.is_empty() {
        crew.run(1);
    }
    crew.set_radio(Faults { duplication: 0.9, ..Faults::none(5) }, |from, _| from == OPERATOR);
    crew.run(30_000);
    assert_eq!(states(&mut crew, OPERATOR)[0], State::OutOfContact, "silence is not failure");
    assert_eq!(states(&mut crew, 1)[0], State::Succeeded, "the drone needs nobody to go on");
    crew.set_radio(Faults::none(5), |_, _| true);
    crew.run(10_000);
    assert_eq!((states(&mut crew, OPERATOR)[0], crew.flights.len()), (State::Succeeded, 2));
}

#[test]
fn a_restart_fails_a_flight_and_resumes_a_transfer() {
    let mut crew = Crew::new(2, 2);
    crew.set_radio(Faults::none(150), |_, _| true);
    crew.approve(group(Shape::Concurrent, vec![flight(&crew, 1), transfer(&crew, 1)]));
    while crew.flights.is_empty() {
        crew.run(1);
    }
    crew.run(400);
    assert_eq!(states(&mut crew, 1), [State::Running; 3]);
    crew.restart(1);
    crew.run(20_000);
    assert_eq!(states(&mut crew, OPERATOR), [State::Failed, State::Failed, State::Succeeded]);
    retry(&mut crew, OPERATOR);
    crew.run(20_000);
    assert_eq!(states(&mut crew, OPERATOR), [State::Succeeded; 3]);
    assert_eq!(Vec::from_iter(crew.flights.iter().map(|run| run.attempt)), [0, 1]);
}

#[test]
fn a_failed_child_stops_a_sequence_unless_it_is_marked_to_continue() {
    for continues in [false, true] {
        let mut crew = Crew::new(2, 3);
        let overdue = Node { continues, deadline_ms: Some(-1), ..flight(&crew, 1) };
        crew.approve(group(Shape::Sequence, vec![overdue, transfer(&crew, 1)]));
        crew.run(20_000);
        let last = crew.standings(OPERATOR)[2];
        let expected = if continues { (State::Succeeded, Wait::Due) } else { (State::Skipped, Wait::StoppedBy(1)) };
        assert_eq!((states(&mut crew, OPERATOR)[0], (last.state, last.wait)), (State::Failed, expected));
    }
}

#[test]
fn events_give_one_record_in_any_order() {
    let ended = |attempt, outcome| Event::Ended { node: 1, attempt, outcome };
    let mut events = vec![
        Event::Ordered { number: 1, order: Order::Pause },
        Event::Ordered { number: 2, order: Order::Go },
        Event::Ordered { number: 2, order: Order::Abort },
        Event::Retried { node: 1, attempt: 1 },
        ended(0, Outcome::Aborted),
        ended(0, Outcome::Succeeded(true)),
        ended(1, Outcome::Failed("late".into())),
    ];
    for seed in 0..20 {
        fastrand::Rng::with_seed(seed).shuffle(&mut events);
        let mut record = Record::default();
        events.iter().chain(&events[..3]).cloned().for_each(|event| record.add(event));
        assert_eq!((record.order(), record.outcome(1)), (Order::Abort, Some(&Outcome::Succeeded(true))));
    }
}

#[test]
fn an_outcome_that_cannot_be_written_is_offered_again_and_is_not_taken_for_a_restart() {
    let me = crate::simulator::identity(1).id();
    let mut task = Task {
        id: 1,
        nodes: vec![Node { executor: Some(me), ..Node::new(Shape::Action) }],
        record: Default::default(),
    };
    let (mut executor, run) = (Executor::new(me, Default::default()), Run { task: 1, node: 0, attempt: 0 });
    assert_eq!(executor.poll(0, [&task], |_| Clearance::Go), [Effect::Start(run)]);
    task.record.add(run.started());
    executor.finish(run, Outcome::Succeeded(true));
    let ended = Event::Ended { node: 0, attempt: 0, outcome: Outcome::Succeeded(true) };
    for _ in 0..3 {
        assert_eq!(executor.poll(0, [&task], |_| Clearance::Go), [Effect::Record(1, ended.clone())]);
    }
    task.record.add(ended);
    assert_eq!(executor.poll(0, [&task], |_| Clearance::Go), []);
}
