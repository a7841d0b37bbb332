//! Numbers for RDF terms, which are kept as their canonical N-Triples text.

use std::{
    hash::{BuildHasher, RandomState},
    str::FromStr,
};

use hashbrown::HashTable;
use oxrdf::{Literal, NamedNode, Term};

pub(crate) type TermId = u32;

/// Whether the text is an IRI or a literal in canonical form. Peers' triples are checked here.
pub(super) fn is_canonical(text: &str) -> bool {
    Term::from_str(text).is_ok_and(|term| !term.is_blank_node() && term.to_string() == text)
}

pub(super) fn is_geometry(text: &[u8]) -> bool {
    let ends = ["/geosparql#wktLiteral>", "/geosparql#geoJSONLiteral>"];
    text.starts_with(b"\"") && ends.iter().any(|end| text.ends_with(end.as_bytes()))
}

/// For text that [is canonical](is_canonical).
pub(super) fn term(text: &str) -> Term {
    match text.strip_prefix('<').and_then(|text| text.strip_suffix('>')) {
        Some(iri) => NamedNode::new_unchecked(iri).into(),
        None => Literal::from_str(text).unwrap_or_else(|_| text.into()).into(),
    }
}

/// The terms that have come since the index was packed, counted from 0. It only grows, so a number stays good in every
/// snapshot that shares it.
#[derive(Clone, Default)]
pub(super) struct NewTerms {
    text: String,
    ends: Vec<usize>,
    /// Each with 32 bits of its hash, so that growing the table does not read every text again.
    numbers: HashTable<(TermId, u32)>,
    hasher: RandomState,
}

fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl NewTerms {
    pub(super) fn len(&self) -> TermId {
        self.ends.len() as TermId
    }

    pub(super) fn bytes(&self) -> usize {
        self.text.len()
    }

    pub(super) fn text(&self, number: TermId) -> &str {
        let start = number.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        &self.text[start..self.ends[number as usize]]
    }

    pub(super) fn find(&self, text: &str) -> Option<TermId> {
        let hash = self.hasher.hash_one(text) as u32;
        self.numbers.find(spread(hash), |&(number, own)| own == hash && self.text(number) == text).map(|found| found.0)
    }

    pub(super) fn add(&mut self, text: &str) -> TermId {
        let (number, hash) = (self.len(), self.hasher.hash_one(text) as u32);
        self.text.push_str(text);
        self.ends.push(self.text.len());
        self.numbers.insert_unique(spread(hash), (number, hash), |(_, hash)| spread(*hash));
        number
    }
}
