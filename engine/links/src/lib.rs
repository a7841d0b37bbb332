//! An agent's links to its robot and to other tools: ROS 2, MAVLink, a vehicle's program, a watched folder, TAK, and files
//! of missions and of marks.
//!
//! This crate is internal to the engine; programs use `muster-agent`.

mod health;
pub mod marks;
pub mod mavlink;
pub mod plans;
pub mod program;
pub mod ros;
pub mod tak;
pub mod watch;

pub use health::{Health, LinkStatus};
