//! What comes from the network: passing on what is a member's own word, and noting who speaks another version.

use std::{
    collections::BTreeMap,
    sync::{Arc, Once},
};

use muster_base::clock;
use muster_proto::{
    AgentId, Millis,
    members::{Heard, Hearing, Packet, Role, Voice},
    wire::{self, Body, DecodeError, Envelope, MAX_MESSAGE_BYTES},
};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};

use crate::{
    INBOX_MESSAGES,
    traffic::{Direction, Meter},
};

/// Messages that have come and wait to be handled take no more than this. More are dropped.
const INBOX_BYTES: usize = 2 * MAX_MESSAGE_BYTES;
const MOST_OF_OTHER_VERSIONS: usize = 64;
/// One of those is listed for this long after it was heard.
const OTHER_VERSION_MEMORY: Millis = 10_000;

/// A message's share of the memory for those that wait, which is given back when this is dropped.
pub type MemoryPermit = OwnedSemaphorePermit;
pub type Inbound = mpsc::Receiver<Received>;

pub struct Received {
    /// Its sender is who it says.
    pub envelope: Envelope,
    pub role: Role,
    pub permit: MemoryPermit,
}

/// An agent that is heard and not understood. Its name and id are only what it claims.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OtherVersion {
    pub name: String,
    pub id: String,
    pub wire_version: u8,
}

impl std::fmt::Display for OtherVersion {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (Self { name, wire_version, .. }, own) = (self, wire::VERSION);
        let older = if *wire_version < own { name } else { "this agent" };
        write!(f, "{name} speaks wire version {wire_version} and this agent {own}, so they cannot work together; ")?;
        write!(f, "upgrade Muster on {older}")
    }
}

pub(crate) struct Inbox {
    pub(crate) hearing: Mutex<Hearing>,
    pub(crate) meter: Meter,
    inbound: mpsc::Sender<Received>,
    room: Arc<Semaphore>,
    other_versions: Mutex<BTreeMap<AgentId, (OtherVersion, Millis)>>,
    twin_warning: Once,
}

impl Inbox {
    pub(crate) fn new(voice: Arc<Voice>) -> (Self, Inbound) {
        let (inbound, receiver) = mpsc::channel(INBOX_MESSAGES);
        let inbox = Self {
            hearing: Mutex::new(Hearing::new(voice)),
            meter: Meter::default(),
            inbound,
            room: Arc::new(Semaphore::new(INBOX_BYTES)),
            other_versions: Mutex::default(),
            twin_warning: Once::new(),
        };
        (inbox, receiver)
    }

    /// Returns the challenges and proofs to send.
    pub(crate) fn receive(&self, bytes: &[u8]) -> Vec<(AgentId, Body)> {
        let packet = Packet::decode(bytes).inspect_err(|error| match error {
            DecodeError::Version(version) => self.note_other_version(*version, bytes),
            DecodeError::Malformed => tracing::debug!("{error}"),
        });
        let Ok(packet) = packet else { return Vec::new() };
        self.meter.count(Direction::In, &packet.unchecked().body, bytes.len());
        let mut hearing = self.hearing.lock();
        match hearing.hear(clock::now().ms, packet) {
            Heard::Message(envelope, role) => {
                if let Ok(permit) = self.room.clone().try_acquire_many_owned(bytes.len() as u32) {
                    self.inbound.try_send(Received { envelope, role, permit }).ok();
                }
            }
            Heard::Twin => self
                .twin_warning
                .call_once(|| tracing::warn!("ignoring an agent that has this one's key; start it on a new home")),
            Heard::Nothing => {}
        }
        std::mem::take(&mut hearing.outbox)
    }

    fn note_other_version(&self, wire_version: u8, bytes: &[u8]) {
        let Some((id, name)) = wire::sender_of_status(bytes) else { return };
        let (other, mut known) = (OtherVersion { name, id: id.to_string(), wire_version }, self.other_versions.lock());
        if known.contains_key(&id) || known.len() < MOST_OF_OTHER_VERSIONS {
            let is_new = known.insert(id, (other.clone(), clock::now().ms)).is_none();
            is_new.then(|| tracing::warn!("{other}"));
        }
    }

    pub(crate) fn other_versions(&self) -> Vec<OtherVersion> {
        let (known, now) = (self.other_versions.lock(), clock::now().ms);
        known.values().filter(|(_, heard)| now < heard + OTHER_VERSION_MEMORY).map(|(other, _)| other.clone()).collect()
    }
}
