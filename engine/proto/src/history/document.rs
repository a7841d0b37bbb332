//! One agent's copy of a document: the graph, the revision that it reads, and its unpublished edits.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

use super::{
    Delta, Journal, MAX_DELTA_BYTES, MAX_DELTA_TRIPLES, MAX_PARENTS, Past, Position, Revision, Standing, Triple, Write,
    content::Content, graph::Graph, root_hash, stranded::Stranded,
};
use crate::{DocName, Identity, RevisionHash};

pub struct Document {
    name: DocName,
    graph: Graph,
    /// The published revision beneath the head. It only moves to its descendants.
    base: Position,
    at_base: Content,
    /// A chain from `base` to the head. It stays out of the graph, so a rebase has nothing to undo there.
    local: Vec<Arc<Revision>>,
    /// The local revisions' last word on each triple that they touch.
    overlay: HashMap<Triple, bool>,
    replaced: HashMap<RevisionHash, Arc<Revision>>,
    stranded: Stranded,
    /// The base that was stored, if it could not be read back.
    lost_base: Option<RevisionHash>,
    pub(crate) journal: Journal,
}

impl Document {
    pub fn new(name: DocName) -> Self {
        Self {
            graph: Graph::new(root_hash(&name)),
            name,
            base: 0,
            at_base: Content::default(),
            local: Vec::new(),
            overlay: HashMap::new(),
            replaced: HashMap::new(),
            stranded: Stranded::default(),
            lost_base: None,
            journal: Journal::default(),
        }
    }

    /// Rebuilds a document from what its journal wrote. The new journal lists the whole content as changes.
    ///
    /// If revisions are [lacking](Self::lacking), it has as much of its history as does not depend on them.
    pub fn restore(
        name: DocName,
        base: RevisionHash,
        revisions: impl IntoIterator<Item = (Arc<Revision>, Standing)>,
    ) -> Self {
        let (mut document, mut local, mut strays) = (Self::new(name), Vec::new(), Vec::new());
        for (revision, standing) in revisions {
            match standing {
                Standing::Published => document.place(revision),
                Standing::Local => local.push(revision),
                Standing::Replaced => drop(document.replaced.insert(revision.hash(), revision)),
            }
        }
        let found = document.graph.find(&base);
        document.advance(found.unwrap_or(document.published_count() as Position - 1));
        document.lost_base = found.is_none().then_some(base);
        for revision in local {
            if revision.parents() == [document.head()] { document.push_local(revision) } else { strays.push(revision) }
        }
        document.journal.writes = Vec::new();
        // A local revision that no longer stands on the head is published as it is, and merged like any other.
        strays.into_iter().for_each(|revision| document.place(revision));
        document
    }

    /// Adds a stored revision to the graph with all that waited for it, or keeps it until its parents come.
    fn place(&mut self, revision: Arc<Revision>) {
        let numbered = self.stranded.number(revision);
        self.place_all(vec![numbered]);
    }

    fn place_all(&mut self, mut ready: Vec<(usize, Arc<Revision>)>) {
        while let Some((number, revision)) = ready.pop() {
            match self.insert(&revision) {
                Ok(()) => ready.extend(self.stranded.release(&revision.hash())),
                Err(missing) => self.stranded.keep(missing, (number, revision)),
            }
        }
    }

    /// Revisions that the store should have had, and could not give back.
    pub fn lacking(&self) -> Vec<RevisionHash> {
        let lacking = self.stranded.lacking();
        // If any are stranded, the base is most likely one of them.
        let base = self.lost_base.filter(|base| lacking.is_empty() && self.graph.find(base).is_none());
        lacking.into_iter().chain(base).collect()
    }

    /// Gives up what is lacking, and makes the edits that depend on it again, on the head. Returns the originals' hashes.
    pub fn salvage(&mut self, author: &Identity) -> Vec<RevisionHash> {
        if self.lost_base.take().is_some() {
            self.journal.writes.push(Write::Base(self.graph.entry(self.base).hash));
        }
        let stranded = std::mem::take(&mut self.stranded).in_order();
        for revision in &stranded {
            self.edit(author, revision.unix_ms(), revision.delta().clone());
        }
        stranded.iter().map(|revision| revision.hash()).collect()
    }

