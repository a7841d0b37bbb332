//! Starting and stopping an agent. The other modules add its methods.

use std::{sync::Arc, time::Duration};

use futures_util::future::BoxFuture;
use muster_proto::{AgentId, wire::Body};
use parking_lot::Mutex;
use tokio::{
    sync::{Semaphore, mpsc},
    task::JoinSet,
};

use crate::{
    Config, Error, Result, TeamFile,
    calls::Calls,
    control, endpoint,
    error::contained,
    home::{Endpoint, Home},
    net::{self, Inbound, Network},
    remote::Answering,
    robot,
    ros::Recorder,
    store::Store,
    sync::Synchroniser,
    tasks::Tasks,
    team::{self, Team},
    transfer::{self, Transfers},
    views::Views,
};

/// Messages that may wait for each part of the agent. More are dropped, as a radio would drop them.
pub(crate) const INBOX_MESSAGES: usize = 8192;
/// How long a starting agent waits for a command that has its home open.
const HOME_PATIENCE: Duration = Duration::from_secs(20);
/// Queries from other agents and programs that are evaluated at once. More wait their turn.
const GUEST_QUERIES: usize = 4;
const RESTART_DELAY: Duration = Duration::from_secs(1);
pub(crate) const HOME_POLL: Duration = Duration::from_millis(25);

/// A handle to one member of the team. Clones share the agent, which runs until [`Agent::stop`].
#[derive(Clone)]
pub struct Agent(pub(crate) Arc<Parts>);

pub(crate) struct Parts {
    pub(crate) id: AgentId,
    pub(crate) name: String,
    pub(crate) home: Home,
    pub(crate) store: Store,
    pub(crate) sync: Synchroniser,
    /// `None` when the home is opened for one command, with no agent running.
    pub(crate) network: Option<Arc<Network>>,
    pub(crate) team: Team,
    team_file: Option<TeamFile>,
    pub(crate) transfers: Transfers,
    pub(crate) tasks: Tasks,
    pub(crate) calls: Calls,
    pub(crate) answering: Answering,
    pub(crate) guest_turns: Arc<Semaphore>,
    pub(crate) views: Views,
    /// Shared while datasets are being made, and held alone while blobs are removed.
    pub(crate) making: Arc<tokio::sync::RwLock<()>>,
    pub(crate) recorder: std::sync::OnceLock<Recorder>,
    /// Where SPARQL is served.
    pub(crate) http: std::sync::OnceLock<std::net::SocketAddr>,
    /// `None` once the agent has stopped.
    background: Mutex<Option<JoinSet<()>>>,
}

impl Agent {
    /// Opens the home, joins the network, and takes commands from the command line.
    pub async fn start(mut config: Config) -> Result<Self> {
        config.name.iter().try_for_each(|name| team::is_name(name, "an agent")).map_err(Error::Refused)?;
        let deadline = tokio::time::Instant::now() + HOME_PATIENCE;
        let home = loop {
            match Home::try_claim(&config.home)? {
                Some(home) => break home,
                None if Endpoint::of(&config.home).is_some() || tokio::time::Instant::now() > deadline => {
                    return Err(Error::HomeInUse(config.home));
                }
                None => tokio::time::sleep(HOME_POLL).await,
            }
        };
        home.recall(&mut config)?;
        if let Some(team) = config.team.as_ref().filter(|_| config.open && config.http.is_none()) {
            tracing::warn!(
                "links admit only the team {}, even with --open; `muster team leave` ends that",
                team.name()
            );
        }
        let program = robot::start_program(&mut config).await?;
        // The network comes first, so that a port in use leaves the store untouched.
        let http = match &config.http {
            Some(address) => Some((endpoint::bind(net::resolve(address, config.open)?).await?, address)),
            None => None,
        };
        let (network, inbound) = Network::open(&config, home.identity()?.id()).await?;
        let network = Arc::new(network);
        let agent = match Self::assemble(home, &config, Some(network.clone())).await {
            Ok(agent) => agent,
            Err(error) => {
                network.close().await;
                return Err(error);
            }
        };
        let (serve, requests) = mpsc::channel(INBOX_MESSAGES);
        agent.spawn(network.clone().follow_interfaces());
        agent.supervise("serving datasets", (network, requests), |agent, (network, requests)| {
            Box::pin(transfer::serve(agent, network.clone(), requests))
        });
        agent.supervise("receiving", (inbound, serve), |agent, (inbound, serve)| {
            Box::pin(agent.dispatch(inbound, serve))
        });
        let begin = async {
            agent.0.home.remember(&config)?;
            agent.introduce().await?;
            agent.resume_fetches().await?;
            agent.start_ties(&config, program).await?;
            agent.supervise("telemetry", (), |agent, ()| Box::pin(agent.report_vehicle()));
            agent.supervise("running tasks", (), |agent, ()| Box::pin(agent.run_tasks()));
            if let Some((listener, address)) = http {
                listener.local_addr().into_iter().for_each(|bound| agent.0.http.set(bound).unwrap_or_default());
                endpoint::serve(&agent, listener, address)?;
            }
            control::listen(&agent).await
        };
        if let Err(error) = begin.await {
            agent.stop().await;
            return Err(error);
        }
        Ok(agent)
    }

