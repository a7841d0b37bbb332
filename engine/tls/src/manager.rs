//! Listening and connecting.

use std::{net::SocketAddr, pin::Pin};

use async_trait::async_trait;
use tokio::time::timeout;
use zenoh_link_commons::{LinkManagerUnicastTrait, LinkUnicast, ListenersUnicastIP, NewLinkChannelSender};
use zenoh_protocol::core::{EndPoint, Locator};
use zenoh_result::ZResult;

use crate::{
    Gate,
    callers::{Callers, HANDSHAKE},
    quic, tcp,
};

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

#[async_trait]
impl LinkManagerUnicastTrait for LinkManagerUnicastTls {
    async fn new_link(&self, endpoint: EndPoint) -> ZResult<LinkUnicast> {
        let (gate, address) = (Gate::of(&endpoint)?, endpoint.address());
        match gate.is_quic {
            true => timeout(HANDSHAKE, quic::connect(&gate, address.as_str())).await?,
            false => timeout(HANDSHAKE, tcp::connect(&gate, address.as_str())).await?,
        }
    }

    async fn new_listener(&self, endpoint: EndPoint) -> ZResult<Locator> {
        let (address, locator) = (own_address(&endpoint)?, endpoint.to_locator());
        let (gate, stop) = (Gate::of(&endpoint)?, self.listeners.token.child_token());
        let callers = Callers::new(self.arrivals.clone());
        let listening: Pin<Box<dyn Future<Output = ()> + Send>> = match gate.is_quic {
            true => Box::pin(quic::listen(gate.clone(), quic::bind(&gate, address)?, callers)),
            false => Box::pin(tcp::listen(gate, tcp::bind(address)?, callers)),
        };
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
