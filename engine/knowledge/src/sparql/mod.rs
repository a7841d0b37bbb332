//! SPARQL: oxigraph's parser and evaluator, over the index.

mod algebra;
mod answer;
mod extension;
mod geometry;
mod query;
mod queryable;
mod scope;
pub mod syntax;
mod update;

pub use answer::{Answer, AnswerFormat};
pub use extension::{ComputedGraph, ComputedTriple, Extension};
pub(crate) use geometry::SpatialIndex;
pub use query::{DEFAULT_TIMEOUT, QueryOptions};
pub use scope::{Asker, Scope};
