//! The link to a robot's zenoh router, as a client and apart from the team's network.
//!
//! rmw_zenoh names a message's type in its key. zenoh-bridge-ros2dds names it in a liveliness token. Both are heard.

use std::{
    collections::{HashMap, HashSet},
    net::SocketAddr,
    sync::Arc,
    time::Duration,
};

use serde_json::json;
use tokio::sync::mpsc;
use zenoh::{
    Session,
    key_expr::KeyExpr,
    liveliness::LivelinessToken,
    query::{ConsolidationMode, QueryTarget, ReplyKeyExpr},
    sample::{Sample, SampleKind},
};

use super::{
    MAX_MESSAGE_BYTES,
    graph::{PUBLISHER_TOKENS, Publisher, Silences},
    messages::Kind,
};

const BRIDGE_TOKENS: &str = "@/*/@ros2_lv/MP/**";
const LATCHED_TF: &str = "*/**/tf_static/tf2_msgs::msg::dds_::TFMessage_/*";
const MAX_TOPICS: usize = 1024;
const RETRY: Duration = Duration::from_millis(500);
/// `tf_static` is published once, perhaps before this agent was there, so it is asked for.
const LATCH_POLL: Duration = Duration::from_secs(2);

/// Takes a topic, its type and a sample. It is called on zenoh's threads.
pub(super) type Receive = Arc<dyn Fn(&str, Kind, &Sample) + Send + Sync>;

pub(super) struct Link {
    session: Session,
    receive: Receive,
    /// Publishers' tokens as they come, and with false as they go.
    announced: mpsc::Receiver<(String, bool)>,
    silences: Arc<Silences>,
    /// The bridge's topics.
    bridged: HashSet<String>,
    /// Muster's own in rmw_zenoh's graph, by what each stands for.
    tokens: HashMap<String, LivelinessToken>,
}

/// From `<domain>/<topic>/<type>/<hash>`.
fn topic_in_key(key: &str) -> Option<&str> {
    key.split_once('/')?.1.rsplitn(3, '/').nth(2)
}

/// From `@/<zid>/@ros2_lv/MP/<key>/<type>/<qos>`.
fn topic_in_token(token: &str) -> Option<(String, Kind)> {
    let mut parts = token.split('/').skip(4).map(|part| part.replace('§', "/"));
    Some((parts.next()?, Kind::of(&parts.next()?)?))
}

impl Link {
    pub(super) async fn open(router: SocketAddr, receive: Receive) -> zenoh::Result<Self> {
        let settings = json!({
            "mode": "client",
            "connect": { "endpoints": [format!("tcp/{router}")] },
            "scouting": { "multicast": { "enabled": false }, "gossip": { "enabled": false } },
            "transport": {
                "unicast": { "open_timeout": 4000 },
                "link": { "rx": { "max_message_size": MAX_MESSAGE_BYTES + (1 << 20) } },
            },
        });
        let session = zenoh::open(zenoh::Config::from_json5(&settings.to_string())?).await?;
        let (announce, announced) = mpsc::channel(16 * MAX_TOPICS);
        let (silences, bridged, tokens) = Default::default();
        let link = Self { session, receive, announced, silences, bridged, tokens };
        for (kind, package, name) in Kind::ALL {
            let key = format!("*/**/{package}::msg::dds_::{name}_/*");
            link.session.declare_subscriber(key).callback(link.handler(kind, topic_in_key)).background().await?;
        }
        let on_token = move |token: Sample| {
            announce.try_send((token.key_expr().to_string(), token.kind() == SampleKind::Put)).ok();
        };
        for tokens in [BRIDGE_TOKENS, PUBLISHER_TOKENS] {
            let subscriber = link.session.liveliness().declare_subscriber(tokens).history(true);
            subscriber.callback(on_token.clone()).background().await?;
        }
        Ok(link)
    }

