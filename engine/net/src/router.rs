//! The zenoh session, which is opened anew when discovery has a new interface to cover or the settings change.

use std::{
    collections::BTreeSet,
    net::SocketAddr,
    panic::PanicHookInfo,
    sync::Arc,
    time::{Duration, Instant},
};

use muster_base::Result;
use parking_lot::Mutex;
use zenoh::Session;

use crate::{
    NetworkConfig,
    addresses::{self, Interface},
    failed,
    settings::Settings,
    subscriptions::{Receive, Subscriptions},
};

const INTERFACE_POLL: Duration = Duration::from_secs(1);
/// Another process can take a port between the test and the real thing, and a QUIC port takes a moment to become free.
const TRIES: usize = 4;
const TRIES_AFTER_CLOSING: usize = 40;
const BETWEEN_TRIES: Duration = Duration::from_millis(50);

/// When a router of this process last began or finished closing.
static LAST_CLOSING: Mutex<Option<Instant>> = Mutex::new(None);

/// If a peer leaves just as a router closes, zenoh can panic in that router's emptied tables, which nothing uses any more.
/// Any panic in zenoh's routing within two seconds of a closing is taken for that.
pub fn is_panic_of_closed_router(panic: &PanicHookInfo<'_>) -> bool {
    let file = panic.location().map_or("", |place| place.file());
    file.contains("zenoh-")
        && file.contains("routing")
        && LAST_CLOSING.lock().is_some_and(|time| time.elapsed() < Duration::from_secs(2))
}

struct Open {
    session: Session,
    interfaces: BTreeSet<Interface>,
    _subscriptions: Subscriptions,
}

pub(crate) struct Router {
    settings: Mutex<Arc<Settings>>,
    keys: [String; 2],
    receive: Receive,
    open: Mutex<Option<Open>>,
    /// Held while the session is replaced. It is true once the router has stopped for good.
    stopped: tokio::sync::Mutex<bool>,
}

impl Router {
    /// Passes what comes under these keys to `receive`.
    pub(crate) async fn start(config: &NetworkConfig, keys: [String; 2], receive: Receive) -> Result<Self> {
        let settings = Mutex::new(Settings::new(config)?.into());
        let router = Self { settings, keys, receive, open: Mutex::default(), stopped: false.into() };
        router.open_as(config, TRIES).await.map(|()| router)
    }

    pub(crate) fn settings(&self) -> Arc<Settings> {
        self.settings.lock().clone()
    }

    async fn open_as(&self, config: &NetworkConfig, mut tries: usize) -> Result<()> {
        loop {
            tries -= 1;
            match async { self.open(Settings::new(config)?.into()).await }.await {
                Err(_) if tries > 0 => tokio::time::sleep(BETWEEN_TRIES).await,
                opened => return opened,
            }
        }
    }

    async fn open(&self, settings: Arc<Settings>) -> Result<()> {
        let interfaces = addresses::interfaces();
        let session = zenoh::open(settings.on(&interfaces)?).await.map_err(failed)?;
        let _subscriptions = Subscriptions::start(&session, self.keys.clone(), self.receive.clone())?;
        *self.settings.lock() = settings;
        *self.open.lock() = Some(Open { session, interfaces, _subscriptions });
        Ok(())
    }

    pub(crate) fn session(&self) -> Option<Session> {
        self.open.lock().as_ref().map(|open| open.session.clone())
    }

    pub(crate) fn addresses(&self) -> Vec<SocketAddr> {
        addresses::spelt_out(&self.settings().listen, &addresses::interfaces())
    }

    /// Every link drops for a moment when the session is replaced, which the protocols take as any other outage. If the new
    /// settings fail, the old ones stay.
    pub(crate) async fn change(&self, config: &NetworkConfig) -> Result<()> {
        let stopped = self.stopped.lock().await;
        if *stopped {
            return Err(muster_base::Error::Stopped);
        }
        self.close().await;
        let changed = self.open_as(config, TRIES_AFTER_CLOSING).await;
        if changed.is_err() {
            self.open(self.settings()).await?;
        }
        changed
    }

    pub(crate) async fn follow_interfaces(&self) {
        loop {
            tokio::time::sleep(INTERFACE_POLL).await;
            let (stopped, settings) = (self.stopped.lock().await, self.settings());
            let follows = settings.discovery && settings.listen.iter().any(|address| address.ip().is_unspecified());
            let is_covered = |open: &Open| !follows || addresses::interfaces().is_subset(&open.interfaces);
            if !*stopped && !self.open.lock().as_ref().is_some_and(is_covered) {
                self.close().await;
                self.open(settings).await.unwrap_or_else(|error| tracing::warn!("{error}"));
            }
        }
    }

    pub(crate) async fn stop(&self) {
        *self.stopped.lock().await = true;
        self.close().await;
    }

    async fn close(&self) {
        let Some(open) = self.open.lock().take() else { return };
        *LAST_CLOSING.lock() = Some(Instant::now());
        if let Err(error) = open.session.close().await {
            tracing::debug!("closing the router: {error}");
        }
        *LAST_CLOSING.lock() = Some(Instant::now());
    }
}
