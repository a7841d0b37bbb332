//! The content rule, applied one revision at a time.

use std::hash::{BuildHasher, RandomState};

use hashbrown::{HashTable, hash_table};
use smallvec::SmallVec;

use super::{Position, Triple, graph::Entry};

struct Present {
    /// Kept so that growing the table does not read every triple's text again.
    hash: u64,
    triple: Triple,
    /// The insertions that no removal has seen.
    insertions: SmallVec<[Position; 2]>,
}

#[derive(Default)]
pub(crate) struct Content {
    table: HashTable<Present>,
    hasher: RandomState,
}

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
        // Hashing first leaves a tight loop, in which the processor can wait for several cache misses at once.
        let changes = revision.delta().changes().filter(|(triple, _)| matters(triple));
        let changes: Vec<_> =
            changes.map(|(triple, inserted)| (self.hasher.hash_one(triple), triple, inserted)).collect();
        for (hash, triple, inserted) in changes {
            match (
                self.table.entry(hash, |known| known.hash == hash && known.triple == *triple, |known| known.hash),
                inserted,
            ) {
                (hash_table::Entry::Vacant(absent), true) => {
                    absent.insert(Present {
                        hash,
                        triple: triple.clone(),
                        insertions: SmallVec::from_slice(&[position]),
                    });
                    flipped(triple, true);
                }
                (hash_table::Entry::Vacant(_), false) => {}
                (hash_table::Entry::Occupied(mut present), true) => present.get_mut().insertions.push(position),
                (hash_table::Entry::Occupied(mut present), false) => {
                    present.get_mut().insertions.retain(|insertion| !entry.ancestors.contains(*insertion));
                    if present.get().insertions.is_empty() {
                        present.remove();
                        flipped(triple, false);
                    }
                }
            }
        }
    }

    pub(crate) fn contains(&self, triple: &Triple) -> bool {
        self.table.find(self.hasher.hash_one(triple), |known| known.triple == *triple).is_some()
    }

    pub(crate) fn len(&self) -> usize {
        self.table.len()
    }

    /// In no fixed order.
    pub(crate) fn triples(&self) -> impl Iterator<Item = &Triple> {
        self.table.iter().map(|present| &present.triple)
    }
}
