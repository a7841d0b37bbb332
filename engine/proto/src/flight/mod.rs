//! The rules of flight: when an aircraft may take off, when it must come home, and the orders that stop it.
//!
//! Places and paths are unknown here. The driver says whether the battery is short and whether the way is blocked.

mod autopilot;
mod message;
mod outbox;
mod permits;
mod supervisor;

pub use autopilot::{Autopilot, Step, Warning};
pub use message::{Activity, Cause, Command, CommandId, Condition, Hold, Message, Waiting};
pub use outbox::Outbox;
pub use permits::{Approval, Ticket};
pub use supervisor::{Dangers, Ending, Reading, Request, Supervisor};