    pub fn revision(&self, hash: &RevisionHash) -> Option<(&Arc<Revision>, Standing)> {
        let published = self.graph.find(hash).and_then(|position| self.graph.entry(position).revision.as_ref());
        (published.map(|revision| (revision, Standing::Published)))
            .or_else(|| Some((self.local.iter().find(|revision| revision.hash() == *hash)?, Standing::Local)))
            .or_else(|| Some((self.replaced.get(hash)?, Standing::Replaced)))
    }

    pub fn name(&self) -> &DocName {
        &self.name
    }

    /// The one revision that this agent reads.
    pub fn head(&self) -> RevisionHash {
        self.local.last().map_or(self.graph.entry(self.base).hash, |revision| revision.hash())
    }

    pub fn contains(&self, triple: &Triple) -> bool {
        self.overlay.get(triple).copied().unwrap_or_else(|| self.at_base.contains(triple))
    }

    pub fn triple_count(&self) -> usize {
        let shadowed = self.overlay.keys().filter(|triple| self.at_base.contains(triple)).count();
        self.at_base.len() - shadowed + self.overlay.values().filter(|present| **present).count()
    }

    /// The root included.
    pub fn published_count(&self) -> usize {
        self.graph.entries().len()
    }

    /// Published revisions from number `first` on, parents before children. Number 0 is the root, which is `None`.
    pub fn published(&self, first: usize) -> impl Iterator<Item = Option<&Arc<Revision>>> {
        self.graph.entries().iter().skip(first).map(|entry| entry.revision.as_ref())
    }

    pub fn local(&self) -> &[Arc<Revision>] {
        &self.local
    }

    /// Every hash that [`Self::past`] resolves, in no fixed order.
    pub fn hashes(&self) -> impl Iterator<Item = RevisionHash> {
        (self.graph.entries().iter().map(|entry| entry.hash))
            .chain(self.local.iter().map(|revision| revision.hash()))
            .chain(self.replaced.keys().copied())
    }

    pub fn past(&self, mut hash: RevisionHash) -> Option<Past> {
        let mut unpublished = Vec::new();
        loop {
            if let Some(position) = self.graph.find(&hash) {
                unpublished.reverse();
                return Some(Past { entries: self.graph.entries()[..=position as usize].to_vec(), unpublished });
            }
            let revision = self.replaced.get(&hash).or_else(|| self.local.iter().rfind(|r| r.hash() == hash))?;
            hash = *revision.parents().first()?;
            unpublished.push(revision.clone());
        }
    }

    /// Makes a local revision on the head, unless the delta changes nothing.
    pub fn edit(&mut self, author: &Identity, unix_ms: i64, delta: Delta) -> Option<RevisionHash> {
        let delta = delta.without_no_ops(|triple| self.contains(triple));
        if delta.is_empty() {
            return None;
        }
        self.push_local(Arc::new(Revision::sign(author, &self.name, unix_ms, vec![self.head()], delta)));
        Some(self.head())
    }

    fn push_local(&mut self, revision: Arc<Revision>) {
        for (triple, present) in revision.delta().changes() {
            self.overlay.insert(triple.clone(), present);
            self.journal.changes.push((triple.clone(), present));
        }
        self.journal.writes.push(Write::Revision(revision.clone(), Standing::Local));
        self.local.push(revision);
    }

    /// Makes the local revisions part of the graph, as they are, and returns them.
    pub fn publish(&mut self) -> Vec<Arc<Revision>> {
        let published = std::mem::take(&mut self.local);
        let mut last = self.base;
        for revision in &published {
            last = self.graph.insert(revision).expect("local revisions are a chain that starts at the base");
            self.journal.writes.push(Write::Standing(revision.hash(), Standing::Published));
        }
        self.advance(last);
        self.overlay = HashMap::new();
        published
    }

