//! A document's history: signed revisions, their graph, and the content that follows from them.
//!
//! One rule defines content. A triple is present at a revision if some edit in its ancestry inserts it, and no edit in
//! that ancestry that descends from the insertion removes it.

mod content;
mod delta;
mod document;
mod graph;
mod journal;
mod past;
mod revision;
mod spans;
mod stranded;

pub use delta::{Delta, MAX_DELTA_BYTES, MAX_DELTA_TRIPLES, MAX_TRIPLE_BYTES, Triple};
pub use document::Document;
pub(crate) use graph::Position;
pub use journal::{Access, Change, Journal, Standing, Write};
pub use past::Past;
pub(crate) use revision::Signed;
pub use revision::{MAX_PARENTS, Revision, root_hash};
