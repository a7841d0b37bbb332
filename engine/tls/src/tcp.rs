//! TLS over TCP.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio_rustls::{TlsAcceptor, TlsConnector, TlsStream};
use zenoh_link_commons::LinkUnicast;
use zenoh_result::ZResult;

use crate::{Gate, callers::Callers, link};

/// Such as when the process has run out of file descriptors.
const AFTER_FAILURE: Duration = Duration::from_millis(100);
/// A caller that finds the kernel's queue full tries again only after a second.
const BACKLOG: u32 = 4096;

async fn admit(gate: &Gate, stream: TlsStream<TcpStream>) -> ZResult<LinkUnicast> {
    let (socket, session) = stream.get_ref();
    let (ends, pass) = ([socket.local_addr()?, socket.peer_addr()?], gate.admit(session.peer_certificates()).await?);
    let (incoming, outgoing) = tokio::io::split(stream);
    link::over(Box::new(incoming), Box::new(outgoing), ends, pass)
}

pub(crate) async fn connect(gate: &Gate, address: &str) -> ZResult<LinkUnicast> {
    let socket = TcpStream::connect(address).await?;
    socket.set_nodelay(true)?;
    let connector = TlsConnector::from(Arc::new(gate.client.clone()));
    admit(gate, connector.connect(socket.peer_addr()?.ip().into(), socket).await?.into()).await
}

pub(crate) fn bind(address: SocketAddr) -> ZResult<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // On Windows this would let another program take the port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    Ok(socket.listen(BACKLOG)?)
}

pub(crate) async fn listen(gate: Arc<Gate>, listener: TcpListener, mut callers: Callers) {
    let acceptor = TlsAcceptor::from(Arc::new(gate.server.clone()));
    loop {
        let Ok((socket, from)) = listener.accept().await else {
            tokio::time::sleep(AFTER_FAILURE).await;
            continue;
        };
        let (gate, acceptor) = (gate.clone(), acceptor.clone());
        let handshake = async move {
            socket.set_nodelay(true)?;
            admit(&gate, acceptor.accept(socket).await?.into()).await
        };
        callers.greet(from.ip(), handshake).await;
    }
}
