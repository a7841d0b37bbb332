//! Running work in the background. Only jobs wait for the agent, the disk or the network.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, mpsc},
    time::Duration,
};

use anyhow::Context;
use eframe::egui;
use muster_agent::Agent;
use muster_spatial::Region;
use parking_lot::Mutex;
use tokio::{
    runtime::Handle,
    sync::watch,
    task::{AbortHandle, JoinSet},
};

use super::{
    Envelope, Team, WindowCommand,
    listener::{Listener, Watches},
};
use crate::format;

/// What a running job is given: the agent, and the way back to the UI thread.
#[derive(Clone)]
pub(crate) struct Job {
    pub(crate) agent: Agent,
    pub(crate) egui: egui::Context,
    outbox: mpsc::Sender<Envelope>,
}

impl Job {
    pub(crate) fn send(&self, message: impl Into<Envelope>) {
        self.send_within(Duration::ZERO, message);
    }

    /// Has the window drawn within `delay`. egui draws two frames if the delay is zero, and otherwise one.
    pub(crate) fn send_within(&self, delay: Duration, message: impl Into<Envelope>) {
        self.outbox.send(message.into()).ok();
        self.egui.request_repaint_after(delay);
    }

    pub(crate) fn notify(&self, text: String) {
        self.send(WindowCommand::Notice(text));
    }

    pub(crate) fn alarm(&self, text: String) {
        self.send(WindowCommand::Alarm(text));
    }
}

/// How far a long job has come.
#[derive(Clone)]
pub(crate) struct Progress {
    pub(crate) words: String,
    /// From 0 to 1, if the job can tell.
    pub(crate) share: Option<f32>,
}

/// A job that the operator can watch and cancel.
pub(crate) struct RunningJob {
    pub(crate) progress: Arc<Mutex<Progress>>,
    pub(crate) handle: AbortHandle,
}

/// Holds the newest job of some kind, and cancels the one before it.
#[derive(Default)]
pub(crate) struct JobSlot(Option<AbortHandle>);

impl JobSlot {
    pub(crate) fn replace(&mut self, job: AbortHandle) {
        self.cancel();
        self.0 = Some(job);
    }

    pub(crate) fn cancel(&mut self) {
        if let Some(job) = self.0.take() {
            job.abort();
        }
    }
}

pub(crate) struct Jobs {
    pub(crate) team: Team,
    pub(crate) runtime: Handle,
    pub(crate) watches: Watches,
    /// Dropping this ends them all.
    running: JoinSet<()>,
    job: Job,
    inbox: mpsc::Receiver<Envelope>,
}

impl Jobs {
    pub(crate) fn start(egui: &egui::Context, runtime: Handle, team: Team) -> Self {
        let (outbox, inbox) = mpsc::channel();
        let job = Job { agent: team.agents()[0].clone(), egui: egui.clone(), outbox };
        let (listener, watches) = Listener::new(team.clone());
        let mut jobs = Self { team, runtime, watches, running: JoinSet::new(), job, inbox };
        jobs.spawn(|job| listener.run(job));
        jobs
    }

    /// What a job is given, for callbacks and for calls to the agent that do not wait.
    pub(crate) fn handle(&self) -> &Job {
        &self.job
    }

    /// An error from `work` becomes an alarm.
    pub(crate) fn spawn<F>(&mut self, work: impl FnOnce(Job) -> F) -> AbortHandle
    where
        F: Future<Output = anyhow::Result<()>> + Send + 'static,
    {
        let job = self.job.clone();
        let work = work(job.clone());
        let reported = async move {
            // A watch channel closes only when the station does.
            if let Err(error) = work.await
                && !error.is::<watch::error::RecvError>()
            {
                job.alarm(crate::hints::for_station(&error));
            }
        };
        self.running.spawn_on(reported, &self.runtime)
    }

    /// For work that shows its progress, and can be cancelled.
    pub(crate) fn spawn_with_progress<F>(&mut self, words: String, work: impl FnOnce(Job, Arc<Mutex<Progress>>) -> F)
    where
        F: Future<Output = anyhow::Result<()>> + Send + 'static,
    {
        let progress = Arc::new(Mutex::new(Progress { words, share: None }));
        let handle = self.spawn(|job| work(job, progress.clone()));
        self.job.send(WindowCommand::ShowProgress(RunningJob { progress, handle }));
    }

    /// Writes a file, and tells the operator how that went. `write` may block.
    pub(crate) fn save(&mut self, path: PathBuf, write: impl FnOnce(&Path) -> anyhow::Result<()> + Send + 'static) {
        self.spawn(|job| async move {
            let saved = tokio::task::block_in_place(|| write(&path));
            saved.with_context(|| format!("{} is not saved", path.file_name().unwrap_or_default().display()))?;
            job.notify(format!("Saved {}", path.display()));
            Ok(())
        });
    }

    /// Merges clouds or rasters into one file, and tells the operator how that went.
    pub(crate) fn export(&mut self, datasets: Vec<String>, region: Option<Region>, path: PathBuf) {
        let name = path.file_name().unwrap_or_default().display().to_string();
        self.spawn_with_progress(format!("Writing {name}"), |job, _| async move {
            let exported = job.agent.export_with_warnings(&datasets, region.as_ref(), None, &path).await?;
            for warning in exported.warnings {
                job.alarm(format!("{name}: {warning}"));
            }
            let amount = exported.size.map_or_else(|| format::counted(exported.points, "point"), format::cells);
            job.notify(format!("Saved {amount} in {}", path.display()));
            Ok(())
        });
    }

    /// Frees a value with thousands of parts in the background, since that would cost the UI thread a frame.
    pub(crate) fn discard(&self, old: impl Send + 'static) {
        self.runtime.spawn_blocking(move || drop(old));
    }

    pub(crate) fn cancel_all(&mut self) {
        self.running.abort_all();
    }

    /// The next thing that a job has sent, or an alarm for one that has panicked.
    pub(crate) fn next_message(&mut self) -> Option<Envelope> {
        while let Some(ended) = self.running.try_join_next() {
            if let Err(error) = ended
                && error.is_panic()
            {
                let text = format!("Some work in the background met an internal error: {error}");
                return Some(WindowCommand::Alarm(text).into());
            }
        }
        self.inbox.try_recv().ok()
    }
}
