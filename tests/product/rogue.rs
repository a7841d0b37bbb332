//! A member that is made of the engine's own parts, and keeps to none of its rules.

use std::sync::{Arc, Mutex};

use muster_agent::{TeamFile, Transport};
use muster_proto::{
    AgentId, Identity,
    members::{Hearing, Lane, Packet, Roll, Voice},
    wire::{Body, Envelope},
};
use serde_json::json;
use zenoh::Wait;
use zenoh_link_tls::{Gate, Passport};

/// It relays for anyone whom its passport's authority has signed for, revoked or not.
pub(crate) struct Router {
    pub(crate) session: zenoh::Session,
    pub(crate) address: String,
    heard: Arc<Mutex<Vec<Vec<u8>>>>,
    _gate: Arc<Gate>,
}

impl Router {
    pub(crate) fn open(passport: &Passport, transport: Transport, connect: &[&str]) -> Self {
        let gate = Gate::new(passport, transport == Transport::Quic).unwrap();
        gate.refuse(Vec::new());
        let free = match transport {
            Transport::Quic => std::net::UdpSocket::bind("127.0.0.1:0").and_then(|socket| socket.local_addr()),
            _ => std::net::TcpListener::bind("127.0.0.1:0").and_then(|listener| listener.local_addr()),
        };
        let address = free.unwrap().to_string();
        let settings = json!({
            "mode": "router",
            "listen": { "endpoints": [format!("tls/{address}")] },
            "connect": { "endpoints": Vec::from_iter(connect.iter().map(|address| format!("tls/{address}"))) },
            "scouting": { "multicast": { "enabled": false }, "gossip": { "enabled": false } },
            "transport": { "link": { "tls": { "root_ca_certificate": gate.setting() } } },
        });
        let session = zenoh::open(zenoh::Config::from_json5(&settings.to_string()).unwrap()).wait().unwrap();
        let heard = Arc::<Mutex<Vec<Vec<u8>>>>::default();
        let record = heard.clone();
        let all = session.declare_subscriber("muster/**").allowed_origin(zenoh::sample::Locality::Remote);
        all.callback(move |it| record.lock().unwrap().push(it.payload().to_bytes().into()))
            .background()
            .wait()
            .unwrap();
        Self { session, address, heard, _gate: gate }
    }

    pub(crate) fn links(&self) -> usize {
        self.session.info().routers_zid().wait().filter(|zid| *zid != self.session.zid()).count()
    }

    /// Every packet so far, whomever it was for, that `pick` makes something of.
    pub(crate) fn overheard<T>(&self, pick: impl Fn(Envelope, &[u8]) -> Option<T>) -> Vec<T> {
        self.heard.lock().unwrap().iter().filter_map(|bytes| pick(Envelope::decode(bytes).ok()?, bytes)).collect()
    }

    pub(crate) fn put(&self, to: Option<AgentId>, packet: Vec<u8>) {
        put(&self.session, to, packet);
    }
}

fn put(session: &zenoh::Session, to: Option<AgentId>, packet: Vec<u8>) {
    session.put(to.map_or("muster/all".into(), |agent| format!("muster/to/{agent}")), packet).wait().unwrap();
}

/// It proves itself as any member does, and says what the test tells it to.
pub(crate) struct Rogue {
    pub(crate) router: Router,
    pub(crate) identity: Identity,
    voice: Arc<Voice>,
}

impl Rogue {
    pub(crate) fn join(invitation: &TeamFile, connect: &[&str]) -> Self {
        let router = Router::open(&invitation.passport().unwrap(), invitation.transport(), connect);
        let identity = Identity::from_secret([66; 32]);
        let voice = Arc::new(Voice::new(identity.clone(), [67; 32]));
        let mut hearing = Hearing::new(voice.clone());
        hearing.set_roll(Some(
            Roll::new(invitation.credentials(&identity), identity.public_key(), "Rogue", &Default::default()).into(),
        ));
        let own = router.session.declare_subscriber(format!("muster/to/{}", identity.id())).wait().unwrap();
        let (session, speaker) = (router.session.clone(), voice.clone());
        std::thread::spawn(move || {
            while let Ok(sample) = own.recv() {
                hearing.hear(0, Packet::decode(&sample.payload().to_bytes()).unwrap());
                for (to, body) in hearing.outbox.drain(..) {
                    put(&session, Some(to), speaker.say(Lane::Urgent, Some(to), body));
                }
            }
        });
        Self { router, identity, voice }
    }

    pub(crate) fn say(&self, to: Option<AgentId>, body: Body) {
        self.say_as(self.identity.id(), to, body);
    }

    pub(crate) fn say_as(&self, from: AgentId, to: Option<AgentId>, body: Body) {
        let mut packet = Envelope { from, body }.encode();
        self.voice.seal(Lane::Urgent, to, &mut packet);
        self.router.put(to, packet);
    }
}

impl Drop for Router {
    fn drop(&mut self) {
        self.session.close().wait().ok();
    }
}
