//! The triples at the head of every document, sorted three ways.
//!
//! oxigraph's own store would normalise literals, and a deletion computed there could miss the triple that the history
//! holds. This index keeps lexical forms. Most of it is [packed](Packed), and what has changed since is in trees that share
//! structure. So a clone is a cheap snapshot, and a long query never holds up synchronisation.

use std::{
    collections::BTreeSet,
    io,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use imbl::{OrdMap, OrdSet};
use muster_proto::{
    DocName,
    history::{Change, Triple},
    members::Roll,
};
use muster_store::{CacheReader, CacheWriter};
use oxrdf::{Term, TermRef};
use parking_lot::{Mutex, RwLock};

use super::{
    packed::{Packed, Quad, rotated},
    terms::{self, NewTerms, TermId},
    triple, vocab,
};
use crate::sparql::SpatialIndex;

/// Shared, so that an index which is built afresh repeats no number of the one before.
static NEXT_VERSION: AtomicU64 = AtomicU64::new(1);
/// With more changes than this, and than an eighth of what is packed, packing it all again is quicker than the trees.
const BULK_CHANGES: usize = 20_000;

#[derive(Clone, Default)]
pub struct Index {
    packed: Arc<Packed>,
    /// They are numbered on from the packed ones. Packing numbers all terms anew.
    new_terms: Arc<RwLock<NewTerms>>,
    /// Shared by the snapshots that share the terms.
    pub(crate) spatial: Arc<Mutex<SpatialIndex>>,
    /// Terms from this number on came after this snapshot.
    term_count: TermId,
    graphs: OrdMap<DocName, TermId>,
    versions: OrdMap<DocName, u64>,
    /// The quads that are not packed, in each order.
    added: [OrdSet<Quad>; 3],
    /// The packed ones that have gone.
    removed: OrdSet<Quad>,
    /// For readers to whom a revoked member's word is worth nothing.
    pub roll: Arc<Roll>,
}

fn next_version() -> u64 {
    NEXT_VERSION.fetch_add(1, Ordering::Relaxed)
}

/// Two sorted series as one.
fn merged(a: impl Iterator<Item = Quad>, b: impl Iterator<Item = Quad>) -> impl Iterator<Item = Quad> {
    let (mut a, mut b) = (a.peekable(), b.peekable());
    std::iter::from_fn(move || a.next_if(|first| b.peek().is_none_or(|other| first < other)).or_else(|| b.next()))
}

impl Index {
    /// Returns whether the document is new.
    pub fn add_document(&mut self, doc: &DocName) -> bool {
        let new = !self.graphs.contains_key(doc);
        if new {
            let graph = self.intern(&vocab::graph(doc).to_string(), |_| true);
            self.graphs.extend(graph.map(|graph| (doc.clone(), graph)));
        }
        new
    }

    /// Makes each triple present or absent. Text that is not a valid triple is left out.
    pub fn apply(&mut self, doc: &DocName, changes: &[Change]) {
        self.add_document(doc);
        self.versions.insert(doc.clone(), next_version());
        let graph = self.graphs[doc];
        let quads =
            changes.iter().filter_map(|(triple, present)| Some((self.quad(triple, graph, *present)?, *present)));
        let quads = Vec::from_iter(quads);
        if quads.len() > self.bulk_changes() {
            *self = self.packed_with(quads);
            return;
        }
        for (quad, present) in quads {
            let set = |tree: &mut OrdSet<Quad>, quad, has| {
                let _ = if has { tree.insert(quad) } else { tree.remove(&quad) };
            };
            if self.packed.contains(&quad) {
                set(&mut self.removed, quad, !present);
            } else {
                self.added.iter_mut().enumerate().for_each(|(by, tree)| set(tree, rotated(quad, by), present));
            }
        }
    }

    /// More changes than this are worth packing.
    pub(crate) fn bulk_changes(&self) -> usize {
        BULK_CHANGES.max(self.packed.quads().len() / 8)
    }

    /// The number of a term. One that is new gets a number if it is `welcome`.
    fn intern(&mut self, text: &str, welcome: impl Fn(&str) -> bool) -> Option<TermId> {
        let (mut new, packed) = (self.new_terms.write(), &self.packed.dictionary);
        let id = (new.find(text).map(|number| packed.len() + number))
            .or_else(|| packed.find(text))
            .or_else(|| welcome(text).then(|| packed.len() + new.add(text)));
        self.term_count = packed.len() + new.len();
        id
    }

    fn quad(&mut self, triple: &Triple, graph: TermId, is_inserted: bool) -> Option<Quad> {
        let mut parts = triple.as_str().splitn(3, ' ');
        let mut iri = || parts.next().filter(|part| part.starts_with('<'));
        let (subject, predicate, object) = (iri()?, iri()?, parts.next()?);
        let mut id = |text| self.intern(text, |text| is_inserted && terms::is_canonical(text));
        Some([id(subject)?, id(predicate)?, id(object)?, graph])
    }

    /// The same content with all of it packed, and no term that is no longer used.
    pub(crate) fn packed(&self) -> Self {
        let is_packed = self.added[0].is_empty() && self.removed.is_empty() && self.new_terms.read().bytes() == 0;
        if is_packed { self.clone() } else { self.packed_with(Vec::new()) }
    }

    fn packed_with(&self, mut changes: Vec<(Quad, bool)>) -> Self {
        changes.sort_by_key(|(quad, _)| *quad);
        let last_words = changes.chunk_by(|a, b| a.0 == b.0).filter_map(<[_]>::last);
        let mut changed = changes.iter().map(|(quad, _)| quad).peekable();
        let unchanged = self.matching([None; 3]).filter(|quad| {
            while changed.next_if(|next| *next < quad).is_some() {}
            changed.peek() != Some(&quad)
        });
        let quads = unchanged.chain(last_words.filter(|(_, present)| *present).map(|(quad, _)| *quad)).collect();
        let mut graphs = Vec::from_iter(self.graphs.values().copied());
        // Another snapshot may want to add a term meanwhile, and must not have to wait.
        let new_terms = self.new_terms.read().clone();
        let packed = self.packed.repack(&new_terms, quads, &mut graphs);
        Self {
            versions: self.versions.clone(),
            roll: self.roll.clone(),
            ..Self::of(packed, self.graphs.keys().cloned().zip(graphs).collect())
        }
    }

    fn of(packed: Packed, graphs: OrdMap<DocName, TermId>) -> Self {
        let versions = graphs.keys().map(|doc| (doc.clone(), next_version())).collect();
        Self { term_count: packed.dictionary.len(), packed: Arc::new(packed), graphs, versions, ..Self::default() }
    }

    /// Takes the place of an index with the same content, unnoticed by those who watch its versions.
    pub(crate) fn take_over_from(&mut self, other: &Self) {
        for doc in other.documents() {
            self.add_document(doc);
        }
        (self.versions, self.roll) = (other.versions.clone(), other.roll.clone());
    }

    pub(crate) fn packed_bytes(&self) -> usize {
        self.packed.bytes()
    }

    /// For an index that is [all packed](Self::packed).
    pub(crate) fn write(&self, to: &mut CacheWriter) -> io::Result<()> {
        to.json(&Vec::from_iter(&self.graphs))?;
        self.packed.write(to)
    }

    pub(crate) fn read(from: &mut CacheReader) -> io::Result<Self> {
        let (graphs, packed): (Vec<(DocName, TermId)>, _) = (from.json()?, Packed::read(from)?);
        let is_sound = graphs.iter().all(|(_, graph)| *graph < packed.dictionary.len());
        is_sound.then(|| Self::of(packed, graphs.into_iter().collect())).ok_or(io::ErrorKind::InvalidData.into())
    }

    pub fn documents(&self) -> impl Iterator<Item = &DocName> {
        self.graphs.keys()
    }

    /// A number that changes whenever the document does.
    pub fn version(&self, doc: &DocName) -> u64 {
        self.versions.get(doc).copied().unwrap_or(0)
    }

    pub fn has_document(&self, doc: &DocName) -> bool {
        self.graphs.contains_key(doc)
    }

    /// The graphs of the documents that pass a test, sorted.
    pub(crate) fn graph_ids(&self, wanted: impl Fn(&DocName) -> bool) -> Vec<TermId> {
        let mut ids = Vec::from_iter(self.graphs.iter().filter(|(doc, _)| wanted(doc)).map(|(_, id)| *id));
        ids.sort_unstable();
        ids
    }

    /// The geometry literals from the term `next` on, which is moved past them.
    pub(crate) fn geometries_from(&self, next: &mut TermId) -> Vec<TermId> {
        let (new, packed) = (self.new_terms.read(), self.packed.dictionary.len());
        let first = std::mem::replace(next, packed + new.len());
        let old = &self.packed.geometries[self.packed.geometries.partition_point(|id| *id < first)..];
        let later = (first.max(packed)..*next).filter(|id| terms::is_geometry(new.text(id - packed).as_bytes()));
        old.iter().copied().chain(later).collect()
    }

    pub(crate) fn find(&self, term: TermRef<'_>) -> Option<TermId> {
        let (text, packed) = (term.to_string(), &self.packed.dictionary);
        let new = || self.new_terms.read().find(&text).map(|number| packed.len() + number);
        packed.find(&text).or_else(new).filter(|id| *id < self.term_count)
    }

    pub(crate) fn term(&self, id: TermId) -> Term {
        match id.checked_sub(self.packed.dictionary.len()) {
            Some(number) => terms::term(self.new_terms.read().text(number)),
            None => terms::term(&self.packed.dictionary.text(id)),
        }
    }

    /// The quads, in any graph, whose triple fits the pattern.
    pub(crate) fn matching(&self, pattern: [Option<TermId>; 3]) -> impl Iterator<Item = Quad> + use<'_> {
        let by = match pattern {
            [None, Some(_), _] => 1,
            [_, None, Some(_)] => 2,
            _ => 0,
        };
        let bound = |free: TermId| rotated([pattern[0], pattern[1], pattern[2], None].map(|id| id.unwrap_or(free)), by);
        let (low, high) = (bound(0), bound(TermId::MAX));
        let stays = move |quad: &Quad| self.removed.is_empty() || !self.removed.contains(&rotated(*quad, 3 - by));
        let added = (!self.added[by].is_empty()).then(|| self.added[by].range(low..=high)).into_iter().flatten();
        merged(self.packed.range(by, low, high).filter(stays), added.copied()).map(move |quad| rotated(quad, 3 - by))
    }

    /// A document's triples.
    pub fn triples(&self, doc: &DocName) -> impl Iterator<Item = oxrdf::Triple> {
        let graph = self.graphs.get(doc).copied();
        self.matching([None; 3]).filter(move |quad| Some(quad[3]) == graph).filter_map(|quad| {
            oxrdf::Triple::from_terms(self.term(quad[0]), self.term(quad[1]), self.term(quad[2])).ok()
        })
    }

    /// The changes that would empty a document.
    pub fn clearing(&self, doc: &DocName) -> Vec<Change> {
        self.triples(doc).map(|old| (triple(&old.subject, &old.predicate, &old.object), false)).collect()
    }

    /// Gives a document the content that it had at an earlier revision. Only for a snapshot.
    pub(crate) fn rewind(&mut self, doc: &DocName, then: BTreeSet<Triple>) {
        let mut changes = self.clearing(doc);
        changes.extend(then.into_iter().map(|triple| (triple, true)));
        self.apply(doc, &changes);
    }
}
