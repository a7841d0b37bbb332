//! Task trees: planning them, finding an agent for each node, and running this agent's share.
//!
//! This crate is internal to the engine; programs use `muster-agent`.

pub mod actions;
mod answering;
mod approved;
mod bidding;
mod changes;
mod control;
mod course;
mod delegation;
mod document;
mod flying;
mod mission;
mod planning;
mod progress;
mod proposal;
mod reason;
mod runner;
mod status;
#[cfg(test)]
mod tests;
pub mod tree;
mod vehicle;

pub use bidding::Question;
pub use control::TaskControl;
pub use course::CRUISE_M;
pub use mission::{Mission, MissionParts};
pub use planning::Plan;
pub use proposal::Proposal;
pub use reason::Reason;
pub use status::{NodeStatus, TaskStatus};
pub use tree::Task;
pub use vehicle::{Flight, Manoeuvre, Pilot, Platform, Scan};
