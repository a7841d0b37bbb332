//! A drone's agent: the executor and the supervisor, driven as the real agent drives them.

use std::collections::{BTreeSet, VecDeque};

use muster_proto::{
    Millis,
    flight::{Cause, Command, Message},
    task::{Clearance, Effect, Executor, Order, Outcome, Run, TaskId},
};

use super::{
    aircraft::Aircraft,
    crew::{Crew, Fact, OPERATOR, Reading, Sabotage},
    world::flat,
};
use crate::{
    flight::{Onboard, Stage, Start},
    known::Entry,
};

/// An aircraft hovers while its agent is off, so that must be short and rare, or no battery would do.
const MOST_OFF_IN_THE_AIR: Millis = 600;
const MOST_RESTARTS_IN_THE_AIR: u32 = 2;

/// What the vehicle has been given: a node's stages, or the way home.
struct Job {
    run: Option<Run>,
    stages: VecDeque<Stage>,
}

/// What a restart loses.
pub(super) struct Memory {
    executor: Executor,
    pub(super) onboard: Onboard,
    reading: Reading,
    /// A node that has been started and not yet given to the vehicle, with its last order.
    starting: Option<(Run, Order)>,
    job: Option<Job>,
}

pub(super) struct Drone {
    pub(super) aircraft: Aircraft,
    pub(super) memory: Option<Memory>,
    /// How often its vehicle gives a position.
    period: Millis,
    begun: BTreeSet<Run>,
    off_until: Millis,
    restarts_in_the_air: u32,
    pub(super) disk_is_full_until: Millis,
    /// Whether its vehicle is about to give up the node that it flies.
    pub(super) is_to_fail: bool,
}

impl Drone {
    pub(super) fn new(aircraft: Aircraft, period: Millis) -> Self {
        Self {
            aircraft,
            memory: None,
            period,
            begun: BTreeSet::new(),
            off_until: 0,
            restarts_in_the_air: 0,
            disk_is_full_until: 0,
            is_to_fail: false,
        }
    }

    /// The task that its vehicle flies for, and whether it is told to hover.
    pub(super) fn told(&self) -> (Option<TaskId>, bool) {
        let Some(memory) = &self.memory else { return (None, false) };
        (memory.job.as_ref().and_then(|job| Some(job.run?.task)), memory.onboard.supervisor.order() != Order::Go)
    }
}

impl Crew {
    pub(super) fn start_drone(&mut self, agent: usize) {
        self.set_running(agent, true);
        let (now, id, drone) = (self.sim.now, self.sim.id(agent), &mut self.drones[agent - 1]);
        let (platform, telemetry) = (drone.aircraft.platform.clone(), drone.aircraft.telemetry(&self.world));
        let mut onboard = Onboard::new(now, self.rng.u64(..), id, "It", platform.clone(), telemetry);
        onboard.sense(platform, telemetry, Some(now));
        let executor = Executor::new(id, drone.begun.clone());
        drone.memory = Some(Memory { executor, onboard, reading: Reading::default(), starting: None, job: None });
        self.checks.note_void(now, agent);
    }

    pub(super) fn stop_drone(&mut self, agent: usize) {
        let drone = &mut self.drones[agent - 1];
        let is_up = drone.aircraft.is_up;
        if drone.memory.is_some() && (!is_up || drone.restarts_in_the_air < MOST_RESTARTS_IN_THE_AIR) {
            drone.restarts_in_the_air += u32::from(is_up);
            drone.off_until = self.sim.now + self.rng.u64(..if is_up { MOST_OFF_IN_THE_AIR } else { 10_000 });
            drone.memory = None;
            drone.aircraft.stop();
            self.set_running(agent, false);
        }
    }

    pub(super) fn hear_operator(&mut self, agent: usize, message: Message) {
        let (Some(memory), Message::Command(id, command)) = (&mut self.drones[agent - 1].memory, message) else {
            return;
        };
        let nonce = memory.onboard.supervisor.nonce();
        let answer = memory.onboard.command(self.sim.now, id, command);
        // The nonce tells a new order from a copy.
        if command == Command::Recall && memory.onboard.supervisor.nonce() != nonce {
            self.checks.note_void(self.sim.now, agent);
        }
        self.send(agent, OPERATOR, answer);
    }

    pub(super) fn work_as_drone(&mut self, agent: usize) {
        let now = self.sim.now;
        if self.drones[agent - 1].memory.is_none() && now >= self.drones[agent - 1].off_until {
            self.start_drone(agent);
        }
        let Some(mut memory) = self.drones[agent - 1].memory.take() else { return };
        let drone = &self.drones[agent - 1];
        if now.is_multiple_of(drone.period) {
            memory.onboard.sense(drone.aircraft.platform.clone(), drone.aircraft.telemetry(&self.world), Some(now));
        }
        self.run_tasks(agent, &mut memory);
        self.fly(agent, &mut memory);
        self.drones[agent - 1].memory = Some(memory);
    }

