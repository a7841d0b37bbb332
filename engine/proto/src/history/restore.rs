//! Rebuilding a document from what its journal wrote, either all of it or what came after a saved state.

use std::{borrow::Cow, sync::Arc};

use serde::{Deserialize, Serialize};

use super::{
    Archive, Change, Document, Header, Position, Revision, Standing, Summary, Unreadable, content::Content,
    graph::Entry, has_ledger, past::read_edits,
};
use crate::{DocName, RevisionHash, wire};

const ENTRIES_IN_A_PART: usize = 512;

#[derive(Serialize, Deserialize)]
struct Heading {
    name: DocName,
    base: Position,
    local: Vec<RevisionHash>,
    replaced: Vec<Header>,
    /// Without the root.
    entries: usize,
}

/// A document's state, detached from it so that it can be written out elsewhere.
pub struct Saved {
    heading: Heading,
    entries: Vec<Arc<Entry>>,
    content: Vec<u8>,
}

impl Saved {
    /// About as many as its parts have.
    pub fn bytes(&self) -> usize {
        self.content.len() + size_of::<Summary>() * (self.entries.len() + 2 * self.heading.replaced.len())
    }

    /// The heading, the graph's entries a few at a time, and the content at the base.
    pub fn parts(&self) -> impl Iterator<Item = Cow<'_, [u8]>> {
        let encode = |entries: &[Arc<Entry>]| {
            wire::encode_after(
                Vec::new(),
                &Vec::from_iter(entries.iter().map(|it| (it.summary, it.parents.as_slice()))),
            )
        };
        let entries = self.entries.chunks(ENTRIES_IN_A_PART).map(encode);
        let encoded = [wire::encode_after(Vec::new(), &self.heading)].into_iter().chain(entries);
        encoded.map(Cow::Owned).chain([Cow::Borrowed(self.content.as_slice())])
    }
}

impl Document {
    /// What [`Restoring::from_saved`] goes on from. `None` while the store is known to be damaged.
    pub fn save(&self) -> Option<Saved> {
        if self.lost_base.is_some() || !self.lacking().is_empty() {
            return None;
        }
        let entries = self.graph.entries()[1..].to_vec();
        let heading = Heading {
            name: self.name.clone(),
            base: self.base,
            local: self.local.iter().map(|revision| revision.hash()).collect(),
            replaced: self.replaced.values().cloned().collect(),
            entries: entries.len(),
        };
        Some(Saved { heading, entries, content: self.at_base.encode() })
    }
}

pub struct Restoring {
    document: Document,
    /// The local revisions of the saved state, which may have been published or replaced since.
    once_local: Vec<RevisionHash>,
    local: Vec<Arc<Revision>>,
}

impl Restoring {
    pub fn new(name: DocName) -> Self {
        Self { document: Document::new(name), once_local: Vec::new(), local: Vec::new() }
    }

    /// Reads what [`Saved::parts`] gave. It must then be given [`Self::once_local`], and all that was written after that.
    pub fn from_saved(mut next_part: impl FnMut() -> Option<Vec<u8>>) -> Option<Self> {
        let saved: Heading = postcard::from_bytes(&next_part()?).ok()?;
        let mut document = Document::new(saved.name);
        for _ in 0..saved.entries.div_ceil(ENTRIES_IN_A_PART) {
            for (summary, parents) in postcard::from_bytes::<Vec<(Summary, Vec<Position>)>>(&next_part()?).ok()? {
                parents.iter().all(|parent| (*parent as usize) < document.published_count()).then_some(())?;
                document.graph.push(summary, parents.as_slice().into());
            }
        }
        document.base = Some(saved.base).filter(|base| (*base as usize) < document.published_count())?;
        document.at_base = Content::decode(next_part()?)?;
        document.replaced = saved.replaced.into_iter().map(|header| (header.summary.hash, header)).collect();
        Some(Self { document, once_local: saved.local, local: Vec::new() })
    }

    pub fn name(&self) -> &DocName {
        self.document.name()
    }

    pub fn once_local(&self) -> &[RevisionHash] {
        &self.once_local
    }

    /// Takes the stored revisions in the order in which they were written, and keeps little more than their shape.
    pub fn add(&mut self, revision: Arc<Revision>, standing: Standing) {
        let document = &mut self.document;
        if self.once_local.contains(&revision.hash()) {
            document.at_base.unpack();
            let undone =
                revision.delta().changes().map(|(triple, _)| (triple.clone(), document.at_base.contains(triple)));
            document.journal.changes.extend(undone);
        }
        match standing {
            Standing::Published => document.place(revision),
            Standing::Local => self.local.push(revision),
            Standing::Replaced => drop(document.replaced.insert(revision.hash(), revision.header())),
        }
        document.edits.clear();
        document.journal.writes.clear();
    }

    /// `changed` hears how the content differs from the saved one, or from nothing. If revisions are
    /// [lacking](Document::lacking), the document has as much of its history as does not depend on them.
    pub fn finish(
        self,
        base: RevisionHash,
        archive: &dyn Archive,
        mut changed: impl FnMut(&mut Vec<Change>),
    ) -> Result<Document, Unreadable> {
        let Self { mut document, local, .. } = self;
        let Document { name, graph, at_base, edits, journal, base: saved, .. } = &mut document;
        let found = graph.find(&base);
        let target = found.unwrap_or(graph.entries().len() as Position - 1);
        if !graph.is_ancestor(*saved, target) {
            return Err(Unreadable(format!("the saved state of {name} is not part of its history")));
        }
        let summary = |at: Position| (at, graph.entry(at).summary);
        read_edits(archive, name, graph.between(&[*saved], &[target]).iter().map(summary), |at, edit| {
            let flipped = |triple: &super::Triple, present| journal.changes.push((triple.clone(), present));
            at_base.apply((at, &graph.entry(at).ancestors), edit.delta(), |_, _| true, flipped);
            changed(&mut journal.changes);
        })?;
        let applied = if has_ledger(name) { Vec::new() } else { vec![target] };
        let held = graph.between(&applied, &Vec::from_iter(graph.heads().iter().copied()));
        read_edits(archive, name, held.iter().map(summary), |at, edit| drop(edits.insert(at, edit)))?;
        document.unmerged_bytes = document.count_unmerged_bytes(target);
        (document.base, document.lost_base) = (target, found.is_none().then_some(base));

        let mut strays = Vec::new();
        for revision in local {
            if revision.parents() == [document.head()] { document.push_local(revision) } else { strays.push(revision) }
        }
        document.journal.writes.clear();
        // A local revision that no longer stands on the head is published as it is, and merged like any other.
        strays.into_iter().for_each(|revision| document.place(revision));
        changed(&mut document.journal.changes);
        Ok(document)
    }
}
