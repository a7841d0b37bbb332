//! Taking fetches up again after a restart.

use muster_spatial::Region;

use super::{Fetch, Steering};
use crate::{Agent, Result, datasets::Description, random};

/// A fetch's note in the store. Dropping it removes the note, unless the agent is stopping.
pub(super) struct Note {
    agent: Agent,
    id: i64,
}

impl Drop for Note {
    fn drop(&mut self) {
        let (store, id) = (self.agent.0.store.clone(), self.id);
        // A note that stays costs only a look, at the next start, at what is missing.
        self.agent.spawn(async move { drop(store.forget_fetch(id).await) });
    }
}

impl Agent {
    pub(super) async fn note_fetch(&self, dataset: &Description, fetch: &Fetch) -> Result<Note> {
        let note = Note { agent: self.clone(), id: random::number() as i64 };
        let row = (note.id, dataset.id().to_owned(), fetch.region.as_ref().map(Region::wkt), fetch.from.clone());
        self.0.store.note_fetch(row).await.map(|()| note)
    }

    pub(crate) async fn resume_fetches(&self) -> Result<()> {
        for (id, dataset, region, from) in self.0.store.open_fetches().await? {
            let note = Note { agent: self.clone(), id };
            let Ok(region) = region.as_deref().map(Region::from_wkt).transpose() else { continue };
            self.spawn(async move {
                let (note, fetch) = (note, Fetch { region, from, ..Fetch::default() });
                if let Err(error) = note.agent.steered_fetch(&dataset, &fetch, &Steering::default()).await {
                    tracing::warn!("{error}");
                }
            });
        }
        Ok(())
    }
}
