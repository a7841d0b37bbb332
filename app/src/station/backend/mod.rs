//! All of the station's waiting: tasks that call the agent, and send what they learn to the UI thread.

mod clouds;
mod from_above;
mod poll;
mod query;
mod tasks;

use std::{
    path::{Path, PathBuf},
    sync::{Arc, mpsc},
    time::Instant,
};

use eframe::egui::{self, ColorImage};
use muster_agent::{Agent, Dataset, DeltaText, Fetch, Status, Task, Transfer, TransferState};
use muster_spatial::{Bounds, LonLat, Region, cloud::Placement};
use tokio::{
    runtime::Handle,
    sync::{Notify, watch},
    task::{AbortHandle, JoinSet},
};

use super::{
    Team,
    model::KnownDataset,
    query::{QueryError, Results},
    revisions::News,
    scene::Patch,
    tasks::TaskEvent,
};

const REGION_EXTENSIONS: [&str; 7] = ["geojson", "json", "kml", "kmz", "gpx", "wkt", "plan"];

pub(super) enum Event {
    /// The status of each agent in this process, the station's own first.
    Polled {
        statuses: Vec<Status>,
        transfers: Vec<Transfer>,
        at: Instant,
    },
    Datasets(Arc<Vec<KnownDataset>>),
    /// With the clouds in the results.
    Answered(Result<Results, QueryError>, Vec<Patch>),
    Delta(DeltaText),
    History(News),
    Patch(Patch),
    FromAbove {
        dataset: String,
        bounds: Bounds,
        image: ColorImage,
    },
    Imported(Box<Dataset>),
    /// From a file.
    Region(Region),
    /// By the case study, for the operator.
    Drawn(Region),
    Task(TaskEvent),
    Notice(String),
    Failed(String),
}

#[derive(Clone)]
struct Post {
    events: mpsc::Sender<Event>,
    ctx: egui::Context,
}

impl Post {
    fn send(&self, event: Event) {
        self.events.send(event).ok();
        self.ctx.request_repaint();
    }
}

pub(super) struct Backend {
    team: Team,
    runtime: Handle,
    /// Dropping this ends them all.
    tasks: JoinSet<()>,
    post: Post,
    events: mpsc::Receiver<Event>,
    hurry: Arc<Notify>,
    focus: watch::Sender<Option<LonLat>>,
    query: Option<AbortHandle>,
    history: Option<AbortHandle>,
    proposing: Option<AbortHandle>,
}

impl Backend {
    pub(super) fn start(ctx: &egui::Context, runtime: Handle, team: Team) -> Self {
        let (sender, events) = mpsc::channel();
        let (post, tasks) = (Post { events: sender, ctx: ctx.clone() }, JoinSet::new());
        let (hurry, focus) = Default::default();
        let mut backend =
            Self { team, runtime, tasks, post, events, hurry, focus, query: None, history: None, proposing: None };
        let (team, hurry, agent) = (backend.team.clone(), backend.hurry.clone(), backend.agent().clone());
        let (datasets, focus) = (watch::Sender::default(), backend.focus.subscribe());
        let known = datasets.subscribe();
        backend.spawn(|post| clouds::load(agent, known, focus, post));
        backend.spawn(|post| poll::team(team, datasets, hurry, post));
        match backend.team.clone() {
            Team::Demo(demo) if demo.setup().case_study => {
                drop(backend.spawn(|post| tasks::play_case_study(demo, post)))
            }
            Team::Demo(demo) => drop(backend.spawn(|_| async move { Ok(demo.hand_out_scans().await?) })),
            Team::Real(_) => {}
        }
        backend
    }

    pub(super) fn agent(&self) -> &Agent {
        &self.team.agents()[0]
    }

    pub(super) fn next_event(&self) -> Option<Event> {
        self.events.try_recv().ok()
    }

    /// Looks at the agent now, instead of at the next regular time.
    pub(super) fn hurry(&self) {
        self.hurry.notify_one();
    }

    /// Makes the 3D view hold the clouds near a place.
    pub(super) fn look_at(&self, place: LonLat) {
        self.focus.send_replace(Some(place));
    }