    fn run_tasks(&mut self, agent: usize, memory: &mut Memory) {
        let (now, Memory { executor, onboard, reading, starting, .. }) = (self.sim.time(agent), memory);
        // A full disk takes no revisions, neither its own nor the team's.
        let is_full = now.ms < self.drones[agent - 1].disk_is_full_until;
        if let Some(new) =
            self.read(agent, reading).filter(|_| !is_full || reading.tasks.is_empty() && reading.patches.is_empty())
        {
            for zone in new.patches.iter().skip(reading.patches.len()) {
                self.checks.note_zone(agent, &self.drones[agent - 1].aircraft, *zone, true);
            }
            *reading = new;
        }
        onboard.learn(now.ms, reading.tasks.clone(), reading.zones.clone());
        onboard.look(now);
        let flies = |run: Run| {
            reading.tasks.iter().any(|known| known.task.id == run.task && known.open_flights.contains(&run.node))
        };
        let tasks = Vec::from_iter(reading.tasks.iter().map(|known| &known.task));
        let effects = executor
            .poll(now.unix_ms, tasks, |run| if flies(run) { onboard.clearance(now, run) } else { Clearance::Go });

        let mut facts = Vec::from_iter(
            onboard.finished_sorties(now.ms).into_iter().map(|(task, id)| Fact::Entry(task, Entry::Landed(id))),
        );
        facts.extend(onboard.unrecorded_stops().into_iter().map(|(task, event)| Fact::Entry(task, event.into())));
        for effect in effects {
            self.trace(format_args!("drone {agent}: {effect:?}"));
            match effect {
                Effect::Start(run) | Effect::Resume(run) => {
                    let known = reading.tasks.iter().find(|known| known.task.id == run.task).unwrap();
                    let goes_home = known.approved.steps[run.node].task.action.leg().is_some_and(|leg| leg.goes_home());
                    if is_full && !goes_home {
                        onboard.give_up_hovering(now.ms, Cause::Failure);
                        executor.finish(run, Outcome::Failed("the disk is full".into()));
                        continue;
                    }
                    self.drones[agent - 1].begun.extend((!is_full).then_some(run));
                    facts.push(Fact::Entry(run.task, run.started().into()));
                    *starting = Some((run, Order::Go));
                }
                Effect::Tell(run, order) => match starting {
                    Some((waiting, told)) if *waiting == run => *told = order,
                    _ => onboard.supervisor.steer(now.ms, run, order),
                },
                Effect::Record(task, event) => facts.push(Fact::Entry(task, event.into())),
            }
        }
        if self.sabotage == Some(Sabotage::DroneReleasesItself) {
            for flight in Vec::from_iter(onboard.supervisor.waiting()) {
                let release = Command::Release { task: flight.task, nonce: onboard.supervisor.nonce() };
                onboard.command(now.ms, self.rng.u64(..), release);
            }
        }
        if !is_full && !facts.is_empty() {
            self.write(agent, facts);
        }
    }

    fn fly(&mut self, agent: usize, memory: &mut Memory) {
        let (now, Memory { executor, onboard, starting, job, .. }) = (self.sim.time(agent), memory);
        let mut given =
            onboard.poll(now.ms).filter(|_| self.sabotage != Some(Sabotage::NoWayHome)).map(|stages| (None, stages));
        // Starting takes a while, in which anything may happen.
        if let Some((run, order)) = starting.take_if(|_| self.rng.bool()) {
            match onboard.begin(now, run, order) {
                Start::Fly(stages) => given = Some((Some(run), stages)),
                Start::Wait => *starting = Some((run, order)),
                Start::End(outcome) => executor.finish(run, outcome),
            }
        }
        if let Some((run, stages)) = given {
            assert!(job.is_none(), "a vehicle is given two flights at once");
            if self.is_traced {
                for Stage { purpose, way, .. } in &stages {
                    let points = Vec::from_iter(
                        way.points.iter().map(|point| (flat(point.place), point.altitude_m.unwrap_or(0.0))),
                    );
                    self.trace(format_args!(
                        "drone {agent} is given {run:?}: {purpose:?} at {} m by {points:.1?}",
                        way.height_m
                    ));
                }
            }
            *job = Some(Job { run, stages: stages.into() });
        }
        let (drone, Some(Job { run, stages })) = (&mut self.drones[agent - 1], job.as_mut()) else { return };
        let order = onboard.supervisor.order();
        let flown = if order == Order::Abort || run.is_some() && std::mem::take(&mut drone.is_to_fail) {
            drone.aircraft.stop();
            Err("it was stopped".into())
        } else if !drone.aircraft.has_arrived() || order == Order::Pause && !stages.is_empty() {
            return;
        } else if let Some(stage) = stages.pop_front() {
            return drone.aircraft.take(&stage, &self.world);
        } else {
            Ok(())
        };
        let outcome = onboard.end(now.ms, flown);
        let at = drone.aircraft.at;
        self.trace(format_args!("drone {agent} ends {run:?} at {at:.1?}: {outcome:?}"));
        if let Some(run) = job.take().and_then(|job| job.run) {
            executor.finish(run, outcome);
        }
    }
}
