//! The datasets that this agent knows of, and the bytes of them that it holds.

mod casting;
mod claims;
mod clouds;
mod dataset;
mod derive;
mod description;
mod export;
mod file_summary;
mod files;
mod locating;
mod manifest;
mod photos;
mod publish;
mod rasters;
mod remove;
pub(crate) mod reviews;
mod search;
mod staging;
mod upgrade;

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
    time::Duration,
};

pub use clouds::HeldCloud;
pub use dataset::{Dataset, Holding};
pub use description::Description;
pub use files::DataFile;
pub(crate) use files::{Examined, StagedFiles};
pub(crate) use manifest::Manifest;
use muster_base::{Announcer, Background, Error, Event, Remedy, Result};
use muster_knowledge::Knowledge;
use muster_proto::BlobHash;
use muster_spatial::matching::Correction;
use muster_store::Store;
use parking_lot::Mutex;
pub use photos::Photo;
pub use publish::Origin;
pub use remove::Dropped;
pub use search::dataset_query;

/// A dataset that was made a moment ago elsewhere may be asked for before its description has arrived.
const DESCRIPTION_PATIENCE: Duration = Duration::from_secs(3);

type DatasetLock = Arc<tokio::sync::Mutex<()>>;

/// Clones share everything.
#[derive(Clone)]
pub struct Datasets {
    pub(crate) knowledge: Arc<Knowledge>,
    pub(crate) store: Store,
    pub(crate) background: Background,
    pub(crate) announcer: Announcer,
    /// Held alone while blobs are removed. Work that counts on blobs staying, such as an import, shares it.
    pub(crate) removal_lock: Arc<tokio::sync::RwLock<()>>,
    /// By id.
    locks: Arc<Mutex<HashMap<String, DatasetLock>>>,
    /// The IRIs of datasets whose descriptions could not be brought up to date. It is held during that work.
    failed_upgrades: Arc<tokio::sync::Mutex<HashSet<oxrdf::NamedNode>>>,
    /// What was held when photos were last cast on the terrain.
    held_at_last_cast: Arc<Mutex<Vec<oxrdf::NamedNode>>>,
    pub(crate) tiles: crate::mosaics::Cache,
    /// The corrections by which clouds' rows are known to have been written.
    pub(crate) tabulated_corrections: Arc<tokio::sync::Mutex<HashMap<oxrdf::NamedNode, Option<Correction>>>>,
}

impl Datasets {
    /// Also finishes what a crash, or a move to another database, has left undone.
    pub async fn open(knowledge: Arc<Knowledge>, store: Store, background: Background, announcer: Announcer) -> Self {
        let datasets = Self {
            knowledge,
            store,
            background,
            announcer,
            removal_lock: Arc::default(),
            locks: Arc::default(),
            failed_upgrades: Arc::default(),
            held_at_last_cast: Arc::default(),
            tiles: Default::default(),
            tabulated_corrections: Arc::default(),
        };
        datasets.remove_abandoned().await;
        if let Err(error) = datasets.fill_missing_tables().await {
            error.reworded(|cause| Error::Store(format!("the sensor tables are not whole: {cause}"))).warn();
        }
        datasets
    }

    /// Held while a dataset's patches are added or removed, so that none travels twice.
    pub(crate) fn lock_of(&self, dataset: &str) -> DatasetLock {
        let mut locks = self.locks.lock();
        locks.retain(|_, lock| Arc::strong_count(lock) > 1);
        locks.entry(dataset.to_owned()).or_default().clone()
    }

    pub async fn await_description(&self, dataset: &str) -> Result<Description> {
        let described = self.knowledge.wait_for(|index| Description::find(index, dataset).ok());
        match tokio::time::timeout(DESCRIPTION_PATIENCE, described).await {
            Ok(description) => description,
            Err(_) => Description::find(&self.knowledge.index(), dataset),
        }
    }

    pub(crate) async fn verified_blob(&self, hash: BlobHash) -> Result<Vec<u8>> {
        match self.store.blob(hash).await? {
            Some(bytes) if BlobHash::of(&bytes) == hash => Ok(bytes),
            Some(_) => Err(Error::Store(format!("the store is damaged: patch {hash:.12} has the wrong hash"))
                .with(Remedy::RepairStore)),
            None => Err(Error::refused(format_args!("patch {hash:.12} is not here; fetch its dataset"))),
        }
    }

    /// Returns their size.
    pub(crate) async fn remove_blobs(&self, hashes: &[BlobHash]) -> Result<u64> {
        let freed = self.store.remove_blobs(hashes).await;
        self.announcer.announce(Event::Holdings);
        freed
    }
}
