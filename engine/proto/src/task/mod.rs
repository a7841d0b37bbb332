//! Delegating and running task trees.
//!
//! A [`Call`] for proposals finds an agent for each node, and commits nobody. Approval writes the tree in a document,
//! and from then on there is no coordinator: every agent works out the same [`Standing`]s from the same [`Event`]s, and
//! its [`Executor`] starts the nodes that are its own. What the nodes do is unknown here.

mod call;
mod events;
mod executor;
mod standing;

pub use call::{Answer, Call, CallId, Desk, Message, Reply};
pub use events::{Event, Order, Outcome, Record};
pub use executor::{Clearance, Effect, Executor, Run};
pub use standing::{Standing, State, Wait};

use crate::AgentId;

pub type TaskId = u128;
/// A node's number in its tree. The root is 0, and a parent comes before its children.
pub type NodeId = usize;

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    Sequence,
    Concurrent,
    /// An action that answers yes or no. The first child runs on yes, and the second on no.
    Test,
    Action,
    /// Does nothing of its own, and stands as these siblings do: a sender, whose receivers drive the transfer.
    Mirror(Vec<NodeId>),
}

#[derive(Clone, Debug)]
pub struct Node {
    pub shape: Shape,
    pub children: Vec<NodeId>,
    /// The only agent that may run it.
    pub executor: Option<AgentId>,
    /// Whether a sequence goes on after it has failed.
    pub continues: bool,
    /// Whether it can be taken up after a restart, with no work done twice.
    pub resumable: bool,
    /// It starts no sooner than this, by its executor's wall clock...
    pub not_before_ms: Option<i64>,
    /// ...and is stopped at this.
    pub deadline_ms: Option<i64>,
    /// What it holds on its executor while it runs, to the exclusion of other nodes.
    pub resources: Vec<String>,
}

impl Node {
    pub fn new(shape: Shape) -> Self {
        Self {
            shape,
            children: Vec::new(),
            executor: None,
            continues: false,
            resumable: false,
            not_before_ms: None,
            deadline_ms: None,
            resources: Vec::new(),
        }
    }

    pub fn acts(&self) -> bool {
        matches!(self.shape, Shape::Action | Shape::Test)
    }
}

/// An approved tree, and all that has happened to it.
#[derive(Clone, Debug)]
pub struct Task {
    pub id: TaskId,
    pub nodes: Vec<Node>,
    pub record: Record,
}

impl Task {
    /// A node and all that is under it.
    pub fn subtree(&self, top: NodeId) -> Vec<NodeId> {
        let below = self.nodes[top].children.iter().flat_map(|&child| self.subtree(child));
        std::iter::once(top).chain(below).collect()
    }

    /// The events that make the failed and aborted nodes under `top` run again. After an abort, that is all of them.
    pub fn retry(&self, top: NodeId) -> Vec<Event> {
        let aborted = self.record.order() == Order::Abort;
        let mut nodes = self.subtree(if aborted { 0 } else { top });
        if let Shape::Mirror(receivers) = &self.nodes[top].shape {
            nodes.extend(receivers);
        }
        nodes.retain(|&node| matches!(self.record.outcome(node), Some(Outcome::Failed(_) | Outcome::Aborted)));
        let retries = nodes.into_iter().map(|node| Event::Retried { node, attempt: self.record.attempt(node) + 1 });
        retries.chain(aborted.then(|| self.record.next_order(Order::Go))).collect()
    }
}