    fn handler(&self, kind: Kind, topic: fn(&str) -> Option<&str>) -> impl Fn(Sample) + Clone + Send + Sync + use<> {
        let (receive, silences) = (self.receive.clone(), self.silences.clone());
        move |sample| {
            if let Some(topic) = topic(sample.key_expr()) {
                silences.hear(topic);
                receive(topic, kind, &sample);
            }
        }
    }

    /// Publishers keep their last messages under the key and `@adv`, or before zenoh 1.1 under the key alone.
    async fn ask_for_latched(&self, key: &str, topic: fn(&str) -> Option<&str>) -> zenoh::Result<()> {
        for selector in [format!("{key}/@adv/**"), key.to_owned()] {
            let (query, handler) = (self.session.get(selector), self.handler(Kind::Tf, topic));
            let query = query.target(QueryTarget::All).consolidation(ConsolidationMode::None).timeout(LATCH_POLL);
            query
                .accept_replies(ReplyKeyExpr::Any)
                .callback(move |reply| {
                    if let Ok(sample) = reply.into_result() {
                        handler(sample);
                    }
                })
                .await?;
        }
        Ok(())
    }

    /// Subscribes to a publisher of the bridge's, or tells one of rmw_zenoh's that it has a subscriber.
    async fn meet(&mut self, token: &str) -> zenoh::Result<()> {
        if let Some(publisher) = Publisher::of(token).filter(|_| token.starts_with("@ros2_lv")) {
            self.silences.announce(&publisher.topic(), publisher.kind, token);
            let session = self.session.zid().to_string();
            let (node, subscriber) =
                (publisher.node_token(&session), publisher.subscriber_token(&session, self.tokens.len() + 1));
            for (name, own) in [(node.clone(), node), (publisher.subscription(), subscriber)] {
                if self.tokens.len() < MAX_TOPICS && !self.tokens.contains_key(&name) {
                    self.tokens.insert(name, self.session.liveliness().declare_token(own).await?);
                }
            }
        } else if let Some((key, kind)) = topic_in_token(token).filter(|(key, _)| KeyExpr::new(key).is_ok()) {
            self.silences.announce(&key, kind, token);
            if self.bridged.len() < MAX_TOPICS && self.bridged.insert(key.clone()) {
                let handler = self.handler(kind, |key| Some(key));
                self.session.declare_subscriber(&key).callback(handler).background().await?;
                if key.ends_with("tf_static") {
                    self.ask_for_latched(&key, |key| Some(key)).await?;
                }
            }
        }
        Ok(())
    }

    /// Returns once the router is gone.
    async fn follow(&mut self) -> zenoh::Result<()> {
        let mut poll = tokio::time::interval(LATCH_POLL);
        loop {
            tokio::select! {
                Some((token, is_there)) = self.announced.recv() => match is_there {
                    true => self.meet(&token).await?,
                    false => self.silences.withdraw(&token),
                },
                _ = poll.tick() => {
                    self.silences.warn();
                    let info = self.session.info();
                    if info.routers_zid().await.next().is_none() && info.peers_zid().await.next().is_none() {
                        return Err("the link was lost".into());
                    }
                    self.ask_for_latched(LATCHED_TF, topic_in_key).await?;
                    for key in self.bridged.iter().filter(|key| key.ends_with("tf_static")) {
                        self.ask_for_latched(key, |key| Some(key)).await?;
                    }
                }
            }
        }
    }

    /// Goes on from a first attempt, and links up again whenever it must.
    pub(super) async fn keep(mut attempt: zenoh::Result<Self>, router: SocketAddr, receive: Receive) {
        let mut warned = false;
        loop {
            if let Ok(mut link) = attempt {
                warned = false;
                link.follow().await.unwrap_or_else(|error| tracing::debug!("ROS 2: {error}"));
                link.session.close().await.ok();
            }
            if !std::mem::replace(&mut warned, true) {
                tracing::warn!("no zenoh router answers at {router}, so nothing is recorded from ROS 2 until one does");
            }
            tokio::time::sleep(RETRY).await;
            attempt = Self::open(router, receive.clone()).await;
        }
    }
}
