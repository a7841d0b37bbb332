//! All of the station's waiting: tasks that call the agent, and send what they learn to the UI thread.

mod base_maps;
mod clouds;
mod files;
mod from_above;
mod marks;
mod photos;
mod poll;
mod query;
mod tasks;
mod tile_file;
mod upkeep;

use std::{
    collections::HashSet,
    path::PathBuf,
    sync::{Arc, atomic::AtomicBool, mpsc},
    time::{Duration, Instant},
};

use anyhow::Context;
use eframe::egui::{self, ColorImage, TextureHandle};
pub(super) use from_above::Outlook;
use muster_agent::{Agent, DeltaText, Fetch, Photo, Source, Status, Transfer, TransferState};
use muster_spatial::{Bounds, LonLat, Region};
pub(super) use tile_file::TileFile;
use tokio::{
    runtime::Handle,
    sync::{Mutex, Notify, oneshot, watch},
    task::{AbortHandle, JoinSet},
};

use super::{
    Launch, Team,
    catalogue::Catalogue,
    command::Change,
    files::FileEvent,
    marks::KnownMark,
    model::Past,
    notices::{Job, Stage},
    query::{QueryError, Results},
    revisions::News,
    scene::{Stock, Wish},
    settings::Settings,
    tasks::TaskEvent,
};

pub(super) enum Event {
    /// The status of each agent in this process, the station's own first.
    Polled {
        statuses: Vec<Status>,
        transfers: Vec<Transfer>,
        at: Instant,
    },
    Datasets(Arc<Catalogue>),
    /// With the clouds in the results.
    Answered(Result<Results, QueryError>, Option<Arc<Stock>>),
    Delta(DeltaText),
    History(News),
    Stock(Arc<Stock>),
    FromAbove(Option<(Bounds, TextureHandle)>),
    /// In the past of the document `datasets`, with the IRIs of those that it had.
    Marks(Vec<KnownMark>, Option<HashSet<String>>),
    /// The revision that added a marker or a region.
    Traced {
        doc: String,
        revision: String,
    },
    Photos(Vec<Photo>),
    Photo {
        dataset: String,
        name: String,
        picture: Result<TextureHandle, String>,
    },
    File(FileEvent),
    /// What was opened and must be imported.
    Import(Vec<Source>),
    Bundle(PathBuf),
    /// A dataset was not dropped, since nobody else has these, which are it or its members.
    LastCopy {
        dataset: String,
        names: Vec<String>,
    },
    Snapshot(ColorImage, PathBuf),
    Job(Job),
    Restart(Change),
    Restarted(Box<Launch>, Team),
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
        self.send_within(Duration::ZERO, event);
    }

    /// Any delay costs one frame, and none costs two.
    fn send_within(&self, delay: Duration, event: Event) {
        self.events.send(event).ok();
        self.ctx.request_repaint_after(delay);
    }
}

/// How the backend's tasks wake each other.
#[derive(Default)]
struct Bells {
    hurry: Notify,
    marks_changed: Notify,
    /// Set when what is held here has changed in a way that no document or transfer shows.
    relist: AtomicBool,
}

pub(super) struct Backend {
    team: Team,
    runtime: Handle,
    /// Dropping this ends them all.
    tasks: JoinSet<()>,
    post: Post,
    events: mpsc::Receiver<Event>,
    bells: Arc<Bells>,
    focus: watch::Sender<Option<LonLat>>,
    wishes: watch::Sender<Vec<Wish>>,
    outlook: watch::Sender<Option<Outlook>>,
    past: watch::Sender<Option<Past>>,
    settings: watch::Sender<Settings>,
    importing: Arc<Mutex<()>>,
    /// Ends when the last change to a marker or a region is stored.
    last_mark: Option<oneshot::Receiver<()>>,
    query: Option<AbortHandle>,
    history: Option<AbortHandle>,
    proposing: Option<AbortHandle>,
    photo: Option<AbortHandle>,
}

impl Backend {
    pub(super) fn start(ctx: &egui::Context, runtime: Handle, team: Team, home: PathBuf) -> Self {
        let (sender, events) = mpsc::channel();
        let (bells, focus, wishes, outlook, past, settings, importing) = Default::default();
        let (tasks, last_mark, query, history, proposing, photo) = Default::default();
        let post = Post { events: sender, ctx: ctx.clone() };
        let mut backend = Self {
            team,
            runtime,
            tasks,
            post,
            events,
            bells,
            focus,
            wishes,
            outlook,
            past,
            settings,
            importing,
            last_mark,
            query,
            history,
            proposing,
            photo,
        };
        backend.follow(home);
        backend
    }

