//! Listening and connecting.

use std::{net::SocketAddr, time::Duration};

use async_trait::async_trait;
use tokio::{
    net::{TcpListener, TcpStream},
    task::JoinSet,
    time::timeout,
};
use tokio_rustls::TlsAcceptor;
use zenoh_link_commons::{LinkManagerUnicastTrait, LinkUnicast, ListenersUnicastIP, NewLinkChannelSender};
use zenoh_protocol::core::{EndPoint, Locator};
use zenoh_result::ZResult;

use crate::{link, trust::Trust};

const HANDSHAKE: Duration = Duration::from_secs(10);
/// More callers than this wait in the kernel's queue.
const MAX_HANDSHAKES: usize = 256;
/// Such as when the process has run out of file descriptors.
const AFTER_FAILURE: Duration = Duration::from_millis(100);

pub struct LinkManagerUnicastTls {
    arrivals: NewLinkChannelSender,
    listeners: ListenersUnicastIP,
}

impl LinkManagerUnicastTls {
    pub fn new(arrivals: NewLinkChannelSender) -> Self {
        Self { arrivals, listeners: ListenersUnicastIP::new() }
    }
}

/// The agent has chosen an IP address and a port before it listens.
fn own_address(endpoint: &EndPoint) -> ZResult<SocketAddr> {
    Ok(endpoint.address().as_str().parse()?)
}

async fn greet(socket: TcpStream, acceptor: TlsAcceptor, arrivals: NewLinkChannelSender) -> ZResult<()> {
    socket.set_nodelay(true)?;
    let link = link::over(timeout(HANDSHAKE, acceptor.accept(socket)).await??.into())?;
    arrivals.send_async(link).await.map_err(|_| "the router has stopped".into())
}

async fn listen(listener: TcpListener, acceptor: TlsAcceptor, arrivals: NewLinkChannelSender) {
    let mut handshakes = JoinSet::new();
    loop {
        tokio::select! {
            caller = listener.accept(), if handshakes.len() < MAX_HANDSHAKES => match caller {
                Ok((socket, _)) => drop(handshakes.spawn(greet(socket, acceptor.clone(), arrivals.clone()))),
                Err(_) => tokio::time::sleep(AFTER_FAILURE).await,
            },
            Some(ended) = handshakes.join_next() => if let Ok(Err(error)) = ended {
                tracing::debug!("a caller was not let in: {error}");
            },
        }
    }
}

#[async_trait]
impl LinkManagerUnicastTrait for LinkManagerUnicastTls {
    async fn new_link(&self, endpoint: EndPoint) -> ZResult<LinkUnicast> {
        let socket = timeout(HANDSHAKE, TcpStream::connect(endpoint.address().as_str())).await??;
        socket.set_nodelay(true)?;
        let handshake = Trust::of(&endpoint)?.connector()?.connect(socket.peer_addr()?.ip().into(), socket);
        link::over(timeout(HANDSHAKE, handshake).await??.into())
    }

    async fn new_listener(&self, endpoint: EndPoint) -> ZResult<Locator> {
        let (address, locator) = (own_address(&endpoint)?, endpoint.to_locator());
        let (acceptor, stop) = (Trust::of(&endpoint)?.acceptor()?, self.listeners.token.child_token());
        let listening = listen(TcpListener::bind(address).await?, acceptor, self.arrivals.clone());
        let until_stopped = stop.clone().run_until_cancelled_owned(listening);
        let task = async move {
            until_stopped.await;
            Ok(())
        };
        self.listeners.add_listener(endpoint, address, task, stop).await?;
        Ok(locator)
    }

    async fn del_listener(&self, endpoint: &EndPoint) -> ZResult<()> {
        self.listeners.del_listener(own_address(endpoint)?).await
    }

    async fn get_listeners(&self) -> Vec<EndPoint> {
        self.listeners.get_endpoints()
    }

    async fn get_locators(&self) -> Vec<Locator> {
        self.listeners.get_locators()
    }

    async fn get_locators_noloopback(&self) -> Vec<Locator> {
        self.listeners.get_locators_noloopback()
    }
}
