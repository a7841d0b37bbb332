//! Triples, and the difference that one edit makes.

use std::{collections::BTreeMap, fmt, sync::Arc};

use serde::{Deserialize, Serialize};

use crate::wire::at_most;

/// The most text that one revision can hold.
pub const MAX_DELTA_BYTES: usize = 256 << 20;
/// A short triple takes more memory than its text, so their number is limited too.
pub const MAX_DELTA_TRIPLES: usize = 4_000_000;
/// The longest triple that an agent writes, and so the longest literal.
pub const MAX_TRIPLE_BYTES: usize = 64 << 20;

/// A triple as canonical N-Triples, without the final dot. History compares triples as text, so a literal keeps the
/// lexical form that it was given.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Triple(Arc<str>);

impl Triple {
    pub fn new(text: &str) -> Self {
        Self(text.into())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl<'de> Deserialize<'de> for Triple {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <&str>::deserialize(deserializer).map(Self::new)
    }
}

/// The triples that an edit inserts and removes: two sorted lists with nothing in common.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Delta {
    #[serde(deserialize_with = "at_most::<_, _, MAX_DELTA_TRIPLES>")]
    inserted: Vec<Triple>,
    #[serde(deserialize_with = "at_most::<_, _, MAX_DELTA_TRIPLES>")]
    removed: Vec<Triple>,
}

impl Delta {
    pub fn inserted(&self) -> &[Triple] {
        &self.inserted
    }

    pub fn removed(&self) -> &[Triple] {
        &self.removed
    }

    pub fn is_empty(&self) -> bool {
        self.inserted.is_empty() && self.removed.is_empty()
    }

    pub(crate) fn len(&self) -> usize {
        self.inserted.len() + self.removed.len()
    }

    /// Each triple, and whether it is present afterwards.
    pub fn changes(&self) -> impl Iterator<Item = (&Triple, bool)> {
        self.removed.iter().map(|t| (t, false)).chain(self.inserted.iter().map(|t| (t, true)))
    }

    /// An upper bound on the encoded size.
    pub fn bytes(&self) -> usize {
        self.changes().map(|(triple, _)| triple.0.len() + 4).sum()
    }

    pub(crate) fn without_no_ops(mut self, present: impl Fn(&Triple) -> bool) -> Self {
        self.inserted.retain(|triple| !present(triple));
        self.removed.retain(|triple| present(triple));
        self
    }

    /// Whether a delta from outside keeps this type's promises.
    pub(crate) fn is_canonical(&self) -> bool {
        self.inserted.is_sorted_by(|a, b| a < b)
            && self.removed.is_sorted_by(|a, b| a < b)
            && self.removed.iter().all(|triple| self.inserted.binary_search(triple).is_err())
            && self.bytes() <= MAX_DELTA_BYTES
    }
}

/// Collects changes in order; the last word on each triple stands.
impl FromIterator<(Triple, bool)> for Delta {
    fn from_iter<I: IntoIterator<Item = (Triple, bool)>>(changes: I) -> Self {
        let mut last = BTreeMap::new();
        last.extend(changes);
        let mut delta = Self::default();
        for (triple, present) in last {
            if present { &mut delta.inserted } else { &mut delta.removed }.push(triple);
        }
        delta
    }
}

/// The delta as a SPARQL update.
impl fmt::Display for Delta {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut separator = "";
        for (verb, triples) in [("DELETE", &self.removed), ("INSERT", &self.inserted)] {
            if !triples.is_empty() {
                writeln!(f, "{separator}{verb} DATA {{")?;
                triples.iter().try_for_each(|triple| writeln!(f, "  {} .", triple.0))?;
                f.write_str("}")?;
                separator = " ;\n";
            }
        }
        Ok(())
    }
}
