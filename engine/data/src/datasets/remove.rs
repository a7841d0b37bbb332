//! Removing datasets from this agent, to free disk space.

use std::collections::HashSet;

use muster_base::{Error, Result};
use muster_knowledge::rdf::vocab::{self};
use muster_proto::BlobHash;
use serde::{Deserialize, Serialize};

use super::Description;
use crate::{Dataset, Datasets};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Dropped {
    /// As they are now, with the holders that remain.
    pub datasets: Vec<Dataset>,
    /// Patches that another dataset here shares are kept, and do not count.
    pub freed_bytes: u64,
}

impl Datasets {
    /// Removes datasets' bytes from this agent, or a union's members'. The descriptions stay, so they can be fetched again.
    ///
    /// If no other agent is known to hold one of them, it fails with [`Error::LastCopy`] and drops nothing, unless
    /// `even_the_last_copy`.
    pub async fn drop_datasets(&self, datasets: &[String], even_the_last_copy: bool) -> Result<Dropped> {
        let _alone = self.removal_lock.write().await;
        let index = self.knowledge.index();
        let named = datasets.iter().map(|dataset| Description::find(&index, dataset)).collect::<Result<Vec<_>>>()?;
        let mut parts = Vec::from_iter(named.iter().flat_map(|dataset| dataset.parts(&index)));
        parts.sort_by(|a, b| a.iri.cmp(&b.iri));
        parts.dedup_by(|a, b| a.iri == b.iri);
        let begun =
            self.store.held_blobs(&Vec::from_iter(parts.iter().filter_map(|part| Some(part.manifest?.hash)))).await?;
        parts.retain(|part| {
            part.holders.contains(&self.knowledge.id()) || part.manifest.is_some_and(|it| begun.contains(&it.hash))
        });

        let last = parts.iter().filter(|part| part.holders.iter().all(|holder| *holder == self.knowledge.id()));
        let last = Vec::from_iter(last.map(|part| part.name.clone()));
        if !last.is_empty() && !even_the_last_copy {
            return Err(Error::LastCopy(last));
        }
        let lock = |part: &Description| {
            let busy = |_| Error::refused(format_args!("{} is being fetched; cancel that first", part.name));
            self.lock_of(part.id()).try_lock_owned().map_err(busy)
        };
        let _locks = parts.iter().map(lock).collect::<Result<Vec<_>>>()?;

        // A copy under another name has the same manifest. That alone does not make it a dataset that is held here.
        let mut others = Description::all(&index);
        others.retain(|other| {
            let held = other.holders.contains(&self.knowledge.id())
                || parts.iter().all(|part| part.manifest != other.manifest);
            held && parts.iter().all(|part| part.iri != other.iri)
        });
        let kept = HashSet::<BlobHash>::from_iter(self.blobs_of(&others).await?);
        let mut blobs = self.blobs_of(&parts).await?;
        blobs.retain(|hash| !kept.contains(hash));

        // On a full disk, this makes room for the edit.
        self.store.empty_log().await.ok();
        // The claims go first, so that a crash leaves a part of a dataset, and never a false claim.
        if !parts.is_empty() {
            self.knowledge
                .edit(vocab::datasets_document(), parts.iter().map(|part| (self.claim(part), false)).collect())
                .await?;
        }
        let freed_bytes = self.remove_blobs(&blobs).await?;
        for part in &parts {
            self.store.remove_rows(part.id(), part.iri.as_str()).await?;
        }
        let index = self.knowledge.index();
        let now = named.into_iter().filter_map(|dataset| Description::read(&index, dataset.iri));
        Ok(Dropped { datasets: self.present(now.collect()).await?, freed_bytes })
    }

    /// All that the manifests which are here name, with each manifest after its patches.
    pub(super) async fn blobs_of(&self, datasets: &[Description]) -> Result<Vec<BlobHash>> {
        let mut blobs = Vec::new();
        for dataset in datasets {
            match self.manifest(dataset).await {
                Ok(Some(manifest)) => blobs.extend(manifest.hashes()),
                Ok(None) => continue,
                Err(unreadable) if matches!(unreadable.inner(), Error::Refused(_)) => unreadable.warn(),
                Err(error) => return Err(error),
            }
            blobs.extend(dataset.manifest.map(|manifest| manifest.hash));
        }
        Ok(blobs)
    }
}
