//! Fetching a flight's previews, and the photo that is being looked at.

use std::{collections::HashSet, time::Duration};

use muster_base::{Error, Result};
use muster_proto::{BlobHash, transfer::BlobRef};
use parking_lot::Mutex;

use super::{
    Fetch, Transfers,
    fetch::{FetchJob, Only},
};
use crate::Description;

const POLL: Duration = Duration::from_millis(100);

/// The patches of the photos that someone here is waiting for.
#[derive(Default)]
pub(super) struct LookedAt(Mutex<Vec<BlobHash>>);

impl LookedAt {
    /// Moves them to the front. Returns whether that changed the order.
    pub(super) fn hurry(&self, wanted: &mut [BlobRef]) -> bool {
        let hashes = self.0.lock();
        let is_later = |blob: &BlobRef| !hashes.contains(&blob.hash);
        let is_changed = !hashes.is_empty() && !wanted.is_sorted_by_key(is_later);
        if is_changed {
            wanted.sort_by_key(is_later);
        }
        is_changed
    }
}

struct Looking<'a>(&'a LookedAt, &'a [BlobHash]);

impl Drop for Looking<'_> {
    fn drop(&mut self) {
        let mut all = self.0.0.lock();
        for hash in self.1 {
            all.iter().position(|known| known == hash).map(|place| all.swap_remove(place));
        }
    }
}

impl Transfers {
    async fn fetch_only(&self, dataset: Description, only: Only) -> Result<()> {
        self.connection.network()?;
        let progress = self.list.begin(&dataset, self.knowledge.name().to_owned());
        let job =
            FetchJob { dataset, region: None, from: None, preferred: None, only, timeout: Fetch::default().timeout };
        self.run_transfer(&job, self.knowledge.id(), &progress).await
    }

    /// Fetches the list of a dataset's photos, and their previews.
    pub async fn fetch_previews(&self, dataset: &str) -> Result<()> {
        self.fetch_only(Description::find(&self.knowledge.index(), dataset)?, Only::Previews).await
    }

    /// If its dataset is being fetched, the photo comes next after the previews. Otherwise it is fetched alone.
    pub async fn fetch_photo(&self, dataset: &str, name: &str) -> Result<()> {
        let dataset = Description::find(&self.knowledge.index(), dataset)?;
        if self.datasets.manifest(&dataset).await?.is_none() {
            self.fetch_previews(dataset.id()).await?;
        }
        let manifest = self.datasets.manifest(&dataset).await?.ok_or_else(|| dataset.not_held(""))?;
        let unknown = || Error::refused(format_args!("{} has no photo called {name}", dataset.name));
        let hashes = Vec::from_iter(manifest.patches_of(name).ok_or_else(unknown)?.iter().map(|patch| patch.hash));
        self.looked_at.0.lock().extend(&hashes);
        let (_looking, wanted) = (Looking(&self.looked_at, &hashes), HashSet::from_iter(hashes.iter().copied()));
        while self.datasets.store.held_blobs(&hashes).await?.len() < wanted.len() {
            if self.datasets.lock_of(dataset.id()).try_lock().is_ok() {
                return self.fetch_only(dataset, Only::Patches(wanted)).await;
            }
            tokio::time::sleep(POLL).await;
        }
        Ok(())
    }
}
