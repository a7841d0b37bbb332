//! A document's history: signed revisions, their graph, and the content that follows from them.
//!
//! One rule defines content. A triple is present at a revision if some edit in its ancestry inserts it, and no edit in
//! that ancestry that descends from the insertion removes it.
//!
//! Memory holds the shape of the graph, and which triples are present. A delta is dropped once the head has moved past it,
//! and is read back from an [`Archive`] when it is asked for.

mod archive;
mod content;
mod delta;
mod document;
mod graph;
mod journal;
mod ledger;
mod past;
mod restore;
mod revision;
mod spans;
mod stranded;

pub use archive::{Archive, Unreadable, in_batches};
pub use delta::{Delta, MAX_DELTA_BYTES, MAX_DELTA_TRIPLES, MAX_TRIPLE_BYTES, Triple};
pub use document::Document;
pub(crate) use graph::Position;
pub use journal::{Access, Change, Journal, Standing, Write};
pub use ledger::{Ledger, TASKS, TEAM, has_ledger};
pub use past::Past;
pub use restore::{Restoring, Saved};
pub(crate) use revision::Signed;
pub use revision::{Header, MAX_PARENTS, Revision, Summary, root_hash};
