//! Taking fetches up again after a restart.

use std::sync::Arc;

use muster_base::{Result, random};
use muster_spatial::Region;
use muster_store::OpenFetch;

use super::{Fetch, Steering, Transfers};
use crate::{Datasets, Description};

/// A fetch's note in the store. Dropping it removes the note, unless the agent is stopping.
pub(super) struct Note {
    datasets: Datasets,
    id: i64,
}

impl Drop for Note {
    fn drop(&mut self) {
        let (store, id) = (self.datasets.store.clone(), self.id);
        // A note that stays costs only a look, at the next start, at what is missing.
        self.datasets.background.spawn(async move { drop(store.forget_fetch(id).await) });
    }
}

impl Transfers {
    pub(super) async fn note_fetch(&self, dataset: &Description, fetch: &Fetch) -> Result<Note> {
        let note = Note { datasets: self.datasets.clone(), id: random::number() as i64 };
        let open = OpenFetch {
            id: note.id,
            dataset: dataset.id().to_owned(),
            region_wkt: fetch.region.as_ref().map(Region::wkt),
            sender: fetch.from.clone(),
        };
        self.datasets.store.note_fetch(open).await.map(|()| note)
    }

    pub async fn resume_fetches(self: &Arc<Self>) -> Result<()> {
        for open in self.datasets.store.open_fetches().await? {
            let note = Note { datasets: self.datasets.clone(), id: open.id };
            let Ok(region) = open.region_wkt.as_deref().map(Region::from_wkt).transpose() else { continue };
            let transfers = self.clone();
            self.datasets.background.spawn(async move {
                let fetch = Fetch { region, from: open.sender, ..Fetch::default() };
                if let Err(error) = transfers.steered_fetch(&open.dataset, &fetch, &Steering::default()).await {
                    error.warn();
                }
                drop(note);
            });
        }
        Ok(())
    }
}
