//! The agent's zenoh router, and the messages that pass through it.

mod addresses;
mod config;
mod echoes;
mod listening;
mod router;
mod traffic;

use std::{
    net::SocketAddr,
    sync::{Arc, Once},
};

pub(crate) use addresses::resolve;
use echoes::Echoes;
use muster_proto::{
    AgentId,
    sync::{Message, Part},
    wire::{Body, DecodeError, Envelope, MAX_MESSAGE_BYTES},
};
use router::Router;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
pub use traffic::Traffic;
use traffic::{Direction, Meter};
use zenoh::{
    Wait,
    qos::{CongestionControl, Priority},
    sample::Locality,
};

use crate::{Config, Error, Result, agent::INBOX_MESSAGES};

const EVERYONE: &str = "muster/all";
/// Answers that may wait to be sent; a larger one goes alone. A huge revision on a slow link outlasts its request's
/// timeout, and without this limit every repeated request would queue another copy.
const CATCH_UP_BYTES: usize = 2 << 20;
/// A question or a bid with a longer outline or path than this would be dropped by a busy link every time.
const URGENT_BYTES: usize = 16 << 10;

/// Messages that have come and wait to be handled take no more than this. More are dropped.
const INBOX_BYTES: usize = 2 * MAX_MESSAGE_BYTES;

/// A message's share of the memory for those that wait, which is given back when this is dropped.
pub(crate) type Room = OwnedSemaphorePermit;
pub(crate) type Inbound = mpsc::Receiver<(Envelope, Room)>;
type Lane = mpsc::Sender<Parcel>;

struct Parcel {
    key: String,
    bytes: Vec<u8>,
    /// Given back once the bytes have gone.
    _room: Option<Room>,
}

/// zenoh's `put` can stall its caller, so each kind of traffic has a queue and a thread of its own.
pub(crate) struct Network {
    me: AgentId,
    router: Arc<Router>,
    meter: Arc<Meter>,
    echoes: Arc<Echoes>,
    /// Small and timely. Dropped when a link is full: the protocols repair that.
    urgent: Lane,
    /// Answers to requests for revisions, and other messages that may be large.
    catch_up: Lane,
    catch_up_room: Arc<Semaphore>,
    bulk: Lane,
}

fn key(to: Option<AgentId>) -> String {
    to.map_or_else(|| EVERYONE.to_owned(), |agent| format!("muster/to/{agent}"))
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::Network(format!("the network could not be started: {cause}"))
}

impl Network {
    pub(crate) async fn open(config: &Config, me: AgentId) -> Result<(Self, Inbound)> {
        let (meter, echoes) = (Arc::new(Meter::default()), Arc::new(Echoes::new()));
        let ((inbox, inbound), room) = (mpsc::channel(INBOX_MESSAGES), Arc::new(Semaphore::new(INBOX_BYTES)));
        let (counter, version_warning, twins) = (meter.clone(), Once::new(), echoes.clone());
        let receive = move |bytes: &[u8]| match Envelope::decode(bytes) {
            Ok(envelope) if envelope.from == me => twins.heard(&envelope.body),
            Ok(envelope) => {
                counter.count(Direction::In, &envelope.body, bytes.len());
                if let Ok(room) = room.clone().try_acquire_many_owned(bytes.len() as u32) {
                    inbox.try_send((envelope, room)).ok();
                }
            }
            Err(error @ DecodeError::Version(_)) => {
                version_warning.call_once(|| tracing::warn!("ignoring an agent: {error}"))
            }
            Err(error) => tracing::debug!("{error}"),
        };
        let router = Arc::new(Router::start(config, [key(None), key(Some(me))], Arc::new(receive)).await?);
        let network = Self {
            urgent: lane(&router, 1024, Priority::InteractiveHigh, CongestionControl::Drop)?,
            catch_up: lane(&router, 256, Priority::Data, CongestionControl::Block)?,
            catch_up_room: Arc::new(Semaphore::new(CATCH_UP_BYTES)),
            bulk: lane(&router, 64, Priority::Background, CongestionControl::Block)?,
            me,
            router,
            meter,
            echoes,
        };
        Ok((network, inbound))
    }

    pub(crate) fn addresses(&self) -> Vec<SocketAddr> {
        self.router.addresses()
    }

    /// Takes up interfaces that appear after the start, for as long as it is awaited.
    pub(crate) async fn follow_interfaces(self: Arc<Self>) {
        self.router.follow_interfaces().await;
    }

    pub(crate) fn traffic(&self) -> Vec<Traffic> {
        self.meter.read()
    }

    /// Sends to one agent or to all, with no promise of delivery.
    pub(crate) fn send(&self, to: Option<AgentId>, body: Body) {
        let answer = matches!(&body, Body::Sync(sync) if matches!(sync.message, Message::Revisions { part, .. } if part != Part::News));
        let (delegation, mut parcel) = (matches!(body, Body::Delegation(..)), self.parcel(to, body));
        if !(answer || delegation && parcel.bytes.len() > URGENT_BYTES) {
            return drop(self.urgent.try_send(parcel));
        }
        let share = parcel.bytes.len().min(CATCH_UP_BYTES) as u32;
        if let Ok(room) = self.catch_up_room.clone().try_acquire_many_owned(share) {
            parcel._room = Some(room);
            self.catch_up.try_send(parcel).ok();
        }
    }

    /// Sends behind all other traffic, waiting while the link is busy.
    pub(crate) async fn send_bulk(&self, to: AgentId, body: Body) {
        self.bulk.send(self.parcel(Some(to), body)).await.ok();
    }

    fn parcel(&self, to: Option<AgentId>, body: Body) -> Parcel {
        self.echoes.sent(&body);
        let envelope = Envelope { from: self.me, body };
        let bytes = envelope.encode();
        self.meter.count(Direction::Out, &envelope.body, bytes.len());
        Parcel { key: key(to), bytes, _room: None }
    }

    pub(crate) async fn close(&self) {
        self.router.close().await;
    }
}

fn lane(router: &Arc<Router>, length: usize, priority: Priority, congestion: CongestionControl) -> Result<Lane> {
    let (lane, mut queue) = mpsc::channel(length);
    let router = router.clone();
    let send = move || {
        while let Some(Parcel { key, bytes, _room }) = queue.blocking_recv() {
            let Some(session) = router.session() else { continue };
            let put = session.put(key, bytes).priority(priority).congestion_control(congestion);
            if let Err(error) = put.express(queue.is_empty()).allowed_destination(Locality::Remote).wait() {
                tracing::debug!("sending: {error}");
            }
        }
    };
    std::thread::Builder::new().name("send".into()).spawn(send).map_err(failed)?;
    Ok(lane)
}
