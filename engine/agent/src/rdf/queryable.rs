//! The index as oxigraph's evaluator sees it.

use std::convert::Infallible;

use muster_proto::DocName;
use oxigraph::model::Term;
use spareval::{InternalQuad, QueryableDataset};

use super::{Index, terms::TermId, vocab};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Value {
    Stored(TermId),
    /// A term from the query, or one that it computed, which no document holds.
    Other(Box<Term>),
}

/// Each document is a named graph.
pub(super) struct Graphs<'a> {
    index: &'a Index,
    /// The default graph: one document, or with `None` the union of them all.
    default: Option<Value>,
}

impl<'a> Graphs<'a> {
    pub(super) fn new(index: &'a Index, default: Option<&DocName>) -> Self {
        Self { index, default: default.map(|doc| value(index, vocab::graph(doc).into())) }
    }
}

fn value(index: &Index, term: Term) -> Value {
    index.find(term.as_ref()).map_or_else(|| Value::Other(Box::new(term)), Value::Stored)
}

impl<'a> QueryableDataset<'a> for Graphs<'a> {
    type InternalTerm = Value;
    type Error = Infallible;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&Value>,
        predicate: Option<&Value>,
        object: Option<&Value>,
        graph_name: Option<Option<&Value>>,
    ) -> impl Iterator<Item = Result<InternalQuad<Value>, Infallible>> + use<'a> {
        let in_default = graph_name == Some(None);
        let terms = [subject, predicate, object, if in_default { self.default.as_ref() } else { graph_name.flatten() }];
        let possible = !terms.iter().any(|term| matches!(term, Some(Value::Other(_))));
        let [subject, predicate, object, graph] = terms.map(|term| match term {
            Some(Value::Stored(id)) => Some(*id),
            _ => None,
        });
        let mut previous = None;
        (possible.then(|| self.index.matching([subject, predicate, object])).into_iter().flatten())
            .filter(move |quad| graph.is_none_or(|graph| quad[3] == graph))
            .filter(move |&[s, p, o, _]| !in_default || previous.replace([s, p, o]) != Some([s, p, o]))
            .map(move |quad| {
                let [subject, predicate, object, graph] = quad.map(Value::Stored);
                Ok(InternalQuad { subject, predicate, object, graph_name: (!in_default).then_some(graph) })
            })
    }

    fn internal_named_graphs(&self) -> impl Iterator<Item = Result<Value, Infallible>> + use<'a> {
        self.index.graph_ids().map(|id| Ok(Value::Stored(id)))
    }

    fn contains_internal_graph_name(&self, graph_name: &Value) -> Result<bool, Infallible> {
        Ok(self.index.graph_ids().any(|id| Value::Stored(id) == *graph_name))
    }

    fn internalize_term(&self, term: Term) -> Result<Value, Infallible> {
        Ok(value(self.index, term))
    }

    fn externalize_term(&self, term: Value) -> Result<Term, Infallible> {
        Ok(match term {
            Value::Stored(id) => self.index.term(id),
            Value::Other(term) => *term,
        })
    }
}
