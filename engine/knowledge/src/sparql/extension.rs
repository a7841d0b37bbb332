//! What higher layers add to SPARQL.

use std::{rc::Rc, sync::Arc};

use muster_base::Result;
use oxrdf::{NamedNode, Term};
use spareval::QueryEvaluator;

use super::Scope;

/// Graphs, functions and services beyond the documents and GeoSPARQL. Its methods run on the evaluation's thread.
pub trait Extension: Send + Sync {
    fn graphs(&self, scope: &Scope) -> Vec<Rc<dyn ComputedGraph>>;

    /// `sparql` is the text of the query, and is empty for an update.
    fn extend(&self, evaluator: QueryEvaluator, scope: &Arc<Scope>, sparql: &str) -> QueryEvaluator;
}

pub type ComputedTriple = Rc<[Term; 3]>;

/// A named graph whose triples are worked out when a query asks for them.
pub trait ComputedGraph {
    fn name(&self) -> &NamedNode;

    /// Each triple that fits the pattern, once. It may block.
    fn matching(&self, pattern: &[Option<Term>; 3]) -> Result<Vec<ComputedTriple>>;
}
