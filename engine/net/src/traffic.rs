//! Counting messages and bytes by kind.

use std::collections::BTreeMap;

use muster_proto::{sync::Message, wire::Body};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

/// Totals since the agent started, for one kind of message. Bytes leave out zenoh's and TCP's headers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Traffic {
    pub kind: String,
    pub sent_messages: u64,
    pub sent_bytes: u64,
    pub received_messages: u64,
    pub received_bytes: u64,
}

pub(crate) enum Direction {
    In,
    Out,
}

#[derive(Default)]
pub(crate) struct Meter(Mutex<BTreeMap<&'static str, Traffic>>);

impl Meter {
    pub(crate) fn count(&self, direction: Direction, body: &Body, bytes: usize) {
        let kind = match body {
            Body::Sync(sync) => match sync.message {
                Message::Status(_) => "status",
                Message::Revisions { .. } => "revision",
                Message::Request { .. } | Message::Again { .. } => "request",
                Message::Vote { .. } => "vote",
            },
            Body::Transfer(..) | Body::Errand(..) => "transfer",
            Body::Telemetry(_) | Body::Progress(..) | Body::Flight(_) | Body::GroundTeams(_) => "telemetry",
            Body::Delegation(..) => "call",
            Body::Challenge(_) | Body::Proof(_) => "proof",
        };
        let mut kinds = self.0.lock();
        let traffic = kinds.entry(kind).or_insert_with(|| Traffic { kind: kind.into(), ..Traffic::default() });
        let (messages, total) = match direction {
            Direction::In => (&mut traffic.received_messages, &mut traffic.received_bytes),
            Direction::Out => (&mut traffic.sent_messages, &mut traffic.sent_bytes),
        };
        *messages += 1;
        *total += bytes as u64;
    }

    pub(crate) fn read(&self) -> Vec<Traffic> {
        self.0.lock().values().cloned().collect()
    }
}
