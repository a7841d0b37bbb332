//! An agent's zenoh router, the messages and calls that pass through it, and the file that admits it to a team.
//!
//! This crate is internal to the engine; programs use `muster-agent`.

mod addresses;
mod calls;
mod connection;
mod inbox;
mod invitation;
mod network;
mod passport;
mod router;
mod settings;
mod subscriptions;
mod team_file;
mod traffic;

pub use addresses::resolve;
pub use calls::{Asked, Calls, Topic, refusal};
pub use connection::Connection;
pub use inbox::{Inbound, MemoryPermit, OtherVersion, Received};
use muster_base::Error;
pub use network::Network;
pub use router::is_panic_of_closed_router;
pub use settings::NetworkConfig;
pub use team_file::{TeamFile, Transport};
pub use traffic::Traffic;

/// Messages that may wait for each part of the agent. More are dropped, as a radio would drop them.
pub const INBOX_MESSAGES: usize = 8192;

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::Network(format!("the network could not be started: {cause}"))
}
