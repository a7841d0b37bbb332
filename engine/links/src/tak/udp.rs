//! Cursor-on-Target by UDP, as TAK's devices exchange it with no server.

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    sync::Arc,
};

use muster_base::{Error, Result};
use socket2::{Domain, Socket, Type};
use tokio::{net::UdpSocket, time::sleep};

use super::{Feed, Inbox, feed::PERIOD};
use crate::Health;

/// Marks that have not changed are sent again after this many periods, for whoever has joined or missed one.
const MARK_PERIODS: u64 = 10;

pub struct CotSender {
    socket: UdpSocket,
    to: SocketAddr,
}

fn everywhere_like(address: IpAddr) -> IpAddr {
    if address.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() }
}

impl CotSender {
    /// `address` is the `HOST:PORT` to send to.
    pub async fn open(address: &str) -> Result<Self> {
        let to = muster_net::resolve(address, true)?;
        let from = if to.ip().is_loopback() { to.ip() } else { everywhere_like(to.ip()) };
        let socket = UdpSocket::bind((from, 0)).await.and_then(|socket| socket.set_broadcast(true).map(|()| socket));
        let socket = socket.map_err(|cause| Error::Network(format!("cannot send to {address}: {cause}")))?;
        Ok(Self { socket, to })
    }

    /// Sends for as long as it is awaited.
    pub async fn run(self, mut feed: Feed) {
        let (to, mut has_warned) = (self.to, false);
        for period in 0_u64.. {
            for event in feed.due(period % MARK_PERIODS == 0).await {
                if let Err(error) = self.socket.send_to(event.as_bytes(), to).await
                    && !std::mem::replace(&mut has_warned, true)
                {
                    tracing::warn!("Cursor-on-Target cannot be sent to {to}, and will be tried again: {error}");
                }
            }
            feed.note_sent();
            sleep(PERIOD).await;
        }
    }
}

pub struct CotListener {
    socket: UdpSocket,
    group: Option<IpAddr>,
    pub health: Arc<Health>,
}

impl CotListener {
    /// `address` is a `HOST:PORT` of this computer's, or a multicast group's.
    pub fn open(address: &str) -> Result<Self> {
        let at = muster_net::resolve(address, true)?;
        let group = Some(at.ip()).filter(IpAddr::is_multicast);
        let bind = || {
            let socket = Socket::new(Domain::for_address(at), Type::DGRAM, None)?;
            // WinTAK may listen to the same group on this computer.
            socket.set_reuse_address(group.is_some())?;
            socket.set_nonblocking(true)?;
            // A device may send all of its marks at once.
            socket.set_recv_buffer_size(4 << 20).ok();
            socket.bind(&SocketAddr::new(group.map_or(at.ip(), everywhere_like), at.port()).into())?;
            UdpSocket::from_std(socket.into())
        };
        let socket = bind().map_err(|cause| Error::Network(format!("cannot listen on {address}: {cause}")))?;
        Ok(Self { socket, group, health: Health::new(format!("cot:{address}")) })
    }

    fn join_group(&self) -> std::io::Result<()> {
        match self.group {
            Some(IpAddr::V4(group)) => self.socket.join_multicast_v4(group, Ipv4Addr::UNSPECIFIED),
            Some(IpAddr::V6(group)) => self.socket.join_multicast_v6(&group, 0),
            None => Ok(()),
        }
    }

    pub async fn run(self, inbox: Arc<Inbox>) {
        // That fails for as long as this computer has no network.
        while let Err(error) = self.join_group() {
            self.health.fail(error);
            sleep(PERIOD).await;
        }
        self.health.recover();
        let mut buffer = vec![0; 1 << 16];
        loop {
            match self.socket.recv(&mut buffer).await {
                Ok(length) => drop(inbox.take(&buffer[..length], &self.health)),
                Err(_) => sleep(PERIOD).await,
            }
        }
    }
}