    /// Opens a home with no network, for one command.
    pub(crate) async fn solitary(home: Home) -> Result<Self> {
        let config = Config { team: home.team().unwrap_or_default(), ..Config::new(home.path()) };
        Self::assemble(home, &config, None).await
    }

    async fn assemble(home: Home, config: &Config, network: Option<Arc<Network>>) -> Result<Self> {
        let identity = home.identity()?;
        let id = identity.id();
        let mut settings = home.settings()?;
        let database = config.database.clone().or(settings.database.clone());
        let store = match &database {
            Some(url) => Store::open_server(url, id, settings.database.is_none(), &home.database()).await?,
            None => Store::open(&home.database()).await?,
        };
        let views = Views::load(&store).await?;
        let chosen = config.name.clone().or(settings.name.clone()).or(config.default_name.clone());
        let name = chosen.clone().unwrap_or_else(|| team::name_for_unnamed(id));
        let node = muster_proto::sync::Config {
            name: name.clone(),
            squash: config.squash,
            solitary: network.is_none(),
            seed: 0,
        };
        let sync = Synchroniser::start(identity, node, store.clone(), network.clone()).await?;
        if (&settings.name, &settings.database) != (&chosen, &database) {
            (settings.name, settings.database) = (chosen, database);
            home.save_settings(&settings)?;
        }
        let agent = Self(Arc::new(Parts {
            id,
            name,
            home,
            store,
            sync,
            network,
            views,
            team: Team::default(),
            team_file: config.team.clone(),
            transfers: Transfers::default(),
            tasks: Tasks::new(config.vehicle.clone()),
            calls: Calls::default(),
            answering: Answering::default(),
            guest_turns: Arc::new(Semaphore::new(GUEST_QUERIES)),
            making: Default::default(),
            recorder: Default::default(),
            http: Default::default(),
            background: Mutex::new(Some(JoinSet::new())),
        }));
        agent.clear_up().await;
        agent
            .tabulate_the_rest()
            .await
            .unwrap_or_else(|error| tracing::warn!("the sensor tables are not whole: {error}"));
        Ok(agent)
    }

    /// Hands each message to the part that it is for.
    async fn dispatch(self, inbound: &mut Inbound, serve: &mpsc::Sender<transfer::Request>) {
        while let Some((envelope, room)) = inbound.recv().await {
            let from = envelope.from;
            match envelope.body {
                Body::Sync(message) => self.0.sync.deliver(from, message, room),
                Body::Transfer(stream, message) => {
                    if let Some(message) = self.0.transfers.deliver(from, stream, message) {
                        serve.try_send((from, stream, message, room)).ok();
                    }
                }
                Body::Errand(id, errand) => self.handle_errand(from, id, errand),
                Body::Telemetry(telemetry) => self.0.team.record(from, telemetry),
                Body::Delegation(call, message) => self.handle_call(from, call, message),
                Body::Progress(task, node, share) => self.0.tasks.note_progress(task, node, share),
            }
        }
    }

    /// Runs `work` until it ends or the agent stops.
    pub(crate) fn spawn(&self, work: impl Future<Output = ()> + Send + 'static) {
        if let Some(background) = self.0.background.lock().as_mut() {
            while background.try_join_next().is_some() {}
            background.spawn(work);
        }
    }

    /// The same for a part that the agent cannot do without. If it panics, it starts again with the same `state`.
    fn supervise<S: Send + 'static>(
        &self,
        part: &'static str,
        mut state: S,
        work: fn(Self, &mut S) -> BoxFuture<'_, ()>,
    ) {
        let agent = self.clone();
        self.spawn(async move {
            while contained(work(agent.clone(), &mut state)).await.is_none() {
                tracing::error!("an internal error stopped {part}, which starts again");
                tokio::time::sleep(RESTART_DELAY).await;
            }
        });
    }

    pub(crate) fn network(&self) -> Result<&Arc<Network>> {
        self.0.network.as_ref().ok_or_else(|| Error::NotRunning(self.0.home.path().to_owned()))
    }

    /// The agent's UUID, which follows from its key.
    pub fn id(&self) -> String {
        self.0.id.to_string()
    }

    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The team that it was given, or that its home remembers.
    #[doc(hidden)]
    pub fn team(&self) -> Option<&TeamFile> {
        self.0.team_file.as_ref()
    }

    /// Where the agent listens for others, as `HOST:PORT`.
    pub fn addresses(&self) -> Vec<String> {
        self.0.network.iter().flat_map(|network| network.addresses()).map(|address| address.to_string()).collect()
    }

    /// Leaves the network and closes the store. Everything that was acknowledged is on disk already.
    pub async fn stop(&self) {
        self.seal_recording().await;
        let Some(mut background) = self.0.background.lock().take() else { return };
        self.0.home.withdraw_endpoint();
        background.shutdown().await;
        self.0.sync.stop().await;
        if let Some(network) = &self.0.network {
            network.close().await;
        }
        self.0.store.close().await;
        self.0.home.release();
    }
}