    /// Starts the tasks that run for as long as the station does.
    fn follow(&mut self, home: PathBuf) {
        let (agent, (catalogue, known), (stock, stocked)) =
            (self.agent().clone(), watch::channel(Arc::default()), watch::channel(None));
        let (focus, wishes, outlook) = (self.focus.clone(), self.wishes.subscribe(), self.outlook.subscribe());
        let (team, bells) = (self.team.clone(), self.bells.clone());
        let (past, mut settings) = (self.past.subscribe(), self.settings.subscribe());
        self.spawn(|post| clouds::keep_stock(agent.clone(), known.clone(), focus.subscribe(), stock, post));
        self.spawn(|post| clouds::grant(agent.clone(), stocked.clone(), wishes, post));
        self.spawn(|post| from_above::keep_drawn(agent.clone(), (stocked, known.clone()), outlook, focus, post));
        self.spawn(|post| photos::follow(agent.clone(), known, post));
        self.spawn(|post| marks::follow(agent, bells.clone(), past, post));
        self.spawn(|post| poll::team(team, catalogue, bells, post));
        self.spawn(|_| async move {
            loop {
                settings.changed().await?;
                let latest = settings.borrow_and_update().clone();
                tokio::task::block_in_place(|| latest.write(&home)).context("The station's settings are not saved")?;
            }
        });
        match self.team.clone() {
            Team::Demo(demo) if demo.setup().case_study => drop(self.spawn(|post| tasks::play_case_study(demo, post))),
            Team::Demo(demo) => drop(self.spawn(|_| async move { Ok(demo.hand_out_scans().await?) })),
            Team::Real(_) => {}
        }
    }

    pub(super) fn team(&self) -> &Team {
        &self.team
    }

    pub(super) fn agent(&self) -> &Agent {
        &self.team.agents()[0]
    }

    pub(super) fn next_event(&mut self) -> Option<Event> {
        while let Some(ended) = self.tasks.try_join_next() {
            if let Some(error) = ended.err().filter(|error| error.is_panic()) {
                return Some(Event::Failed(format!("Some work in the background met an internal error: {error}")));
            }
        }
        self.events.try_recv().ok()
    }

    /// Looks at the agent now, instead of at the next regular time.
    pub(super) fn hurry(&self) {
        self.bells.hurry.notify_one();
    }

    /// Makes the 3D view hold the clouds near a place.
    pub(super) fn look_at(&self, place: LonLat) {
        self.focus.send_replace(Some(place));
    }

    pub(super) fn want_patches(&self, wishes: Vec<Wish>) {
        self.wishes.send_replace(wishes);
    }

    pub(super) fn want_from_above(&self, outlook: Outlook) {
        self.outlook.send_replace(Some(outlook));
    }

    pub(super) fn save_settings(&self, settings: Settings) {
        self.settings.send_replace(settings);
    }

    /// Frees what has thousands of parts, which would cost the UI thread a frame.
    pub(super) fn discard(&self, old: impl Send + 'static) {
        self.runtime.spawn_blocking(move || drop(old));
    }

    /// Ends all work, since the agent that it calls is about to stop.
    pub(super) fn restart(&mut self, mut launch: Launch, change: Change) {
        self.tasks.abort_all();
        let (old, words) =
            (self.team.clone(), if matches!(change, Change::Demo) { "Opening the demo" } else { "Connecting" });
        let restarting =
            self.runtime.spawn(async move { launch.restart(old, change).await.map(|team| (launch, team)) });
        let post = self.post.clone();
        // It cannot be cancelled, which would leave the station without an agent.
        self.runtime.spawn(async move {
            post.send(Event::Notice(format!("{words}…")));
            post.send(match restarting.await.unwrap_or_else(|error| Err(error.into())) {
                Ok((launch, team)) => Event::Restarted(launch.into(), team),
                Err(error) => {
                    Event::Failed(format!("The agent has stopped, so close the station and open it again: {error:#}"))
                }
            });
        });
    }

    /// Work that shows its progress, and can be cancelled.
    fn job<F: Future<Output = anyhow::Result<()>> + Send + 'static>(
        &mut self,
        words: String,
        work: impl FnOnce(Post, Stage) -> F,
    ) {
        let stage = Stage::new((words, None).into());
        let work = self.spawn(|post| work(post, stage.clone()));
        self.post.send(Event::Job(Job { stage, work }));
    }

    /// An error from `work` becomes an alarm.
    fn spawn<F: Future<Output = anyhow::Result<()>> + Send + 'static>(
        &mut self,
        work: impl FnOnce(Post) -> F,
    ) -> AbortHandle {
        let (post, work) = (self.post.clone(), work(self.post.clone()));
        let reported = async move {
            // A channel closes only when the station does.
            if let Some(error) = work.await.err().filter(|error| !error.is::<watch::error::RecvError>()) {
                post.send(Event::Failed(format!("{error:#}")));
            }
        };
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
        self.job(format!("Making {name}"), |post, _| async move {
            post.send(Event::Notice(format!("Saved {}", agent.derive(&name, &datasets, region.as_ref()).await?.name)));
            Ok(())
        });
    }

    pub(super) fn build_cloud(&mut self, name: String, recording: String) {
        let agent = self.agent().clone();
        self.job(format!("Making {name}"), |post, _| async move {
            post.send(Event::Notice(format!("Saved {}", agent.cloud_from_lidar(&name, &recording).await?.name)));
            Ok(())
        });
    }
}
