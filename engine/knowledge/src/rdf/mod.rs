//! RDF: the vocabulary, files, and the index of the documents' heads.

mod dictionary;
pub(crate) mod files;
mod index;
mod lookup;
mod packed;
mod properties;
mod terms;
pub mod vocab;

pub use index::Index;
use muster_proto::history::Triple;
use oxrdf::{NamedNodeRef, TermRef};
pub use properties::{Properties, parts};
pub(crate) use terms::TermId;

/// A triple as the history keeps it.
pub fn triple<'a>(
    subject: impl Into<TermRef<'a>>,
    predicate: impl Into<NamedNodeRef<'a>>,
    object: impl Into<TermRef<'a>>,
) -> Triple {
    Triple::new(&format!("{} {} {}", subject.into(), predicate.into(), object.into()))
}
