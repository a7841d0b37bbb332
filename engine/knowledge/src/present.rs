//! Saving the present, so that a start need not replay history: each document's state, and the packed index.
//!
//! It is saved only from what has been committed, with a mark of how far the database had come. A start replays what came
//! after the mark. If the file is damaged, or the database is not as it was up to there, all history is replayed.

use std::io;

use muster_base::{Result, clock};
use muster_proto::{
    DocName, Millis,
    history::{Access, Change, Document, Journal, Restoring, Revision, Saved, Write},
    sync::Node,
};
use muster_store::{Cache, Mark, Store};
use tokio::task::JoinHandle;

use crate::rdf::Index;

/// Less than this is replayed in a few hundredths of a second, and is never saved.
const LEAST_WORK: usize = 5_000;
/// A large present is not written again for a change of less than one part in this many of what is worth packing.
const PARTS: usize = 8;
/// Saving what is not urgent takes no more than one part in this many of the time.
const REST: Millis = 20;
const LEAST_REST: Millis = 5_000;

/// What replaying a revision costs, in triples.
fn work(revision: &Revision) -> usize {
    let summary = revision.summary();
    4 + (summary.inserted + summary.removed + summary.bytes / 1024) as usize
}

pub(crate) struct Loaded {
    pub(crate) documents: Vec<(Document, Access)>,
    pub(crate) index: Index,
    /// How much had to be replayed.
    pub(crate) work: usize,
}

fn read(cache: &Cache) -> io::Result<((Mark, Vec<Restoring>), Index)> {
    let mut file = cache.read()?;
    let (mark, count): (Mark, usize) = file.json()?;
    let document = |_| Restoring::from_saved(|| file.bytes().ok()).ok_or(io::Error::from(io::ErrorKind::InvalidData));
    let documents = (0..count).map(document).collect::<io::Result<_>>()?;
    Ok(((mark, documents), Index::read(&mut file)?))
}

fn replay(store: &Store, saved: Option<(Mark, Vec<Restoring>)>, mut index: Index) -> Result<Loaded> {
    let (mut waiting, mut work) = (None::<(DocName, Vec<Change>)>, 0);
    let documents = store.restore(saved, |doc, changes| {
        // Large batches are packed, which takes less time and memory than putting them in the trees.
        let is_due =
            |(other, batch): &mut (DocName, Vec<Change>)| other != doc || batch.len() > 3 * index.bulk_changes();
        if let Some((doc, batch)) = waiting.take_if(is_due) {
            index.apply(&doc, &batch);
        }
        work += changes.len();
        waiting.get_or_insert_with(|| (doc.clone(), Vec::new())).1.append(changes);
    })?;
    waiting.inspect(|(doc, batch)| index.apply(doc, batch));
    Ok(Loaded { documents, index, work })
}

/// On a thread that may block.
pub(crate) fn load(store: &Store, cache: &Cache) -> Result<Loaded> {
    if let Ok((saved, index)) = read(cache) {
        match replay(store, Some(saved), index) {
            Ok(loaded) => return Ok(loaded),
            Err(error) => tracing::debug!("replaying all history: {error}"),
        }
    }
    cache.remove();
    replay(store, None, Index::default())
}

/// Packs the index and saves the present from time to time, on another thread.
pub(crate) struct Saver {
    cache: Cache,
    /// Since the present that was last saved.
    work: usize,
    rest_until: Millis,
    saving: Option<Saving>,
}

struct Saving {
    packed: JoinHandle<Index>,
    began: Millis,
    /// What the packed index will lack.
    meanwhile: Vec<(DocName, Vec<Change>)>,
}

impl Saver {
    pub(crate) fn new(cache: Cache, work: usize) -> Self {
        Self { cache, work, rest_until: 0, saving: None }
    }

    /// Takes what has been committed and indexed.
    pub(crate) fn note(&mut self, doc: DocName, journal: Journal) {
        let work = |write: &Write| if let Write::Revision(revision, _) = write { work(revision) } else { 0 };
        self.work += journal.writes.iter().map(work).sum::<usize>().max(journal.changes.len());
        if let Some(saving) = self.saving.as_mut().filter(|_| !journal.changes.is_empty()) {
            saving.meanwhile.push((doc, journal.changes));
        }
    }

    fn is_worth_saving(&self, index: &Index) -> bool {
        self.work > LEAST_WORK.max(index.bulk_changes() / PARTS)
    }

    /// Call it only when all that the node has done is committed, and in the index.
    pub(crate) async fn step(&mut self, node: &Node, index: &Index, store: &Store) -> Result<()> {
        let is_due =
            self.work > index.bulk_changes() || self.is_worth_saving(index) && clock::now().ms >= self.rest_until;
        if is_due && self.saving.is_none() { self.begin(node, index, store).await } else { Ok(()) }
    }

    async fn begin(&mut self, node: &Node, index: &Index, store: &Store) -> Result<()> {
        let (began, cache, index, mark) = (clock::now().ms, self.cache.clone(), index.clone(), store.mark().await?);
        let documents: Option<Vec<_>> = node.replicas().values().map(|replica| replica.document().save()).collect();
        let packed = tokio::task::spawn_blocking(move || {
            let index = index.packed();
            let Some(documents) = documents else { return index };
            let saved = cache.write(documents.iter().map(Saved::bytes).sum::<usize>() + index.packed_bytes(), |file| {
                file.json(&(mark, documents.len()))?;
                documents.iter().flat_map(Saved::parts).try_for_each(|part| file.bytes(&part))?;
                index.write(file)
            });
            saved.unwrap_or_else(|error| {
                tracing::debug!("the present was not saved, so the next start is slower: {error}")
            });
            index
        });
        (self.work, self.saving) = (0, Some(Saving { packed, began, meanwhile: Vec::new() }));
        Ok(())
    }

    /// Waits until the present has been saved, and gives the packed index with all that has been noted since. It can be
    /// cancelled, and never ends if nothing is being saved.
    pub(crate) async fn finished(&mut self) -> Option<Index> {
        let Some(saving) = &mut self.saving else { return std::future::pending().await };
        let packed = (&mut saving.packed).await;
        let (Saving { began, meanwhile, .. }, now) = (self.saving.take()?, clock::now().ms);
        self.rest_until = now + LEAST_REST.max(REST * (now - began));
        let mut index = packed.ok()?;
        meanwhile.iter().for_each(|(doc, changes)| index.apply(doc, changes));
        Some(index)
    }

    pub(crate) async fn wait(&mut self) {
        if let Some(saving) = self.saving.take() {
            saving.packed.await.ok();
        }
    }

    /// The same as [`Self::step`], before the agent stops.
    pub(crate) async fn last_step(&mut self, node: &Node, index: &Index, store: &Store) {
        self.wait().await;
        if self.is_worth_saving(index) && self.begin(node, index, store).await.is_ok() {
            self.wait().await;
        }
    }
}
