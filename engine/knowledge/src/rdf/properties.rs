//! Reading triples that are not in the index, such as those of one revision.

use std::{collections::BTreeMap, str::FromStr};

use muster_proto::history::Triple;
use oxrdf::{Literal, NamedNode, NamedNodeRef, Term, vocab::rdf};

use super::vocab::aiics;

/// One subject's predicates, as IRIs, and their objects, in N-Triples.
#[derive(Default)]
pub struct Properties<'a>(pub Vec<(&'a str, &'a str)>);

/// The subject's IRI, the predicate's, and the object in N-Triples.
pub fn parts(triple: &Triple) -> Option<(&str, &str, &str)> {
    let (subject, rest) = triple.as_str().strip_prefix('<')?.split_once("> <")?;
    let (predicate, object) = rest.split_once("> ")?;
    Some((subject, predicate, object))
}

impl<'a> Properties<'a> {
    /// By each subject's IRI.
    pub fn of(triples: impl IntoIterator<Item = &'a Triple>) -> BTreeMap<&'a str, Self> {
        let mut subjects = BTreeMap::<_, Self>::new();
        for (subject, predicate, object) in triples.into_iter().filter_map(parts) {
            subjects.entry(subject).or_default().0.push((predicate, object));
        }
        subjects
    }

    fn terms(&self, predicate: NamedNodeRef<'_>) -> Vec<Term> {
        let own = self.0.iter().filter(|(own, _)| *own == predicate.as_str());
        own.filter_map(|(_, object)| object.parse().ok()).collect()
    }

    pub fn is_a(&self, class: &NamedNode) -> bool {
        self.terms(rdf::TYPE).iter().any(|term| matches!(term, Term::NamedNode(own) if own == class))
    }

    /// For a property under `aiics:`, as are [`Self::links`] and [`Self::value`].
    pub fn has(&self, property: &str) -> bool {
        let predicate = aiics(property);
        self.0.iter().any(|(own, _)| *own == predicate.as_str())
    }

    pub fn links(&self, property: &str) -> impl Iterator<Item = NamedNode> + use<> {
        self.terms(aiics(property).as_ref()).into_iter().filter_map(|term| term.try_into().ok())
    }

    pub fn value<T: FromStr>(&self, property: &str) -> Option<T> {
        self.text(aiics(property).as_ref())?.parse().ok()
    }

    /// The first literal.
    pub fn text(&self, predicate: NamedNodeRef<'_>) -> Option<String> {
        Some(self.terms(predicate).into_iter().find_map(|term| Literal::try_from(term).ok())?.destruct().0)
    }
}
