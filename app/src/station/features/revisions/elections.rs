//! The changes of master that the station has seen since it was opened.

use std::collections::{BTreeSet, HashMap};

use muster_agent::Status;

#[derive(Default)]
struct OfDocument {
    masters: BTreeSet<String>,
    /// When each was seen, with the winner's name.
    elections: Vec<(i64, String)>,
}

#[derive(Default)]
pub(super) struct Elections(HashMap<String, OfDocument>);

impl Elections {
    /// Marks an election wherever the set of a document's masters changes.
    pub(super) fn note(&mut self, statuses: &[&Status]) {
        for doc in statuses.iter().take(1).flat_map(|status| &status.documents) {
            let copies = statuses.iter().flat_map(|status| &status.documents).filter(|copy| copy.name == doc.name);
            let Some(masters) = copies.map(|copy| copy.master.clone()).collect::<Option<BTreeSet<_>>>() else {
                continue;
            };
            let OfDocument { masters: before, elections } = self.0.entry(doc.name.clone()).or_default();
            if !before.is_empty() && *before != masters {
                // When two groups meet again, the winner may be a master already.
                let winners = masters.iter().filter(|name| masters.is_subset(before) || !before.contains(*name));
                elections
                    .push((jiff::Timestamp::now().as_millisecond(), Vec::from_iter(winners.cloned()).join(" and ")));
            }
            *before = masters;
        }
    }

    pub(super) fn of(&self, doc: &str) -> &[(i64, String)] {
        self.0.get(doc).map_or(&[], |known| &known.elections)
    }
}
