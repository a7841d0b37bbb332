//! Telling the team which datasets this agent holds whole.

use std::collections::HashSet;

use muster_base::Result;
use muster_knowledge::rdf::{
    triple,
    vocab::{self, aiics},
};
use muster_proto::{BlobHash, history::Triple};

use super::{Datasets, Description, Manifest};

impl Datasets {
    /// The claim that this agent holds every patch, verified.
    pub(crate) fn claim(&self, dataset: &Description) -> Triple {
        triple(&vocab::agent(self.knowledge.id()), &aiics("has"), &dataset.iri)
    }

    pub(crate) fn claims(&self, dataset: &Description) -> bool {
        dataset.current_holders(&self.knowledge.index()).contains(&self.knowledge.id())
    }

    /// Tells the team that a dataset is here, if all of it is. The patches in `verified` have been verified already.
    pub(crate) async fn claim_if_whole(
        &self,
        dataset: &Description,
        manifest: &Manifest,
        verified: &HashSet<BlobHash>,
    ) -> Result<bool> {
        if self.claims(dataset) {
            return Ok(true);
        }
        let rest = Vec::from_iter(&HashSet::from_iter(manifest.hashes()) - verified);
        let whole = self.store.held_blobs(&rest).await?.len() == rest.len()
            && self.store.verified_blobs(&rest).await?.len() == rest.len();
        if whole {
            self.knowledge
                .edit(vocab::datasets_document(), [(self.claim(dataset), true)].into_iter().collect())
                .await?;
        }
        Ok(whole)
    }

    pub(crate) async fn withdraw_claim(&self, dataset: &Description) -> Result<()> {
        self.knowledge
            .edit(vocab::datasets_document(), [(self.claim(dataset), false)].into_iter().collect())
            .await
            .map(drop)
    }
}
