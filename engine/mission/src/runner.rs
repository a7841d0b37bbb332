//! Drives the executor: starts this agent's nodes as they come due, and records how they end.

use std::{collections::HashMap, sync::Arc, time::Duration};

use muster_base::{Result, clock};
use muster_knowledge::rdf::vocab;
use muster_proto::task::{Effect, Executor, Order, Outcome, Run};
use tokio::{sync::watch, task::JoinSet};

use crate::{Mission, actions::Role, approved::Step, document::KnownTask};

/// How often time windows are looked at, and a write that failed is tried again.
const TICK: Duration = Duration::from_millis(500);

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
            Role::Flight(leg) => self.mission.fly(&self, leg, &mut made).await.map(|()| true),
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
}

impl Mission {
    /// Runs this agent's nodes, for as long as the agent runs.
    pub async fn run_tasks(self: Arc<Self>) {
        let begun = match self.store.runs().await {
            Ok(begun) => begun,
            Err(error) => return tracing::error!("no task can be run here: {error}"),
        };
        let (executor, doc) = (Executor::new(self.knowledge.id(), begun), vocab::tasks_document());
        let mut runner = Runner { mission: self.clone(), executor, work: JoinSet::new(), running: HashMap::new() };
        loop {
            let version = self.knowledge.index().version(&doc);
            runner.poll().await;
            tokio::select! {
                Some(ended) = runner.work.join_next_with_id() => {
                    let crashed = (Outcome::Failed("an internal error stopped it".into()), Vec::new());
                    let (id, (outcome, made)) = ended.unwrap_or_else(|error| (error.id(), crashed));
                    if let Some((run, _)) = runner.running.remove(&id) {
                        runner.finish(run, outcome, &made).await;
                    }
                }
                Ok(()) = self.knowledge.wait_for(|index| (index.version(&doc) != version).then_some(())) => {}
                () = tokio::time::sleep(TICK) => {}
            }
        }
    }
}

fn warn_if_failed(result: Result<()>) {
    result.unwrap_or_else(|error| tracing::warn!("a task's state could not be stored: {error}"));
}

impl Runner {
    async fn poll(&mut self) {
        let tasks = self.mission.known_tasks();
        let effects = self.executor.poll(clock::now().unix_ms, Vec::from_iter(tasks.iter().map(|known| &known.task)));
        for effect in effects {
            match effect {
                Effect::Start(run) | Effect::Resume(run) => {
                    let Some(known) = tasks.iter().find(|known| known.task.id == run.task).cloned() else { continue };
                    let noted = async {
                        self.mission.store.note_run(run).await?;
                        self.mission.record_events(run.task, &[run.started()], &[]).await
                    };
                    if let Err(error) = noted.await {
                        self.finish(run, Outcome::Failed(error.to_string()), &[]).await;
                        continue;
                    }
                    let (orders, told) = watch::channel(Order::Go);
                    let running = Running { mission: self.mission.clone(), task: known, run, orders: told };
                    let work = self.work.spawn(running.perform());
                    self.running.insert(work.id(), (run, orders));
                }
                Effect::Tell(run, order) => {
                    if let Some((_, orders)) = self.running.values().find(|(running, _)| *running == run) {
                        orders.send_replace(order);
                    }
                }
                Effect::Record(task, event) => warn_if_failed(self.mission.record_events(task, &[event], &[]).await),
            }
        }
    }

    async fn finish(&mut self, run: Run, outcome: Outcome, made: &[String]) {
        let event = self.executor.finish(run, outcome);
        warn_if_failed(self.mission.record_events(run.task, &[event], made).await);
    }
}
