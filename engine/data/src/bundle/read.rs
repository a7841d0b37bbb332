//! Reading a bundle in. It adds what a meeting with its writer would have added, so reading it twice changes nothing.

use std::{collections::HashSet, path::Path};

use muster_base::{Error, Event, Result, blocking};
use muster_knowledge::rdf::vocab::{self};
use muster_proto::{BlobHash, DocName, history::Access};
use tokio::sync::{OwnedMutexGuard, mpsc};

use super::{
    Bundled,
    frames::{Item, Reader},
};
use crate::{
    Datasets,
    datasets::{Description, Manifest},
};

const BYTES_AT_ONCE: usize = 8 << 20;

/// What the frames that follow belong to.
enum Section {
    Skipped,
    Document(DocName),
    Dataset(Box<Arriving>),
}

struct Arriving {
    dataset: Description,
    manifest: Option<Manifest>,
    /// No other blob is taken.
    named: HashSet<BlobHash>,
    arrived: HashSet<BlobHash>,
    unstored: Vec<(BlobHash, Vec<u8>)>,
    _lock: OwnedMutexGuard<()>,
}

/// Reads on a thread of its own, until the end or until the items are no longer wanted.
fn items(path: &Path) -> mpsc::Receiver<Result<Option<Item>>> {
    let ((out, items), path) = (mpsc::channel(1), path.to_owned());
    tokio::task::spawn_blocking(move || match Reader::open(&path) {
        Err(error) => drop(out.blocking_send(Err(error))),
        Ok(mut reader) => loop {
            let item = reader.next();
            let last = !matches!(item, Ok(Some(_)));
            if out.blocking_send(item).is_err() || last {
                break;
            }
        },
    });
    items
}

async fn next(items: &mut mpsc::Receiver<Result<Option<Item>>>) -> Result<Option<Item>> {
    items.recv().await.unwrap_or_else(|| Err(Error::refused("an internal error stopped the reading")))
}

impl Datasets {
    /// Merges a bundle's documents with those here, and takes its datasets. A damaged file changes nothing.
    pub async fn read_bundle(&self, path: &Path) -> Result<Bundled> {
        let mut trial = items(path);
        while next(&mut trial).await?.is_some() {}

        let before = self.knowledge.records().by_strangers();
        let (mut items, mut section, mut read) = (items(path), Section::Skipped, Bundled::default());
        while let Some(item) = next(&mut items).await? {
            match (item, &mut section) {
                (Item::Document { name, private }, _) => {
                    self.end_section(std::mem::replace(&mut section, Section::Skipped), &mut read).await?;
                    section = self.begin_document(name, private, &mut read).await?;
                }
                (Item::Dataset { id }, _) => {
                    self.end_section(std::mem::replace(&mut section, Section::Skipped), &mut read).await?;
                    section = self.begin_dataset(&id).await?;
                }
                (Item::Revisions(doc, revisions), Section::Document(_)) => {
                    read.revisions += self.knowledge.call(move |node, _| node.take_in(&doc, revisions)).await? as u64;
                }
                (Item::Blob(bytes), Section::Dataset(arriving)) => self.take_blob(arriving, bytes).await?,
                _ => {}
            }
        }
        self.end_section(section, &mut read).await?;
        Ok(Bundled { by_strangers: self.knowledge.records().by_strangers().saturating_sub(before) as u64, ..read })
    }

    async fn begin_document(&self, name: DocName, private: bool, read: &mut Bundled) -> Result<Section> {
        let doc = name.clone();
        let fits = self.knowledge.call(move |node, _| match node.replicas().get(&doc) {
            Some(replica) => Ok((replica.access() == Access::Private) == private),
            None if private && vocab::is_built_in(&doc) => Ok(false),
            None => node.create(&doc, if private { Access::Private } else { Access::Subscribed }).map(|()| true),
        });
        let fits = fits.await?.map_err(Error::refused)?;
        if fits { &mut read.documents } else { &mut read.skipped }.push(name.to_string());
        Ok(if fits { Section::Document(name) } else { Section::Skipped })
    }

    async fn begin_dataset(&self, id: &str) -> Result<Section> {
        let dataset = Description::find(&self.knowledge.index(), id)?;
        let _lock = self.lock_of(dataset.id()).lock_owned().await;
        let (named, arrived) = (dataset.manifest.iter().map(|root| root.hash).collect(), HashSet::new());
        Ok(Section::Dataset(Box::new(Arriving {
            dataset,
            manifest: None,
            named,
            arrived,
            unstored: Vec::new(),
            _lock,
        })))
    }

    async fn take_blob(&self, arriving: &mut Arriving, bytes: Vec<u8>) -> Result<()> {
        let (hash, bytes) = blocking(move || Ok((BlobHash::of(&bytes), bytes))).await?;
        if !arriving.named.contains(&hash) || !arriving.arrived.insert(hash) {
            return Ok(());
        }
        arriving.unstored.push((hash, bytes));
        let waiting: usize = arriving.unstored.iter().map(|(_, bytes)| bytes.len()).sum();
        if arriving.manifest.is_none() || waiting > BYTES_AT_ONCE {
            self.store.put_blobs(std::mem::take(&mut arriving.unstored)).await?;
        }
        if arriving.manifest.is_none() {
            arriving.manifest = self.manifest(&arriving.dataset).await?;
            arriving.named.extend(arriving.manifest.iter().flat_map(Manifest::hashes));
        }
        Ok(())
    }

    async fn end_section(&self, section: Section, read: &mut Bundled) -> Result<()> {
        match section {
            Section::Skipped => Ok(()),
            Section::Document(doc) => {
                let _turn = self.knowledge.turn(false).await?;
                self.knowledge.call(move |node, now| node.join_heads(now, &doc)).await
            }
            Section::Dataset(arriving) => {
                let Arriving { dataset, manifest, arrived, unstored, _lock, .. } = *arriving;
                self.store.put_blobs(unstored).await?;
                self.announcer.announce(Event::Holdings);
                let incomplete = || Error::refused(format_args!("the bundle has only a part of {}", dataset.name));
                let manifest = manifest.ok_or_else(incomplete)?;
                self.fill_tables(&dataset, &manifest).await?;
                self.claim_if_whole(&dataset, &manifest, &arrived).await?.then_some(()).ok_or_else(incomplete)?;
                read.datasets.push(dataset.name);
                Ok(())
            }
        }
    }
}
