//! One agent's copy of a document: the graph, the revision that it reads, and its unpublished edits.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    sync::Arc,
};

use super::{
    Delta, Header, Journal, MAX_DELTA_BYTES, MAX_DELTA_TRIPLES, MAX_PARENTS, Past, Position, Revision, Standing,
    Triple, Write, content::Content, graph::Graph, has_ledger, root_hash, stranded::Stranded,
};
use crate::{DocName, Identity, RevisionHash};

pub struct Document {
    pub(super) name: DocName,
    pub(super) graph: Graph,
    /// The published revision beneath the head. It only moves to its descendants.
    pub(super) base: Position,
    pub(super) at_base: Content,
    /// The published edits that are not beneath the base yet. A document that has a ledger keeps them all.
    pub(super) edits: BTreeMap<Position, Arc<Revision>>,
    /// The size of those that are not beneath the base.
    pub(super) unmerged_bytes: usize,
    /// A chain from `base` to the head. It stays out of the graph, so a rebase has nothing to undo there.
    pub(super) local: Vec<Arc<Revision>>,
    /// The local revisions' last word on each triple that they touch.
    overlay: HashMap<Triple, bool>,
    pub(super) replaced: HashMap<RevisionHash, Header>,
    stranded: Stranded,
    /// The base that was stored, if it could not be read back.
    pub(super) lost_base: Option<RevisionHash>,
    pub(crate) journal: Journal,
}

impl Document {
    pub fn new(name: DocName) -> Self {
        Self {
            graph: Graph::new(root_hash(&name)),
            name,
            base: 0,
            at_base: Content::default(),
            edits: BTreeMap::new(),
            unmerged_bytes: 0,
            local: Vec::new(),
            overlay: HashMap::new(),
            replaced: HashMap::new(),
            stranded: Stranded::default(),
            lost_base: None,
            journal: Journal::default(),
        }
    }

    /// What has not been taken for the disk and the index yet.
    pub fn journal(&self) -> &Journal {
        &self.journal
    }

