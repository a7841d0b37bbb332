//! An operator who approves, steers, recalls and retries at random.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use fastrand::Rng;
use muster_proto::{
    AgentId, Millis,
    flight::{Command, CommandId, Message, Outbox},
    task::{Event, Order, TaskId},
};
use muster_spatial::flight::Ground;

use super::{
    crew::{Crew, Fact, OPERATOR, Reading, Sabotage},
    world::{Flat, Patch, place, somewhere},
};
use crate::{
    Task,
    actions::{Concurrent, Land, MoveTo, SearchArea, Sequence, TakeOff},
    approved::Approved,
    flight::{Claim, Surroundings, claims},
    known::{KnownTask, flights_but, unlanded_sorties},
    retry::{flights_as_tree, replan, revived_flights},
    tests::team::Drones,
    tree::{Area, Speed, Waypoint},
};

struct Proposal {
    id: TaskId,
    approved: Approved,
    made: Millis,
    to_approve: Millis,
    around: BTreeSet<String>,
}

#[derive(Default)]
pub(super) struct Operator {
    reading: Reading,
    outbox: Outbox,
    /// The commands that await an answer, each with when it was first sent.
    sent: BTreeMap<CommandId, (Millis, Command)>,
    proposals: Vec<Proposal>,
    pub(super) landing_places: Vec<Flat>,
}

impl Operator {
    pub(super) fn restart(&mut self) {
        *self = Self { landing_places: std::mem::take(&mut self.landing_places), ..Self::default() };
    }
}

fn flight(rng: &mut Rng, landing_places: &mut Vec<Flat>) -> Task {
    let altitude = rng.choice([None, None, Some(15.0), Some(25.0), Some(55.0)]).unwrap();
    let speed = rng.choice([None, None, Some(Speed::Fast), Some(Speed::MaxSpeed(6.0))]).unwrap();
    let at = somewhere(rng);
    match rng.u8(..12) {
        0..=4 => {
            let most_m = rng.choice([80.0, 200.0, 380.0]).unwrap();
            Task::leaf(SearchArea {
                area: Area(Patch::random(rng, most_m).area(rng)),
                altitude,
                speed,
                ..SearchArea::default()
            })
        }
        5..=7 => Task::leaf(MoveTo {
            waypoint: Waypoint { altitude: altitude.unwrap_or(0.0), ..Waypoint::at(place(at)) },
            speed,
        }),
        8 => Task::leaf(TakeOff { altitude }),
        9 => {
            landing_places.push(at);
            Task::leaf(Land { waypoint: Some(Waypoint::at(place(at))) })
        }
        _ => Task::leaf(Land::default()),
    }
}

fn tree(rng: &mut Rng, landing_places: &mut Vec<Flat>) -> Task {
    let mut sequence = |rng: &mut Rng| {
        let mut flights = Vec::from_iter((0..rng.u8(1..=3)).map(|_| flight(rng, landing_places)));
        flights.truncate(if rng.bool() { 1 } else { 3 });
        flights.extend(rng.bool().then(|| Task::leaf(Land::default())));
        Task::new(Sequence {}, flights)
    };
    Task::new(Concurrent {}, (0..rng.u8(1..=3)).map(|_| sequence(rng)).collect())
}

impl Crew {
    fn order(&mut self, agent: usize, command: Command) {
        let id = self.rng.u64(..);
        self.operator.outbox.add(self.sim.now, id, self.sim.id(agent), command);
        self.operator.sent.insert(id, (self.sim.now, command));
    }

    /// An answer to a mere question makes the operator let go whatever waits.
    pub(super) fn hear_drone(&mut self, from: AgentId, message: Message) {
        let Message::Acknowledged { command: id, nonce, condition, .. } = message else { return };
        let agent = self.agent(from);
        if !self.operator.outbox.acknowledge(from, id) {
            return;
        }
        match self.operator.sent[&id] {
            (_, Command::Ask) if condition.paused => self.order(agent, Command::Resume { nonce }),
            (_, Command::Ask) => {
                if let Some(flight) = condition.waiting.iter().find(|flight| flight.hold.needs_release()) {
                    self.trace(format_args!("releasing drone {agent} for {}", flight.task));
                    self.checks.note_asked(self.sim.now, agent, flight.task);
                    self.order(agent, Command::Release { task: flight.task, nonce });
                }
            }
            (_, Command::Stop { task, number, order: Order::Abort }) => {
                let is_last =
                    |known: &Arc<KnownTask>| known.task.id == task && known.task.record.numbered_order().0 == number;
                if self.operator.reading.tasks.iter().any(is_last) {
                    self.checks.note_aborted(agent, task);
                }
            }
            _ => {}
        }
    }

    fn read_as_operator(&mut self) {
        if let Some(new) = self.read(OPERATOR, &self.operator.reading) {
            self.operator.reading = new;
        }
    }

    pub(super) fn work_as_operator(&mut self) {
        let now = self.sim.now;
        self.read_as_operator();
        if let Some(due) = self.operator.proposals.iter().position(|proposal| proposal.to_approve <= now) {
            let Proposal { id, approved, made, around, .. } = self.operator.proposals.remove(due);
            let newer = flights_but(&self.operator.reading.tasks, &around)
                .filter(|_| self.sabotage != Some(Sabotage::PlannerForgetsTraffic));
            let approved = approved.waiting_for(newer).unwrap();
            self.trace(format_args!("approving task {id}"));
            (1..=self.drones.len()).for_each(|agent| self.checks.note_asked(made, agent, id));
            self.write(OPERATOR, [Fact::Task(id, approved.into())]);
        }
        for (to, message) in self.operator.outbox.poll(now) {
            self.send(OPERATOR, self.agent(to), message);
        }
    }

