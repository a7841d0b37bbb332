//! Asking the agent at intervals what has changed. Features learn of it through the team's snapshot and [`Watches`].

use std::{
    collections::BTreeMap,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use muster_agent::{Agent, TaskState};
use tokio::sync::{Notify, watch};

use super::{Catalogue, Envelope, Job, Team, TeamSnapshot};

const IDLE: Duration = Duration::from_millis(700);
const BUSY: Duration = Duration::from_millis(120);
/// How soon the window is drawn after a poll with news, and one without. Drawing is most of what an idle station costs.
const NEWS: Duration = Duration::from_millis(1);
const NO_NEWS: Duration = Duration::from_secs(2);
const AFTER_FAILURE: Duration = Duration::from_secs(5);
/// The datasets are listed again when one of these changes. That also runs the generated query again, which is why
/// buildings and victims are among them.
const LISTED_DOCUMENTS: [&str; 4] = ["datasets", "team", "buildings", "victims"];

/// Each document's newest revision, by the document's name.
pub(crate) type Heads = BTreeMap<String, String>;

/// Changes for jobs to wait on. A job clones the receivers that it needs.
pub(crate) struct Watches {
    pub(crate) datasets: watch::Receiver<Arc<Catalogue>>,
    pub(crate) heads: watch::Receiver<Heads>,
    /// Fires again and again while any transfer is under way.
    pub(crate) transferring: watch::Receiver<()>,
}

/// How the rest of the station asks for fresher news.
#[derive(Default)]
pub(super) struct Refresh {
    wake: Notify,
    relist: AtomicBool,
}

impl Refresh {
    pub(super) fn now(&self) {
        self.wake.notify_one();
    }

    pub(super) fn relist_datasets(&self) {
        self.relist.store(true, Ordering::Relaxed);
    }
}

pub(super) struct Poller {
    team: Team,
    refresh: Arc<Refresh>,
    datasets: watch::Sender<Arc<Catalogue>>,
    heads: watch::Sender<Heads>,
    transferring: watch::Sender<()>,
}

impl Poller {
    pub(super) fn new(team: Team, refresh: Arc<Refresh>) -> (Self, Watches) {
        let poller = Self {
            team,
            refresh,
            datasets: watch::Sender::default(),
            heads: watch::Sender::default(),
            transferring: watch::Sender::default(),
        };
        let watches = Watches {
            datasets: poller.datasets.subscribe(),
            heads: poller.heads.subscribe(),
            transferring: poller.transferring.subscribe(),
        };
        (poller, watches)
    }

    /// After a failure, such as a store that cannot be read for a while, it says so and goes on.
    pub(super) async fn run(self, job: Job) -> anyhow::Result<()> {
        loop {
            if let Err(error) = self.poll_until_failure(&job).await {
                job.alarm(format!("What the station shows may be out of date: {error}"));
            }
            tokio::time::sleep(AFTER_FAILURE).await;
        }
    }

    async fn poll_until_failure(&self, job: &Job) -> anyhow::Result<()> {
        let mut last_shown = None;
        let mut last_listed = None;
        loop {
            let team = self.snapshot(&job.agent).await?;
            let transferring = team.transfers.iter().any(|transfer| !transfer.state.has_ended());
            let busy = transferring || is_working(&team);
            let shown = Some(at_a_glance(&team));
            let listed = Some(what_the_list_depends_on(&team));

            let heads = Heads::from_iter(team.status.documents.iter().map(|doc| (doc.name.clone(), doc.head.clone())));
            if *self.heads.borrow() != heads {
                self.heads.send_replace(heads);
            }
            if transferring {
                self.transferring.send_replace(());
            }
            job.send_within(if busy || shown != last_shown { NEWS } else { NO_NEWS }, Envelope::Team(team.into()));
            last_shown = shown;
            if self.refresh.relist.swap(false, Ordering::Relaxed) || listed != last_listed {
                self.list_datasets(job).await?;
                last_listed = listed;
            }
            if tokio::time::timeout(if busy { BUSY } else { IDLE }, self.refresh.wake.notified()).await.is_ok() {
                // Gives the command that asked time to take effect.
                tokio::time::sleep(BUSY / 4).await;
            }
        }
    }

    async fn snapshot(&self, agent: &Agent) -> anyhow::Result<TeamSnapshot> {
        let status = agent.status().await?;
        let mut drone_statuses = Vec::new();
        for drone in &self.team.agents()[1..] {
            drone_statuses.push(drone.status().await?);
        }
        let transfers = agent.transfers();
        let tasks = agent.tasks().await?.into();
        Ok(TeamSnapshot { taken_at: Instant::now(), status, drone_statuses, transfers, tasks })
    }

    async fn list_datasets(&self, job: &Job) -> anyhow::Result<()> {
        let found = job.agent.datasets(None, None).await?;
        let old = self.datasets.borrow().clone();
        let catalogue = Arc::new(tokio::task::block_in_place(|| Catalogue::new(found, &old)));
        self.datasets.send_replace(catalogue.clone());
        job.send(Envelope::Datasets(catalogue));
        Ok(())
    }
}

/// Whether a drone is flying or a task is running.
fn is_working(team: &TeamSnapshot) -> bool {
    team.status.peers.iter().any(|peer| peer.telemetry.is_some_and(|at| at.height_above_ground_m > 0.0))
        || team.tasks.iter().any(|task| task.state == TaskState::Running)
}

/// The parts of a snapshot whose change must be drawn at once.
fn at_a_glance(TeamSnapshot { status, transfers, tasks, .. }: &TeamSnapshot) -> impl PartialEq + use<> {
    let peers = Vec::from_iter(status.peers.iter().map(|peer| (peer.name.clone(), peer.signal, peer.telemetry)));
    let documents = Vec::from_iter(status.documents.iter().map(|doc| (doc.in_sync, doc.master.clone())));
    (peers, status.absent.clone(), documents, transfers.clone(), tasks.clone())
}

/// The list of datasets changes with their descriptions, and when a transfer brings its first bytes or ends.
fn what_the_list_depends_on(team: &TeamSnapshot) -> impl PartialEq + use<> {
    let documents = team.status.documents.iter().filter(|doc| LISTED_DOCUMENTS.contains(&doc.name.as_str()));
    let transfers = team.transfers.iter().map(|it| (it.id, it.done_bytes > 0, it.state.has_ended()));
    (Vec::from_iter(documents.map(|doc| doc.head.clone())), Vec::from_iter(transfers))
}
