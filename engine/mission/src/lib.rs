//! Task trees: planning them, finding an agent for each node, and running this agent's share.
//!
//! This crate is internal to the engine; programs use `muster-agent`.

pub mod actions;
mod answering;
mod approved;
mod bidding;
mod changes;
mod control;
mod delegation;
mod document;
mod entitled;
mod flight;
mod flying;
mod known;
mod mission;
mod orders;
mod planning;
mod progress;
mod proposal;
mod reason;
mod retry;
mod runner;
mod status;
mod summary;
mod team;
#[cfg(test)]
mod tests;
pub mod tree;
mod vehicle;
mod written;

pub use bidding::Question;
pub use control::TaskControl;
pub use flight::{
    Airframe, CRUISE_M, Camera, ExportedFlights, FlightReview, Item, Itinerary, KeepOut, PlannedSortie,
    SORTIES_DOCUMENT, SavedSortie, Sortie, Waypoint,
};
pub use mission::{Mission, MissionParts};
pub use orders::Recalled;
pub use planning::Plan;
pub use proposal::Proposal;
pub use reason::Reason;
pub use status::{NodeStatus, TaskStatus};
pub use tree::Task;
pub use vehicle::{Flight, Manoeuvre, Pilot, Platform, Published, Scan};
