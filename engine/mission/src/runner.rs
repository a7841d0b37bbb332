//! Drives the executor: starts this agent's nodes as they come due, and records how they end.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
    time::Duration,
};

use muster_base::clock;
use muster_proto::{
    Millis,
    flight::Cause,
    members,
    task::{Clearance, Effect, Event, Executor, Order, Outcome, Run, TaskId},
};
use tokio::{sync::watch, task::JoinSet};

use crate::{
    Mission,
    actions::Role,
    approved::Step,
    known::{Entry, KnownTask},
};

/// How often time windows are looked at.
const TICK: Duration = Duration::from_millis(500);
/// A write that failed is tried again after this long.
const AFTER_FAILURE: Millis = 3000;
/// An order that came directly is recorded here if its operator's record has not come in this time.
const RECORD_PATIENCE: Millis = 3000;

/// One attempt at one node.
pub(crate) struct Running {
    pub(crate) mission: Arc<Mission>,
    pub(crate) task: Arc<KnownTask>,
    pub(crate) run: Run,
    pub(crate) orders: watch::Receiver<Order>,
}

impl Running {
    pub(crate) fn step(&self) -> &Step {
        &self.task.approved.steps[self.run.node]
    }

    /// Returns how it ended, and the ids of the datasets that it made.
    async fn perform(self) -> (Outcome, Vec<String>) {
        let action = &self.step().task.action;
        let mut made = Vec::new();
        let result = match action.role() {
            Role::Work(work) => work.perform(&self).await,
            Role::Flight(leg) => return (self.mission.fly(&self, leg, &mut made).await, made),
            Role::Group | Role::Sender | Role::Goal(_) => {
                Err(format!("a {} node must be expanded before it is run", action.name()))
            }
        };
        let outcome = match result {
            Ok(answer) => Outcome::Succeeded(answer),
            Err(_) if *self.orders.borrow() == Order::Abort => Outcome::Aborted,
            Err(why) => Outcome::Failed(why),
        };
        (outcome, made)
    }
}

struct Runner {
    mission: Arc<Mission>,
    executor: Executor,
    work: JoinSet<(Outcome, Vec<String>)>,
    running: HashMap<tokio::task::Id, (Run, watch::Sender<Order>)>,
    /// The ids of the datasets that runs have made, until that is recorded.
    made: BTreeMap<Run, Vec<String>>,
    /// What has been written, and is still asked for. It counts for nothing if the node has meanwhile been given to another
    /// agent, and must not be written again for ever.
    written: Vec<(TaskId, Entry)>,
    /// When a write last failed.
    failed_at: Option<Millis>,
    /// Since when a task's document has lacked an order that came directly.
    unrecorded_since: Option<Millis>,
}

impl Mission {
    async fn aircraft_has_changed(&self) {
        match &self.aircraft {
            Some(aircraft) => aircraft.changed.notified().await,
            None => std::future::pending().await,
        }
    }

    /// Runs this agent's nodes, for as long as the agent runs.
    pub async fn run_tasks(self: Arc<Self>) {
        let begun = match self.store.runs().await {
            Ok(begun) => begun,
            Err(error) => return tracing::error!("no task can be run here: {error}"),
        };
        let (executor, mut records) = (Executor::new(self.knowledge.id(), begun), self.knowledge.watch_records());
        let mut runner = Runner {
            mission: self.clone(),
            executor,
            work: JoinSet::new(),
            running: HashMap::new(),
            made: BTreeMap::new(),
            written: Vec::new(),
            failed_at: None,
            unrecorded_since: None,
        };
        loop {
            records.mark_unchanged();
            runner.poll().await;
            tokio::select! {
                Some(ended) = runner.work.join_next_with_id() => {
                    let crashed = (Outcome::Failed("an internal error stopped it".into()), Vec::new());
                    let (id, (outcome, made)) = ended.unwrap_or_else(|error| (error.id(), crashed));
                    if let Some((run, _)) = runner.running.remove(&id) {
                        runner.executor.finish(run, outcome);
                        runner.made.insert(run, made);
                    }
                }
                Ok(()) = records.changed() => {}
                () = self.aircraft_has_changed() => {}
                () = tokio::time::sleep(TICK) => {}
            }
        }
    }
}

impl Runner {
    fn effects(&mut self, tasks: &Arc<Vec<Arc<KnownTask>>>) -> Vec<Effect> {
        let (now, all) = (clock::now(), Vec::from_iter(tasks.iter().map(|known| &known.task)));
        let Some(aircraft) = &self.mission.aircraft else {
            return self.executor.poll(now.unix_ms, all, |_| Clearance::Go);
        };
        let zones = self.mission.zones();
        let flies =
            |run: Run| tasks.iter().any(|known| known.task.id == run.task && known.open_flights.contains(&run.node));
        aircraft.read_vehicle();
        aircraft.with(|onboard| {
            onboard.learn(now.ms, tasks.clone(), zones);
            onboard.look(now);
            self.executor.poll(
                now.unix_ms,
                all,
                |run| if flies(run) { onboard.clearance(now, run) } else { Clearance::Go },
            )
        })
    }

