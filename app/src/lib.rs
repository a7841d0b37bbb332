//! The `muster` program: the command line, and the station behind the `gui` feature.
//!
//! This is a library only so that tests can drive the station. It is not an API.

mod cli;
mod format;
mod hints;
mod spreadsheet;
#[cfg(feature = "gui")]
pub mod station;

pub use cli::main;