    /// An error from `work` becomes an alarm.
    fn spawn<F: Future<Output = anyhow::Result<()>> + Send + 'static>(
        &mut self,
        work: impl FnOnce(Post) -> F,
    ) -> AbortHandle {
        while self.tasks.try_join_next().is_some() {}
        let (post, work) = (self.post.clone(), work(self.post.clone()));
        let reported = async move { work.await.unwrap_or_else(|error| post.send(Event::Failed(format!("{error:#}")))) };
        self.tasks.spawn_on(reported, &self.runtime)
    }

    pub(super) fn watch_history(&mut self, doc: String, whole_team: bool) {
        let agents = self.team.agents().iter().take(if whole_team { usize::MAX } else { 1 }).cloned().collect();
        self.history.take().inspect(|earlier| earlier.abort());
        self.history = Some(self.spawn(|post| poll::history(agents, doc, whole_team, post)));
    }

    /// In the demo the graph may show a revision that only a drone has, so each agent is asked in turn.
    pub(super) fn load_delta(&mut self, revision: String, parent: usize) {
        let team = self.team.clone();
        self.spawn(|post| async move {
            let mut delta = team.agents()[0].delta(&revision, parent).await;
            for agent in &team.agents()[1..] {
                if delta.is_err() {
                    delta = agent.delta(&revision, parent).await;
                }
            }
            post.send(Event::Delta(delta?));
            Ok(())
        });
    }

    pub(super) fn fetch(&mut self, dataset: String, region: Option<Region>) {
        let (agent, mut fetch) = (self.agent().clone(), Fetch::default());
        fetch.region = region;
        // Closing the window must not cancel it, or it would not be taken up at the next start.
        let fetching = self.runtime.spawn({
            let (agent, dataset) = (agent.clone(), dataset.clone());
            async move { agent.fetch(&dataset, &fetch).await }
        });
        self.spawn(|_| async move {
            let fetched = fetching.await?;
            let last = agent.transfers().into_iter().rfind(|transfer| transfer.dataset == dataset);
            if last.is_none_or(|transfer| transfer.state != TransferState::Cancelled) {
                fetched?;
            }
            Ok(())
        });
    }

    pub(super) fn derive(&mut self, name: String, datasets: Vec<String>, region: Option<Region>) {
        let agent = self.agent().clone();
        self.spawn(|post| async move {
            post.send(Event::Notice(format!("Saved {}", agent.derive(&name, &datasets, region.as_ref()).await?.name)));
            Ok(())
        });
    }

    pub(super) fn build_cloud(&mut self, name: String, recording: String) {
        let agent = self.agent().clone();
        self.spawn(|post| async move {
            post.send(Event::Notice(format!("Saved {}", agent.cloud_from_lidar(&name, &recording).await?.name)));
            Ok(())
        });
    }

    /// Imports clouds, and reads regions and tasks. With `buildings`, GeoJSON holds their footprints.
    /// One bad file does not stop the rest.
    pub(super) fn open(&mut self, files: Vec<PathBuf>, buildings: bool) {
        let agent = self.agent().clone();
        self.spawn(|post| async move {
            for file in files {
                post.send(
                    open(&agent, &file, buildings, &post)
                        .await
                        .unwrap_or_else(|error| Event::Failed(error.to_string())),
                );
            }
            Ok(())
        });
    }
}

async fn open(agent: &Agent, file: &Path, buildings: bool, post: &Post) -> anyhow::Result<Event> {
    let ends_in = |known: &str| file.extension().is_some_and(|own| own.eq_ignore_ascii_case(known));
    if buildings && ends_in("geojson") {
        return Ok(Event::Imported(agent.import_buildings(file).await?.into()));
    }
    if REGION_EXTENSIONS.into_iter().any(ends_in) {
        return tokio::task::block_in_place(|| match Region::from_argument(&file.to_string_lossy()) {
            // GeoJSON names its type, and a task does not.
            Err(_) if ends_in("json") && !std::fs::read_to_string(file).is_ok_and(|text| text.contains("\"type\"")) => {
                Ok(Event::Task(TaskEvent::Drafted { task: Task::read(file)?.into(), propose: false }))
            }
            region => Ok(Event::Region(region?)),
        });
    }
    post.send(Event::Notice(format!("Importing {}…", file.file_name().unwrap_or_default().display())));
    Ok(Event::Imported(agent.import(file, Placement::AsDeclared).await?.into()))
}
