//! Mutual TLS 1.3 between a team's routers, over TCP or as QUIC, under the names that zenoh expects of its own TLS crate.
//!
//! That crate lets two threads read and write one TLS session at once, which corrupts memory and kills busy agents
//! (<https://github.com/eclipse-zenoh/zenoh/issues/2557>). zenoh's QUIC trusts the web's public authorities as well as the
//! team's. And neither can close the links of a member that has been revoked.

mod callers;
mod gate;
mod link;
mod manager;
mod quic;
mod tcp;

use async_trait::async_trait;
pub use gate::{Gate, Passport, TlsConfigurator};
pub use manager::LinkManagerUnicastTls;
use zenoh_link_commons::LocatorInspector;
use zenoh_protocol::core::Locator;
use zenoh_result::ZResult;

pub const TLS_LOCATOR_PREFIX: &str = "tls";

/// The agent names this, so that it cannot be built with zenoh's own crate by mistake.
pub const PATCHED_FOR_MUSTER: () = ();

#[derive(Clone, Copy, Debug, Default)]
pub struct TlsLocatorInspector;

#[async_trait]
impl LocatorInspector for TlsLocatorInspector {
    fn protocol(&self) -> &str {
        TLS_LOCATOR_PREFIX
    }

    async fn is_multicast(&self, _: &Locator) -> ZResult<bool> {
        Ok(false)
    }

    fn is_reliable(&self, _: &Locator) -> ZResult<bool> {
        Ok(true)
    }
}
