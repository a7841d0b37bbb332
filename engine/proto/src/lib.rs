//! Muster's protocols as state machines: no sockets, clock, disk or threads.
//!
//! Time is an argument and effects are returned, so the agent and the deterministic simulator drive the same code.
//! This crate is internal to the engine; programs use `muster-agent`.

pub mod flight;
pub mod history;
mod identity;
mod ids;
pub mod members;
pub mod sync;
pub mod task;
pub mod transfer;
pub mod wire;

pub use identity::{Identity, PublicKey};
pub use ids::{AgentId, BlobHash, DocName, InvalidName, RevisionHash, Tag};

/// Milliseconds on a clock that never goes back. Its zero means nothing.
pub type Millis = u64;

/// The time of an input.
#[derive(Clone, Copy, Debug)]
pub struct Now {
    /// Drives every timer.
    pub ms: Millis,
    /// The wall clock, which may be wrong. It only labels revisions.
    pub unix_ms: i64,
}
