//! Listening to the agent, and reading again what it says has changed. Features learn of it through the team's snapshot
//! and [`Watches`].

use std::{
    collections::HashSet,
    sync::Arc,
    time::{Duration, Instant},
};

use muster_agent::{Agent, Event, Events, Status, TaskStatus};
use tokio::sync::watch;

use super::{Catalogue, Envelope, Job, Team, TeamSnapshot};
use crate::station::ui::words;

/// Changes that come sooner than this after a reading are read together.
const LEAST_GAP: Duration = Duration::from_millis(100);
/// After an edit the team is out of step for a moment. A change to the team alone is read this much later, so that the
/// title bar does not flicker.
const SETTLING: Duration = Duration::from_millis(400);
/// Ages and counts of traffic grow all the time, so no event tells of them. They are read this often.
const AGEING: Duration = Duration::from_secs(1);
/// How soon the window is drawn after a reading with news, and one without. Drawing is most of what an idle station costs.
const NEWS: Duration = Duration::from_millis(1);
const NO_NEWS: Duration = Duration::from_secs(2);
const AFTER_FAILURE: Duration = Duration::from_secs(5);
/// The datasets are listed again when one of these changes. That also runs the generated query again, which is why
/// buildings and victims are among them.
const LISTED_DOCUMENTS: [&str; 5] = ["datasets", "team", "buildings", "victims", "changes"];

/// Changes for jobs to wait on. A job clones the receivers that it needs.
pub(crate) struct Watches {
    pub(crate) datasets: watch::Receiver<Arc<Catalogue>>,
    /// Fires whenever a transfer has come further.
    pub(crate) transferring: watch::Receiver<()>,
}

/// The events of several agents. The station's own must be the first.
pub(crate) struct TeamEvents(Vec<Events>);

impl TeamEvents {
    pub(crate) fn of(agents: &[Agent]) -> Self {
        Self(agents.iter().map(Agent::events).collect())
    }

    /// Waits for news from any agent, and returns it with that agent's index. It never returns once one has stopped,
    /// since the station then ends its jobs.
    async fn next(&mut self) -> (usize, Vec<Event>) {
        match futures_util::future::select_all(self.0.iter_mut().map(|events| Box::pin(events.next()))).await {
            (Some(news), agent, _) => (agent, news),
            (None, ..) => std::future::pending().await,
        }
    }

    /// Waits until a document has changed on any agent, and returns the names of those that have.
    pub(crate) async fn changed_documents(&mut self) -> Vec<String> {
        loop {
            let mut news = self.next().await.1;
            // One busy agent must not keep the others' news waiting.
            while let Some((_, more)) = futures_util::FutureExt::now_or_never(self.next()) {
                news.extend(more);
            }
            let name = |event| if let Event::Document(doc) = event { Some(doc) } else { None };
            let changed = HashSet::<_>::from_iter(news.into_iter().filter_map(name));
            if !changed.is_empty() {
                return changed.into_iter().collect();
            }
        }
    }

    /// Waits until one of these documents has changed on any agent.
    pub(crate) async fn change_to(&mut self, documents: &[&str]) {
        while !self.changed_documents().await.iter().any(|doc| documents.contains(&doc.as_str())) {}
    }
}

/// What has changed since the last reading. The statuses and the transfers are cheap, and are always read.
#[derive(Default)]
struct Stale {
    datasets: bool,
    telemetry: bool,
    transfers: bool,
    /// By id.
    tasks: HashSet<String>,
}

impl Stale {
    fn add(&mut self, event: Event) {
        match event {
            Event::Document(doc) => self.datasets |= LISTED_DOCUMENTS.contains(&doc.as_str()),
            Event::Holdings => self.datasets = true,
            Event::Telemetry => self.telemetry = true,
            Event::Transfers => self.transfers = true,
            Event::Task(id) => drop(self.tasks.insert(id)),
            _ => {}
        }
    }

    /// Waits until it is time for the next reading.
    async fn gather(events: &mut TeamEvents) -> Self {
        let mut stale = Self::default();
        let mut deadline = Instant::now() + AGEING;
        while let Ok((agent, news)) = tokio::time::timeout_at(deadline.into(), events.next()).await {
            // Of the demo's drones, only the statuses are shown.
            for event in news.into_iter().filter(|_| agent == 0) {
                stale.add(event);
            }
            if stale.datasets || stale.telemetry || stale.transfers || !stale.tasks.is_empty() {
                break;
            }
            deadline = deadline.min(Instant::now() + SETTLING);
        }
        stale
    }
}

pub(super) struct Listener {
    team: Team,
    datasets: watch::Sender<Arc<Catalogue>>,
    transferring: watch::Sender<()>,
}