    /// Adds a peer's revision to the graph, or names a parent that must come first. The head stays where it is.
    pub fn receive(&mut self, revision: &Arc<Revision>) -> Result<(), RevisionHash> {
        self.insert(revision)?;
        let released = self.stranded.release(&revision.hash());
        self.place_all(released);
        Ok(())
    }

    fn insert(&mut self, revision: &Arc<Revision>) -> Result<(), RevisionHash> {
        let known = self.published_count();
        self.graph.insert(revision)?;
        if self.published_count() > known {
            self.journal.writes.push(Write::Revision(revision.clone(), Standing::Published));
        }
        Ok(())
    }

    /// Publishes the local revisions, joins all heads and moves to the result. Returns what the team has not seen.
    pub fn merge(&mut self, author: &Identity, unix_ms: i64) -> Vec<Arc<Revision>> {
        let mut news = self.publish();
        while self.graph.heads().len() > 1 {
            let heads = self.graph.heads().iter().take(MAX_PARENTS).map(|&head| self.graph.entry(head).hash);
            let merge = Arc::new(Revision::sign(author, &self.name, unix_ms, heads.collect(), Delta::default()));
            self.receive(&merge).expect("a merge's parents are heads of the graph");
            news.push(merge);
        }
        self.advance(self.published_count() as Position - 1);
        news
    }

    /// Moves the head to `onto` and copies the local revisions there. Returns false, having changed nothing, if `onto`
    /// does not descend from the base, or if the move would change what the local revisions mean.
    pub fn rebase(&mut self, author: &Identity, onto: &RevisionHash, squash: bool) -> bool {
        let Some(target) = self.graph.find(onto).filter(|&target| self.graph.is_ancestor(self.base, target)) else {
            return false;
        };
        if target == self.base {
            return true;
        }
        if self.would_remove_unseen(target) {
            return false;
        }
        self.advance(target);
        let originals = std::mem::take(&mut self.local);
        let total = |size: fn(&Delta) -> usize| originals.iter().map(|r| size(r.delta())).sum::<usize>();
        let squash = squash && total(Delta::bytes) <= MAX_DELTA_BYTES && total(Delta::len) <= MAX_DELTA_TRIPLES;
        // Deltas are not trimmed against the new base: an insertion that looks idle there still outlives a concurrent
        // removal.
        for group in originals.chunks(if squash { usize::MAX } else { 1 }) {
            let changes = group.iter().flat_map(|revision| revision.delta().changes());
            let delta = changes.map(|(triple, present)| (triple.clone(), present)).collect();
            let unix_ms = group[group.len() - 1].unix_ms();
            let copy = Arc::new(Revision::sign(author, &self.name, unix_ms, vec![self.head()], delta));
            self.journal.writes.push(Write::Revision(copy.clone(), Standing::Local));
            self.local.push(copy);
        }
        for original in originals {
            self.journal.writes.push(Write::Standing(original.hash(), Standing::Replaced));
            self.replaced.insert(original.hash(), original);
        }
        true
    }

    /// Whether a local removal, once copied onto `target`, would cancel an insertion that its author never saw.
    fn would_remove_unseen(&self, target: Position) -> bool {
        let removed: HashSet<_> = self.local.iter().flat_map(|r| r.delta().removed()).collect();
        !removed.is_empty()
            && (self.graph.between(&[self.base], &[target]).iter())
                .filter_map(|position| self.graph.entry(position).revision.as_ref())
                .any(|revision| revision.delta().inserted().iter().any(|triple| removed.contains(triple)))
    }

    fn advance(&mut self, to: Position) {
        if to == self.base {
            return;
        }
        for position in self.graph.between(&[self.base], &[to]).iter() {
            let flipped = |triple: &Triple, present| {
                if !self.overlay.contains_key(triple) {
                    self.journal.changes.push((triple.clone(), present));
                }
            };
            self.at_base.apply(position, self.graph.entry(position), |_| true, flipped);
        }
        (self.base, self.lost_base) = (to, None);
        self.journal.writes.push(Write::Base(self.graph.entry(to).hash));
    }

    pub(crate) fn graph(&self) -> &Graph {
        &self.graph
    }

    pub(crate) fn base(&self) -> Position {
        self.base
    }
}
