//! Putting an agent together from its parts, and stopping it.

use std::{
    net::SocketAddr,
    path::Path,
    sync::{Arc, OnceLock},
    time::Duration,
};

use muster_base::{Announcer, Background, check_name};
use muster_data::{
    Datasets,
    import::Importers,
    transfer::{self, Transfers},
};
use muster_knowledge::{GroundTeams, Knowledge, KnowledgeParts, Sightings, name_for_unnamed};
use muster_links::{Health, ros::Recorder};
use muster_mission::{Mission, MissionParts, Pilot};
use muster_net::{Asked, Calls, Connection, INBOX_MESSAGES, Inbound, Network, NetworkConfig};
use muster_query::{Endpoint, Queries, Views};
use muster_store::{ControlAddress, Home, Store};
use parking_lot::Mutex;
use tokio::{sync::mpsc, time::Instant};

use crate::{
    Config, Error, Events, Result, TeamFile, aircraft::HostedLinks, control, importers::IMPORTERS, links::OpenLinks,
    membership, vehicle::VehiclePilot,
};

/// How long a starting agent waits for a command that has its home open.
const HOME_PATIENCE: Duration = Duration::from_secs(20);
pub(crate) const HOME_POLL: Duration = Duration::from_millis(25);

type Questions = mpsc::UnboundedReceiver<Asked>;

/// A handle to one member of the team. Clones share the agent, which runs until [`Agent::stop`].
#[derive(Clone)]
pub struct Agent(pub(crate) Arc<Parts>);

pub(crate) struct Parts {
    pub(crate) background: Background,
    announcer: Announcer,
    pub(crate) home: Arc<Home>,
    store: Store,
    pub(crate) team: Mutex<Option<TeamFile>>,
    /// Held while the team or the addresses change.
    pub(crate) joining: tokio::sync::Mutex<()>,
    pub(crate) connection: Connection,
    pub(crate) calls: Arc<Calls>,
    pub(crate) knowledge: Arc<Knowledge>,
    pub(crate) sightings: Arc<Sightings>,
    pub(crate) ground_teams: Arc<GroundTeams>,
    pub(crate) datasets: Datasets,
    pub(crate) importers: Importers,
    pub(crate) transfers: Arc<Transfers>,
    pub(crate) queries: Queries,
    pub(crate) mission: Arc<Mission>,
    pub(crate) recorder: OnceLock<Recorder>,
    pub(crate) link_healths: Mutex<Vec<Arc<Health>>>,
    pub(crate) hosted: HostedLinks,
    pub(crate) sparql_address: OnceLock<SocketAddr>,
}

async fn claim_home(path: &Path) -> Result<Home> {
    let deadline = Instant::now() + HOME_PATIENCE;
    loop {
        if let Some(home) = Home::try_claim(path)? {
            return Ok(home);
        }
        if ControlAddress::of(path).is_some() || Instant::now() > deadline {
            return Err(Error::HomeInUse(path.to_owned()));
        }
        tokio::time::sleep(HOME_POLL).await;
    }
}

impl Agent {
    /// Opens the home, joins the network, and takes commands from the command line.
    pub async fn start(config: Config) -> Result<Self> {
        Self::start_with_remedy(config).await.map_err(Error::without_remedy)
    }

