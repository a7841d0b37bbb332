//! Steering a task that has been approved.

use muster_base::{Error, Result};
use muster_proto::task::{Event, Order, Outcome};

use crate::Mission;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum TaskControl {
    /// Vehicles hover, transfers rest, and nothing new starts.
    Pause,
    Resume,
    Abort,
    /// Runs the failed and aborted nodes at or under this place in [`TaskStatus::nodes`](crate::TaskStatus::nodes) again. 0 is the whole task.
    Retry(usize),
    /// Marks the failed nodes there as done by other means, so that the rest of the task goes on.
    Replace(usize),
}

impl Mission {
    /// Steers a task, which is named by its id or the start of it. Agents that are out of contact obey when they hear.
    pub async fn control(&self, task: &str, control: TaskControl) -> Result<()> {
        self.connection.network()?;
        let known = self.known_task(task)?;
        let (task, order) = (&known.task, known.task.record.order());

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
            _ if known.has_ended || order == Order::Abort => return Err(Error::refused("the task has ended")),
            TaskControl::Pause => vec![task.record.next_order(Order::Pause)],
            TaskControl::Resume => vec![task.record.next_order(Order::Go)],
            TaskControl::Abort => vec![task.record.next_order(Order::Abort)],
        };
        self.record_events(task.id, &events, &[]).await
    }
}
