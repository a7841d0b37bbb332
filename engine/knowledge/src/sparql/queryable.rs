//! The documents and the computed graphs, which users know as views, as oxigraph's evaluator sees them.

use std::{collections::HashSet, rc::Rc};

use muster_base::{Error, Result};
use oxrdf::{NamedNode, Term};
use spareval::{InternalQuad, QueryableDataset};
use spargebra::algebra::QueryDataset;

use super::{ComputedGraph, geometry::Nearby, scope::leave_if_cancelled};
use crate::rdf::{Index, TermId};

#[derive(PartialEq, Eq, Hash)]
pub(super) enum Value {
    Stored(TermId),
    /// A term from the query, from a view, or computed, which no document holds.
    Other(Rc<Term>),
}

/// The evaluator heeds a cancellation only when it reads a graph, and a product can run for hours between two reads.
/// But it copies values for every row, so this is where it is stopped.
impl Clone for Value {
    fn clone(&self) -> Self {
        leave_if_cancelled();
        match self {
            Self::Stored(id) => Self::Stored(*id),
            Self::Other(term) => Self::Other(term.clone()),
        }
    }
}

type Quads<'a> = Box<dyn Iterator<Item = Result<InternalQuad<Value>>> + 'a>;

/// Some documents and views.
#[derive(Default)]
struct Set {
    documents: Rc<Vec<TermId>>,
    views: Vec<Rc<dyn ComputedGraph>>,
}

/// Each document is a named graph. A view is one too, but only for a query that names it.
pub(super) struct Graphs<'a> {
    index: &'a Index,
    default: Set,
    /// What `GRAPH ?variable` ranges over.
    listed: Set,
    /// What `GRAPH <iri>` can reach besides.
    unlisted: Vec<Rc<dyn ComputedGraph>>,
    pub(super) nearby: Nearby,
}

impl<'a> Graphs<'a> {
    /// `documents` are all that may be seen. Without a `dataset`, the default graph is `default`, or else their union.
    pub(super) fn new(
        index: &'a Index,
        documents: Vec<TermId>,
        views: Vec<Rc<dyn ComputedGraph>>,
        default: Option<NamedNode>,
        dataset: Option<QueryDataset>,
    ) -> Self {
        let named = |iris: &[NamedNode]| {
            let ids = iris.iter().filter_map(|iri| index.find(iri.into())).filter(|id| documents.contains(id));
            let views = views.iter().filter(|view| iris.contains(view.name())).cloned().collect();
            Set { documents: Rc::new(ids.collect::<std::collections::BTreeSet<_>>().into_iter().collect()), views }
        };
        let all = || Set { documents: Rc::new(documents.clone()), views: Vec::new() };
        let (default, listed) = match dataset {
            Some(dataset) => (named(&dataset.default), dataset.named.map(|iris| named(&iris))),
            None => (default.map_or_else(all, |iri| named(&[iri])), None),
        };
        let unlisted = if listed.is_none() { views.clone() } else { Vec::new() };
        Self { index, default, listed: listed.unwrap_or_else(all), unlisted, nearby: Nearby::default() }
    }

    /// Whether a graph holds nothing but what the documents' spatial index knows of. `None` is the default graph.
    pub(super) fn is_indexed(&self, graph: Option<&spargebra::term::NamedNodePattern>) -> bool {
        match graph {
            None => self.default.views.is_empty(),
            Some(spargebra::term::NamedNodePattern::Variable(_)) => self.listed.views.is_empty(),
            Some(spargebra::term::NamedNodePattern::NamedNode(iri)) => self.view(&iri.clone().into()).is_none(),
        }
    }

    fn view(&self, graph: &Term) -> Option<&Rc<dyn ComputedGraph>> {
        self.listed
            .views
            .iter()
            .chain(&self.unlisted)
            .find(|view| matches!(graph, Term::NamedNode(iri) if iri == view.name()))
    }

    fn value(&self, term: Term) -> Value {
        self.index.find(term.as_ref()).map_or_else(|| Value::Other(Rc::new(term)), Value::Stored)
    }

    fn term(&self, value: &Value) -> Term {
        match value {
            Value::Stored(id) => self.index.term(*id),
            Value::Other(term) => Term::clone(term),
        }
    }

