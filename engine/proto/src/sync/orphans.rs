//! Genuine revisions that came before their parents.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

use crate::{
    RevisionHash,
    history::{Document, Revision},
};

/// Past this the waiting revisions are forgotten. That loses nothing: catch-up brings them again, in order.
const MAX_WAITING_BYTES: usize = 32 << 20;

#[derive(Default)]
pub(super) struct Orphans {
    by_missing_parent: HashMap<RevisionHash, Vec<Arc<Revision>>>,
    waiting: HashSet<RevisionHash>,
    bytes: usize,
}

impl Orphans {
    pub(super) fn contains(&self, hash: &RevisionHash) -> bool {
        self.waiting.contains(hash)
    }

    /// Adds a revision to the document along with all that waited for it, or keeps it until its parents come.
    pub(super) fn place(&mut self, document: &mut Document, revision: Arc<Revision>) {
        let mut ready = vec![revision];
        while let Some(revision) = ready.pop() {
            match document.receive(&revision) {
                Ok(()) => {
                    for child in self.by_missing_parent.remove(&revision.hash()).unwrap_or_default() {
                        self.waiting.remove(&child.hash());
                        self.bytes -= child.bytes();
                        ready.push(child);
                    }
                }
                Err(_) if self.bytes + revision.bytes() > MAX_WAITING_BYTES => *self = Self::default(),
                Err(parent) => {
                    self.bytes += revision.bytes();
                    self.waiting.insert(revision.hash());
                    self.by_missing_parent.entry(parent).or_default().push(revision);
                }
            }
        }
    }
}