    #[doc(hidden)]
    pub async fn start_with_remedy(mut config: Config) -> Result<Self> {
        if let Some(name) = &config.name {
            check_name(name, "an agent").map_err(Error::Refused)?;
        }
        let home = claim_home(&config.home).await?;
        membership::recall(&home, &mut config)?;
        if let Some(team) = config.team.as_ref().filter(|_| config.open && config.http.is_none()) {
            let closed = Error::Network(format!("links admit only the team {}, and are not open", team.name()));
            closed.with(crate::Remedy::LeaveTeam).warn();
        }
        let links = OpenLinks::open(&mut config).await?;
        // Ports come first, so that one in use leaves the store untouched.
        let endpoint = match &config.http {
            Some(address) => Some(Endpoint::bind(address, config.open).await?),
            None => None,
        };
        let network_config = NetworkConfig {
            listen: config.listen.clone(),
            connect: config.connect.clone(),
            team: config.team.clone(),
            open: config.open,
            discovery: config.discovery,
        };
        let (network, inbound) = Network::open(&network_config, home.identity()?).await?;
        let network = Arc::new(network);
        let (agent, questions) = match Self::assemble(home, &config, Connection::Online(network.clone())).await {
            Ok(assembled) => assembled,
            Err(error) => {
                network.close().await;
                return Err(error);
            }
        };
        agent.serve_team(network, inbound, questions);
        if let Err(error) = agent.begin_work(&config, links, endpoint).await {
            agent.stop().await;
            return Err(error);
        }
        Ok(agent)
    }

    /// Opens a home with no network, for one command.
    pub(crate) async fn offline(home: Home) -> Result<Self> {
        let config = Config { team: membership::team_of(&home).unwrap_or_default(), ..Config::new(home.path()) };
        Ok(Self::assemble(home, &config, Connection::Offline(config.home.clone())).await?.0)
    }

    /// Makes each part, from the lowest layer up.
    async fn assemble(home: Home, config: &Config, connection: Connection) -> Result<(Self, Questions)> {
        let background = Background::default();
        let announcer = Announcer::default();
        let identity = home.identity()?;
        let id = identity.id();

        let mut settings = home.settings()?;
        let database = config.database.clone().or(settings.database.clone());
        let store = match &database {
            Some(url) => Store::open_postgres(url, id, settings.database.is_none(), &home.database()).await?,
            None => Store::open(&home.database()).await?,
        };
        let views = Views::load(store.clone()).await?;
        let invited = config.team.as_ref().and_then(TeamFile::certificate).map(|certificate| certificate.name.clone());
        let name = config.name.clone().or(settings.name.clone()).or(config.default_name.clone()).or(invited);
        let sync = muster_proto::sync::Config {
            name: name.clone().unwrap_or_else(|| name_for_unnamed(id)),
            squash: config.squash,
            solitary: !connection.is_online(),
            seed: 0,
        };
        let knowledge = Knowledge::start(KnowledgeParts {
            credentials: config.team.as_ref().map(|team| team.credentials(&identity)),
            identity,
            config: sync,
            store: store.clone(),
            cache: home.cache(),
            connection: connection.clone(),
            announcer: announcer.clone(),
        });
        let knowledge = knowledge.await?;
        if settings.name != name || settings.database != database {
            settings.name = name;
            settings.database = database;
            home.save_settings(&settings)?;
        }

        let (calls, questions) = Calls::new(id, connection.clone());
        let sightings = Arc::new(Sightings::new(id, connection.clone(), announcer.clone()));
        let datasets = Datasets::open(knowledge.clone(), store.clone(), background.clone(), announcer.clone()).await;
        let importers = Importers::new(IMPORTERS, datasets.clone(), home.path().to_owned());
        let transfers = Transfers::new(datasets.clone(), connection.clone(), calls.clone());
        let queries = Queries::new(
            knowledge.clone(),
            datasets.clone(),
            views,
            connection.clone(),
            calls.clone(),
            background.clone(),
        );
        let parts = Arc::new_cyclic(|agent| {
            let pilot = |vehicle| Box::new(VehiclePilot { vehicle, agent: agent.clone() }) as Box<dyn Pilot>;
            let mission = Mission::new(MissionParts {
                knowledge: knowledge.clone(),
                store: store.clone(),
                datasets: datasets.clone(),
                transfers: transfers.clone(),
                queries: queries.clone(),
                connection: connection.clone(),
                calls: calls.clone(),
                sightings: sightings.clone(),
                announcer: announcer.clone(),
                pilot: config.vehicle.clone().map(pilot),
            });
            Parts {
                ground_teams: Arc::new(GroundTeams::new(announcer.clone())),
                background,
                announcer,
                home: Arc::new(home),
                store,
                team: Mutex::new(config.team.clone()),
                joining: Default::default(),
                connection,
                calls,
                knowledge,
                sightings,
                datasets,
                importers,
                transfers,
                queries,
                mission,
                recorder: OnceLock::new(),
                link_healths: Mutex::default(),
                hosted: HostedLinks::default(),
                sparql_address: OnceLock::new(),
            }
        });
        Ok((Self(parts), questions))
    }

