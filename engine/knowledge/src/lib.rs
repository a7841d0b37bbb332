//! What the team knows: RDF documents with a signed history, kept in step with the others, indexed, and queried.
//!
//! This crate is internal to the engine; programs use `muster-agent`.

mod annotations;
mod capabilities;
mod documents;
mod driver;
mod ground_teams;
mod knowledge;
mod log;
mod members;
mod names;
mod present;
pub mod rdf;
mod sightings;
pub mod sparql;
mod summary;
mod team_watch;

pub use annotations::{Annotation, Find, HeardMark, Mark, MarkerKind, Stamp};
pub use capabilities::Capabilities;
pub use documents::{Edit, doc_name};
pub use driver::KnowledgeParts;
pub use ground_teams::GroundTeams;
pub use knowledge::{Knowledge, Turn};
pub use log::{DeltaText, Log, LogEntry};
pub use members::Records;
pub use names::{Names, name_for_unnamed};
pub use sightings::{Sighting, Sightings};
pub use summary::{Changed, ChronicleEntry, Describe, Moment, Reading, quoted};
pub use team_watch::signal_bars;
