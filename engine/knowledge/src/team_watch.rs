//! Noticing when the team looks different: who is there, how well they are heard, and whether they are in step.

use std::hash::{DefaultHasher, Hash, Hasher};

use muster_proto::{
    Millis,
    sync::{Node, Peer},
};

/// The state machine may run a thousand times a second, and the team is looked at no more often than this.
const PERIOD: Millis = 50;

/// From 1 to 3, by how steadily the peer has been heard.
pub fn signal_bars(peer: &Peer, now: Millis) -> u8 {
    match peer.longest_silence(now) {
        ..1500 => 3,
        1500..2500 => 2,
        _ => 1,
    }
}

#[derive(Default)]
pub(crate) struct TeamWatch {
    digest: u64,
    next_look: Millis,
    /// Whether the state machine has run since the last look.
    overdue: bool,
}

impl TeamWatch {
    /// Call it each time that the state machine has run.
    pub(crate) fn has_changed(&mut self, node: &Node, now: Millis) -> bool {
        self.overdue = now < self.next_look;
        if self.overdue {
            return false;
        }
        self.next_look = now + PERIOD;
        let before = std::mem::replace(&mut self.digest, digest(node, now));
        before != self.digest
    }

    /// When [`Self::has_changed`] must be called, even if nothing else happens.
    pub(crate) fn next_wake(&self) -> Millis {
        if self.overdue { self.next_look } else { Millis::MAX }
    }
}

fn digest(node: &Node, now: Millis) -> u64 {
    let mut hasher = DefaultHasher::new();
    for (id, peer) in node.peers() {
        (id, &peer.name, peer.in_contact, signal_bars(peer, now), &peer.documents, &peer.hears).hash(&mut hasher);
    }
    for (doc, replica) in node.replicas() {
        (doc, replica.master(), replica.is_electing(), replica.is_settled()).hash(&mut hasher);
        for head in replica.peer_heads() {
            head.hash(&mut hasher);
        }
    }
    hasher.finish()
}
