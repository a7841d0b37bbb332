//! Where each vehicle was last seen. This is not kept in a document: it is sent again several times a second.

use std::collections::HashMap;

use muster_base::{Announcer, Event, clock};
use muster_net::Connection;
use muster_proto::{
    AgentId, Millis,
    wire::{Body, Telemetry},
};
use parking_lot::Mutex;

const MAX_SIGHTINGS: usize = 4096;

/// What is remembered of an agent after contact is lost.
#[derive(Clone, Default)]
pub struct Sighting {
    pub last_heard: Millis,
    pub telemetry: Option<Telemetry>,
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

    pub fn record(&self, from: AgentId, telemetry: Telemetry) {
        let mut sightings = self.by_agent.lock();
        if telemetry.is_plausible() && (sightings.len() < MAX_SIGHTINGS || sightings.contains_key(&from)) {
            let before = sightings.insert(from, Sighting { last_heard: clock::now().ms, telemetry: Some(telemetry) });
            if before.and_then(|sighting| sighting.telemetry) != Some(telemetry) {
                self.announcer.announce(Event::Telemetry);
            }
        }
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
