//! What the other subscribers of one document have last said about it.

use std::collections::BTreeMap;

use super::{DocStatus, Stamp, roster::Roster};
use crate::{AgentId, Millis, Tag};

/// The most heads, besides its own, that an agent names in a status.
pub(super) const MAX_TIPS: usize = 8;

pub(super) struct Subscriber {
    pub(super) head: Tag,
    pub(super) tips: Vec<Tag>,
    pub(super) master: Option<AgentId>,
    pub(super) in_contact: bool,
    pub(super) first_heard: Millis,
    stamp: Stamp,
}

#[derive(Default)]
pub(super) struct Subscribers {
    pub(super) all: BTreeMap<AgentId, Subscriber>,
    /// When one of them last came into contact.
    pub(super) last_arrival: Option<Millis>,
}

impl Subscribers {
    /// Records a status. Returns whether it says anything new.
    pub(super) fn handle_status(&mut self, from: AgentId, stamp: Stamp, status: &DocStatus) -> bool {
        let (head, master) = (status.head, status.master);
        let tips: Vec<_> = status.tips.iter().take(MAX_TIPS).copied().collect();
        let Some(known) = self.all.get_mut(&from) else {
            self.all.insert(from, Subscriber { head, tips, master, in_contact: false, first_heard: 0, stamp });
            return true;
        };
        let news = (known.head, &known.tips, known.master) != (head, &tips, master);
        (known.tips, known.master) = (tips, master);
        self.handle_head(from, stamp, head);
        news
    }

    pub(super) fn handle_head(&mut self, from: AgentId, stamp: Stamp, head: Tag) {
        if let Some(known) = self.all.get_mut(&from).filter(|known| stamp.supersedes(known.stamp)) {
            (known.head, known.stamp) = (head, stamp);
        }
    }

    /// Drops those who have gone, and notes which of the rest hear this agent.
    pub(super) fn refresh(&mut self, now: Millis, roster: &Roster) {
        self.all.retain(|id, subscriber| {
            let Some(peer) = roster.peers.get(id) else { return false };
            if peer.in_contact && !subscriber.in_contact {
                self.last_arrival = Some(now);
            }
            (subscriber.in_contact, subscriber.first_heard) = (peer.in_contact, peer.first_heard);
            true
        });
    }

    pub(super) fn contacts(&self) -> impl Iterator<Item = (AgentId, &Subscriber)> {
        self.all.iter().filter(|(_, subscriber)| subscriber.in_contact).map(|(id, subscriber)| (*id, subscriber))
    }

    pub(super) fn is_contact(&self, id: AgentId) -> bool {
        self.all.get(&id).is_some_and(|subscriber| subscriber.in_contact)
    }
}
