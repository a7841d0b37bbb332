//! The zenoh session, which is opened anew when discovery has a new interface to cover.

use std::{collections::BTreeSet, net::SocketAddr, time::Duration};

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
/// Another process can take a port between the test and the real thing.
const TRIES: usize = 4;

struct Open {
    session: Session,
    interfaces: BTreeSet<Interface>,
    _subscriptions: Subscriptions,
}

pub(crate) struct Router {
    settings: Settings,
    keys: [String; 2],
    receive: Receive,
    open: Mutex<Option<Open>>,
}

impl Router {
    /// Passes what comes under these keys to `receive`.
    pub(crate) async fn start(config: &NetworkConfig, keys: [String; 2], receive: Receive) -> Result<Self> {
        let mut tries = 1;
        loop {
            let (keys, receive) = (keys.clone(), receive.clone());
            let router = Self { settings: Settings::new(config)?, keys, receive, open: Mutex::default() };
            match router.open(addresses::interfaces()).await {
                Err(_) if tries < TRIES => tries += 1,
                opened => return opened.map(|()| router),
            }
        }
    }

    async fn open(&self, interfaces: BTreeSet<Interface>) -> Result<()> {
        let session = zenoh::open(self.settings.on(&interfaces)?).await.map_err(failed)?;
        let _subscriptions = Subscriptions::start(&session, self.keys.clone(), self.receive.clone())?;
        *self.open.lock() = Some(Open { session, interfaces, _subscriptions });
        Ok(())
    }

    pub(crate) fn session(&self) -> Option<Session> {
        self.open.lock().as_ref().map(|open| open.session.clone())
    }

    pub(crate) fn addresses(&self) -> Vec<SocketAddr> {
        addresses::spelt_out(&self.settings.listen, &addresses::interfaces())
    }

    /// Every link drops for a moment when the session is replaced, which the protocols take as any other outage.
    pub(crate) async fn follow_interfaces(&self) {
        while self.settings.discovery && self.settings.listen.iter().any(|address| address.ip().is_unspecified()) {
            tokio::time::sleep(INTERFACE_POLL).await;
            let now = addresses::interfaces();
            let covered = self.open.lock().as_ref().is_some_and(|open| now.is_subset(&open.interfaces));
            if !covered {
                self.close().await;
                self.open(now).await.unwrap_or_else(|error| tracing::warn!("{error}"));
            }
        }
    }

    pub(crate) async fn close(&self) {
        let Some(open) = self.open.lock().take() else { return };
        if let Err(error) = open.session.close().await {
            tracing::debug!("closing the router: {error}");
        }
    }
}