impl Listener {
    pub(super) fn new(team: Team) -> (Self, Watches) {
        let listener = Self { team, datasets: watch::Sender::default(), transferring: watch::Sender::default() };
        let watches =
            Watches { datasets: listener.datasets.subscribe(), transferring: listener.transferring.subscribe() };
        (listener, watches)
    }

    /// After a failure, such as a store that cannot be read for a while, it says so and starts afresh.
    pub(super) async fn run(self, job: Job) -> anyhow::Result<()> {
        loop {
            if let Err(error) = self.listen_until_failure(&job).await {
                job.alarm(format!("What the station shows may be out of date: {error}"));
            }
            tokio::time::sleep(AFTER_FAILURE).await;
        }
    }

    async fn listen_until_failure(&self, job: &Job) -> anyhow::Result<()> {
        let mut events = TeamEvents::of(self.team.agents());
        let mut tasks: Arc<[_]> = job.agent.tasks().await?.into_iter().map(Arc::new).collect();
        let mut stale = Stale { datasets: true, ..Stale::default() };
        let (mut last_shown, mut under_way) = (None, 0);
        loop {
            if !stale.tasks.is_empty() {
                tasks = with_changes(&tasks, &stale.tasks, job.agent.tasks_among(&stale.tasks).await?);
            }
            let team = self.snapshot(&job.agent, tasks.clone()).await?;
            // What a transfer has brought is told before its end, or it would be offered again in between.
            let running = team.transfers.iter().filter(|transfer| !transfer.state.has_ended()).count();
            if running < std::mem::replace(&mut under_way, running) {
                self.list_datasets(job).await?;
                stale.datasets = false;
            }
            if stale.transfers {
                self.transferring.send_replace(());
            }
            let shown = Some(at_a_glance(&team.status));
            let has_news = stale.transfers || !stale.tasks.is_empty() || shown != last_shown;
            last_shown = shown;
            job.send_within(if has_news { NEWS } else { NO_NEWS }, Envelope::Team(team.into()));
            if stale.datasets {
                self.list_datasets(job).await?;
            }
            tokio::time::sleep(LEAST_GAP).await;
            stale = Stale::gather(&mut events).await;
        }
    }

    async fn snapshot(&self, agent: &Agent, tasks: Arc<[Arc<TaskStatus>]>) -> anyhow::Result<TeamSnapshot> {
        let status = agent.status().await?;
        let mut drone_statuses = Vec::new();
        for drone in &self.team.agents()[1..] {
            drone_statuses.push(drone.status().await?);
        }
        Ok(TeamSnapshot { taken_at: Instant::now(), status, drone_statuses, transfers: agent.transfers(), tasks })
    }

    async fn list_datasets(&self, job: &Job) -> anyhow::Result<()> {
        let found = job.agent.datasets(None, None).await?;
        let old = self.datasets.borrow().clone();
        let catalogue = Arc::new(tokio::task::block_in_place(|| Catalogue::new(found, job.agent.incident(), &old)));
        self.datasets.send_replace(catalogue.clone());
        job.send(Envelope::Datasets(catalogue));
        Ok(())
    }
}

/// The list with `fresh` in place of the tasks that have `changed`, oldest first.
fn with_changes(
    tasks: &[Arc<TaskStatus>],
    changed: &HashSet<String>,
    fresh: Vec<TaskStatus>,
) -> Arc<[Arc<TaskStatus>]> {
    let kept = tasks.iter().filter(|task| !changed.contains(&task.id)).cloned();
    let mut tasks = Vec::from_iter(kept.chain(fresh.into_iter().map(Arc::new)));
    tasks.sort_by(|a, b| (&a.created_at, &a.id).cmp(&(&b.created_at, &b.id)));
    tasks.into()
}

/// The parts of a status whose change must be drawn at once.
fn at_a_glance(status: &Status) -> impl PartialEq + use<> {
    let peers = Vec::from_iter(status.peers.iter().map(|peer| {
        let autopilot = peer.autopilot.as_ref().map(|it| (it.mode.clone(), it.armed, it.warnings.len()));
        (peer.name.clone(), peer.signal, peer.telemetry, words::activity(peer), words::staleness(peer), autopilot)
    }));
    let documents = Vec::from_iter(status.documents.iter().map(|doc| (doc.in_sync, doc.master.clone())));
    let absent = Vec::from_iter(status.absent.iter().map(|peer| (peer.name.clone(), peer.silent_secs)));
    let on_ground = Vec::from_iter(status.ground_teams.iter().map(|team| (team.longitude, team.latitude)));
    (peers, absent, documents, on_ground)
}
