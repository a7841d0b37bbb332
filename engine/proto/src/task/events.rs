//! What happens to a task. Events are only ever added, and their order makes no difference, so agents that hold the
//! same ones agree.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::NodeId;

/// An operator's word on a whole task. Of two that were given at once, the later variant wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Order {
    #[default]
    Go,
    Pause,
    Abort,
}

/// Of two for one attempt, the later variant wins.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Outcome {
    Aborted,
    Failed(String),
    /// An operator has had the work done by another task.
    Replaced,
    /// With a test's answer. For any other node it is true.
    Succeeded(bool),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Event {
    /// Its number is one more than that of the last order that the operator had seen.
    Ordered {
        number: u32,
        order: Order,
    },
    Retried {
        node: NodeId,
        attempt: u32,
    },
    Started {
        node: NodeId,
        attempt: u32,
    },
    Ended {
        node: NodeId,
        attempt: u32,
        outcome: Outcome,
    },
}

/// A task's events, folded.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Record {
    order: (u32, Order),
    attempts: BTreeMap<NodeId, u32>,
    started: BTreeSet<(NodeId, u32)>,
    ended: BTreeMap<(NodeId, u32), Outcome>,
}

impl Record {
    pub fn add(&mut self, event: Event) {
        match event {
            Event::Ordered { number, order } => self.order = self.order.max((number, order)),
            Event::Retried { node, attempt } => drop(self.attempts.insert(node, attempt.max(self.attempt(node)))),
            Event::Started { node, attempt } => drop(self.started.insert((node, attempt))),
            Event::Ended { node, attempt, outcome } => {
                let known = self.ended.entry((node, attempt)).or_insert(Outcome::Aborted);
                *known = outcome.max(known.clone());
            }
        }
    }

    pub fn order(&self) -> Order {
        self.order.1
    }

    /// The last order, with its number.
    pub fn numbered_order(&self) -> (u32, Order) {
        self.order
    }

    pub fn next_order(&self, order: Order) -> Event {
        Event::Ordered { number: self.order.0.saturating_add(1), order }
    }

    /// Counts from 0.
    pub fn attempt(&self, node: NodeId) -> u32 {
        self.attempts.get(&node).map_or(0, |attempt| (*attempt).min(u32::MAX - 1))
    }

    pub fn has_started(&self, node: NodeId) -> bool {
        self.started.contains(&(node, self.attempt(node)))
    }

    /// Whether an attempt is known to have ended so, or in a way that counts for more.
    pub(super) fn has_ended(&self, node: NodeId, attempt: u32, outcome: &Outcome) -> bool {
        self.ended.get(&(node, attempt)).is_some_and(|known| known >= outcome)
    }

    /// How the present attempt ended. Work that is done stays done, whatever is retried afterwards.
    pub fn outcome(&self, node: NodeId) -> Option<&Outcome> {
        let best = self.ended.range((node, 0)..=(node, u32::MAX)).map(|(_, outcome)| outcome).max();
        best.filter(|best| **best >= Outcome::Replaced).or_else(|| self.ended.get(&(node, self.attempt(node))))
    }
}
