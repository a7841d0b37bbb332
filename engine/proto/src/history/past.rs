//! A document as it was at one revision.

use std::{
    collections::{BTreeSet, HashSet},
    sync::Arc,
};

use super::{
    Archive, Delta, Header, Position, Revision, Summary, Triple, Unreadable, content::Replay, graph::Entry, in_batches,
    spans::Spans,
};
use crate::DocName;

/// Cheap to make and detached from the document, so that the slow part, reading and replaying history, can run elsewhere.
pub struct Past {
    pub(super) doc: DocName,
    /// The graph up to the last published revision of this past.
    pub(super) entries: Vec<Arc<Entry>>,
    /// Unpublished revisions on top of that one, oldest first.
    pub(super) unpublished: Vec<Header>,
}

/// Reads the edits among these revisions a batch at a time, in their order.
pub(super) fn read_edits<T: Copy>(
    archive: &dyn Archive,
    doc: &DocName,
    revisions: impl Iterator<Item = (T, Summary)>,
    mut take: impl FnMut(T, Arc<Revision>),
) -> Result<(), Unreadable> {
    let edits = revisions.filter(|(_, summary)| summary.is_edit());
    let edits = Vec::from_iter(edits.map(|(label, summary)| (label, summary.hash, summary.bytes as usize)));
    for batch in in_batches(&edits, |(.., bytes)| *bytes) {
        let read = archive.read(doc, &Vec::from_iter(batch.iter().map(|(_, hash, _)| *hash)))?;
        batch.iter().zip(read).for_each(|((label, ..), revision)| take(*label, revision));
    }
    Ok(())
}

impl Past {
    pub fn doc(&self) -> &DocName {
        &self.doc
    }

    pub fn header(&self) -> Header {
        self.unpublished.last().cloned().unwrap_or_else(|| self.last().header(&self.entries))
    }

    pub fn triples(&self, archive: &dyn Archive) -> Result<BTreeSet<Triple>, Unreadable> {
        let mut triples = self.replay(archive, &self.last().ancestors, |_| true)?;
        read_edits(archive, &self.doc, self.unpublished.iter().map(|header| ((), header.summary)), |(), revision| {
            for (triple, present) in revision.delta().changes() {
                let _ = if present { triples.insert(triple.clone()) } else { triples.remove(triple) };
            }
        })?;
        Ok(triples)
    }

    /// What this revision changes for a reader who comes from its parent number `parent`, if it has one. A merge carries
    /// no triples, so its delta is derived here.
    pub fn delta(&self, archive: &dyn Archive, parent: usize) -> Result<Option<Delta>, Unreadable> {
        let Header { summary, parents } = self.header();
        if parent >= parents.len() {
            return Ok(None);
        }
        if parents.len() == 1 {
            return Ok(archive.read(&self.doc, &[summary.hash])?.pop().map(|revision| revision.delta().clone()));
        }
        let (after, mut touched) = (&self.last().ancestors, HashSet::new());
        let before = &self.entries[self.last().parents[parent] as usize].ancestors;
        self.read(archive, &after.minus(before), |_, revision| {
            touched.extend(revision.delta().changes().map(|(triple, _)| triple.clone()));
        })?;
        let replay = |spans| self.replay(archive, spans, |triple| touched.contains(triple));
        let (old, new) = (replay(before)?, replay(after)?);
        Ok(Some(old.symmetric_difference(&new).map(|triple| (triple.clone(), new.contains(triple))).collect()))
    }

    fn last(&self) -> &Entry {
        &self.entries[self.entries.len() - 1]
    }

    fn read(
        &self,
        archive: &dyn Archive,
        spans: &Spans,
        take: impl FnMut(Position, Arc<Revision>),
    ) -> Result<(), Unreadable> {
        read_edits(archive, &self.doc, spans.iter().map(|at| (at, self.entries[at as usize].summary)), take)
    }

    fn replay(
        &self,
        archive: &dyn Archive,
        spans: &Spans,
        matters: impl Fn(&Triple) -> bool,
    ) -> Result<BTreeSet<Triple>, Unreadable> {
        let mut replay = Replay::default();
        self.read(archive, spans, |at, revision| {
            replay.apply((at, &self.entries[at as usize].ancestors), revision.delta(), |triple, _| matters(triple));
        })?;
        Ok(replay.triples)
    }
}
