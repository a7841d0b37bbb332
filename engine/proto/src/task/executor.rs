//! Deciding which of its own nodes an agent starts, pauses and stops.
//!
//! Only a node's executor starts it, and it notes each start on its own disk first. So an attempt runs at most once,
//! whatever is lost or repeated, and even if the task's document is edited by hand.

use std::collections::{BTreeMap, BTreeSet};

use super::{Event, NodeId, Order, Outcome, Task, TaskId, Wait};
use crate::AgentId;

/// One attempt at one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Run {
    pub task: TaskId,
    pub node: NodeId,
    pub attempt: u32,
}

impl Run {
    pub fn started(self) -> Event {
        Event::Started { node: self.node, attempt: self.attempt }
    }

    fn ended(self, outcome: Outcome) -> Event {
        Event::Ended { node: self.node, attempt: self.attempt, outcome }
    }
}

/// The driver carries out every effect before it polls again.
#[derive(Debug, PartialEq)]
pub enum Effect {
    /// Note the run on disk, record [`Run::started`], and only then begin the work.
    Start(Run),
    /// The same, for resumable work that a restart has interrupted.
    Resume(Run),
    /// Pass an order on to work that is running.
    Tell(Run, Order),
    Record(TaskId, Event),
}

/// The driver's word on a node that is due.
#[derive(Debug, PartialEq)]
pub enum Clearance {
    Go,
    Wait,
    /// It ends so, without starting.
    End(Outcome),
}

struct Work {
    told: Order,
    overdue: bool,
    resources: Vec<String>,
}

pub struct Executor {
    me: AgentId,
    begun: BTreeSet<Run>,
    running: BTreeMap<Run, Work>,
    /// How runs have ended, until their tasks show it. A write may fail.
    unrecorded: BTreeMap<Run, Outcome>,
}

impl Executor {
    /// `begun` is every run that is noted on disk.
    pub fn new(me: AgentId, begun: BTreeSet<Run>) -> Self {
        Self { me, begun, running: BTreeMap::new(), unrecorded: BTreeMap::new() }
    }

    /// Call it whenever a task changes, and now and then for the time windows. Earlier tasks get resources first.
    ///
    /// `clear` is asked about each node that is due for the first time.
    pub fn poll<'a>(
        &mut self,
        unix_ms: i64,
        tasks: impl IntoIterator<Item = &'a Task> + Clone,
        mut clear: impl FnMut(Run) -> Clearance,
    ) -> Vec<Effect> {
        let mut effects = Vec::new();
        self.unrecorded.retain(|run, outcome| {
            let task = tasks.clone().into_iter().find(|task| task.id == run.task);
            let is_missing = task.is_some_and(|task| !task.record.has_ended(run.node, run.attempt, outcome));
            effects.extend(is_missing.then(|| Effect::Record(run.task, run.ended(outcome.clone()))));
            is_missing
        });
        for (run, work) in self.running.iter_mut().filter(|(_, work)| work.told != Order::Abort) {
            let task = tasks.clone().into_iter().find(|task| task.id == run.task && run.node < task.nodes.len());
            work.overdue = task.and_then(|task| task.nodes[run.node].deadline_ms).is_some_and(|end| unix_ms > end);
            // A retry may have given the node to another agent while this one was out of contact.
            let task = task.filter(|task| task.record.attempt(run.node) == run.attempt);
            let order = task.filter(|_| !work.overdue).map_or(Order::Abort, |task| task.record.order());
            if std::mem::replace(&mut work.told, order) != order {
                effects.push(Effect::Tell(*run, order));
            }
        }
        for task in tasks {
            let open = |node: &NodeId| {
                let mine = task.nodes[*node].acts() && task.nodes[*node].executor == Some(self.me);
                mine && task.record.outcome(*node).is_none()
            };
            let open: Vec<_> = (0..task.nodes.len()).filter(open).collect();
            let standings = if open.is_empty() { Vec::new() } else { task.standings(&|_| true) };
            for node in open {
                effects.extend(self.consider(unix_ms, task, node, standings[node].wait, &mut clear));
            }
        }
        effects
    }

    fn consider(
        &mut self,
        unix_ms: i64,
        task: &Task,
        id: NodeId,
        wait: Wait,
        clear: &mut impl FnMut(Run) -> Clearance,
    ) -> Option<Effect> {
        let (node, run) = (&task.nodes[id], Run { task: task.id, node: id, attempt: task.record.attempt(id) });
        if self.running.keys().any(|other| (other.task, other.node) == (run.task, run.node))
            || self.unrecorded.contains_key(&run)
        {
            return None;
        }
        let end = |outcome| Some(Effect::Record(task.id, run.ended(outcome)));
        let interrupted = self.begun.contains(&run) || task.record.has_started(id);
        match task.record.order() {
            _ if interrupted && !node.resumable => return end(Outcome::Failed("its agent restarted meanwhile".into())),
            Order::Abort if interrupted => return end(Outcome::Aborted),
            Order::Go if interrupted || wait == Wait::Due => {}
            _ => return None,
        }
        if node.deadline_ms.is_some_and(|end| unix_ms > end) {
            return end(Outcome::Failed("its deadline passed before it could start".into()));
        }
        if node.not_before_ms.is_some_and(|start| unix_ms < start) {
            return None;
        }
        match if interrupted { Clearance::Go } else { clear(run) } {
            Clearance::Go => {}
            Clearance::Wait => return None,
            Clearance::End(outcome) => return end(outcome),
        }
        if self.running.values().flat_map(|work| &work.resources).any(|held| node.resources.contains(held)) {
            return None;
        }
        self.begun.insert(run);
        self.running.insert(run, Work { told: Order::Go, overdue: false, resources: node.resources.clone() });
        Some(if interrupted { Effect::Resume(run) } else { Effect::Start(run) })
    }

    /// Frees a run's resources. Each poll then asks for the outcome to be recorded, until it is.
    pub fn finish(&mut self, run: Run, outcome: Outcome) {
        let overdue = self.running.remove(&run).is_some_and(|work| work.overdue);
        let outcome = match outcome {
            Outcome::Aborted if overdue => Outcome::Failed("it was stopped at its deadline".into()),
            outcome => outcome,
        };
        self.unrecorded.insert(run, outcome);
    }
}