    async fn poll(&mut self) {
        // One that knows it has been revoked starts nothing more.
        if self.mission.knowledge.roll().own_role().is_none() {
            for (_, orders) in self.running.values() {
                orders.send_replace(Order::Abort);
            }
            return;
        }
        let tasks = self.mission.known_tasks();
        let mut entries = Vec::new();
        let mut starts = Vec::new();
        for effect in self.effects(&tasks) {
            match effect {
                Effect::Start(run) | Effect::Resume(run) => starts.push(run),
                Effect::Tell(run, order) => {
                    if let Some((_, orders)) = self.running.values().find(|(running, _)| *running == run) {
                        orders.send_replace(order);
                    }
                }
                Effect::Record(task, event) => {
                    let made = match event {
                        Event::Ended { node, attempt, .. } => self.made.get(&Run { task, node, attempt }).cloned(),
                        _ => None,
                    };
                    entries.push((task, Entry::Event(event, made.unwrap_or_default())));
                }
            }
        }
        if entries.is_empty() {
            self.made.clear();
        }
        entries.extend(self.aircraft_entries());
        self.record(entries).await;
        for run in starts {
            self.start(run, &tasks).await;
        }
    }

    /// What the aircraft has to put on record.
    fn aircraft_entries(&mut self) -> Vec<(TaskId, Entry)> {
        let (Some(aircraft), now) = (&self.mission.aircraft, clock::now().ms) else { return Vec::new() };
        let (stops, sorties) = aircraft.with(|onboard| (onboard.unrecorded_stops(), onboard.finished_sorties(now)));
        self.unrecorded_since = self.unrecorded_since.or(Some(now)).filter(|_| !stops.is_empty());
        let is_overdue = self.unrecorded_since.is_some_and(|since| now >= since + RECORD_PATIENCE);
        // A member's word for an operator's order would count for nothing. Its aircraft obeys all the same.
        let records_stops = is_overdue && self.mission.knowledge.roll().own_role() == Some(members::Role::Operator);
        let stops = stops.into_iter().filter(|_| records_stops).map(|(task, event)| (task, event.into()));
        stops.chain(sorties.into_iter().map(|(task, sortie)| (task, Entry::Landed(sortie)))).collect()
    }

    /// What cannot be written now comes up again at a later poll.
    async fn record(&mut self, mut entries: Vec<(TaskId, Entry)>) {
        self.written.retain(|entry| entries.contains(entry));
        entries.retain(|entry| !self.written.contains(entry));
        for of_one_task in entries.chunk_by(|a, b| a.0 == b.0) {
            if self.failed_at.is_some_and(|failed_at| clock::now().ms < failed_at + AFTER_FAILURE) {
                return;
            }
            let own = Vec::from_iter(of_one_task.iter().map(|(_, entry)| entry.clone()));
            let written = self.mission.record(of_one_task[0].0, &own).await;
            if let (Err(error), None) = (&written, self.failed_at) {
                tracing::warn!("a task's state could not be stored, and will be tried again: {error}");
            }
            self.written.extend(of_one_task.iter().filter(|_| written.is_ok()).cloned());
            self.failed_at = written.is_err().then(|| clock::now().ms);
        }
    }

    async fn start(&mut self, run: Run, tasks: &[Arc<KnownTask>]) {
        let Some(known) = tasks.iter().find(|known| known.task.id == run.task).cloned() else { return };
        let noted = async {
            self.mission.store.note_run(run).await?;
            self.mission.record(run.task, &[run.started().into()]).await
        };
        let goes_home = known.approved.steps[run.node].task.action.leg().is_some_and(|leg| leg.goes_home());
        // A full disk must not keep an aircraft from coming home.
        if let Some(error) = noted.await.err().filter(|_| !goes_home) {
            let flies = known.open_flights.contains(&run.node);
            if let Some(aircraft) = self.mission.aircraft.as_ref().filter(|_| flies) {
                aircraft.with(|onboard| onboard.give_up_hovering(clock::now().ms, Cause::Failure));
            }
            return self.executor.finish(run, Outcome::Failed(error.to_string()));
        }
        let (orders, told) = watch::channel(Order::Go);
        let running = Running { mission: self.mission.clone(), task: known, run, orders: told };
        let work = self.work.spawn(running.perform());
        self.running.insert(work.id(), (run, orders));
    }
}
