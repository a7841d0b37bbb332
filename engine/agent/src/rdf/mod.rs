//! RDF and SPARQL: oxigraph's parsers and evaluator, over an index of the documents' heads.

mod algebra;
mod answer;
pub(crate) mod files;
mod geometry;
mod index;
mod query;
mod queryable;
mod scope;
pub mod syntax;
mod terms;
mod update;
pub(crate) mod vocab;

pub use answer::{Answer, AnswerFormat};
pub(crate) use index::Index;
use muster_proto::history::Triple;
use oxigraph::model::{NamedNodeRef, TermRef};
pub use query::Ask;
pub(crate) use scope::{Asker, Scope};

/// A triple as the history keeps it.
pub(crate) fn triple<'a>(
    subject: impl Into<TermRef<'a>>,
    predicate: impl Into<NamedNodeRef<'a>>,
    object: impl Into<TermRef<'a>>,
) -> Triple {
    Triple::new(&format!("{} {} {}", subject.into(), predicate.into(), object.into()))
}
