//! MAVLink aircraft: being one, and running a member for each that is heard on a link.

use std::{pin::Pin, sync::Arc, time::Duration};

use futures_util::future::BoxFuture;
use muster_links::mavlink::{Address, Aircraft, Connection, Profile};
use parking_lot::Mutex;
use tokio::{
    sync::{mpsc, oneshot, watch},
    task::JoinHandle,
};

use crate::{Agent, Autopilot, Config, Error, Flight, Platform, Result, Telemetry, Vehicle, leave_team};

/// In the home, for the homes of the members that it runs.
const FOLDER: &str = "aircraft";
/// On one link. Each is a whole agent.
const MOST_MEMBERS: usize = 16;

#[derive(Clone, Debug, PartialEq)]
pub struct AircraftLink {
    pub address: Address,
    pub profile: Profile,
    /// The only system that is listened to.
    pub system: Option<u8>,
}

impl AircraftLink {
    async fn open(&self) -> Result<Connection> {
        self.profile.check().map_err(Error::refused)?;
        Connection::open(self.address.clone()).await
    }
}

#[derive(Debug)]
struct MavlinkVehicle(Arc<Aircraft>);

impl Vehicle for MavlinkVehicle {
    fn platform(&self) -> Platform {
        self.0.platform()
    }

    fn telemetry(&self) -> Telemetry {
        self.0.telemetry()
    }

    fn telemetry_age(&self) -> Option<Duration> {
        self.0.telemetry_age()
    }

    fn autopilot(&self) -> Option<Autopilot> {
        Some(self.0.autopilot())
    }

    fn fly<'a>(
        &'a self,
        _: &'a Agent,
        flight: &'a Flight,
    ) -> Pin<Box<dyn Future<Output = Result<(), String>> + Send + 'a>> {
        Box::pin(self.0.fly(flight))
    }
}

/// A link that is open, and whose aircraft has yet to be listened for.
pub(crate) struct OwnAircraft {
    connection: Connection,
    aircraft: Arc<Aircraft>,
    system: Option<u8>,
}

impl OwnAircraft {
    /// Opens the configuration's link if it has one, and makes its aircraft the configuration's vehicle.
    pub(crate) async fn open(config: &mut Config) -> Result<Option<Self>> {
        let Some(link) = &config.mavlink else { return Ok(None) };
        let connection = link.open().await?;
        let (aircraft, system) = (connection.aircraft_maker(link.profile)(), link.system);
        config.vehicle = Some(Arc::new(MavlinkVehicle(aircraft.clone())));
        Ok(Some(Self { connection, aircraft, system }))
    }

    pub(crate) fn start(self, agent: &Agent) {
        let Self { connection, aircraft, system: wanted } = self;
        agent.0.link_healths.lock().push(connection.health());
        agent.0.background.spawn(aircraft.clone().tend());
        let mut own = wanted;
        agent.0.background.spawn(connection.run(move |system| {
            let own = *own.get_or_insert(system);
            if own != system && wanted.is_none() {
                tracing::warn!("MAVLink system {system} is heard too, and is ignored: this agent is system {own}");
            }
            (own == system).then(|| aircraft.clone())
        }));
    }
}

struct HostedLink {
    address: String,
    /// Dropping this closes the link, and stops its members.
    stop: oneshot::Sender<()>,
    stopped: JoinHandle<()>,
}

#[derive(Default)]
pub(crate) struct HostedLinks {
    links: Mutex<Vec<HostedLink>>,
    /// Tells them that the agent has another team or another address.
    relinked: watch::Sender<()>,
}

