//! What all parts of an agent share: errors, the clock, background work, and the announcing of changes.
//!
//! This crate is internal to the engine; programs use `muster-agent`.

mod background;
pub mod clock;
mod draft;
mod error;
mod events;
mod name;
pub mod random;
mod remedy;

pub use background::{Background, blocking, catch_panic};
pub use draft::Draft;
pub use error::{Error, Result};
pub use events::{Announcer, Event, Events};
pub use muster_spatial::draft::sync_folder_of;
pub use name::check_name;
pub use remedy::{Failure, Remedy};
