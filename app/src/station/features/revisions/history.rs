//! The history that the Revisions view shows, as it grows.

use std::collections::{BTreeSet, HashMap};

use muster_agent::LogEntry;

use super::lanes::Lanes;
use crate::station::context::TeamSnapshot;

pub(super) struct LogBatch {
    pub(super) doc: String,
    pub(super) whole_team: bool,
    /// Parents first. Some may be known already, from another agent's copy.
    pub(super) published: Vec<LogEntry>,
    /// All the local revisions that there are now.
    pub(super) local: Vec<LogEntry>,
}

#[derive(Default)]
pub(super) struct History {
    pub(super) doc: String,
    /// Whether this joins the copies of all the demo's agents.
    pub(super) whole_team: bool,
    /// By column.
    pub(super) published: Vec<LogEntry>,
    pub(super) local: Vec<LogEntry>,
    pub(super) lanes: Lanes,
    columns: HashMap<String, usize>,
    /// Each new master's name, and the number of columns that there were when it was elected.
    pub(super) elections: Vec<(usize, String)>,
    masters: Option<BTreeSet<String>>,
}

impl History {
    pub(super) fn of(doc: String, whole_team: bool) -> Self {
        Self { doc, whole_team, ..Self::default() }
    }

    pub(super) fn add(&mut self, batch: LogBatch) {
        if (&batch.doc, batch.whole_team) != (&self.doc, self.whole_team) {
            return;
        }
        for entry in batch.published {
            let parents: Option<Vec<_>> =
                entry.parents.iter().map(|parent| self.columns.get(parent).copied()).collect();
            if !self.columns.contains_key(&entry.hash)
                && let Some(parents) = parents
            {
                self.lanes.add(&parents);
                self.columns.insert(entry.hash.clone(), self.published.len());
                self.published.push(entry);
            }
        }
        self.local = batch.local.into_iter().filter(|entry| !self.columns.contains_key(&entry.hash)).collect();
    }

    /// Marks an election wherever the set of masters changes.
    pub(super) fn note_masters(&mut self, team: &TeamSnapshot) {
        let documents =
            team.statuses().take(if self.whole_team { usize::MAX } else { 1 }).flat_map(|status| &status.documents);
        let masters: Option<BTreeSet<_>> =
            documents.filter(|doc| doc.name == self.doc).map(|doc| doc.master.clone()).collect();
        let Some(masters) = masters.filter(|masters| !masters.is_empty()) else { return };
        if let Some(before) = self.masters.as_ref().filter(|before| **before != masters) {
            // When two groups meet again, the winner may be a master already.
            let winners: Vec<_> =
                masters.iter().filter(|name| masters.is_subset(before) || !before.contains(*name)).cloned().collect();
            self.elections.push((self.published.len(), winners.join(" and ")));
        }
        self.masters = Some(masters);
    }

    /// Local revisions take the columns after the published ones.
    pub(super) fn column(&self, hash: &str) -> Option<usize> {
        let local =
            || self.local.iter().position(|entry| entry.hash == hash).map(|number| self.published.len() + number);
        self.columns.get(hash).copied().or_else(local)
    }

    pub(super) fn at(&self, column: usize) -> Option<&LogEntry> {
        self.published.get(column).or_else(|| self.local.get(column - self.published.len()))
    }

    pub(super) fn entry(&self, hash: &str) -> Option<&LogEntry> {
        self.at(self.column(hash)?)
    }
}
