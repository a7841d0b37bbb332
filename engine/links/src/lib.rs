//! An agent's links to its robot and to other tools: ROS 2, a vehicle's program, a watched folder, TAK, and mission files.
//!
//! This crate is internal to the engine; programs use `muster-agent`.

pub mod plans;
pub mod program;
pub mod ros;
pub mod tak;
pub mod watch;
