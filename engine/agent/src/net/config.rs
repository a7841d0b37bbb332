//! Opening the router. Agents are routers because zenoh's peers do not relay.

use std::{
    io::ErrorKind,
    net::{SocketAddr, TcpListener, ToSocketAddrs},
};

use muster_proto::wire::MAX_MESSAGE_BYTES;
use serde_json::json;
use zenoh::Session;

use super::failed;
use crate::{Config, Error, Result};

/// Not zenoh's own group, so that an agent never joins a robot's ROS 2 network by accident.
const DISCOVERY_GROUP: &str = "224.0.0.224:7456";

pub(super) async fn open_router(config: &Config) -> Result<(Session, Vec<SocketAddr>)> {
    let connect =
        config.connect.iter().map(|address| peer_endpoint(address, config.open)).collect::<Result<Vec<_>>>()?;
    let any_port = [if config.open { "0.0.0.0:0" } else { "127.0.0.1:0" }.to_owned()];
    let listen = if config.listen.is_empty() { &any_port } else { config.listen.as_slice() };
    let discovery = config.open && config.discovery;
    // Another process can take a port between the test and the real thing.
    let mut tries_left = 3;
    loop {
        let addresses = listen.iter().map(|address| free_address(address, config.open)).collect::<Result<Vec<_>>>()?;
        let scouting = json!({ "enabled": discovery, "autoconnect": { "router": ["router"] } });
        let mut settings = json!({
            "mode": "router",
            "listen": { "endpoints": addresses.iter().map(|address| format!("tcp/{address}")).collect::<Vec<_>>() },
            "connect": {
                "endpoints": connect,
                "retry": { "period_init_ms": 100, "period_max_ms": 500, "period_increase_factor": 2 },
            },
            "scouting": { "multicast": scouting, "gossip": scouting, "delay": 0 },
            "timestamping": { "enabled": false },
            "transport": {
                "unicast": { "open_timeout": 4000, "accept_timeout": 4000 },
                "link": {
                    "tx": { "lease": 6000, "queue": { "congestion_control": { "drop": { "wait_before_drop": 20_000 } } } },
                    "rx": { "max_message_size": MAX_MESSAGE_BYTES },
                },
            },
        });
        settings["scouting"]["multicast"]["address"] = DISCOVERY_GROUP.into();
        match zenoh::open(zenoh::Config::from_json5(&settings.to_string()).map_err(failed)?).await {
            Ok(session) => return Ok((session, addresses)),
            Err(error) if tries_left == 0 => return Err(failed(error)),
            Err(_) => tries_left -= 1,
        }
    }
}

pub(crate) fn resolve(address: &str, open: bool) -> Result<SocketAddr> {
    let unusable =
        |cause: &dyn std::fmt::Display| Error::Network(format!("{address} is not a usable HOST:PORT: {cause}"));
    let found = address.to_socket_addrs().map_err(|cause| unusable(&cause))?.min_by_key(SocketAddr::is_ipv6);
    match found.ok_or_else(|| unusable(&"the name has no address"))? {
        found if open || found.ip().is_loopback() => Ok(found),
        _ => Err(Error::Network(format!(
            "{address} is beyond this computer, and links are not encrypted; pass --open to allow that"
        ))),
    }
}

fn peer_endpoint(address: &str, open: bool) -> Result<String> {
    let host_name =
        |host: &str| !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || "-.".contains(c));
    match address.rsplit_once(':') {
        // In the field a name may only resolve later, so it is left for each attempt to look up.
        Some((host, port)) if open && host_name(host) && port.parse::<u16>().is_ok() => Ok(format!("tcp/{address}")),
        _ => Ok(format!("tcp/{}", resolve(address, open)?)),
    }
}

/// Tries the address, to give a clearer error than zenoh does and to learn the port when it is 0.
fn free_address(address: &str, open: bool) -> Result<SocketAddr> {
    TcpListener::bind(resolve(address, open)?).and_then(|listener| listener.local_addr()).map_err(|cause| {
        Error::Network(match cause.kind() {
            ErrorKind::AddrInUse => {
                format!("cannot listen on {address}: the port is already in use; choose another with --listen")
            }
            _ => format!("cannot listen on {address}: {cause}"),
        })
    })
}