#[doc(hidden)]
impl Agent {
    /// Makes each aircraft that is heard on a link a member of its own. They stop when this agent does.
    pub fn connect_aircraft(&self, link: AircraftLink) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move {
            let address = link.address.to_string();
            if self.0.hosted.links.lock().iter().any(|hosted| hosted.address == address) {
                return Err(Error::refused(format_args!("{address} is connected already")));
            }
            let connection = link.open().await?;
            self.0.link_healths.lock().push(connection.health());
            let (stop, stopping) = oneshot::channel();
            let stopped = tokio::spawn(self.clone().host(link, connection, stopping));
            self.0.hosted.links.lock().push(HostedLink { address, stop, stopped });
            Ok(())
        })
    }

    /// Closes one such link, or with `None` all. An aircraft flies on by the mission that it has.
    pub async fn disconnect_aircraft(&self, address: Option<&str>) {
        let is_meant = |hosted: &mut HostedLink| address.is_none_or(|address| hosted.address == address);
        let closed = Vec::from_iter(self.0.hosted.links.lock().extract_if(.., is_meant));
        for HostedLink { address, stop, stopped } in closed {
            drop(stop);
            stopped.await.ok();
            self.0.link_healths.lock().retain(|health| health.status().address != address);
        }
    }

    async fn host(self, link: AircraftLink, connection: Connection, stopping: oneshot::Receiver<()>) {
        let ((heard, mut to_start), make) = (mpsc::unbounded_channel(), connection.aircraft_maker(link.profile));
        let (health, mut room) = (connection.health(), 0..MOST_MEMBERS);
        let adopt = move |system| {
            let is_wanted = link.system.is_none_or(|wanted| wanted == system);
            let aircraft = (is_wanted && room.next().is_some()).then(&make);
            if is_wanted && aircraft.is_none() {
                tracing::warn!("MAVLink system {system} is ignored, since a link takes {MOST_MEMBERS} aircraft");
            }
            aircraft.inspect(|aircraft| drop(heard.send((system, aircraft.clone()))))
        };
        let listening = async {
            tokio::select! { () = connection.run(adopt) => {}, _ = stopping => {} }
        };
        let running = async {
            let (mut members, mut relinked) = (Vec::<Self>::new(), self.0.hosted.relinked.subscribe());
            loop {
                let heard = tokio::select! {
                    heard = to_start.recv() => heard,
                    _ = relinked.changed() => {
                        for member in &members {
                            let linked = member.link_up(self.team(), |connect| *connect = self.nearest_address()).await;
                            linked.unwrap_or_else(|error| health.note_trouble(format_args!("{}: {error}", member.name())));
                        }
                        continue;
                    }
                };
                let Some((system, aircraft)) = heard else { break };
                match self.start_member(&link.address, system, aircraft).await {
                    Ok(member) => members.push(member),
                    Err(error) => health.note_trouble(format_args!("system {system} cannot join the team: {error}")),
                }
            }
            for member in members {
                member.stop().await;
            }
        };
        tokio::join!(listening, running);
    }

    pub(crate) fn relink_hosted_aircraft(&self) {
        self.0.hosted.relinked.send_replace(());
    }

    /// Where the members that it runs reach it: one address, or none.
    fn nearest_address(&self) -> Vec<String> {
        let addresses = self.0.connection.network().map(|network| network.addresses()).unwrap_or_default();
        let nearest = addresses.iter().min_by_key(|address| (!address.ip().is_loopback(), address.is_ipv6()));
        nearest.map(ToString::to_string).into_iter().collect()
    }

    /// Aircraft on different links often have the same system id, so its home goes by both.
    async fn start_member(&self, address: &Address, system: u8, aircraft: Arc<Aircraft>) -> Result<Self> {
        let folder = format!("{address}-{system}").replace(|c: char| !c.is_ascii_alphanumeric(), "-");
        let mut config = Config::new(self.0.home.path().join(FOLDER).join(folder));
        let names = self.0.knowledge.names().await?;
        let name = |number| if number == 1 { format!("MAV{system}") } else { format!("MAV{system}-{number}") };
        config.default_name = (1..).map(name).find(|name| names.ids().all(|id| names.of(id) != *name));
        config.connect = self.nearest_address();
        config.listen.push("127.0.0.1:0".into());
        (config.team, config.discovery) = (self.team(), false);
        config.open = config.team.is_none() && self.0.connection.network()?.config().open;
        config.vehicle = Some(Arc::new(MavlinkVehicle(aircraft.clone())));
        if config.team.is_none() && config.home.exists() {
            leave_team(&config.home)?;
        }
        let member = Self::start_with_remedy(config).await?;
        member.0.background.spawn(aircraft.tend());
        Ok(member)
    }
}
