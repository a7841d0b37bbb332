//! The protocols under test, most of them in the deterministic simulator.
#![allow(clippy::unwrap_used)]

mod checkers;
mod history;
mod limits;
mod members;
mod paper;
mod random_runs;
mod simulator;
mod sync;
mod tasks;
mod transfer;
