//! Muster's place in rmw_zenoh's graph, and the sensor topics that are there but say nothing.
//!
//! rmw_zenoh counts a topic's subscribers by their liveliness tokens, and many drivers publish only while there is one.

use std::{
    collections::{HashMap, HashSet},
    time::Duration,
};

use parking_lot::Mutex;
use tokio::time::Instant;

use super::messages::Kind;

pub(super) const PUBLISHER_TOKENS: &str = "@ros2_lv/*/*/*/*/MP/**";
const SILENCE: Duration = Duration::from_secs(10);
const MAX_TOPICS: usize = 1024;

/// From `@ros2_lv/<domain>/<session>/<node>/<entity>/MP/<enclave>/<namespace>/<node's name>/<topic>/<type>/<hash>/<qos>`.
pub(super) struct Publisher<'a> {
    domain: &'a str,
    /// Its last four parts. A subscriber with the same matches it.
    ending: [&'a str; 4],
    pub(super) kind: Kind,
}

impl<'a> Publisher<'a> {
    /// `None` for a type that Muster does not read.
    pub(super) fn of(token: &'a str) -> Option<Self> {
        let parts = Vec::from_iter(token.split('/'));
        let ending: [&str; 4] = parts.get(9..13)?.try_into().ok()?;
        let kind = Kind::of(&ending[1].strip_suffix('_')?.replace("::", "/"))?;
        Some(Self { domain: parts[1], ending, kind })
    }

    /// As data's keys have it, with no slash in front.
    pub(super) fn topic(&self) -> String {
        self.ending[0].replace('%', "/").trim_start_matches('/').to_owned()
    }

    /// The same for all publishers that one subscriber serves.
    pub(super) fn subscription(&self) -> String {
        format!("{}/{}", self.domain, self.ending[..3].join("/"))
    }

    pub(super) fn node_token(&self, session: &str) -> String {
        format!("@ros2_lv/{}/{session}/0/0/NN/%/%/muster", self.domain)
    }

    /// `number` starts at 1.
    pub(super) fn subscriber_token(&self, session: &str, number: usize) -> String {
        format!("@ros2_lv/{}/{session}/0/{number}/MS/%/%/muster/{}", self.domain, self.ending.join("/"))
    }
}

struct Watched {
    /// Its publishers' tokens.
    tokens: HashSet<String>,
    /// When it was last heard, or else announced.
    since: Instant,
    has_warned: bool,
}

/// By topic.
#[derive(Default)]
pub(super) struct Silences(Mutex<HashMap<String, Watched>>);

impl Silences {
    pub(super) fn announce(&self, topic: &str, kind: Kind, token: &str) {
        let mut all = self.0.lock();
        // Transforms and calibrations may be said only once.
        if (kind.is_seen() || matches!(kind, Kind::NavSatFix | Kind::Odometry)) && all.len() < MAX_TOPICS {
            let new = || Watched { tokens: HashSet::new(), since: Instant::now(), has_warned: false };
            all.entry(topic.to_owned()).or_insert_with(new).tokens.insert(token.to_owned());
        }
    }

    pub(super) fn withdraw(&self, token: &str) {
        self.0.lock().retain(|_, watched| !(watched.tokens.remove(token) && watched.tokens.is_empty()));
    }

    pub(super) fn hear(&self, topic: &str) {
        if let Some(watched) = self.0.lock().get_mut(topic) {
            (watched.since, watched.has_warned) = (Instant::now(), false);
        }
    }

    /// Once for each silence.
    pub(super) fn warn(&self) {
        for (topic, watched) in self.0.lock().iter_mut().filter(|(_, watched)| watched.since.elapsed() > SILENCE) {
            if !std::mem::replace(&mut watched.has_warned, true) {
                let secs = SILENCE.as_secs();
                tracing::warn!(
                    "ROS 2: /{topic} has a publisher, but has been silent for {secs} s, so nothing is recorded from it"
                );
            }
        }
    }
}
