//! Keeping public documents the same on every agent. docs/sync.md describes the protocol.

mod catch_up;
mod election;
mod message;
mod node;
mod orphans;
mod replica;
mod roster;
mod subscribers;
pub mod timing;

pub use catch_up::Answer;
pub use message::{Batch, DocStatus, Message, Part, Stamp, Stamped, Status, Vote};
pub use node::{Config, Counters, EditError, Effects, MAX_DOCUMENTS, Node, Outgoing};
pub use replica::Replica;
pub use roster::Peer;
pub(crate) use roster::fit_name;
