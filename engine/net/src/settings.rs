//! The router's settings. Agents are routers because zenoh's peers do not relay.

use std::{
    collections::BTreeSet,
    net::{IpAddr, SocketAddr},
    sync::Arc,
};

use muster_base::Result;
use muster_proto::wire::MAX_MESSAGE_BYTES;
use serde_json::{Value, json};
use zenoh_link_tls::Gate;

use crate::{
    TeamFile, Transport,
    addresses::{self, Interface},
    failed,
};

/// Not zenoh's own group, so that an agent never joins a robot's ROS 2 network by accident.
const DISCOVERY_GROUP: &str = "224.0.0.224:7456";
/// Taken when it is free, so that an address that was typed once stays good.
const USUAL_ADDRESS: &str = "0.0.0.0:7450";

// If this is not found, the program's Cargo.toml lacks the `[patch]` section that docs/robots.md gives.
const _: () = zenoh_link_tls::PATCHED_FOR_MUSTER;

/// How an agent links up with others. `muster_agent::Config` describes the fields.
#[derive(Clone, Default)]
pub struct NetworkConfig {
    pub listen: Vec<String>,
    pub connect: Vec<String>,
    pub team: Option<TeamFile>,
    pub open: bool,
    pub discovery: bool,
}

pub(crate) struct Settings {
    pub(crate) listen: Vec<SocketAddr>,
    pub(crate) discovery: bool,
    /// In a team.
    pub(crate) gate: Option<Arc<Gate>>,
    protocol: &'static str,
    /// All that does not depend on the interfaces.
    fixed: Value,
}

impl Settings {
    pub(crate) fn new(config: &NetworkConfig) -> Result<Self> {
        let open = config.open || config.team.is_some();
        let is_quic = config.team.as_ref().is_some_and(|team| team.transport() == Transport::Quic);
        let gate =
            config.team.as_ref().map(|team| Gate::new(&team.passport()?, is_quic).map_err(failed)).transpose()?;
        // To zenoh, the gate's QUIC is TLS too.
        let protocol = if gate.is_some() { "tls" } else { "tcp" };
        let endpoint = |address: &String| Ok(format!("{protocol}/{}", addresses::peer(address, open)?));
        let connect = config.connect.iter().map(endpoint).collect::<Result<Vec<_>>>()?;
        let free = |address: &str| addresses::free(address, open, is_quic);
        let listen = match config.listen.as_slice() {
            [] if open => vec![free(USUAL_ADDRESS).or_else(|_| free("0.0.0.0:0"))?],
            [] => vec![free("127.0.0.1:0")?],
            given => given.iter().map(|address| free(address)).collect::<Result<_>>()?,
        };
        let mut fixed = json!({
            "mode": "router",
            "connect": {
                "endpoints": connect,
                "retry": { "period_init_ms": 100, "period_max_ms": 500, "period_increase_factor": 2 },
            },
            "timestamping": { "enabled": false },
            "transport": {
                "unicast": { "open_timeout": 4000, "accept_timeout": 4000, "accept_pending": 1024 },
                "link": {
                    "protocols": [protocol],
                    "tx": { "lease": 6000, "queue": { "congestion_control": { "drop": { "wait_before_drop": 20_000 } } } },
                    "rx": { "max_message_size": MAX_MESSAGE_BYTES },
                },
            },
        });
        if let Some(gate) = &gate {
            fixed["transport"]["link"]["tls"] = json!({ "root_ca_certificate": gate.setting() });
        }
        Ok(Self { listen, discovery: open && config.discovery, gate, protocol, fixed })
    }

    /// zenoh lists the interfaces once in a process's life. So for discovery it is told each one by its address.
    pub(crate) fn on(&self, interfaces: &BTreeSet<Interface>) -> Result<zenoh::Config> {
        let listen = if self.discovery { addresses::spelt_out(&self.listen, interfaces) } else { self.listen.clone() };
        let listens = |ip: &IpAddr| listen.iter().any(|address| address.ip() == *ip || address.ip().is_unspecified());
        let own = interfaces.iter().map(|(_, ip)| IpAddr::from(*ip));
        let scouted = BTreeSet::from_iter(own.filter(listens).map(|ip| ip.to_string()));
        let (mut settings, autoconnect) = (self.fixed.clone(), json!({ "router": ["router"] }));
        settings["listen"]["endpoints"] = listen.iter().map(|address| format!("{}/{address}", self.protocol)).collect();
        settings["scouting"] = json!({
            "multicast": {
                "enabled": self.discovery && !scouted.is_empty(),
                "address": DISCOVERY_GROUP,
                "interface": Vec::from_iter(scouted).join(","),
                "autoconnect": autoconnect,
            },
            "gossip": { "enabled": self.discovery, "autoconnect": autoconnect },
            "delay": 0,
        });
        zenoh::Config::from_json5(&settings.to_string()).map_err(failed)
    }
}
