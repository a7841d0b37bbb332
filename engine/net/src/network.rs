//! Sending and receiving messages.

use std::{
    net::SocketAddr,
    sync::{Arc, Once},
};

use muster_base::Result;
use muster_proto::{
    AgentId,
    sync::{Message, Part},
    wire::{Body, DecodeError, Envelope, MAX_MESSAGE_BYTES},
};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use zenoh::{
    Wait,
    qos::{CongestionControl, Priority},
    sample::Locality,
};

use crate::{
    INBOX_MESSAGES, NetworkConfig, Traffic,
    duplicate_key::DuplicateKeyWatch,
    failed,
    router::Router,
    traffic::{Direction, Meter},
};

const EVERYONE: &str = "muster/all";
/// Answers that may wait to be sent; a larger one goes alone. A huge revision on a slow link outlasts its request's
/// timeout, and without this limit every repeated request would queue another copy.
const CATCH_UP_BYTES: usize = 2 << 20;
/// A question or a bid with a longer outline or path than this would be dropped by a busy link every time.
const URGENT_BYTES: usize = 16 << 10;

/// Messages that have come and wait to be handled take no more than this. More are dropped.
const INBOX_BYTES: usize = 2 * MAX_MESSAGE_BYTES;

/// A message's share of the memory for those that wait, which is given back when this is dropped.
pub type MemoryPermit = OwnedSemaphorePermit;
pub type Inbound = mpsc::Receiver<(Envelope, MemoryPermit)>;
type Queue = mpsc::Sender<Outgoing>;

struct Outgoing {
    key: String,
    bytes: Vec<u8>,
    /// Given back once the bytes have gone.
    _permit: Option<MemoryPermit>,
}

/// zenoh's `put` can stall its caller, so each kind of traffic has a queue and a thread of its own.
pub struct Network {
    me: AgentId,
    router: Arc<Router>,
    meter: Arc<Meter>,
    duplicates: Arc<DuplicateKeyWatch>,
    /// Small and timely. Dropped when a link is full: the protocols repair that.
    urgent: Queue,
    /// Answers to requests for revisions, and other messages that may be large.
    catch_up: Queue,
    catch_up_room: Arc<Semaphore>,
    bulk: Queue,
}

fn key(to: Option<AgentId>) -> String {
    to.map_or_else(|| EVERYONE.to_owned(), |agent| format!("muster/to/{agent}"))
}

impl Network {
    pub async fn open(config: &NetworkConfig, me: AgentId) -> Result<(Self, Inbound)> {
        let (meter, duplicates) = (Arc::new(Meter::default()), Arc::new(DuplicateKeyWatch::new()));
        let ((inbox, inbound), room) = (mpsc::channel(INBOX_MESSAGES), Arc::new(Semaphore::new(INBOX_BYTES)));
        let (counter, version_warning, watch) = (meter.clone(), Once::new(), duplicates.clone());
        let receive = move |bytes: &[u8]| match Envelope::decode(bytes) {
            Ok(envelope) if envelope.from == me => watch.heard(&envelope.body),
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
            urgent: start_queue(&router, 1024, Priority::InteractiveHigh, CongestionControl::Drop)?,
            catch_up: start_queue(&router, 256, Priority::Data, CongestionControl::Block)?,
            catch_up_room: Arc::new(Semaphore::new(CATCH_UP_BYTES)),
            bulk: start_queue(&router, 64, Priority::Background, CongestionControl::Block)?,
            me,
            router,
            meter,
            duplicates,
        };
        Ok((network, inbound))
    }

    pub fn addresses(&self) -> Vec<SocketAddr> {
        self.router.addresses()
    }

    /// Takes up interfaces that appear after the start, for as long as it is awaited.
    pub async fn follow_interfaces(self: Arc<Self>) {
        self.router.follow_interfaces().await;
    }

    pub fn traffic(&self) -> Vec<Traffic> {
        self.meter.read()
    }

    /// Sends to one agent or to all, with no promise of delivery.
    pub fn send(&self, to: Option<AgentId>, body: Body) {
        let answer = matches!(&body, Body::Sync(sync) if matches!(sync.message, Message::Revisions { part, .. } if part != Part::News));
        let (delegation, mut outgoing) = (matches!(body, Body::Delegation(..)), self.outgoing(to, body));
        if !(answer || delegation && outgoing.bytes.len() > URGENT_BYTES) {
            return drop(self.urgent.try_send(outgoing));
        }
        let share = outgoing.bytes.len().min(CATCH_UP_BYTES) as u32;
        if let Ok(room) = self.catch_up_room.clone().try_acquire_many_owned(share) {
            outgoing._permit = Some(room);
            self.catch_up.try_send(outgoing).ok();
        }
    }

    /// Sends behind all other traffic, waiting while the link is busy.
    pub async fn send_bulk(&self, to: AgentId, body: Body) {
        self.bulk.send(self.outgoing(Some(to), body)).await.ok();
    }

    fn outgoing(&self, to: Option<AgentId>, body: Body) -> Outgoing {
        self.duplicates.sent(&body);
        let envelope = Envelope { from: self.me, body };
        let bytes = envelope.encode();
        self.meter.count(Direction::Out, &envelope.body, bytes.len());
        Outgoing { key: key(to), bytes, _permit: None }
    }

    pub async fn close(&self) {
        self.router.close().await;
    }
}

fn start_queue(
    router: &Arc<Router>,
    length: usize,
    priority: Priority,
    congestion: CongestionControl,
) -> Result<Queue> {
    let (sender, mut queue) = mpsc::channel(length);
    let router = router.clone();
    let send = move || {
        while let Some(Outgoing { key, bytes, _permit }) = queue.blocking_recv() {
            let Some(session) = router.session() else { continue };
            let put = session.put(key, bytes).priority(priority).congestion_control(congestion);
            if let Err(error) = put.express(queue.is_empty()).allowed_destination(Locality::Remote).wait() {
                tracing::debug!("sending: {error}");
            }
        }
    };
    std::thread::Builder::new().name("send".into()).spawn(send).map_err(failed)?;
    Ok(sender)
}
