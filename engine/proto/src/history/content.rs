//! The content rule, applied one revision at a time.

use std::collections::{HashMap, hash_map};

use smallvec::SmallVec;

use super::{Position, Triple, graph::Entry};

/// Each present triple, with the insertions of it that no removal has seen.
#[derive(Default)]
pub(crate) struct Content(HashMap<Triple, SmallVec<[Position; 4]>>);

impl Content {
    /// Applies a revision whose ancestors have all been applied, for the triples that `matters` picks. Concurrent
    /// revisions may come in any order. `flipped` hears of each triple that appears or disappears.
    pub(crate) fn apply(
        &mut self,
        position: Position,
        entry: &Entry,
        matters: impl Fn(&Triple) -> bool,
        mut flipped: impl FnMut(&Triple, bool),
    ) {
        let Some(revision) = &entry.revision else { return };
        for (triple, inserted) in revision.delta().changes().filter(|(triple, _)| matters(triple)) {
            match (self.0.entry(triple.clone()), inserted) {
                (hash_map::Entry::Vacant(absent), true) => {
                    absent.insert(SmallVec::from_slice(&[position]));
                    flipped(triple, true);
                }
                (hash_map::Entry::Vacant(_), false) => {}
                (hash_map::Entry::Occupied(mut insertions), true) => insertions.get_mut().push(position),
                (hash_map::Entry::Occupied(mut insertions), false) => {
                    insertions.get_mut().retain(|insertion| !entry.ancestors.contains(*insertion));
                    if insertions.get().is_empty() {
                        insertions.remove();
                        flipped(triple, false);
                    }
                }
            }
        }
    }

    pub(crate) fn contains(&self, triple: &Triple) -> bool {
        self.0.contains_key(triple)
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// In no fixed order.
    pub(crate) fn triples(&self) -> impl Iterator<Item = &Triple> {
        self.0.keys()
    }
}
