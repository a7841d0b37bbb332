//! Each node's state, worked out from the tree and its events.

use super::{NodeId, Order, Outcome, Shape, Task};
use crate::AgentId;

/// The state of a task, or of one of its nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum State {
    Pending,
    Running,
    Paused,
    /// It should be starting or running, and its executor is silent. That is no failure: it may be flying on.
    OutOfContact,
    Succeeded,
    Failed,
    Aborted,
    Skipped,
}

impl State {
    pub fn has_ended(self) -> bool {
        matches!(self, Self::Succeeded | Self::Failed | Self::Aborted | Self::Skipped)
    }
}

/// What stands between a node and its start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wait {
    /// Nothing in its tree: it is up to its executor.
    Due,
    /// This node must end first.
    Behind(NodeId),
    /// This node has failed, so it will not run unless that is retried.
    StoppedBy(NodeId),
    /// This test went the other way.
    NotChosen(NodeId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Standing {
    pub state: State,
    pub wait: Wait,
    /// Whether it has failed in a way that stops a sequence.
    blocks: bool,
}

struct Evaluation<'a> {
    task: &'a Task,
    in_contact: &'a dyn Fn(AgentId) -> bool,
    standings: Vec<Standing>,
}

impl Task {
    /// One for each node.
    pub fn standings(&self, in_contact: &dyn Fn(AgentId) -> bool) -> Vec<Standing> {
        let unknown = Standing { state: State::Pending, wait: Wait::Due, blocks: false };
        let mut evaluation = Evaluation { task: self, in_contact, standings: vec![unknown; self.nodes.len()] };
        if evaluation.visit(0, Wait::Due).state == State::Skipped {
            evaluation.standings[0].state = State::Succeeded;
        }
        evaluation.standings
    }
}

impl Evaluation<'_> {
    fn visit(&mut self, id: NodeId, wait: Wait) -> Standing {
        let node = &self.task.nodes[id];
        let (state, blocks) = match &node.shape {
            Shape::Action => self.own_state(id, wait),
            Shape::Mirror(receivers) => match self.joined(receivers, wait).0 {
                State::Running if self.is_silent(id) => (State::OutOfContact, false),
                state => (state, false),
            },
            Shape::Sequence => {
                node.children.iter().fold(wait, |wait, &child| match self.visit(child, wait) {
                    _ if wait != Wait::Due => wait,
                    Standing { blocks: true, .. } => Wait::StoppedBy(child),
                    Standing { state, .. } if state.has_ended() => wait,
                    _ => Wait::Behind(child),
                });
                self.joined(&node.children, wait)
            }
            Shape::Concurrent => {
                let mut children = node.children.clone();
                children.sort_by_key(|&child| matches!(self.task.nodes[child].shape, Shape::Mirror(_)));
                for child in children {
                    self.visit(child, wait);
                }
                self.joined(&node.children, wait)
            }
            Shape::Test => self.test(id, wait),
        };
        self.standings[id] = Standing { state, wait, blocks: blocks && !node.continues };
        self.standings[id]
    }

    fn test(&mut self, id: NodeId, wait: Wait) -> (State, bool) {
        let (own, branches) = (self.own_state(id, wait), &self.task.nodes[id].children);
        let chosen = match self.task.record.outcome(id) {
            Some(Outcome::Succeeded(answer)) => branches.get(usize::from(!answer)).copied(),
            _ => None,
        };
        for &branch in branches {
            let wait = match own.0 {
                _ if chosen == Some(branch) => Wait::Due,
                State::Succeeded => Wait::NotChosen(id),
                _ if wait != Wait::Due => wait,
                state if own.1 || state == State::Skipped => Wait::StoppedBy(id),
                _ => Wait::Behind(id),
            };
            self.visit(branch, wait);
        }
        chosen.map_or(own, |branch| self.joined(&[branch], Wait::Due))
    }

    fn is_silent(&self, id: NodeId) -> bool {
        self.task.nodes[id].executor.is_some_and(|agent| !(self.in_contact)(agent))
    }

    fn own_state(&self, id: NodeId, wait: Wait) -> (State, bool) {
        let (record, silent) = (&self.task.record, self.is_silent(id));
        let started = record.has_started(id);
        let state = match (record.outcome(id), record.order(), wait) {
            (Some(Outcome::Succeeded(_)), ..) => State::Succeeded,
            (Some(Outcome::Replaced), ..) => State::Skipped,
            (Some(Outcome::Failed(_)), ..) => State::Failed,
            (Some(Outcome::Aborted), ..) => State::Aborted,
            (None, _, Wait::StoppedBy(_) | Wait::NotChosen(_)) if !started => State::Skipped,
            // An executor that can be heard is given time to confirm.
            (None, Order::Abort, _) if silent || !started => State::Aborted,
            (None, _, Wait::Behind(_)) if !started => State::Pending,
            _ if silent => State::OutOfContact,
            (None, Order::Pause, _) => State::Paused,
            _ if started => State::Running,
            _ => State::Pending,
        };
        // Under an order to abort, the nodes after this one are aborted rather than skipped.
        (state, state == State::Failed || (state == State::Aborted && record.order() != Order::Abort))
    }

    /// The state of some nodes as one.
    fn joined(&self, nodes: &[NodeId], wait: Wait) -> (State, bool) {
        let standings = || nodes.iter().map(|&node| self.standings[node]);
        let any = |state: &State| standings().any(|standing| standing.state == *state);
        if !standings().all(|standing| standing.state.has_ended()) {
            let active = [State::Running, State::OutOfContact, State::Paused].into_iter().find(any);
            let begun = any(&State::Succeeded) || any(&State::Failed);
            return (active.unwrap_or(if begun { State::Running } else { State::Pending }), false);
        }
        let worst = [State::Aborted, State::Failed, State::Succeeded, State::Skipped].into_iter().find(any);
        let empty = match wait {
            Wait::Due => State::Succeeded,
            Wait::Behind(_) if self.task.record.order() != Order::Abort => State::Pending,
            _ => State::Skipped,
        };
        (worst.unwrap_or(empty), standings().any(|standing| standing.blocks))
    }
}
