//! Stored revisions that damage to an ancestor has cut off. They wait until the team sends that ancestor again.

use std::{collections::HashMap, sync::Arc};

use super::Revision;
use crate::RevisionHash;

#[derive(Default)]
pub(super) struct Stranded {
    /// Each with its number in the order in which they were stored.
    by_missing_parent: HashMap<RevisionHash, Vec<(usize, Arc<Revision>)>>,
    count: usize,
}

impl Stranded {
    pub(super) fn number(&mut self, revision: Arc<Revision>) -> (usize, Arc<Revision>) {
        self.count += 1;
        (self.count, revision)
    }

    pub(super) fn keep(&mut self, missing: RevisionHash, numbered: (usize, Arc<Revision>)) {
        self.by_missing_parent.entry(missing).or_default().push(numbered);
    }

    pub(super) fn release(&mut self, parent: &RevisionHash) -> Vec<(usize, Arc<Revision>)> {
        self.by_missing_parent.remove(parent).unwrap_or_default()
    }

    /// The parents that are not here at all, sorted.
    pub(super) fn lacking(&self) -> Vec<RevisionHash> {
        let here: std::collections::HashSet<_> =
            self.by_missing_parent.values().flatten().map(|(_, r)| r.hash()).collect();
        let mut lacking = Vec::from_iter(self.by_missing_parent.keys().copied().filter(|hash| !here.contains(hash)));
        lacking.sort_unstable();
        lacking
    }

    pub(super) fn in_order(self) -> Vec<Arc<Revision>> {
        let mut all = Vec::from_iter(self.by_missing_parent.into_values().flatten());
        all.sort_unstable_by_key(|(number, _)| *number);
        all.into_iter().map(|(_, revision)| revision).collect()
    }
}
