//! One connection.

use std::{
    net::SocketAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use async_trait::async_trait;
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    sync::Mutex,
};
use zenoh_link_commons::{LinkAuthId, LinkUnicast, LinkUnicastTrait};
use zenoh_protocol::core::{Locator, Priority};
use zenoh_result::ZResult;

use crate::{
    TLS_LOCATOR_PREFIX,
    gate::{Pass, REVOKED},
};

type Incoming = Box<dyn AsyncRead + Send + Unpin>;
type Outgoing = Box<dyn AsyncWrite + Send + Unpin>;

/// zenoh gives a batch's length in 16 bits.
const BATCH_BYTES: u16 = 65_000;
/// A goodbye never gets through a dead radio.
const GOODBYE: Duration = Duration::from_secs(1);
/// Longer than zenoh may take over its handshake.
const ABANDONED: Duration = Duration::from_secs(8);

/// The halves take turns at the session, each only for as long as it has work that needs no waiting.
struct Link {
    incoming: Mutex<Incoming>,
    outgoing: Mutex<Outgoing>,
    opened: Instant,
    last_read: parking_lot::Mutex<Instant>,
    pass: Pass,
    address: SocketAddr,
    here: Locator,
    there: Locator,
}

pub(crate) fn over(incoming: Incoming, outgoing: Outgoing, ends: [SocketAddr; 2], pass: Pass) -> ZResult<LinkUnicast> {
    let [here, there] = ends.map(|address| Locator::new(TLS_LOCATOR_PREFIX, address.to_string(), ""));
    let (incoming, outgoing, opened) = (incoming.into(), outgoing.into(), Instant::now());
    let last_read = opened.into();
    let link = Link { incoming, outgoing, opened, last_read, pass, address: ends[0], here: here?, there: there? };
    Ok((Arc::new(link) as Arc<dyn LinkUnicastTrait>).into())
}

impl Link {
    /// zenoh is always reading, and closes a link whose reading fails.
    async fn while_admitted<T>(&self, reading: impl Future<Output = std::io::Result<T>>) -> ZResult<T> {
        tokio::select! {
            biased;
            () = self.pass.withdrawn() => Err(REVOKED.into()),
            read = reading => {
                *self.last_read.lock() = Instant::now();
                Ok(read?)
            }
        }
    }

    /// If zenoh's time for a handshake runs out during its last step, it keeps the link and writes to it, but never reads it.
    /// Such a link would never expire, and would stand in the way of every new one to that peer.
    fn is_abandoned(&self) -> bool {
        let last_read = *self.last_read.lock();
        last_read < self.opened + ABANDONED && last_read.elapsed() > ABANDONED && self.incoming.try_lock().is_ok()
    }
}

#[async_trait]
impl LinkUnicastTrait for Link {
    async fn write(&self, bytes: &[u8], priority: Option<Priority>) -> ZResult<usize> {
        self.write_all(bytes, priority).await.map(|()| bytes.len())
    }

    async fn write_all(&self, bytes: &[u8], _: Option<Priority>) -> ZResult<()> {
        if self.is_abandoned() {
            return Err("nothing reads this link".into());
        }
        let mut outgoing = self.outgoing.lock().await;
        outgoing.write_all(bytes).await?;
        // What a full socket did not take would otherwise wait in the session for the next batch.
        Ok(outgoing.flush().await?)
    }

    async fn read(&self, bytes: &mut [u8], _: Option<Priority>) -> ZResult<usize> {
        self.while_admitted(self.incoming.lock().await.read(bytes)).await
    }

    async fn read_exact(&self, bytes: &mut [u8], _: Option<Priority>) -> ZResult<()> {
        self.while_admitted(self.incoming.lock().await.read_exact(bytes)).await.map(drop)
    }

    /// The socket itself closes when the link is dropped.
    async fn close(&self) -> ZResult<()> {
        tokio::time::timeout(GOODBYE, async { self.outgoing.lock().await.shutdown().await }).await.ok();
        Ok(())
    }

    fn get_mtu(&self) -> u16 {
        BATCH_BYTES
    }

    fn get_src(&self) -> &Locator {
        &self.here
    }

    fn get_dst(&self) -> &Locator {
        &self.there
    }

    fn is_reliable(&self) -> bool {
        true
    }

    fn is_streamed(&self) -> bool {
        true
    }

    fn get_interface_names(&self) -> Vec<String> {
        zenoh_link_commons::get_ip_interface_names(&self.address)
    }

    /// All who pass the handshake are members, so their names do not matter.
    fn get_auth_id(&self) -> &LinkAuthId {
        &LinkAuthId::Tls(None)
    }
}
