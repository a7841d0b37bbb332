//! Sending and receiving messages.

use std::{net::SocketAddr, sync::Arc};

use muster_base::{Result, random};
use muster_proto::{
    AgentId, Identity,
    members::{Lane, Roll, SEAL_BYTES, Voice},
    sync::Message,
    wire::{Body, Envelope},
};
use parking_lot::Mutex;
use tokio::sync::{Semaphore, mpsc};
use zenoh::{
    Wait,
    qos::{CongestionControl, Priority},
    sample::Locality,
};

use crate::{
    Inbound, MemoryPermit, NetworkConfig, OtherVersion, Traffic, addresses, failed, inbox::Inbox, router::Router,
    traffic::Direction,
};

const EVERYONE: &str = "muster/all";
/// Answers that may wait to be sent; a larger one goes alone. A huge revision on a slow link outlasts its request's
/// timeout, and without this limit every repeated request would queue another copy.
const CATCH_UP_BYTES: usize = 2 << 20;
/// A question or a bid with a longer outline or path than this would be dropped by a busy link every time.
const URGENT_BYTES: usize = 16 << 10;

type Queue = mpsc::Sender<Outgoing>;

struct Outgoing {
    to: Option<AgentId>,
    /// An envelope, which is sealed when its turn comes.
    bytes: Vec<u8>,
    is_signed: bool,
    /// Given back once the bytes have gone.
    _permit: Option<MemoryPermit>,
}

impl Outgoing {
    fn new(inbox: &Inbox, from: AgentId, to: Option<AgentId>, body: Body) -> Self {
        let envelope = Envelope { from, body };
        let (bytes, is_signed) = (envelope.encode(), envelope.body.is_signed());
        inbox.meter.count(Direction::Out, &envelope.body, bytes.len() + SEAL_BYTES * usize::from(is_signed));
        Self { to, bytes, is_signed, _permit: None }
    }
}

/// zenoh's `put` can stall its caller, so each kind of traffic has a queue and a thread of its own.
pub struct Network {
    me: AgentId,
    config: Mutex<NetworkConfig>,
    router: Arc<Router>,
    inbox: Arc<Inbox>,
    /// The last that was set.
    roll: Mutex<Option<Arc<Roll>>>,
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
    /// Nobody is linked in a team, or heard, until [`Self::set_roll`].
    pub async fn open(config: &NetworkConfig, identity: Identity) -> Result<(Self, Inbound)> {
        let voice = Arc::new(Voice::new(identity, random::bytes()));
        let ((inbox, inbound), me) = (Inbox::new(voice.clone()), voice.id());
        let [(urgent, urgent_queue), (catch_up, catch_up_queue), (bulk, bulk_queue)] =
            [1024, 256, 64].map(mpsc::channel);
        let (inbox, replies) = (Arc::new(inbox), urgent.downgrade());
        let receiver = inbox.clone();
        let receive = move |bytes: &[u8]| {
            for (to, body) in receiver.receive(bytes) {
                replies.upgrade().map(|queue| queue.try_send(Outgoing::new(&receiver, me, Some(to), body)));
            }
        };
        let router = Arc::new(Router::start(config, [key(None), key(Some(me))], Arc::new(receive)).await?);
        for (lane, queue) in [(Lane::Urgent, urgent_queue), (Lane::CatchUp, catch_up_queue), (Lane::Bulk, bulk_queue)] {
            start_sending(router.clone(), voice.clone(), lane, queue)?;
        }
        let (config, catch_up_room) = (Mutex::new(config.clone()), Arc::new(Semaphore::new(CATCH_UP_BYTES)));
        Ok((Self { me, config, router, inbox, roll: Mutex::default(), urgent, catch_up, catch_up_room, bulk }, inbound))
    }

    /// Closes and refuses the links and the messages of whoever it does not admit.
    pub fn set_roll(&self, roll: Arc<Roll>) {
        let mut last = self.roll.lock();
        if let Some(gate) = &self.router.settings().gate {
            gate.refuse(roll.revoked_certificates().map(|key| key.0).collect());
        }
        self.inbox.hearing.lock().set_roll(Some(roll.clone()));
        *last = Some(roll);
    }

    pub fn config(&self) -> NetworkConfig {
        self.config.lock().clone()
    }

    /// Links up anew. With another team, nobody is linked or heard until the next [`Self::set_roll`].
    pub async fn change(&self, config: NetworkConfig) -> Result<()> {
        let is_open = config.open || config.team.is_some();
        config.connect.iter().try_for_each(|address| addresses::peer(address, is_open).map(drop))?;
        let (before, mut bound) = (self.config(), config.clone());
        let is_same_team = config.team == before.team;
        if is_open == (before.open || before.team.is_some()) || !config.listen.is_empty() {
            // Others may have been given this address.
            bound.listen = self.router.settings().listen.iter().map(SocketAddr::to_string).collect();
        }
        if !is_same_team {
            self.inbox.hearing.lock().set_roll(None);
        }
        let changed = self.router.change(&bound).await;
        if changed.is_ok() {
            *self.config.lock() = config;
        }
        let roll = self.roll.lock().clone();
        if let Some(roll) = roll.filter(|_| is_same_team || changed.is_err()) {
            self.set_roll(roll);
        }
        changed
    }

    pub fn other_versions(&self) -> Vec<OtherVersion> {
        self.inbox.other_versions()
    }

    pub fn addresses(&self) -> Vec<SocketAddr> {
        self.router.addresses()
    }

    /// Takes up interfaces that appear after the start, for as long as it is awaited.
    pub async fn follow_interfaces(self: Arc<Self>) {
        self.router.follow_interfaces().await;
    }

    pub fn traffic(&self) -> Vec<Traffic> {
        self.inbox.meter.read()
    }

    /// Sends to one agent or to all, with no promise of delivery.
    pub fn send(&self, to: Option<AgentId>, body: Body) {
        let answer = matches!(&body, Body::Sync(sync) if matches!(sync.message, Message::Revisions { part, .. } if part.is_answer()));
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
        Outgoing::new(&self.inbox, self.me, to, body)
    }

    pub async fn close(&self) {
        self.router.stop().await;
    }
}

fn start_sending(
    router: Arc<Router>,
    voice: Arc<Voice>,
    lane: Lane,
    mut queue: mpsc::Receiver<Outgoing>,
) -> Result<()> {
    let (priority, congestion) = match lane {
        Lane::Urgent => (Priority::InteractiveHigh, CongestionControl::Drop),
        Lane::CatchUp => (Priority::Data, CongestionControl::Block),
        Lane::Bulk => (Priority::Background, CongestionControl::Block),
    };
    let send = move || {
        while let Some(Outgoing { to, mut bytes, is_signed, _permit }) = queue.blocking_recv() {
            let Some(session) = router.session() else { continue };
            if is_signed {
                voice.seal(lane, to, &mut bytes);
            }
            let put = session.put(key(to), bytes).priority(priority).congestion_control(congestion);
            if let Err(error) = put.express(queue.is_empty()).allowed_destination(Locality::Remote).wait() {
                tracing::debug!("sending: {error}");
            }
        }
    };
    std::thread::Builder::new().name("send".into()).spawn(send).map(drop).map_err(failed)
}