    /// Starts taking in what other agents send.
    fn serve_team(&self, network: Arc<Network>, inbound: Inbound, questions: Questions) {
        let background = &self.0.background;
        let (to_serve, requests) = mpsc::channel(INBOX_MESSAGES);
        background.spawn(network.clone().follow_interfaces());
        background.supervise(
            "serving datasets",
            (self.0.store.clone(), network, requests),
            |(store, network, requests)| Box::pin(transfer::serve(store, network, requests)),
        );
        background.supervise("answering calls", (self.clone(), questions), |(agent, questions)| {
            Box::pin(agent.answer_calls(questions))
        });
        background.supervise("receiving", (self.clone(), inbound, to_serve), |(agent, inbound, to_serve)| {
            Box::pin(agent.dispatch(inbound, to_serve))
        });
    }

    /// Starts the agent's own work, and last of all takes commands.
    async fn begin_work(&self, config: &Config, links: OpenLinks, endpoint: Option<Endpoint>) -> Result<()> {
        let Parts { home, knowledge, datasets, transfers, queries, mission, background, sparql_address, .. } = &*self.0;
        membership::remember(home, &self.0.connection.network()?.config())?;
        knowledge.introduce(mission.capabilities()).await?;
        transfers.resume_fetches().await?;
        self.start_links(config, links).await?;
        background
            .supervise("upgrading descriptions", datasets.clone(), |datasets| Box::pin(datasets.keep_upgrading()));
        background.supervise("the vehicle", mission.clone(), |mission| Box::pin(mission.clone().supervise_vehicle()));
        background.supervise("repeating orders", mission.clone(), |mission| Box::pin(mission.repeat_orders()));
        background.supervise("running tasks", mission.clone(), |mission| Box::pin(mission.clone().run_tasks()));
        background.supervise("watching tasks", mission.clone(), |mission| Box::pin(mission.announce_changes()));
        if let Some(endpoint) = endpoint {
            if let Some(address) = endpoint.address() {
                sparql_address.set(address).ok();
            }
            background.spawn(endpoint.serve(queries.clone(), home.token()?));
        }
        control::listen(self).await
    }

    /// The agent's UUID, which follows from its key.
    pub fn id(&self) -> String {
        self.0.knowledge.id().to_string()
    }

    pub fn name(&self) -> &str {
        self.0.knowledge.name()
    }

    /// Where the agent listens for others, as `HOST:PORT`.
    pub fn addresses(&self) -> Vec<String> {
        let addresses = self.0.connection.network().map(|network| network.addresses()).unwrap_or_default();
        addresses.iter().map(SocketAddr::to_string).collect()
    }

    /// What changes from now on. Call this first and read the present state afterwards, and nothing is missed.
    pub fn events(&self) -> Events {
        self.0.announcer.listen()
    }

    /// Leaves the network and closes the store. Everything that was acknowledged is on disk already.
    pub async fn stop(&self) {
        self.disconnect_aircraft(None).await;
        self.seal_recording().await;
        let Some(mut running) = self.0.background.close() else { return };
        self.0.home.withdraw_control_address();
        running.shutdown().await;
        self.0.knowledge.stop().await;
        if let Ok(network) = self.0.connection.network() {
            network.close().await;
        }
        self.0.store.close().await;
        self.0.home.release();
        self.0.announcer.close();
    }
}
