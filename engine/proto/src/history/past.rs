//! A document as it was at one revision.

use std::{
    collections::{BTreeSet, HashSet},
    sync::Arc,
};

use super::{Delta, Position, Revision, Triple, content::Content, graph::Entry, spans::Spans};

/// Cheap to make and detached from the document, so that the slow part, replaying history, can run elsewhere.
pub struct Past {
    /// The graph up to the last published revision of this past.
    pub(super) entries: Vec<Arc<Entry>>,
    /// Unpublished revisions on top of that one, oldest first.
    pub(super) unpublished: Vec<Arc<Revision>>,
}

impl Past {
    /// `None` for the root.
    pub fn revision(&self) -> Option<&Arc<Revision>> {
        self.unpublished.last().or_else(|| self.entries.last()?.revision.as_ref())
    }

    pub fn triples(&self) -> BTreeSet<Triple> {
        let mut triples: BTreeSet<_> = self.replay(self.ancestry(), |_| true).triples().cloned().collect();
        for (triple, present) in self.unpublished.iter().flat_map(|revision| revision.delta().changes()) {
            if present {
                triples.insert(triple.clone());
            } else {
                triples.remove(triple);
            }
        }
        triples
    }

    /// What this revision changes for a reader who comes from its parent number `parent`. A merge carries no triples,
    /// so its delta is derived here.
    pub fn delta(&self, parent: usize) -> Option<Delta> {
        let revision = self.revision()?;
        let parent = revision.parents().get(parent)?;
        if revision.parents().len() == 1 {
            return Some(revision.delta().clone());
        }
        let before = &self.entries.iter().rfind(|entry| entry.hash == *parent)?.ancestors;
        let news = self.ancestry().minus(before);
        let touched: HashSet<_> = (news.iter().filter_map(|position| self.entry(position).revision.as_ref()))
            .flat_map(|revision| revision.delta().changes().map(|(triple, _)| triple))
            .collect();
        let [old, new] = [before, self.ancestry()].map(|spans| self.replay(spans, |triple| touched.contains(triple)));
        let flipped = touched.iter().filter(|triple| old.contains(triple) != new.contains(triple));
        Some(flipped.map(|&triple| (triple.clone(), new.contains(triple))).collect())
    }

    fn entry(&self, position: Position) -> &Entry {
        &self.entries[position as usize]
    }

    fn ancestry(&self) -> &Spans {
        &self.entries[self.entries.len() - 1].ancestors
    }

    fn replay(&self, spans: &Spans, matters: impl Fn(&Triple) -> bool) -> Content {
        let mut content = Content::default();
        spans.iter().for_each(|position| content.apply(position, self.entry(position), &matters, |_, _| {}));
        content
    }
}