    /// Adds a stored revision to the graph with all that waited for it, or keeps it until its parents come.
    pub(super) fn place(&mut self, revision: Arc<Revision>) {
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

    /// Gives up what is lacking, and makes those edits again, on the head, that depend on it and are `wanted`. Returns the
    /// hashes of all that depended on it.
    pub fn salvage(&mut self, author: &Identity, wanted: impl Fn(&Revision) -> bool) -> Vec<RevisionHash> {
        if self.lost_base.take().is_some() {
            self.journal.writes.push(Write::Base(self.graph.entry(self.base).hash()));
        }
        let stranded = std::mem::take(&mut self.stranded).in_order();
        for revision in stranded.iter().filter(|revision| wanted(revision)) {
            self.edit(author, revision.unix_ms(), revision.delta().clone());
        }
        stranded.iter().map(|revision| revision.hash()).collect()
    }

    /// Whether this revision is here, and as what.
    pub fn standing(&self, hash: &RevisionHash) -> Option<Standing> {
        (self.graph.find(hash).map(|_| Standing::Published))
            .or_else(|| self.local.iter().any(|revision| revision.hash() == *hash).then_some(Standing::Local))
            .or_else(|| self.replaced.contains_key(hash).then_some(Standing::Replaced))
    }

    /// A revision that is still in memory.
    pub fn held(&self, hash: &RevisionHash) -> Option<&Arc<Revision>> {
        let published = self.graph.find(hash).and_then(|position| self.edits.get(&position));
        published.or_else(|| self.local.iter().find(|revision| revision.hash() == *hash))
    }

    /// Stores a revision that is here once more, over a damaged copy.
    pub fn write_again(&mut self, revision: Arc<Revision>) {
        self.journal.writes.extend(self.standing(&revision.hash()).map(|standing| Write::Revision(revision, standing)));
    }

    pub fn name(&self) -> &DocName {
        &self.name
    }

    /// The one revision that this agent reads.
    pub fn head(&self) -> RevisionHash {
        self.local.last().map_or(self.graph.entry(self.base).hash(), |revision| revision.hash())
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

    /// Published revisions from number `first` on, parents before children. Number 0 is the root.
    pub fn published(&self, first: usize) -> impl Iterator<Item = Header> {
        self.graph.entries().iter().skip(first).map(|entry| entry.header(self.graph.entries()))
    }

    pub fn local(&self) -> &[Arc<Revision>] {
        &self.local
    }

    /// Every hash that [`Self::past`] resolves, in no fixed order.
    pub fn hashes(&self) -> impl Iterator<Item = RevisionHash> {
        (self.graph.entries().iter().map(|entry| entry.hash()))
            .chain(self.local.iter().map(|revision| revision.hash()))
            .chain(self.replaced.keys().copied())
    }

    pub fn header(&self, hash: &RevisionHash) -> Option<Header> {
        let published = self.graph.find(hash).map(|position| self.graph.entry(position).header(self.graph.entries()));
        let local = || self.local.iter().rfind(|revision| revision.hash() == *hash).map(|revision| revision.header());
        published.or_else(|| self.replaced.get(hash).cloned()).or_else(local)
    }

    pub fn past(&self, mut hash: RevisionHash) -> Option<Past> {
        let mut unpublished = Vec::new();
        loop {
            if let Some(position) = self.graph.find(&hash) {
                unpublished.reverse();
                let entries = self.graph.entries()[..=position as usize].to_vec();
                return Some(Past { doc: self.name.clone(), entries, unpublished });
            }
            let header = self.header(&hash)?;
            hash = *header.parents.first()?;
            unpublished.push(header);
        }
    }

    /// Makes a local revision on the head, unless the delta changes nothing.
    pub fn edit(&mut self, author: &Identity, unix_ms: i64, delta: Delta) -> Option<RevisionHash> {
        self.at_base.unpack();
        self.edit_as_given(author, unix_ms, delta.without_no_ops(|triple| self.contains(triple)))
    }

    /// The same, keeping what changes nothing at the head. In a ledger it matters who made a change.
    pub fn edit_as_given(&mut self, author: &Identity, unix_ms: i64, delta: Delta) -> Option<RevisionHash> {
        if delta.is_empty() {
            return None;
        }
        self.push_local(Arc::new(Revision::sign(author, &self.name, unix_ms, vec![self.head()], delta)));
        Some(self.head())
    }

    pub(super) fn push_local(&mut self, revision: Arc<Revision>) {
        self.at_base.unpack();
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
            last = self.add_to_graph(revision).expect("local revisions are a chain that starts at the base");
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

    fn add_to_graph(&mut self, revision: &Arc<Revision>) -> Result<Position, RevisionHash> {
        let (known, position) = (self.published_count(), self.graph.insert(revision)?);
        if self.published_count() > known && !revision.delta().is_empty() {
            self.unmerged_bytes += self.graph.entry(position).summary.bytes as usize;
            self.edits.insert(position, revision.clone());
        }
        Ok(position)
    }

    pub(super) fn count_unmerged_bytes(&self, base: Position) -> usize {
        let unmerged = self.edits.keys().filter(|edit| !self.graph.is_ancestor(**edit, base));
        unmerged.map(|edit| self.graph.entry(*edit).summary.bytes as usize).sum()
    }

    /// The size of the published edits that wait in memory for the head to move past them.
    pub(crate) fn unmerged_bytes(&self) -> usize {
        self.unmerged_bytes
    }

    fn insert(&mut self, revision: &Arc<Revision>) -> Result<(), RevisionHash> {
        let known = self.published_count();
        self.add_to_graph(revision)?;
        if self.published_count() > known {
            self.journal.writes.push(Write::Revision(revision.clone(), Standing::Published));
        }
        Ok(())
    }

    /// Publishes the local revisions, joins all heads and moves to the result. Returns what the team has not seen.
    pub fn merge(&mut self, author: &Identity, unix_ms: i64) -> Vec<Arc<Revision>> {
        let mut news = self.publish();
        while self.graph.heads().len() > 1 {
            let heads = self.graph.heads().iter().take(MAX_PARENTS).map(|&head| self.graph.entry(head).hash());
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
            self.replaced.insert(original.hash(), original.header());
        }
        true
    }

    /// Whether a local removal, once copied onto `target`, would cancel an insertion that its author never saw.
    fn would_remove_unseen(&self, target: Position) -> bool {
        let removed: HashSet<_> = self.local.iter().flat_map(|r| r.delta().removed()).collect();
        !removed.is_empty()
            && (self.graph.between(&[self.base], &[target]).iter())
                .filter_map(|position| self.edits.get(&position))
                .any(|revision| revision.delta().inserted().iter().any(|triple| removed.contains(triple)))
    }

    fn advance(&mut self, to: Position) {
        if to == self.base {
            return;
        }
        let keeps = has_ledger(&self.name);
        for position in self.graph.between(&[self.base], &[to]).iter() {
            let edit = if keeps { self.edits.get(&position).cloned() } else { self.edits.remove(&position) };
            let (Some(edit), entry) = (edit, self.graph.entry(position)) else { continue };
            self.unmerged_bytes -= entry.summary.bytes as usize;
            let flipped = |triple: &Triple, present| {
                if !self.overlay.contains_key(triple) {
                    self.journal.changes.push((triple.clone(), present));
                }
            };
            self.at_base.apply((position, &entry.ancestors), edit.delta(), |_, _| true, flipped);
        }
        (self.base, self.lost_base) = (to, None);
        self.journal.writes.push(Write::Base(self.graph.entry(to).hash()));
    }

    pub(crate) fn graph(&self) -> &Graph {
        &self.graph
    }

    pub(crate) fn base(&self) -> Position {
        self.base
    }
}
