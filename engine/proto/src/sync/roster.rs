//! Who is there, told from statuses alone.

use std::collections::BTreeMap;

use super::{Stamp, Status, timing};
use crate::{AgentId, DocName, Millis};

/// More agents than this are ignored.
pub(super) const MAX_PEERS: usize = 1024;
const MAX_NAME_CHARS: usize = 64;

/// A name that a peer has given, as it may be shown.
pub(crate) fn fit_name(name: &str) -> String {
    name.chars().filter(|c| !c.is_control()).take(MAX_NAME_CHARS).collect()
}

/// An agent that has been heard lately.
#[derive(Clone, Debug)]
pub struct Peer {
    pub name: String,
    /// Whether it hears this agent too.
    pub in_contact: bool,
    pub last_heard: Millis,
    /// Its list of public documents.
    pub documents: Vec<DocName>,
    pub(super) first_heard: Millis,
    /// When the longest silence of late ended, and its length.
    silence: (Millis, Millis),
    /// The starts of the ids of those that it hears.
    pub hears: Vec<[u8; 4]>,
    stamp: Stamp,
}

impl Peer {
    pub fn hears(&self, agent: AgentId) -> bool {
        self.hears.contains(&agent.prefix())
    }

    /// The longest that it has lately been silent. On a sound link that is the time between two statuses.
    pub fn longest_silence(&self, now: Millis) -> Millis {
        let (ended, length) = self.silence;
        now.saturating_sub(self.last_heard).max(if now < ended + timing::SILENCE_MEMORY { length } else { 0 })
    }
}

pub(super) struct Roster {
    pub(super) me: AgentId,
    pub(super) peers: BTreeMap<AgentId, Peer>,
    /// Set when an agent comes, goes, or starts or stops hearing this one.
    pub(super) changed: bool,
    /// No peer falls silent before this.
    pub(super) next_expiry: Millis,
}

impl Roster {
    pub(super) fn new(me: AgentId) -> Self {
        Self { me, peers: BTreeMap::new(), changed: false, next_expiry: 0 }
    }

    /// Returns false for a status that is out of date, or one too many.
    pub(super) fn handle_status(&mut self, now: Millis, from: AgentId, stamp: Stamp, status: &Status) -> bool {
        let known = self.peers.get(&from);
        if known.map_or(self.peers.len() >= MAX_PEERS, |peer| !stamp.supersedes(peer.stamp)) {
            return false;
        }
        let in_contact = status.hears.contains(&self.me.prefix());
        self.changed |= known.is_none_or(|peer| peer.in_contact != in_contact);
        let peer = Peer {
            name: fit_name(&status.name),
            in_contact,
            last_heard: now,
            documents: status.documents.iter().map(|entry| entry.doc.clone()).collect(),
            first_heard: known.map_or(now, |peer| peer.first_heard),
            silence: known.map_or((now, 0), |peer| peer.silence),
            hears: status.hears.clone(),
            stamp,
        };
        self.peers.insert(from, peer);
        true
    }

    /// Any message shows that a known agent is still there.
    pub(super) fn heard(&mut self, now: Millis, from: AgentId) {
        if let Some(peer) = self.peers.get_mut(&from) {
            let length = now.saturating_sub(peer.last_heard);
            if length >= peer.longest_silence(now) {
                peer.silence = (now, length);
            }
            peer.last_heard = now;
        }
    }

    pub(super) fn expire(&mut self, now: Millis) {
        if now >= self.next_expiry {
            let before = self.peers.len();
            self.peers.retain(|_, peer| now < peer.last_heard + timing::CONTACT_TIMEOUT);
            self.changed |= self.peers.len() != before;
            let oldest = self.peers.values().map(|peer| peer.last_heard).min();
            self.next_expiry = oldest.unwrap_or(now) + timing::CONTACT_TIMEOUT;
        }
    }
}
