//! A port, a socket or a serial line, and the aircraft that are heard on it.

use std::{
    collections::{HashMap, HashSet},
    fmt,
    net::SocketAddr,
    str::FromStr,
    sync::Arc,
    time::Duration,
};

use mavlink::{
    MavHeader, MavlinkVersion,
    dialects::common::{HEARTBEAT_DATA, MavAutopilot, MavMessage, MavModeFlag, MavState, MavType},
};
use muster_base::{Error, Result};
use serial2_tokio::SerialPort;
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::{TcpStream, UdpSocket},
    sync::mpsc,
    time::{Instant, MissedTickBehavior, interval, sleep, timeout},
};

use super::{
    Aircraft, Profile,
    firmware::Heartbeat,
    frames::{Packet, Scanner},
};
use crate::Health;

/// Not 255, so that Muster is told apart from the pilot's ground station, and does not hide its loss from ArduPilot.
pub(super) const OWN_SYSTEM: u8 = 252;
const OWN_COMPONENT: u8 = 190;
const HEARTBEAT_PERIOD: Duration = Duration::from_secs(1);
const RETRY: Duration = Duration::from_millis(500);
const CONNECT_PATIENCE: Duration = Duration::from_secs(5);
/// A stream that has brought nothing for this long is opened again, since its other end may have lost power.
const DEAD_STREAM: Duration = Duration::from_secs(15);
/// An aircraft that has been silent for this long may come back from another address.
const MOVED_AFTER: Duration = Duration::from_secs(2);
const MAX_SENDERS: usize = 64;
const OUTBOX_PACKETS: usize = 256;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Address {
    /// It is listened on.
    Udp(String),
    Tcp(String),
    Serial(String, u32),
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.trim().split_once(':').and_then(|(scheme, rest)| {
            let rest = rest.trim_start_matches("//");
            Some((scheme.to_ascii_lowercase(), rest, rest.rsplit_once(':').filter(|(first, _)| !first.is_empty())?))
        });
        let address = parts.and_then(|(scheme, rest, (first, number))| match scheme.as_str() {
            "udp" => number.parse::<u16>().ok().map(|_| Self::Udp(rest.into())),
            "tcp" => number.parse::<u16>().ok().map(|_| Self::Tcp(rest.into())),
            "serial" => number.parse().ok().filter(|baud| *baud > 0).map(|baud| Self::Serial(first.into(), baud)),
            _ => None,
        });
        address.ok_or_else(|| "write it as udp:HOST:PORT, tcp:HOST:PORT or serial:DEVICE:BAUD".into())
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Udp(address) => write!(f, "udp:{address}"),
            Self::Tcp(address) => write!(f, "tcp:{address}"),
            Self::Serial(device, baud) => write!(f, "serial:{device}:{baud}"),
        }
    }
}

/// The system that it is for, and the version that this speaks.
pub(super) type Outgoing = (u8, MavlinkVersion, MavMessage);

/// Is asked once about each system that is heard. With `None` that one is ignored.
type Adopt<'a> = &'a mut (dyn FnMut(u8) -> Option<Arc<Aircraft>> + Send);

struct Route {
    aircraft: Option<Arc<Aircraft>>,
    /// `None` on a stream.
    sender: Option<SocketAddr>,
    heard: Instant,
    /// Another sender with the same system id, that has spoken since. It may be this aircraft at a new address.
    newcomer: Option<SocketAddr>,
    /// Other aircraft with the same system id. They are never listened to.
    rivals: HashSet<SocketAddr>,
}

pub struct Connection {
    address: Address,
    socket: Option<Arc<UdpSocket>>,
    health: Arc<Health>,
    outbox: mpsc::Sender<Outgoing>,
    outgoing: mpsc::Receiver<Outgoing>,
    routes: HashMap<u8, Route>,
    sequence: u8,
}

fn heartbeat() -> MavMessage {
    MavMessage::HEARTBEAT(HEARTBEAT_DATA {
        custom_mode: 0,
        mavtype: MavType::MAV_TYPE_GCS,
        autopilot: MavAutopilot::MAV_AUTOPILOT_INVALID,
        base_mode: MavModeFlag::empty(),
        system_status: MavState::MAV_STATE_ACTIVE,
        mavlink_version: 3,
    })
}

impl Connection {
    /// A port is taken at once. A server or a device that is not there yet is tried for ever.
    pub async fn open(address: Address) -> Result<Self> {
        let socket = match &address {
            Address::Udp(at) => {
                let socket = UdpSocket::bind(muster_net::resolve(at, true)?).await;
                Some(socket.map_err(|cause| Error::Network(format!("cannot listen on {address}: {cause}")))?.into())
            }
            _ => None,
        };
        let (health, (outbox, outgoing)) = (Health::new(address.to_string()), mpsc::channel(OUTBOX_PACKETS));
        Ok(Self { address, socket, health, outbox, outgoing, routes: HashMap::new(), sequence: 0 })
    }

    pub fn health(&self) -> Arc<Health> {
        self.health.clone()
    }

    /// Makes aircraft that speak through this connection, once they are adopted.
    pub fn aircraft_maker(&self, profile: Profile) -> impl Fn() -> Arc<Aircraft> + Send + use<> {
        let outbox = self.outbox.clone();
        move || Aircraft::new(profile, outbox.clone())
    }

