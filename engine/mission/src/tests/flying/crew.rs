//! The operator, the drones, the radio and the documents of one run.

use std::sync::Arc;

use fastrand::Rng;
use muster_proto::{
    AgentId, Millis, RevisionHash,
    flight::Message,
    task::TaskId,
    wire::{Body, Envelope},
};

use super::{
    aircraft::Aircraft,
    checks::{Checks, Fault, Verdict},
    drone::Drone,
    operator::Operator,
    world::{Patch, World, distance, flat, place, somewhere},
};
use crate::{
    Platform,
    approved::Approved,
    flight::Zones,
    known::{Entry, KnownTask},
    tests::simulator::{Faults, Network, Sim, delta},
};

pub(super) const TICK: Millis = 100;
const TIME_FACTOR: f64 = 10.0;
/// The aircraft are moved and checked this many times in a tick.
const STEPS: u32 = 3;
pub(super) const OPERATOR: usize = 0;
const DOCUMENT: &str = "tasks";
/// In the protocols' time. It is more than the queued flights of any run take.
const LONGEST_END: Millis = 1_500_000;
/// All must have stood still for this long.
const QUIET: Millis = 8000;

/// A rule that is broken on purpose, to show that a checker notices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sabotage {
    DroneReleasesItself,
    PlannerLacksTerrain,
    NobodyKnowsZones,
    PlannerForgetsTraffic,
    NoWayHome,
}

/// The document holds a triple with each fact's number.
pub(super) enum Fact {
    Task(TaskId, Arc<Approved>),
    Entry(TaskId, Entry),
    Zone(Patch),
}

/// What one agent has read of the document.
#[derive(Clone, Default)]
pub(super) struct Reading {
    head: Option<RevisionHash>,
    pub(super) tasks: Arc<Vec<Arc<KnownTask>>>,
    pub(super) zones: Arc<Zones>,
    pub(super) patches: Vec<Patch>,
}

pub(super) struct Crew {
    pub(super) rng: Rng,
    pub(super) sabotage: Option<Sabotage>,
    pub(super) world: World,
    pub(super) sim: Sim,
    /// The same links as the simulation's, for all that is not synchronisation.
    air: Network,
    pub(super) facts: Vec<Fact>,
    pub(super) operator: Operator,
    /// Each is the agent with the number after its place here.
    pub(super) drones: Vec<Drone>,
    pub(super) checks: Checks,
    /// Whether MUSTER_TRACE asks for all that happens to be printed.
    pub(super) is_traced: bool,
}

impl Crew {
    pub(super) fn new(seed: u64, sabotage: Option<Sabotage>) -> Self {
        let mut rng = Rng::with_seed(seed);
        let (count, world) = (rng.usize(1..=4), World::random(&mut rng));
        let sim = Sim::new(count + 1, seed);
        let mut air = Network::new(count + 1, rng.fork());
        (0..=count).for_each(|agent| air.set_running(agent, true));
        // They stand in a row, perhaps too close to fly together, or each in a place of its own.
        let (first, spacing_m) =
            (somewhere(&mut rng), rng.choice([None, None, Some(6.0), Some(20.0), Some(35.0)]).unwrap());
        let homes = Vec::from_iter((0..count).map(|number| {
            spacing_m.map_or_else(|| somewhere(&mut rng), |metres| [first[0] + metres * number as f64, first[1]])
        }));
        let drones = homes.iter().map(|home| {
            let mut platform =
                Platform::new("Test drone", place(*home), 8.0 + rng.f64() * 8.0, 450.0 + rng.f64() * 450.0);
            (platform.time_factor, platform.climb_m_per_s) = (TIME_FACTOR, 3.0 + rng.f64() * 3.0);
            (platform.sensors, platform.sensor_range_m) =
                (vec!["lidar".into()], rng.choice([30.0, 60.0, 100.0]).unwrap());
            let aircraft = Aircraft::new(platform, &world, rng.bool(), world.is_level && rng.bool());
            Drone::new(aircraft, rng.choice([TICK, TICK, 3 * TICK]).unwrap())
        });
        let drones = drones.collect();
        let (operator, checks, is_traced) =
            (Operator::default(), Checks::default(), std::env::var_os("MUSTER_TRACE").is_some());
        let mut crew = Self { rng, sabotage, world, sim, air, facts: Vec::new(), operator, drones, checks, is_traced };
        for _ in 0..crew.rng.u8(..3) {
            let zone = Patch::random(&mut crew.rng, 120.0);
            if homes.iter().all(|home| zone.distance(*home) > 1.0) {
                for (drone, agent) in crew.drones.iter().zip(1..) {
                    crew.checks.note_zone(agent, &drone.aircraft, zone, false);
                }
                crew.write(OPERATOR, [Fact::Zone(zone)]);
            }
        }
        (1..=count).for_each(|agent| crew.start_drone(agent));
        crew
    }

