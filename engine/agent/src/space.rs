//! Freeing disk space: dropping datasets, and clearing up after imports that did not finish.

use std::collections::HashSet;

use muster_proto::BlobHash;
use serde::{Deserialize, Serialize};
use tokio::sync::OwnedRwLockReadGuard;

use crate::{Agent, Dataset, Error, Result, datasets::Description, rdf::vocab};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Dropped {
    /// As they are now, with the holders that remain.
    pub datasets: Vec<Dataset>,
    /// Patches that another dataset here shares are kept, and do not count.
    pub freed_bytes: u64,
}

/// Lasts from a new dataset's first blob to its description. If it is dropped before that, the blobs are removed.
pub(crate) struct Making {
    agent: Agent,
    shared: Option<OwnedRwLockReadGuard<()>>,
    blobs: Vec<BlobHash>,
}

impl Making {
    pub(crate) async fn store(&mut self, blobs: Vec<(BlobHash, Vec<u8>)>) -> Result<()> {
        self.blobs.extend(blobs.iter().map(|(hash, _)| *hash));
        self.agent.0.store.stage_blobs(blobs).await
    }

    /// If this fails, [`Agent::clear_up`] still sees that the blobs are described.
    pub(crate) async fn described(mut self) {
        self.agent.0.store.unstage(&std::mem::take(&mut self.blobs)).await.ok();
    }
}

impl Drop for Making {
    fn drop(&mut self) {
        self.shared = None;
        if !self.blobs.is_empty() {
            let agent = self.agent.clone();
            self.agent.spawn(async move { agent.clear_up().await });
        }
    }
}

impl Agent {
    /// Removes datasets' bytes from this agent, or a union's members'. The descriptions stay, so they can be fetched again.
    ///
    /// If no other agent is known to hold one of them, it fails with [`Error::LastCopy`] and drops nothing, unless
    /// `even_the_last_copy`.
    pub async fn drop_datasets(&self, datasets: &[String], even_the_last_copy: bool) -> Result<Dropped> {
        let _alone = self.0.making.write().await;
        let index = self.0.sync.index();
        let named = datasets.iter().map(|dataset| Description::find(&index, dataset)).collect::<Result<Vec<_>>>()?;
        let mut parts = Vec::from_iter(named.iter().flat_map(|dataset| dataset.parts(&index)));
        parts.sort_by(|a, b| a.iri.cmp(&b.iri));
        parts.dedup_by(|a, b| a.iri == b.iri);
        let begun =
            self.0.store.held(&Vec::from_iter(parts.iter().filter_map(|part| Some(part.manifest?.hash)))).await?;
        parts.retain(|part| {
            part.holders.contains(&self.0.id) || part.manifest.is_some_and(|it| begun.contains(&it.hash))
        });

        let last = parts.iter().filter(|part| part.holders.iter().all(|holder| *holder == self.0.id));
        let last = Vec::from_iter(last.map(|part| part.name.clone()));
        if !last.is_empty() && !even_the_last_copy {
            return Err(Error::LastCopy(last));
        }
        let turn = |part: &Description| {
            let busy = |_| Error::refused(format_args!("{} is being fetched; cancel that first", part.name));
            self.0.transfers.turn(part.id()).try_lock_owned().map_err(busy)
        };
        let _turns = parts.iter().map(turn).collect::<Result<Vec<_>>>()?;

        // A copy under another name has the same manifest. That alone does not make it a dataset that is held here.
        let mut others = Description::all(&index);
        others.retain(|other| {
            let held = other.holders.contains(&self.0.id) || parts.iter().all(|part| part.manifest != other.manifest);
            held && parts.iter().all(|part| part.iri != other.iri)
        });
        let kept = HashSet::<BlobHash>::from_iter(self.blobs_of(&others).await?);
        let mut blobs = self.blobs_of(&parts).await?;
        blobs.retain(|hash| !kept.contains(hash));

        // On a full disk, this makes room for the edit.
        self.0.store.empty_log().await.ok();
        // The claims go first, so that a crash leaves a part of a dataset, and never a false claim.
        if !parts.is_empty() {
            self.edit(vocab::datasets_document(), parts.iter().map(|part| (self.has(part), false)).collect()).await?;
        }
        let freed_bytes = self.0.store.remove_blobs(&blobs).await?;
        for part in &parts {
            self.0.store.untabulate(part.id(), part.iri.as_str()).await?;
        }
        let index = self.0.sync.index();
        let now = named.into_iter().filter_map(|dataset| Description::read(&index, dataset.iri));
        Ok(Dropped { datasets: self.present(now.collect()).await?, freed_bytes })
    }

    /// All that the manifests which are here name, with each manifest after its patches.
    async fn blobs_of(&self, datasets: &[Description]) -> Result<Vec<BlobHash>> {
        let mut blobs = Vec::new();
        for dataset in datasets {
            match self.manifest(dataset).await {
                Ok(Some(manifest)) => blobs.extend(manifest.hashes()),
                Ok(None) => continue,
                Err(Error::Refused(unreadable)) => tracing::warn!("{unreadable}"),
                Err(error) => return Err(error),
            }
            blobs.extend(dataset.manifest.map(|manifest| manifest.hash));
        }
        Ok(blobs)
    }

    pub(crate) async fn making(&self) -> Making {
        Making { shared: Some(self.0.making.clone().read_owned().await), agent: self.clone(), blobs: Vec::new() }
    }

    /// Removes the blobs and rows of datasets that were never described. While another is being made, it leaves that for later.
    pub(crate) async fn clear_up(&self) {
        let Ok(_alone) = self.0.making.try_write() else { return };
        let clear = async {
            let (staged, index) = (self.0.store.staged().await?, self.0.sync.index());
            if staged.is_empty() {
                return Ok(());
            }
            let described = Description::all(&index);
            for id in self.0.store.tabulated().await? {
                if let Some(iri) = vocab::dataset(&id).filter(|iri| described.iter().all(|known| known.iri != *iri)) {
                    self.0.store.untabulate(&id, iri.as_str()).await?;
                }
            }
            let kept = HashSet::<BlobHash>::from_iter(self.blobs_of(&described).await?);
            self.0.store.remove_blobs(&Vec::from_iter(staged.iter().copied().filter(|it| !kept.contains(it)))).await?;
            self.0.store.unstage(&staged).await
        };
        clear.await.unwrap_or_else(|error| tracing::warn!("an unfinished import could not be cleared up: {error}"));
    }
}
