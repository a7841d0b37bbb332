//! Steering a task that has been approved.

use std::collections::BTreeSet;

use muster_base::{Error, Result};
use muster_proto::task::{Event, Order, Outcome};

use crate::{
    Mission,
    known::{Entry, KnownTask},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum TaskControl {
    /// Vehicles hover, transfers rest, and nothing new starts.
    Pause,
    /// Goes on after a pause. If the task is not paused, it releases a drone that waits for the operator.
    Resume,
    Abort,
    /// Runs the failed and aborted nodes at or under this place in [`TaskStatus::nodes`](crate::TaskStatus::nodes) again. 0 is the whole task.
    /// Flights are planned anew, and may go to another drone.
    Retry(usize),
    /// Marks the failed nodes there as done by other means, so that the rest of the task goes on.
    Replace(usize),
}

impl Mission {
    /// Steers a task, which is named by its id or the start of it. Agents that are out of contact obey when they hear.
    pub async fn control(&self, task: &str, control: TaskControl) -> Result<()> {
        self.control_drones(task, control, &[]).await
    }

    /// The same, with the drones that are to be released by a resume, or the one that is to fly a retry.
    pub async fn control_drones(&self, task: &str, control: TaskControl, drones: &[String]) -> Result<()> {
        self.connection.network()?;
        let known = self.known_task(task)?;
        if known.first_approved.flies() || known.created_by != Some(self.knowledge.id()) {
            self.knowledge.require_operator("steer flights, or the tasks of others")?;
        }
        if known.is_revoked {
            let why =
                "this task was set going by someone who has been revoked, so it is over; start it again as a new one";
            return Err(Error::refused(why));
        }
        let (task, order) = (&known.task, known.task.record.order());
        match control {
            TaskControl::Retry(node) | TaskControl::Replace(node) if node >= task.nodes.len() => {
                Err(Error::refused(format_args!("the task has no node {node}")))
            }
            TaskControl::Retry(node) => self.retry(&known, node, drones.first()).await,
            TaskControl::Replace(top) => {
                let nodes = task.subtree(top).into_iter();
                let failed = nodes.filter(|&node| matches!(task.record.outcome(node), Some(Outcome::Failed(_))));
                let replaced =
                    |node| Event::Ended { node, attempt: task.record.attempt(node), outcome: Outcome::Replaced };
                self.revive(&known, failed.map(replaced).collect(), Vec::new(), None).await
            }
            TaskControl::Abort if order == Order::Abort => Ok(()),
            _ if known.has_ended || order == Order::Abort => Err(Error::refused("the task has ended")),
            TaskControl::Pause => self.stop(&known, Order::Pause).await,
            TaskControl::Abort => self.stop(&known, Order::Abort).await,
            TaskControl::Resume if order == Order::Go && self.release(&known, drones).await? => Ok(()),
            TaskControl::Resume => self.record(task.id, &[task.record.next_order(Order::Go).into()]).await,
        }
    }

    /// The drones are told first. The document records it afterwards.
    async fn stop(&self, known: &KnownTask, order: Order) -> Result<()> {
        let number = known.task.record.numbered_order().0.saturating_add(1);
        self.stop_flights(known, number, order);
        self.record(known.task.id, &[Event::Ordered { number, order }.into()]).await
    }

    /// Frees the airspace of a drone that is out of contact, on the operator's word that it is no longer in the air.
    pub async fn declare_landed(&self, agent: &str) -> Result<()> {
        self.knowledge.require_operator("declare a drone landed")?;
        let names = self.knowledge.names().await?;
        let id = names.find(agent)?;
        if id == self.knowledge.id() || self.knowledge.in_contact().await?.contains(&id) {
            let name = names.of(id);
            return Err(Error::refused(format_args!("{name} is in contact, and says itself when it has landed")));
        }
        for known in self.known_tasks().iter() {
            let own = known.unlanded().filter(|flight| flight.agent == id.to_string());
            let sorties = BTreeSet::from_iter(own.filter_map(|flight| Some(flight.sortie.as_ref()?.id.clone())));
            if !sorties.is_empty() {
                self.record(known.task.id, &Vec::from_iter(sorties.into_iter().map(Entry::Landed))).await?;
            }
        }
        Ok(())
    }
}
