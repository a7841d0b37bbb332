//! Aircraft that speak MAVLink: ArduPilot's and PX4's multicopters, and their logs.
//!
//! Nothing here arms an aircraft or starts it from the ground. A flight is uploaded as one mission, with its way home, and
//! the pilot starts it.

// ArduPilot still uses messages that the specification has since replaced.
#![allow(deprecated)]

mod aircraft;
mod connection;
mod exchange;
mod firmware;
mod flying;
mod frames;
mod known;
mod log;
mod mission;

pub use aircraft::{Aircraft, Profile};
pub use connection::{Address, Connection};
pub use log::TelemetryLogImporter;
