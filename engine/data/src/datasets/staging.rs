//! The blobs of a dataset that is being made, and removing those of one that never was.

use std::collections::HashSet;

use muster_base::{Result, blocking};
use muster_knowledge::rdf::vocab;
use muster_proto::{BlobHash, transfer::BlobRef};
use tokio::sync::OwnedRwLockReadGuard;

use super::{Datasets, Description};

/// Lasts from a new dataset's first blob to its description. If it is dropped before that, the blobs are removed.
pub(crate) struct Staging {
    datasets: Datasets,
    no_removal: Option<OwnedRwLockReadGuard<()>>,
    blobs: Vec<BlobHash>,
    /// Those that the dataset has turned out not to need.
    unused: Vec<BlobHash>,
}

impl Staging {
    pub(super) async fn store_patches(&mut self, patches: Vec<Vec<u8>>) -> Result<Vec<BlobRef>> {
        let hashed =
            blocking(move || Ok(Vec::from_iter(patches.into_iter().map(|patch| (BlobHash::of(&patch), patch)))));
        let blobs = hashed.await?;
        let references = blobs.iter().map(|(hash, bytes)| BlobRef { hash: *hash, bytes: bytes.len() as u32 }).collect();
        self.blobs.extend(blobs.iter().map(|(hash, _)| *hash));
        self.datasets.store.stage_blobs(blobs).await.map(|()| references)
    }

    /// These are removed afterwards, unless another dataset has them.
    pub(super) fn leaving(mut self, unused: &[BlobHash]) -> Self {
        let left = HashSet::<_>::from_iter(unused);
        self.unused.extend(self.blobs.extract_if(.., |hash| left.contains(hash)));
        self
    }

    /// If this fails, [`Datasets::remove_abandoned`] still sees that the blobs are described.
    pub(crate) async fn described(mut self) {
        self.datasets.store.unstage(&std::mem::take(&mut self.blobs)).await.ok();
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        self.no_removal = None;
        if !self.blobs.is_empty() || !self.unused.is_empty() {
            let datasets = self.datasets.clone();
            self.datasets.background.spawn(async move { datasets.remove_abandoned().await });
        }
    }
}

impl Datasets {
    pub(crate) async fn begin_staging(&self) -> Staging {
        Staging {
            no_removal: Some(self.removal_lock.clone().read_owned().await),
            datasets: self.clone(),
            blobs: Vec::new(),
            unused: Vec::new(),
        }
    }

    /// Removes the blobs and rows of datasets that were never described. While another is being made, it leaves that for later.
    pub(crate) async fn remove_abandoned(&self) {
        let Ok(_alone) = self.removal_lock.try_write() else { return };
        let clear = async {
            let (staged, index) = (self.store.staged().await?, self.knowledge.index());
            if staged.is_empty() {
                return Ok(());
            }
            let described = Description::all(&index);
            for id in self.store.datasets_with_rows().await? {
                if let Some(iri) = vocab::dataset(&id).filter(|iri| described.iter().all(|known| known.iri != *iri)) {
                    self.store.remove_rows(&id, iri.as_str()).await?;
                }
            }
            let kept = HashSet::<BlobHash>::from_iter(self.blobs_of(&described).await?);
            self.store.remove_blobs(&Vec::from_iter(staged.iter().copied().filter(|it| !kept.contains(it)))).await?;
            self.store.unstage(&staged).await
        };
        clear.await.unwrap_or_else(|error| tracing::warn!("an unfinished import could not be cleared up: {error}"));
    }
}
