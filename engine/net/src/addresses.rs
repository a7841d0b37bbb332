//! The addresses that people type, and those that this computer has.

use std::{
    collections::BTreeSet,
    io::ErrorKind,
    net::{Ipv4Addr, SocketAddr, TcpListener, ToSocketAddrs, UdpSocket},
};

use muster_base::{Error, Remedy, Result};

/// A network interface's number, and one of its addresses.
pub(crate) type Interface = (Option<u32>, Ipv4Addr);

/// Those that are up now.
pub(crate) fn interfaces() -> BTreeSet<Interface> {
    let up = if_addrs::get_if_addrs().unwrap_or_default().into_iter().filter(|it| it.is_oper_up() || it.is_loopback());
    let v4 = |interface: if_addrs::Interface| match interface.addr {
        if_addrs::IfAddr::V4(address) => Some((interface.index, address.ip)),
        if_addrs::IfAddr::V6(_) => None,
    };
    up.filter_map(v4).collect()
}

/// Spells `0.0.0.0` out as each interface's address, with loopback last.
pub(crate) fn spelt_out(addresses: &[SocketAddr], interfaces: &BTreeSet<Interface>) -> Vec<SocketAddr> {
    let mut own = Vec::from_iter(BTreeSet::from_iter(interfaces.iter().map(|(_, ip)| *ip)));
    own.sort_by_key(Ipv4Addr::is_loopback);
    let spell = |address: &SocketAddr| match address.ip() == Ipv4Addr::UNSPECIFIED && !own.is_empty() {
        true => own.iter().map(|ip| SocketAddr::from((*ip, address.port()))).collect(),
        false => vec![*address],
    };
    addresses.iter().flat_map(spell).collect()
}

/// With `open`, the address may be beyond loopback.
pub fn resolve(address: &str, open: bool) -> Result<SocketAddr> {
    let unusable =
        |cause: &dyn std::fmt::Display| Error::Network(format!("{address} is not a usable HOST:PORT: {cause}"));
    let found = address.to_socket_addrs().map_err(|cause| unusable(&cause))?.min_by_key(SocketAddr::is_ipv6);
    match found.ok_or_else(|| unusable(&"the name has no address"))? {
        found if open || found.ip().is_loopback() => Ok(found),
        _ => Err(Error::Network(format!(
            "{address} is beyond this computer, and what passes there would not be encrypted"
        ))
        .with(Remedy::AllowUnencrypted)),
    }
}

/// The same, for a link between agents.
fn resolve_link(address: &str, open: bool) -> Result<SocketAddr> {
    match resolve(address, true)? {
        found if open || found.ip().is_loopback() => Ok(found),
        _ => Err(Error::Network(format!("{address} is beyond this computer")).with(Remedy::JoinTeamOrAllowAnyone)),
    }
}

pub(crate) fn peer(address: &str, open: bool) -> Result<String> {
    let host_name =
        |host: &str| !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || "-.".contains(c));
    match address.rsplit_once(':') {
        // In the field a name may only resolve later, so it is left for each attempt to look up.
        Some((host, port)) if open && host_name(host) && port.parse::<u16>().is_ok() => Ok(address.to_owned()),
        _ => Ok(resolve_link(address, open)?.to_string()),
    }
}

/// Tries the address, to give a clearer error than zenoh does and to learn the port when it is 0.
pub(crate) fn free(address: &str, open: bool, udp: bool) -> Result<SocketAddr> {
    let wanted = resolve_link(address, open)?;
    let bound = match udp {
        true => UdpSocket::bind(wanted).and_then(|socket| socket.local_addr()),
        false => TcpListener::bind(wanted).and_then(|listener| listener.local_addr()),
    };
    bound.map_err(|cause| match cause.kind() {
        ErrorKind::AddrInUse => Error::Network(format!("cannot listen on {address}: the port is already in use"))
            .with(Remedy::ChooseAnotherPort),
        _ => Error::Network(format!("cannot listen on {address}: {cause}")),
    })
}
