//! [`Agent`](crate::Agent)'s methods, each of which calls the part that does the work.
//!
//! A documented method must return an error without its remedy, since programs match on the variant. The hidden ones are
//! for the station and the simulator.

mod datasets;
mod documents;
mod ground;
mod marks;
mod matching;
mod photos;
mod tasks;
mod team;
mod transfers;

pub use team::Member;