    pub(super) fn trace(&self, what: std::fmt::Arguments<'_>) {
        if self.is_traced {
            println!("{} ms: {what}", self.sim.now);
        }
    }

    /// As one revision.
    pub(super) fn write(&mut self, agent: usize, facts: impl IntoIterator<Item = Fact>) {
        let first = self.facts.len();
        self.facts.extend(facts);
        let numbers = Vec::from_iter((first..self.facts.len()).map(|number| number.to_string()));
        self.sim.edit(agent, DOCUMENT, delta(&Vec::from_iter(numbers.iter().map(String::as_str)), &[]));
    }

    /// `None` if the document is as it was.
    pub(super) fn read(&self, agent: usize, before: &Reading) -> Option<Reading> {
        let head = Some(self.sim.head(agent, DOCUMENT)).filter(|head| *head != before.head)?;
        let is_seen = |(number, _): &(usize, &Fact)| self.sim.sees(agent, DOCUMENT, &number.to_string());
        let facts = Vec::from_iter(self.facts.iter().enumerate().filter(is_seen).map(|(_, fact)| fact));
        let (mut tasks, mut patches) = (Vec::new(), Vec::new());
        for fact in &facts {
            match fact {
                Fact::Task(id, approved) => {
                    let own = facts.iter().filter_map(|fact| match fact {
                        Fact::Entry(task, entry) if task == id => Some(entry.clone()),
                        _ => None,
                    });
                    tasks.push(Arc::new(KnownTask::new(*id, approved.clone(), &Vec::from_iter(own))));
                }
                Fact::Zone(patch) if self.sabotage != Some(Sabotage::NobodyKnowsZones) => patches.push(*patch),
                Fact::Zone(_) | Fact::Entry(..) => {}
            }
        }
        let zones = match patches.len() == before.patches.len() {
            true => before.zones.clone(),
            false => Zones::new(patches.iter().enumerate().map(|(number, patch)| patch.zone(number)).collect()).into(),
        };
        Some(Reading { head, tasks: tasks.into(), zones, patches })
    }

    pub(super) fn send(&mut self, from: usize, to: usize, message: Message) {
        let bytes = Envelope { from: self.sim.id(from), body: Body::Flight(message) }.encode();
        self.air.send(self.sim.now, from, Some(to), bytes);
    }

    pub(super) fn agent(&self, id: AgentId) -> usize {
        (0..=self.drones.len()).find(|agent| self.sim.id(*agent) == id).unwrap()
    }

    pub(super) fn set_running(&mut self, agent: usize, is_running: bool) {
        if is_running {
            self.sim.start(agent)
        } else {
            self.sim.stop(agent)
        }
        self.air.set_running(agent, is_running);
    }

    fn set_radio(&mut self, faults: &Faults, is_up: impl Fn(usize, usize) -> bool) {
        for network in [&mut self.sim.network, &mut self.air] {
            network.faults = faults.clone();
            network.set_links(&is_up);
        }
    }

