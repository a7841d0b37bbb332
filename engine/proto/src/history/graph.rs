//! The published revisions of one document: the paper's Graph of Revisions.

use std::{
    collections::{BTreeSet, HashMap},
    sync::Arc,
};

use smallvec::SmallVec;

use super::{Header, Revision, Summary, spans::Spans};
use crate::{PublicKey, RevisionHash, Tag};

/// A revision's place in this agent's order of arrival. The root is 0, and parents come before their children.
pub(crate) type Position = u32;

pub(crate) struct Entry {
    pub(crate) summary: Summary,
    /// Empty for the root.
    pub(crate) parents: SmallVec<[Position; 4]>,
    /// Itself included.
    pub(crate) ancestors: Spans,
}

impl Entry {
    pub(crate) fn hash(&self) -> RevisionHash {
        self.summary.hash
    }

    /// `entries` are those of its graph.
    pub(super) fn header(&self, entries: &[Arc<Self>]) -> Header {
        let parents = self.parents.iter().map(|parent| entries[*parent as usize].hash());
        Header { summary: self.summary, parents: parents.collect() }
    }
}

pub(crate) struct Graph {
    entries: Vec<Arc<Entry>>,
    positions: HashMap<Tag, Position>,
    heads: BTreeSet<Position>,
}

impl Graph {
    pub(crate) fn new(root: RevisionHash) -> Self {
        let summary = Summary { hash: root, author: PublicKey([0; 32]), unix_ms: 0, inserted: 0, removed: 0, bytes: 0 };
        Self {
            entries: vec![Arc::new(Entry { summary, parents: SmallVec::new(), ancestors: Spans::single(0) })],
            positions: HashMap::from([(root.tag(), 0)]),
            heads: BTreeSet::from([0]),
        }
    }

    pub(crate) fn entries(&self) -> &[Arc<Entry>] {
        &self.entries
    }

    pub(crate) fn entry(&self, position: Position) -> &Entry {
        &self.entries[position as usize]
    }

    /// The revisions that have no children.
    pub(crate) fn heads(&self) -> &BTreeSet<Position> {
        &self.heads
    }

    pub(crate) fn find_tag(&self, tag: Tag) -> Option<Position> {
        self.positions.get(&tag).copied()
    }

    pub(crate) fn find(&self, hash: &RevisionHash) -> Option<Position> {
        self.find_tag(hash.tag()).filter(|&position| self.entry(position).hash() == *hash)
    }

    /// Whether `ancestor` is `of` or comes before it.
    pub(crate) fn is_ancestor(&self, ancestor: Position, of: Position) -> bool {
        self.entry(of).ancestors.contains(ancestor)
    }

    /// Adds a revision, or names a parent that must come first.
    pub(crate) fn insert(&mut self, revision: &Revision) -> Result<Position, RevisionHash> {
        if let Some(known) = self.find_tag(revision.hash().tag()) {
            return Ok(known);
        }
        let parents = revision.parents().iter().map(|hash| self.find(hash).ok_or(*hash)).collect::<Result<_, _>>()?;
        Ok(self.push(revision.summary(), parents))
    }

    pub(super) fn push(&mut self, summary: Summary, parents: SmallVec<[Position; 4]>) -> Position {
        let position = self.entries.len() as Position;
        let itself = Spans::single(position);
        let ancestors = Spans::union(parents.iter().map(|&p| &self.entry(p).ancestors).chain([&itself]));
        for parent in &parents {
            self.heads.remove(parent);
        }
        self.heads.insert(position);
        self.positions.insert(summary.hash.tag(), position);
        self.entries.push(Arc::new(Entry { summary, parents, ancestors }));
        position
    }

    /// The ancestry of `wanted` less the ancestry of `held`.
    pub(crate) fn between(&self, held: &[Position], wanted: &[Position]) -> Spans {
        let ancestry = |tips: &[Position]| Spans::union(tips.iter().map(|&p| &self.entry(p).ancestors));
        ancestry(wanted).minus(&ancestry(held))
    }
}