    pub async fn run(mut self, mut adopt: impl FnMut(u8) -> Option<Arc<Aircraft>> + Send) {
        loop {
            let fault = match (self.address.clone(), self.socket.clone()) {
                (_, Some(socket)) => self.serve_datagrams(&socket, &mut adopt).await,
                (Address::Serial(device, baud), _) => match SerialPort::open(device, baud) {
                    Ok(port) => self.serve_stream(port, &mut adopt).await,
                    Err(error) => error,
                },
                (Address::Tcp(address) | Address::Udp(address), _) => {
                    match timeout(CONNECT_PATIENCE, TcpStream::connect(address)).await {
                        Ok(Ok(stream)) => {
                            stream.set_nodelay(true).ok();
                            self.serve_stream(stream, &mut adopt).await
                        }
                        Ok(Err(error)) => error,
                        Err(_) => std::io::ErrorKind::TimedOut.into(),
                    }
                }
            };
            self.health.fail(fault);
            sleep(RETRY).await;
        }
    }

    fn encode(&mut self, version: MavlinkVersion, message: &MavMessage) -> Vec<u8> {
        self.sequence = self.sequence.wrapping_add(1);
        let header = MavHeader { system_id: OWN_SYSTEM.into(), component_id: OWN_COMPONENT, sequence: self.sequence };
        let mut bytes = Vec::new();
        mavlink::write_versioned_msg(&mut bytes, version, header, message).ok();
        bytes
    }

    async fn serve_datagrams(&mut self, socket: &UdpSocket, adopt: Adopt<'_>) -> std::io::Error {
        let (mut scanners, mut buffer) = (HashMap::<SocketAddr, Scanner>::new(), vec![0; 1 << 16]);
        let mut beat = interval(HEARTBEAT_PERIOD);
        beat.set_missed_tick_behavior(MissedTickBehavior::Delay);
        self.health.recover();
        loop {
            let (message, version, systems) = tokio::select! {
                received = socket.recv_from(&mut buffer) => {
                    let (length, sender) = match received {
                        Ok(received) => received,
                        // So Windows reports that an earlier datagram found nobody.
                        Err(error) if error.kind() == std::io::ErrorKind::ConnectionReset => continue,
                        Err(error) => return error,
                    };
                    if scanners.len() > MAX_SENDERS {
                        scanners.clear();
                    }
                    self.take(scanners.entry(sender).or_default(), &buffer[..length], Some(sender), adopt);
                    continue;
                }
                Some((system, version, message)) = self.outgoing.recv() => (message, version, system..=system),
                _ = beat.tick() => (heartbeat(), MavlinkVersion::V2, 0..=u8::MAX),
            };
            let routes = self.routes.iter().filter(|(system, it)| systems.contains(system) && it.aircraft.is_some());
            let receivers: HashSet<_> = routes.filter_map(|(_, route)| route.sender).collect();
            let bytes = self.encode(version, &message);
            for receiver in receivers {
                socket.send_to(&bytes, receiver).await.ok();
            }
        }
    }

    async fn serve_stream(
        &mut self,
        mut stream: impl AsyncRead + AsyncWrite + Unpin,
        adopt: Adopt<'_>,
    ) -> std::io::Error {
        // What was to be said while there was no line is out of date.
        while self.outgoing.try_recv().is_ok() {}
        let (mut scanner, mut buffer, mut heard) = (Scanner::default(), vec![0; 4096], Instant::now());
        let mut beat = interval(HEARTBEAT_PERIOD);
        beat.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            let (version, message) = tokio::select! {
                read = stream.read(&mut buffer) => match read {
                    Ok(0) => return std::io::Error::other("the other end has closed it"),
                    Ok(length) => {
                        heard = Instant::now();
                        self.health.recover();
                        self.take(&mut scanner, &buffer[..length], None, adopt);
                        continue;
                    }
                    Err(error) => return error,
                },
                Some((_, version, message)) = self.outgoing.recv() => (version, message),
                _ = beat.tick() => (MavlinkVersion::V2, heartbeat()),
            };
            let bytes = self.encode(version, &message);
            match timeout(CONNECT_PATIENCE, stream.write_all(&bytes)).await {
                Ok(Ok(())) if heard.elapsed() < DEAD_STREAM => {}
                Ok(Err(error)) => return error,
                _ => return std::io::Error::other("nothing is heard on it"),
            }
        }
    }

    fn take(&mut self, scanner: &mut Scanner, bytes: &[u8], sender: Option<SocketAddr>, adopt: Adopt<'_>) {
        let (packets, dropped) = scanner.take(bytes);
        self.health.count(packets.len() as u64, dropped);
        for packet in packets {
            self.route(packet, sender, adopt);
        }
    }

    fn route(&mut self, packet: Packet, sender: Option<SocketAddr>, adopt: Adopt<'_>) {
        let is_autopilot = matches!(&packet.message, MavMessage::HEARTBEAT(beat) if Heartbeat::is_from_autopilot(beat));
        if is_autopilot && packet.system != 0 {
            let new = || Route {
                aircraft: adopt(packet.system),
                sender,
                heard: Instant::now(),
                newcomer: None,
                rivals: HashSet::new(),
            };
            self.routes.entry(packet.system).or_insert_with(new);
        }
        let Some(route) = self.routes.get_mut(&packet.system) else { return };
        let Some(aircraft) = &route.aircraft else { return };
        match sender.filter(|_| sender != route.sender) {
            Some(other) if !is_autopilot || route.rivals.contains(&other) => return,
            Some(other) if route.heard.elapsed() < MOVED_AFTER => return route.newcomer = Some(other),
            Some(_) => route.newcomer = None,
            // Both speak, so they are two.
            None => {
                if let Some(rival) = route.newcomer.take().filter(|_| route.rivals.len() < MAX_SENDERS) {
                    route.rivals.insert(rival);
                    aircraft.note_rival(rival);
                }
            }
        }
        (route.sender, route.heard) = (sender, Instant::now());
        aircraft.hear(packet);
    }
}
