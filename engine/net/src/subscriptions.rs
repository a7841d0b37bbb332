//! The agent's subscriptions, which are renewed for as long as it runs.
//!
//! A zenoh 1.10 router forgets a peer's subscriptions when it loses the peer, and learns them again only if the peer is
//! new to its routing trees. Those are computed 100 ms late, so a peer that is back sooner can stay deaf for ever.

use std::{
    sync::{Arc, mpsc},
    time::Duration,
};

use muster_base::Result;
use zenoh::{Session, Wait, pubsub::Subscriber, sample::Locality};

use crate::failed;

const RENEWAL: Duration = Duration::from_secs(3);
/// Two spellings that match the same messages. They take turns, since a router passes on only what is new to it. Neither
/// may be the start of the other: a router panics when a key that it knows only as such a start is undeclared.
const SEPARATORS: [&str; 2] = ["/**/", "/"];

pub(crate) type Receive = Arc<dyn Fn(&[u8]) + Send + Sync>;

/// Lasts until it is dropped.
pub(crate) struct Subscriptions {
    _stop: mpsc::Sender<()>,
}

impl Subscriptions {
    pub(crate) fn start(session: &Session, keys: [String; 2], receive: Receive) -> Result<Self> {
        let (session, (stop, stopped)) = (session.clone(), mpsc::channel());
        let subscribe = move |separator: &str| -> zenoh::Result<Vec<Subscriber<()>>> {
            let one = |key: &String| {
                let (subscriber, receive) =
                    (session.declare_subscriber(key.replacen('/', separator, 1)), receive.clone());
                subscriber.allowed_origin(Locality::Remote).callback(move |it| receive(&it.payload().to_bytes())).wait()
            };
            keys.iter().map(one).collect()
        };
        let mut current = subscribe("/").map_err(failed)?;
        let renew = move || {
            for separator in SEPARATORS.into_iter().cycle() {
                if stopped.recv_timeout(RENEWAL) != Err(mpsc::RecvTimeoutError::Timeout) {
                    return;
                }
                // The old ones go only once the new ones stand. A message may come twice meanwhile, which is harmless.
                match subscribe(separator) {
                    Ok(renewed) => drop(std::mem::replace(&mut current, renewed)),
                    Err(error) => tracing::debug!("renewing subscriptions: {error}"),
                }
            }
        };
        std::thread::Builder::new().name("listen".into()).spawn(renew).map_err(failed)?;
        Ok(Self { _stop: stop })
    }
}
