//! The triples at the head of every document, sorted three ways.
//!
//! oxigraph's own store would normalise literals, and a deletion computed there could miss the triple that the history
//! holds. This index keeps lexical forms. Its trees share structure, so a clone is a cheap snapshot and a long query
//! never holds up synchronisation.

use std::{
    str::FromStr,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use imbl::{OrdMap, OrdSet};
use muster_proto::{
    DocName,
    history::{Past, Triple},
};
use oxrdf::{NamedNode, NamedNodeRef, Term, TermRef};
use parking_lot::{Mutex, RwLock};

use super::{
    terms::{TermId, Terms},
    triple, vocab,
};
use crate::sparql::SpatialIndex;

/// Shared, so that an index which is built afresh repeats no number of the one before.
static NEXT_VERSION: AtomicU64 = AtomicU64::new(1);

/// Subject, predicate, object, graph.
pub(crate) type Quad = [TermId; 4];

#[derive(Clone, Default)]
pub struct Index {
    terms: Arc<RwLock<Terms>>,
    /// Shared by all snapshots, as the terms are.
    pub(crate) spatial: Arc<Mutex<SpatialIndex>>,
    /// Terms from this number on came after this snapshot.
    term_count: TermId,
    graphs: OrdMap<DocName, TermId>,
    versions: OrdMap<DocName, u64>,
    /// Tree `n` holds each quad with its triple rotated left by `n`. The graph comes last, so the copies of a triple
    /// in several documents are neighbours.
    trees: [OrdSet<Quad>; 3],
}

fn rotated(mut quad: Quad, by: usize) -> Quad {
    quad[..3].rotate_left(by % 3);
    quad
}

impl Index {
    /// Returns whether the document is new.
    pub fn add_document(&mut self, doc: &DocName) -> bool {
        let new = !self.graphs.contains_key(doc);
        if new {
            let mut terms = self.terms.write();
            self.graphs.insert(doc.clone(), terms.intern_iri(&vocab::graph(doc)));
            self.term_count = terms.len();
        }
        new
    }

    /// Makes each triple present or absent. Text that is not a valid triple is left out.
    pub fn apply<'a>(&mut self, doc: &DocName, changes: impl IntoIterator<Item = (&'a Triple, bool)>) {
        self.add_document(doc);
        self.versions.insert(doc.clone(), NEXT_VERSION.fetch_add(1, Ordering::Relaxed));
        let graph = self.graphs[doc];
        for (triple, present) in changes {
            let Some(quad) = self.intern(triple, graph) else { continue };
            for (by, tree) in self.trees.iter_mut().enumerate() {
                if present {
                    tree.insert(rotated(quad, by))
                } else {
                    tree.remove(&rotated(quad, by))
                };
            }
        }
    }

    fn intern(&mut self, triple: &Triple, graph: TermId) -> Option<Quad> {
        let mut parts = triple.as_str().splitn(3, ' ');
        let mut iri = || parts.next().filter(|part| part.starts_with('<'));
        let (subject, predicate, object) = (iri()?, iri()?, parts.next()?);
        let mut terms = self.terms.write();
        let quad = [terms.intern(subject)?, terms.intern(predicate)?, terms.intern(object)?, graph];
        self.term_count = terms.len();
        Some(quad)
    }

    pub fn documents(&self) -> impl Iterator<Item = &DocName> {
        self.graphs.keys()
    }

    /// A number that changes whenever the document does.
    pub fn version(&self, doc: &DocName) -> u64 {
        self.versions.get(doc).copied().unwrap_or(0)
    }

    pub fn has_document(&self, doc: &DocName) -> bool {
        self.graphs.contains_key(doc)
    }

    /// The graphs of the documents that pass a test, sorted.
    pub(crate) fn graph_ids(&self, wanted: impl Fn(&DocName) -> bool) -> Vec<TermId> {
        let mut ids = Vec::from_iter(self.graphs.iter().filter(|(doc, _)| wanted(doc)).map(|(_, id)| *id));
        ids.sort_unstable();
        ids
    }

    /// The geometry literals from the term `next` on, which is moved past them.
    pub(crate) fn geometries_from(&self, next: &mut TermId) -> Vec<TermId> {
        let terms = self.terms.read();
        (std::mem::replace(next, terms.len())..terms.len()).filter(|id| terms.is_geometry(*id)).collect()
    }

    pub(crate) fn find(&self, term: TermRef<'_>) -> Option<TermId> {
        self.terms.read().find(&term.to_string()).filter(|id| *id < self.term_count)
    }

    pub(crate) fn term(&self, id: TermId) -> Term {
        self.terms.read().term(id)
    }

    /// The quads, in any graph, whose triple fits the pattern.
    pub(crate) fn matching(&self, pattern: [Option<TermId>; 3]) -> impl Iterator<Item = Quad> + use<'_> {
        let by = match pattern {
            [None, Some(_), _] => 1,
            [_, None, Some(_)] => 2,
            _ => 0,
        };
        let bound = |free: TermId| rotated([pattern[0], pattern[1], pattern[2], None].map(|id| id.unwrap_or(free)), by);
        self.trees[by].range(bound(0)..=bound(TermId::MAX)).map(move |quad| rotated(*quad, 3 - by))
    }

    /// A document's triples.
    pub fn triples(&self, doc: &DocName) -> impl Iterator<Item = oxrdf::Triple> {
        let graph = self.graphs.get(doc).copied();
        self.trees[0].iter().filter(move |quad| Some(quad[3]) == graph).filter_map(|quad| {
            oxrdf::Triple::from_terms(self.term(quad[0]), self.term(quad[1]), self.term(quad[2])).ok()
        })
    }

    /// The changes that would empty a document.
    pub fn clearing(&self, doc: &DocName) -> Vec<(Triple, bool)> {
        self.triples(doc).map(|old| (triple(&old.subject, &old.predicate, &old.object), false)).collect()
    }

    /// Makes a document what it was at an earlier revision. Only for a snapshot.
    pub fn rewind(&mut self, doc: &DocName, past: &Past) {
        self.apply(doc, self.clearing(doc).iter().map(|(triple, _)| (triple, false)));
        self.apply(doc, past.triples().iter().map(|triple| (triple, true)));
    }

    /// The triples with a subject, over all documents.
    pub fn about(&self, subject: &NamedNode) -> Vec<Triple> {
        let quads = self.find(subject.into()).into_iter().flat_map(|id| self.matching([Some(id), None, None]));
        quads.map(|quad| Triple::new(&format!("{subject} {} {}", self.term(quad[1]), self.term(quad[2])))).collect()
    }

    /// The distinct terms in the one free place of a pattern, over all documents, sorted by their text.
    fn completions(&self, pattern: [Option<TermRef<'_>>; 3], free: usize) -> Vec<Term> {
        let ids = pattern.map(|term| term.map(|term| self.find(term)));
        if ids.contains(&Some(None)) {
            return Vec::new();
        }
        let mut found: Vec<_> = self.matching(ids.map(Option::flatten)).map(|quad| quad[free]).collect();
        found.dedup();
        let mut terms: Vec<_> = found.into_iter().map(|id| self.term(id)).collect();
        if terms.len() > 1 {
            terms.sort_by_cached_key(Term::to_string);
        }
        terms
    }

    pub fn objects<'a>(&self, subject: NamedNodeRef<'a>, predicate: impl Into<NamedNodeRef<'a>>) -> Vec<Term> {
        self.completions([Some(subject.into()), Some(predicate.into().into()), None], 2)
    }

    pub fn subjects<'a>(
        &self,
        predicate: impl Into<NamedNodeRef<'a>>,
        object: impl Into<TermRef<'a>>,
    ) -> Vec<NamedNode> {
        let subjects = self.completions([None, Some(predicate.into().into()), Some(object.into())], 0);
        subjects.into_iter().filter_map(|term| term.try_into().ok()).collect()
    }

    /// The IRIs among a property's values.
    pub fn links<'a>(&self, subject: NamedNodeRef<'a>, predicate: impl Into<NamedNodeRef<'a>>) -> Vec<NamedNode> {
        self.objects(subject, predicate).into_iter().filter_map(|term| term.try_into().ok()).collect()
    }

    /// [`Self::text`], parsed, for a property under `aiics:`.
    pub fn value<T: FromStr>(&self, subject: &NamedNode, property: &str) -> Option<T> {
        self.text(subject.as_ref(), &vocab::aiics(property))?.parse().ok()
    }

    /// A property that should have one literal value. If concurrent edits left several, every agent picks the same.
    pub fn text<'a>(&self, subject: NamedNodeRef<'a>, predicate: impl Into<NamedNodeRef<'a>>) -> Option<String> {
        self.objects(subject, predicate).into_iter().find_map(|term| match term {
            Term::Literal(literal) => Some(literal.destruct().0),
            _ => None,
        })
    }
}
