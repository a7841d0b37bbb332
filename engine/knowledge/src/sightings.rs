//! Where each vehicle was last seen. This is not kept in a document: it is sent again several times a second.

use std::collections::HashMap;

use muster_base::{Announcer, Event, clock};
use muster_net::Connection;
use muster_proto::{
    AgentId, Millis,
    flight::{Autopilot, Condition},
    wire::{Body, Telemetry},
};
use parking_lot::Mutex;

const MAX_SIGHTINGS: usize = 4096;

/// What is remembered of an agent after contact is lost.
#[derive(Clone, Default)]
pub struct Sighting {
    pub last_heard: Millis,
    pub telemetry: Option<Telemetry>,
    /// When its vehicle gave that, which may be before this agent started.
    pub measured: i64,
    /// From an agent that supervises its vehicle.
    pub condition: Option<Condition>,
    /// With the moment at which it came.
    autopilot: Option<(Autopilot, Millis)>,
}

impl Sighting {
    /// With its ages as they are now.
    pub fn autopilot(&self) -> Option<Autopilot> {
        let (autopilot, came) = self.autopilot.clone()?;
        Some(autopilot.aged(clock::now().ms.saturating_sub(came) as f64 / 1000.0))
    }

    /// `None` if it has no telemetry.
    pub fn age_ms(&self) -> Option<u64> {
        self.telemetry.map(|_| clock::now().ms.cast_signed().saturating_sub(self.measured).max(0).cast_unsigned())
    }
}

pub struct Sightings {
    me: AgentId,
    connection: Connection,
    announcer: Announcer,
    by_agent: Mutex<HashMap<AgentId, Sighting>>,
}

impl Sightings {
    pub fn new(me: AgentId, connection: Connection, announcer: Announcer) -> Self {
        Self { me, connection, announcer, by_agent: Mutex::default() }
    }

    /// Tells the team where this agent's vehicle is.
    pub fn report(&self, telemetry: Telemetry) {
        self.record(self.me, telemetry);
        self.connection.send(None, Body::Telemetry(telemetry));
    }

    /// For telemetry that has just been measured.
    pub fn record(&self, from: AgentId, telemetry: Telemetry) {
        self.change(from, |sighting| self.locate(sighting, telemetry, 0));
    }

    /// Returns whether what the aircraft is doing has changed.
    pub fn record_condition(&self, from: AgentId, condition: Condition) -> bool {
        let record = |sighting: &mut Sighting| {
            if let Some(age_ms) = condition.age_ms {
                self.locate(sighting, condition.telemetry, age_ms);
            }
            let has_changed = sighting.condition.as_ref().is_none_or(|before| !before.is_doing_as(&condition));
            sighting.condition = Some(condition);
            has_changed
        };
        let has_changed = self.change(from, record).unwrap_or(false);
        if has_changed {
            self.announcer.announce(Event::Telemetry);
        }
        has_changed
    }

    /// The same for what its autopilot is doing.
    pub fn record_autopilot(&self, from: AgentId, autopilot: Autopilot) -> bool {
        let record = |sighting: &mut Sighting| {
            let has_changed = sighting.autopilot.as_ref().is_none_or(|(before, _)| !before.is_doing_as(&autopilot));
            sighting.autopilot = Some((autopilot, clock::now().ms));
            has_changed
        };
        let has_changed = self.change(from, record).unwrap_or(false);
        if has_changed {
            self.announcer.announce(Event::Telemetry);
        }
        has_changed
    }

    pub fn autopilot(&self, agent: AgentId) -> Option<Autopilot> {
        self.by_agent.lock().get(&agent)?.autopilot()
    }

    fn change<T>(&self, from: AgentId, change: impl FnOnce(&mut Sighting) -> T) -> Option<T> {
        let mut sightings = self.by_agent.lock();
        (sightings.len() < MAX_SIGHTINGS || sightings.contains_key(&from)).then(|| {
            let sighting = sightings.entry(from).or_default();
            sighting.last_heard = clock::now().ms;
            change(sighting)
        })
    }

    fn locate(&self, sighting: &mut Sighting, telemetry: Telemetry, age_ms: u64) {
        if !telemetry.is_plausible() {
            return;
        }
        sighting.measured = clock::now().ms.cast_signed().saturating_sub_unsigned(age_ms);
        if sighting.telemetry.replace(telemetry) != Some(telemetry) {
            self.announcer.announce(Event::Telemetry);
        }
    }

    pub fn condition(&self, agent: AgentId) -> Option<Condition> {
        self.by_agent.lock().get(&agent)?.condition.clone()
    }

    pub fn note_heard(&self, agent: AgentId, when: Millis) {
        let mut sightings = self.by_agent.lock();
        let sighting = sightings.entry(agent).or_default();
        sighting.last_heard = sighting.last_heard.max(when);
    }

    pub fn all(&self) -> HashMap<AgentId, Sighting> {
        self.by_agent.lock().clone()
    }
}
