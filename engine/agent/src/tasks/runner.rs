//! Drives the executor: starts this agent's nodes as they come due, and records how they end.

use std::{collections::HashMap, time::Duration};

use muster_proto::{
    task::{Effect, Executor, Order, Outcome, Run},
    wire::Body,
};
use tokio::{sync::watch, task::JoinSet};

use crate::{Agent, Result, clock, rdf::vocab};

/// How often time windows are looked at, and a write that failed is tried again.
const TICK: Duration = Duration::from_millis(500);
/// Progress is sent to the team in this many steps.
const PROGRESS_STEPS: f32 = 50.0;

struct Runner {
    agent: Agent,
    executor: Executor,
    work: JoinSet<(Outcome, Vec<String>)>,
    running: HashMap<tokio::task::Id, (Run, watch::Sender<Order>)>,
}

impl Agent {
    pub(crate) async fn run_tasks(self) {
        let begun = match self.0.store.runs().await {
            Ok(begun) => begun,
            Err(error) => return tracing::error!("no task can be run here: {error}"),
        };
        let (executor, doc) = (Executor::new(self.0.id, begun), vocab::tasks_document());
        let mut runner = Runner { agent: self.clone(), executor, work: JoinSet::new(), running: HashMap::new() };
        loop {
            let version = self.0.sync.index().version(&doc);
            runner.poll().await;
            tokio::select! {
                Some(ended) = runner.work.join_next_with_id() => {
                    let crashed = (Outcome::Failed("an internal error stopped it".into()), Vec::new());
                    let (id, (outcome, made)) = ended.unwrap_or_else(|error| (error.id(), crashed));
                    if let Some((run, _)) = runner.running.remove(&id) {
                        runner.finish(run, outcome, &made).await;
                    }
                }
                Ok(()) = self.0.sync.wait_for(|index| (index.version(&doc) != version).then_some(())) => {}
                () = tokio::time::sleep(TICK) => {}
            }
        }
    }

    pub(super) fn share_progress(&self, run: Run, share: f32) {
        let share = (share * PROGRESS_STEPS).floor() / PROGRESS_STEPS;
        if self.0.tasks.progress.lock().get(&(run.task, run.node)) != Some(&share) {
            self.0.tasks.note_progress(run.task, run.node, share);
            self.network()
                .into_iter()
                .for_each(|network| network.send(None, Body::Progress(run.task, run.node, share)));
        }
    }
}

fn complain(result: Result<()>) {
    result.unwrap_or_else(|error| tracing::warn!("a task's state could not be stored: {error}"));
}

impl Runner {
    async fn poll(&mut self) {
        let tasks = self.agent.known_tasks();
        let effects = self.executor.poll(clock::now().unix_ms, Vec::from_iter(tasks.iter().map(|known| &known.task)));
        for effect in effects {
            match effect {
                Effect::Start(run) | Effect::Resume(run) => {
                    let Some(known) = tasks.iter().find(|known| known.task.id == run.task).cloned() else { continue };
                    let noted = async {
                        self.agent.0.store.note_run(run).await?;
                        self.agent.record_events(run.task, &[run.started()], &[]).await
                    };
                    if let Err(error) = noted.await {
                        self.finish(run, Outcome::Failed(error.to_string()), &[]).await;
                        continue;
                    }
                    let (agent, (orders, told)) = (self.agent.clone(), watch::channel(Order::Go));
                    let work = self.work.spawn(async move { agent.perform(&known, run, told).await });
                    self.running.insert(work.id(), (run, orders));
                }
                Effect::Tell(run, order) => {
                    self.running.values().find(|work| work.0 == run).map(|work| work.1.send_replace(order));
                }
                Effect::Record(task, event) => complain(self.agent.record_events(task, &[event], &[]).await),
            }
        }
    }

    async fn finish(&mut self, run: Run, outcome: Outcome, made: &[String]) {
        let event = self.executor.finish(run, outcome);
        complain(self.agent.record_events(run.task, &[event], made).await);
    }
}
