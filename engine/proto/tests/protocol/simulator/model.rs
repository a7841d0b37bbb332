//! The content rule, written naively, over the edits as they were first made.
//!
//! The model knows nothing of revisions, merges or rebases. Each edit inserts a marker of its own that is never removed,
//! so the markers that an agent can read say which edits lie in its head's ancestry.

use std::collections::{BTreeMap, BTreeSet};

use muster_proto::{
    DocName,
    history::{Delta, Triple},
};

use super::triple;

pub(super) const PRIVATE_MARK: &str = "private-edit";

/// A document's name, and its owner if it is private.
pub(super) type Key = (DocName, Option<usize>);

struct Edit {
    marker: Triple,
    delta: Delta,
    /// The edits that its author had read.
    seen: BTreeSet<usize>,
}

#[derive(Default)]
pub(super) struct Model(BTreeMap<Key, Vec<Edit>>);

fn content(edits: &[Edit], included: &BTreeSet<usize>) -> BTreeSet<Triple> {
    let cancelled = |insertion: usize, triple| {
        included
            .iter()
            .any(|&other| edits[other].delta.removed().contains(triple) && edits[other].seen.contains(&insertion))
    };
    let insertions =
        included.iter().flat_map(|&number| edits[number].delta.inserted().iter().map(move |triple| (number, triple)));
    insertions.filter(|&(number, triple)| !cancelled(number, triple)).map(|(_, triple)| triple.clone()).collect()
}

fn compare(expected: &BTreeSet<Triple>, actual: &BTreeSet<Triple>) -> Result<(), String> {
    match (expected.difference(actual).next(), actual.difference(expected).next()) {
        (Some(lost), _) => Err(format!("it lacks {}", lost.as_str())),
        (_, Some(extra)) => Err(format!("it should not hold {}", extra.as_str())),
        _ => Ok(()),
    }
}

impl Model {
    /// Checks what the author reads, records the edit, and returns it with its marker.
    pub(super) fn record(&mut self, key: Key, view: &BTreeSet<Triple>, change: &Delta) -> Result<Delta, String> {
        let mark = if key.1.is_some() { PRIVATE_MARK } else { "edit" };
        let edits = self.0.entry(key).or_default();
        let seen = (0..edits.len()).filter(|&number| view.contains(&edits[number].marker)).collect();
        compare(&content(edits, &seen), view)?;

        let marker = triple(format_args!("{mark}-{}", edits.len()));
        let changes =
            || change.changes().map(|(triple, present)| (triple.clone(), present)).chain([(marker.clone(), true)]);
        let (asked, effective) =
            (changes().collect(), changes().filter(|(triple, present)| view.contains(triple) != *present).collect());
        edits.push(Edit { marker, delta: effective, seen });
        Ok(asked)
    }

    /// Checks a view that should hold every edit.
    pub(super) fn check(&self, key: &Key, view: &BTreeSet<Triple>) -> Result<(), String> {
        let edits = self.0.get(key).map_or(&[][..], Vec::as_slice);
        compare(&content(edits, &(0..edits.len()).collect()), view)
    }

    pub(super) fn public_documents(&self) -> impl Iterator<Item = &DocName> {
        self.0.keys().filter(|(_, owner)| owner.is_none()).map(|(doc, _)| doc)
    }
}
