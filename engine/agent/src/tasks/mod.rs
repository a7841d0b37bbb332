//! Task trees: planning them, finding an agent for each node, and running this agent's share.

mod actions;
mod bids;
mod course;
mod delegation;
mod document;
mod file;
mod goals;
mod qgc;
mod runner;
mod split;
mod status;
pub mod tree;
mod vehicle;

use std::{collections::HashMap, sync::Arc};

pub(crate) use bids::{Question, rank_senders};
pub use delegation::Proposal;
pub use goals::Plan;
use muster_proto::task::{Event, NodeId, Order, Outcome, TaskId};
use parking_lot::Mutex;
pub use qgc::Aircraft;
pub use status::{NodeStatus, TaskStatus};
pub use tree::Task;
pub use vehicle::{Flight, Manoeuvre, Platform, Scan, Vehicle};

use crate::{Agent, Error, Result};

const MAX_PROGRESS_ENTRIES: usize = 4096;

#[derive(Default)]
pub(crate) struct Tasks {
    pub(crate) vehicle: Option<Arc<dyn Vehicle>>,
    cache: Mutex<document::Cache>,
    /// The share that is done of each running node, anywhere in the team.
    progress: Mutex<HashMap<(TaskId, NodeId), f32>>,
}

impl Tasks {
    pub(crate) fn new(vehicle: Option<Arc<dyn Vehicle>>) -> Self {
        Self { vehicle, ..Self::default() }
    }

    pub(crate) fn note_progress(&self, task: TaskId, node: NodeId, share: f32) {
        let mut progress = self.progress.lock();
        if progress.len() >= MAX_PROGRESS_ENTRIES {
            progress.clear();
        }
        progress.extend((0.0..=1.0).contains(&share).then_some(((task, node), share)));
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum TaskControl {
    /// Vehicles hover, transfers rest, and nothing new starts.
    Pause,
    Resume,
    Abort,
    /// Runs the failed and aborted nodes at or under this place in [`TaskStatus::nodes`] again. 0 is the whole task.
    Retry(usize),
    /// Marks the failed nodes there as done by other means, so that the rest of the task goes on.
    Replace(usize),
}

impl Agent {
    /// Steers a task, which is named by its id or the start of it. Agents that are out of contact obey when they hear.
    pub async fn control_task(&self, task: &str, control: TaskControl) -> Result<()> {
        self.network()?;
        let known = self.known_task(task)?;
        let (task, order) = (&known.task, known.task.record.order());
        let ended = task.standings(&|_| true)[0].state.has_ended();
        let events = match control {
            TaskControl::Retry(node) | TaskControl::Replace(node) if node >= task.nodes.len() => {
                return Err(Error::refused(format_args!("the task has no node {node}")));
            }
            TaskControl::Retry(node) => Some(task.retry(node))
                .filter(|events| !events.is_empty())
                .ok_or_else(|| Error::refused("nothing there has failed, so there is nothing to retry"))?,
            TaskControl::Replace(top) => (task.subtree(top).into_iter())
                .filter(|&node| matches!(task.record.outcome(node), Some(Outcome::Failed(_))))
                .map(|node| Event::Ended { node, attempt: task.record.attempt(node), outcome: Outcome::Replaced })
                .collect(),
            TaskControl::Abort if order == Order::Abort => return Ok(()),
            _ if ended || order == Order::Abort => return Err(Error::refused("the task has ended")),
            TaskControl::Pause => vec![task.record.next_order(Order::Pause)],
            TaskControl::Resume => vec![task.record.next_order(Order::Go)],
            TaskControl::Abort => vec![task.record.next_order(Order::Abort)],
        };
        self.record_events(task.id, &events, &[]).await
    }
}
