//! Reading Muster's own facts from the index, without SPARQL.

use std::str::FromStr;

use muster_proto::history::Triple;
use oxrdf::{NamedNode, NamedNodeRef, Term, TermRef};

use super::{Index, vocab};

impl Index {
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
