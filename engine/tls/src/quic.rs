//! QUIC, with one stream on each connection.

use std::{
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    sync::Arc,
};

use quinn::{
    Connection, Endpoint, TransportConfig,
    crypto::rustls::{QuicClientConfig, QuicServerConfig},
};
use rustls::pki_types::CertificateDer;
use zenoh_link_commons::LinkUnicast;
use zenoh_result::ZResult;

use crate::{Gate, callers::Callers, link};

/// That of zenoh's own QUIC, so that an agent which still uses that is heard, and can be told to upgrade.
const PROTOCOL: &[u8] = b"zenoh";
/// With more handshakes than this, a caller must first show that it is at the address that it gives.
const CALM_HANDSHAKES: usize = 32;

fn transport() -> Arc<TransportConfig> {
    let mut transport = TransportConfig::default();
    transport.max_concurrent_bidi_streams(1u8.into()).max_concurrent_uni_streams(0u8.into());
    transport.datagram_receive_buffer_size(None);
    transport.into()
}

/// The connection closes when its streams are dropped.
async fn admit(gate: &Gate, connection: Connection, here: SocketAddr) -> ZResult<LinkUnicast> {
    let chain = connection.peer_identity().and_then(|chain| chain.downcast::<Vec<CertificateDer<'static>>>().ok());
    let pass = gate.admit(chain.as_deref().map(Vec::as_slice)).await?;
    let (outgoing, incoming) =
        if connection.side().is_client() { connection.open_bi().await? } else { connection.accept_bi().await? };
    link::over(Box::new(incoming), Box::new(outgoing), [here, connection.remote_address()], pass)
}

pub(crate) async fn connect(gate: &Gate, address: &str) -> ZResult<LinkUnicast> {
    let there = tokio::net::lookup_host(address).await?.min_by_key(SocketAddr::is_ipv6).ok_or("it has no address")?;
    let anywhere = if there.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
    let endpoint = Endpoint::client(SocketAddr::new(if there.ip().is_loopback() { there.ip() } else { anywhere }, 0))?;
    let mut tls = gate.client.clone();
    tls.alpn_protocols = vec![PROTOCOL.into()];
    let mut config = quinn::ClientConfig::new(Arc::new(QuicClientConfig::try_from(tls)?));
    config.transport_config(transport());
    admit(gate, endpoint.connect_with(config, there, &there.ip().to_string())?.await?, endpoint.local_addr()?).await
}

/// Closes its connections when it is dropped, so that its port becomes free.
pub(crate) struct Listener(Endpoint, SocketAddr);

impl Drop for Listener {
    fn drop(&mut self) {
        self.0.close(0u8.into(), b"");
    }
}

pub(crate) fn bind(gate: &Gate, address: SocketAddr) -> ZResult<Listener> {
    let mut tls = gate.server.clone();
    tls.alpn_protocols = vec![PROTOCOL.into()];
    let mut config = quinn::ServerConfig::with_crypto(Arc::new(QuicServerConfig::try_from(tls)?));
    config.transport_config(transport());
    Ok(Listener(Endpoint::server(config, address)?, address))
}

pub(crate) async fn listen(gate: Arc<Gate>, listener: Listener, mut callers: Callers) {
    while let Some(caller) = listener.0.accept().await {
        if !caller.remote_address_validated() && callers.count() > CALM_HANDSHAKES {
            caller.retry().ok();
            continue;
        }
        let (gate, here, from) = (gate.clone(), listener.1, caller.remote_address().ip());
        callers.greet(from, async move { admit(&gate, caller.await?, here).await }).await;
    }
}