    /// The drones in contact, as they describe themselves now.
    fn team(&mut self, task: TaskId) -> Drones {
        let peers = self.sim.agents[OPERATOR].node.as_ref().unwrap().peers();
        let mut bidders = Vec::new();
        for (drone, agent) in self.drones.iter_mut().zip(1..) {
            let is_heard = peers.get(&self.sim.id(agent)).is_some_and(|peer| peer.in_contact);
            if let Some(memory) = drone.memory.as_mut().filter(|_| is_heard) {
                let mut bidder = memory.onboard.bidder(self.sim.time(agent), |_, _| 0.0);
                bidder.ticket = memory.onboard.supervisor.ticket(self.sim.now, task);
                bidders.push(bidder);
            }
        }
        let chart = self.world.chart.clone().filter(|_| self.sabotage != Some(Sabotage::PlannerLacksTerrain));
        let around = Surroundings {
            ground: Ground::charted(chart),
            zones: self.operator.reading.zones.clone(),
            ..Surroundings::default()
        };
        Drones::new(self.sim.id(OPERATOR), bidders, around)
    }

    fn standing_claims(&self) -> Vec<Claim> {
        claims(self.operator.reading.tasks.iter().filter(|_| self.sabotage != Some(Sabotage::PlannerForgetsTraffic)))
    }

    fn propose(&mut self) {
        let id = self.sim.now.into();
        let (task, mut team, mut rng) =
            (tree(&mut self.rng, &mut self.operator.landing_places), self.team(id), self.rng.fork());
        let (tree, done) = team.propose(task, self.standing_claims(), &mut || rng.u64(..).to_string());
        if done.refusals.is_empty() {
            self.operator.proposals.push(Proposal {
                id,
                approved: Approved::decode(&Approved::encode(&tree, &done.assignments, team.around.chart)).unwrap(),
                made: self.sim.now,
                to_approve: self.sim.now + self.rng.choice([0, 0, 1000, 6000]).unwrap(),
                around: unlanded_sorties(&self.operator.reading.tasks),
            });
        }
    }

    fn retry(&mut self, known: &KnownTask) {
        let (events, mut team, mut rng) = (known.task.retry(0), self.team(known.task.id), self.rng.fork());
        let is_lost = |node: &usize| known.task.nodes[*node].executor.is_some_and(|id| !team.present.contains(&id));
        let lost = known.open_flights.iter().copied().filter(|node| events.is_empty() && is_lost(node));
        let tree = flights_as_tree(known, &Vec::from_iter(revived_flights(known, &events).into_iter().chain(lost)));
        team.draw_chart(&tree);
        let entries =
            replan(&team, known, (events, &tree), None, self.standing_claims(), &mut || rng.u64(..).to_string());
        if let Some(entries) = entries.ok().filter(|entries| !entries.is_empty()) {
            (1..=self.drones.len()).for_each(|agent| self.checks.note_asked(self.sim.now, agent, known.task.id));
            self.write(OPERATOR, entries.into_iter().map(|entry| Fact::Entry(known.task.id, entry)));
        }
    }

    fn steer(&mut self, known: &KnownTask, order: Order) {
        if known.has_ended || known.task.record.order() == Order::Abort {
            return;
        }
        let (task, number) = (known.task.id, known.task.record.numbered_order().0 + 1);
        for agent in (1..=self.drones.len()).filter(|_| order != Order::Go) {
            self.order(agent, Command::Stop { task, number, order });
        }
        self.write(OPERATOR, [Fact::Entry(task, Event::Ordered { number, order }.into())]);
    }

    /// The operator does something.
    pub(super) fn operate(&mut self) {
        self.read_as_operator();
        let (agent, tasks) = (self.rng.usize(1..=self.drones.len()), self.operator.reading.tasks.clone());
        let (kind, known) = (self.rng.u8(..40), self.rng.choice(tasks.iter().rev().take(2)));
        self.trace(format_args!(
            "the operator does {kind}, with drone {agent} or the task {:?}",
            known.map(|it| it.task.id)
        ));
        match (kind, known) {
            (0..=12, _) | (_, None) => self.propose(),
            (13..=15, Some(known)) => self.steer(known, Order::Abort),
            (16 | 17, Some(known)) => self.steer(known, Order::Pause),
            (18 | 19, Some(known)) => self.steer(known, Order::Go),
            (20..=25, Some(known)) => self.retry(known),
            (26..=28, _) => self.order(agent, Command::Recall),
            (29 | 30, _) => self.order(agent, Command::Pause),
            (32, Some(known)) => {
                // A document with a copy of the task is imported.
                self.write(OPERATOR, [Fact::Task(self.sim.now.into(), known.first_approved.clone())]);
            }
            (31, _) => {
                self.checks.has_late_zone = true;
                let zone = Patch::random(&mut self.rng, 120.0);
                self.write(OPERATOR, [Fact::Zone(zone)]);
            }
            (_, _) => (1..=self.drones.len()).for_each(|agent| self.order(agent, Command::Ask)),
        }
    }
}