    /// With `merged`, a triple that several documents hold comes once, and with no graph.
    fn stored(&self, pattern: [Option<&Value>; 3], documents: Rc<Vec<TermId>>, merged: bool) -> Quads<'a> {
        if documents.is_empty() || pattern.iter().any(|term| matches!(term, Some(Value::Other(_)))) {
            return Box::new(std::iter::empty());
        }
        let (pattern, mut previous) =
            (pattern.map(|term| if let Some(Value::Stored(id)) = term { Some(*id) } else { None }), None);
        let quads = self.index.matching(pattern).filter(move |quad| documents.binary_search(&quad[3]).is_ok());
        Box::new(quads.filter(move |&[s, p, o, _]| !merged || previous.replace([s, p, o]) != Some([s, p, o])).map(
            move |quad| {
                let [subject, predicate, object, graph] = quad.map(Value::Stored);
                Ok(InternalQuad { subject, predicate, object, graph_name: (!merged).then_some(graph) })
            },
        ))
    }

    fn with_views(
        &self,
        stored: Quads<'a>,
        pattern: [Option<&Value>; 3],
        views: &[Rc<dyn ComputedGraph>],
        merged: bool,
    ) -> Quads<'a> {
        if views.is_empty() {
            return stored;
        }
        let (pattern, mut quads) = (pattern.map(|value| value.map(|value| self.term(value))), Vec::new());
        for view in views {
            let graph_name = (!merged).then(|| self.value(view.name().clone().into()));
            match view.matching(&pattern) {
                Ok(triples) => quads.extend(triples.into_iter().map(|triple| {
                    let [subject, predicate, object] = (*triple).clone().map(|term| self.value(term));
                    Ok(InternalQuad { subject, predicate, object, graph_name: graph_name.clone() })
                })),
                Err(error) => quads.push(Err(error)),
            }
        }
        let mut seen = HashSet::new();
        let mut is_new = move |quad: &InternalQuad<Value>| {
            seen.insert((quad.subject.clone(), quad.predicate.clone(), quad.object.clone(), quad.graph_name.clone()))
        };
        Box::new(quads.into_iter().chain(stored).filter(move |quad| quad.as_ref().map_or(true, &mut is_new)))
    }
}

impl<'a> QueryableDataset<'a> for Graphs<'a> {
    type InternalTerm = Value;
    type Error = Error;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&Value>,
        predicate: Option<&Value>,
        object: Option<&Value>,
        graph_name: Option<Option<&Value>>,
    ) -> impl Iterator<Item = Result<InternalQuad<Value>>> + use<'a> {
        let pattern = [subject, predicate, object];
        let of = |set: &Set, merged| {
            self.with_views(self.stored(pattern, set.documents.clone(), merged), pattern, &set.views, merged)
        };
        let Some(Some(graph)) = graph_name else {
            return if graph_name.is_none() { of(&self.listed, false) } else { of(&self.default, true) };
        };
        let name = self.term(graph);
        if let Some((ids, (predicate, object))) = self.nearby.geometries(&name).zip(predicate.zip(object)) {
            let (predicate, object, graph_name) = (predicate.clone(), object.clone(), Some(graph.clone()));
            let places = match subject {
                Some(Value::Stored(id)) => ids.binary_search(id).map_or(0..0, |place| place..place + 1),
                Some(Value::Other(_)) => 0..0,
                None => 0..ids.len(),
            };
            return Box::new(places.map(move |place| {
                let (predicate, object, graph_name) = (predicate.clone(), object.clone(), graph_name.clone());
                Ok(InternalQuad { subject: Value::Stored(ids[place]), predicate, object, graph_name })
            }));
        }
        let document = self.listed.documents.iter().copied().filter(|id| Value::Stored(*id) == *graph);
        of(&Set { documents: Rc::new(document.collect()), views: Vec::from_iter(self.view(&name).cloned()) }, false)
    }

    fn internal_named_graphs(&self) -> impl Iterator<Item = Result<Value>> + use<'a> {
        let views = self.listed.views.iter().map(|view| self.value(view.name().clone().into()));
        let mut graphs = Vec::from_iter(self.listed.documents.iter().copied().map(Value::Stored));
        graphs.extend(Vec::from_iter(views.filter(|view| !graphs.contains(view))));
        graphs.into_iter().map(Ok)
    }

    fn contains_internal_graph_name(&self, graph: &Value) -> Result<bool> {
        let (name, mut documents) = (self.term(graph), self.listed.documents.iter());
        Ok(documents.any(|id| Value::Stored(*id) == *graph)
            || self.view(&name).is_some()
            || self.nearby.geometries(&name).is_some())
    }

    fn internalize_term(&self, term: Term) -> Result<Value> {
        Ok(self.value(term))
    }

    fn externalize_term(&self, term: Value) -> Result<Term> {
        Ok(self.term(&term))
    }
}