    /// Something goes wrong.
    pub(super) fn suffer(&mut self) {
        let (now, agent) = (self.sim.now, self.rng.usize(1..=self.drones.len()));
        let kind = self.rng.u8(..12);
        self.trace(format_args!("fault {kind} for agent {agent}"));
        match kind {
            0..=3 => {
                let sides = self.rng.usize(1..=3);
                let side = Vec::from_iter((0..=self.drones.len()).map(|_| self.rng.usize(..sides)));
                let faults = Faults {
                    loss: self.rng.choice([0.0, 0.1, 0.4]).unwrap(),
                    duplication: self.rng.choice([0.0, 0.5]).unwrap(),
                    delay: 1..=self.rng.choice([5, 200, 2500]).unwrap(),
                };
                self.set_radio(&faults, |a, b| side[a] == side[b]);
            }
            4..=6 => self.stop_drone(agent),
            7 => {
                self.set_running(OPERATOR, true);
                self.operator.restart();
            }
            8 => self.drones[agent - 1].disk_is_full_until = now + self.rng.u64(..60_000),
            9 => {
                self.sim.agents[self.rng.usize(..=self.drones.len())].clock_error =
                    self.rng.i64(-1_000_000_000_000..1_000_000_000_000)
            }
            _ => self.drones[agent - 1].is_to_fail = true,
        }
    }

    pub(super) fn end_faults(&mut self) {
        let is_alone = self.rng.bool();
        self.set_radio(&Faults::none(5), |_, _| !is_alone);
    }

    pub(super) fn run(&mut self, duration: Millis) -> Verdict {
        for _ in 0..duration / TICK {
            self.sim.run(TICK);
            while let Some((to, bytes)) = self.air.receive(self.sim.now) {
                let Ok(Envelope { from, body: Body::Flight(message) }) = Envelope::decode(&bytes) else {
                    unreachable!()
                };
                if to == OPERATOR { self.hear_drone(from, message) } else { self.hear_operator(to, message) }
            }
            self.work_as_operator();
            (1..=self.drones.len()).for_each(|agent| self.work_as_drone(agent));
            self.move_aircraft().map_err(|(fault, what)| (fault, format!("at {} ms {what}", self.sim.now)))?;
        }
        Ok(())
    }

    fn move_aircraft(&mut self) -> Verdict {
        let secs = TIME_FACTOR * TICK as f64 / 1000.0 / f64::from(STEPS);
        for _ in 0..STEPS {
            for (drone, agent) in self.drones.iter_mut().zip(1..) {
                let (was_up, (task, is_paused)) = (drone.aircraft.is_up, drone.told());
                let passed = drone.aircraft.advance(secs, is_paused);
                let aircraft = &drone.aircraft;
                match (was_up, aircraft.is_up) {
                    (false, true) => self.checks.take_off(agent, task)?,
                    (true, false) if !aircraft.is_simulated => self.checks.note_void(self.sim.now, agent),
                    (true, true) => self.checks.position(&self.world, agent, aircraft, &passed)?,
                    _ => {}
                }
            }
            let up =
                Vec::from_iter((1..).zip(self.drones.iter().map(|drone| &drone.aircraft)).filter(|(_, it)| it.is_up));
            self.checks.separation(&up)?;
        }
        self.checks.ticks_together += usize::from(self.drones.iter().filter(|drone| drone.aircraft.is_up).count() > 1);
        Ok(())
    }

    pub(super) fn run_until_landed(&mut self) -> Verdict {
        let (end, mut last_up) = (self.sim.now + LONGEST_END, self.sim.now);
        while self.sim.now < last_up + QUIET {
            self.run(TICK)?;
            if self.drones.iter().any(|drone| drone.aircraft.is_up) {
                last_up = self.sim.now;
            }
            if self.sim.now > end {
                return Err((Fault::NotLanded, "an aircraft is still up".into()));
            }
        }
        let is_known = |drone: &Drone| {
            let home = flat(drone.aircraft.platform.home);
            self.operator.landing_places.iter().chain([&home]).any(|place| distance(*place, drone.aircraft.at) < 1.0)
        };
        let stray = self.drones.iter().position(|drone| !is_known(drone));
        stray.map_or(Ok(()), |drone| {
            Err((Fault::NotLanded, format!("drone {} is down where nobody sent it", drone + 1)))
        })
    }
}
