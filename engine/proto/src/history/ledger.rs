//! Every edit of a document in which it matters who wrote what.

use std::{collections::BTreeSet, sync::Arc};

use super::{Document, Position, Revision, Triple, content::Replay, spans::Spans};
use crate::DocName;

/// The document that holds the agents' names and capabilities, the roll of members and the keep-out zones.
pub const TEAM: &str = "team";
/// The one that holds approved tasks, and their events.
pub const TASKS: &str = "tasks";

/// Whether a document's edits all stay in memory.
pub fn has_ledger(doc: &DocName) -> bool {
    [TEAM, TASKS].contains(&doc.as_str())
}

/// It has the edits that are not merged yet too, so a master that will not merge hides nothing.
#[derive(Default)]
pub struct Ledger(Vec<(Position, Spans, Arc<Revision>)>);

impl Document {
    /// For a document that [has one](has_ledger).
    pub fn ledger(&self) -> Ledger {
        let published =
            self.edits.iter().map(|(at, edit)| (*at, self.graph.entry(*at).ancestors.clone(), edit.clone()));
        let mut seen = self.graph.entry(self.base).ancestors.clone();
        let local = (self.published_count() as Position..).zip(&self.local).map(|(at, edit)| {
            seen = Spans::union([&seen, &Spans::single(at)]);
            (at, seen.clone(), edit.clone())
        });
        Ledger(published.chain(local).collect())
    }
}

impl Ledger {
    /// Parents come before their children.
    pub fn edits(&self) -> impl Iterator<Item = &Revision> {
        self.0.iter().map(|(.., edit)| &**edit)
    }

    /// What a merge of everything would hold, had only those insertions and removals been made that `counts` picks.
    pub fn content(&self, counts: impl Fn(&Revision, &Triple, bool) -> bool) -> BTreeSet<Triple> {
        let mut replay = Replay::default();
        for (at, ancestors, edit) in &self.0 {
            replay.apply((*at, ancestors), edit.delta(), |triple, inserted| counts(edit, triple, inserted));
        }
        replay.triples
    }
}
