//! Checking and mending patches, and the claims to hold them.

use std::collections::{BTreeSet, HashSet};

use muster_base::Result;
use muster_proto::BlobHash;

use super::{Checked, Checker, Damage, DamageKind, Repair};
use crate::{Description, transfer};

fn damage(hash: BlobHash, dataset: Option<&Description>, damaged: &HashSet<BlobHash>) -> Damage {
    let state = if damaged.contains(&hash) { "has a wrong hash" } else { "is missing" };
    Damage::new(DamageKind::Patch, hash, dataset.map(|dataset| dataset.name.as_str()), state)
}

impl Checker<'_> {
    pub(super) async fn check_patches(&self, repair: Option<&Repair>, checked: &mut Checked) -> Result<()> {
        let damaged;
        (checked.patches, damaged) = self.store.damaged_blobs().await?;
        let (mut faulty, mut unowned) = (Vec::new(), BTreeSet::from_iter(damaged.iter().copied()));
        {
            // Otherwise a dataset that is being dropped could look as if it had lost its patches.
            let _no_drops = self.datasets.removal_lock.read().await;
            for dataset in Description::all(&self.knowledge.index()) {
                let faults = self.patch_faults(&dataset, &damaged).await?;
                unowned.retain(|hash| !faults.contains(hash));
                faulty.extend((!faults.is_empty()).then_some((dataset, faults)));
            }
        }
        for (dataset, faults) in &faulty {
            let found = faults.iter().map(|hash| damage(*hash, Some(dataset), &damaged));
            let Some(repair) = repair else {
                checked.damaged.extend(found);
                continue;
            };
            let mended = match self.transfers.mend(dataset, damaged.clone(), repair.timeout).await {
                Ok(()) => Ok(true),
                Err(_) if repair.salvage => {
                    self.datasets.withdraw_claim(dataset).await?;
                    self.remove_if_damaged(faults.iter().copied()).await.map(|()| Ok(false))?
                }
                Err(error) => Err(transfer::cause_of(error)),
            };
            found.for_each(|damage| checked.settle(damage, mended.clone()));
        }
        // Behind a manifest or a description that is still damaged, these may belong to something after all.
        let removable = repair.is_some() && checked.damaged.is_empty();
        let (sound, found) =
            (self.store.verified_blobs(&Vec::from_iter(unowned.clone())).await?, |it| damage(it, None, &damaged));
        for hash in unowned {
            match sound.contains(&hash) {
                true => checked.repaired.push(found(hash)),
                false if removable => self.remove_if_damaged([hash]).await.map(|()| checked.lost.push(found(hash)))?,
                false => checked.damaged.push(found(hash)),
            }
        }
        Ok(())
    }

    /// A dataset's blobs that are damaged, or that are missing although this agent claims to hold it.
    async fn patch_faults(&self, dataset: &Description, damaged: &HashSet<BlobHash>) -> Result<BTreeSet<BlobHash>> {
        let Some(root) = dataset.manifest.map(|manifest| manifest.hash) else { return Ok(BTreeSet::new()) };
        let mut blobs = vec![root];
        if !damaged.contains(&root) {
            blobs.extend(
                self.datasets.manifest(dataset).await.ok().flatten().iter().flat_map(|manifest| manifest.hashes()),
            );
        }
        let held = if dataset.holders.contains(&self.knowledge.id()) {
            Some(self.store.held_blobs(&blobs).await?)
        } else {
            None
        };
        let faulty = |hash: &BlobHash| damaged.contains(hash) || held.as_ref().is_some_and(|held| !held.contains(hash));
        Ok(blobs.into_iter().filter(faulty).collect())
    }

    async fn remove_if_damaged(&self, hashes: impl IntoIterator<Item = BlobHash>) -> Result<()> {
        let mut hashes = Vec::from_iter(hashes);
        let sound = self.store.verified_blobs(&hashes).await?;
        hashes.retain(|hash| !sound.contains(hash));
        self.datasets.remove_blobs(&hashes).await.map(drop)
    }
}
