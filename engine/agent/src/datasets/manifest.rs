//! The list of a dataset's patches. The signed description names its hash, and it names theirs.

use std::sync::Arc;

use muster_proto::{
    BlobHash,
    transfer::{BlobRef, MAX_BLOB_BYTES},
};
use muster_spatial::{Region, cloud::CloudIndex};
use serde::{Deserialize, Serialize};

use super::Description;
use crate::{Agent, Error, Result};

/// The first byte of a manifest; postcard follows. Manifests are stored for good, so a change needs a new version.
const VERSION: u8 = 1;

#[derive(Serialize, Deserialize)]
pub(crate) struct Manifest {
    /// In the order in which they should travel.
    pub(crate) patches: Vec<BlobRef>,
    pub(super) content: Content,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Content {
    /// One node for each patch.
    Cloud(Arc<CloudIndex>),
}

impl Manifest {
    pub(super) fn encode(&self) -> Result<Vec<u8>> {
        postcard::to_io(self, vec![VERSION]).map_err(Error::refused)
    }

    fn decode(bytes: &[u8]) -> Result<Self, String> {
        let Some((&VERSION, body)) = bytes.split_first() else {
            return Err("a newer version of Muster made it".into());
        };
        let manifest: Self = postcard::from_bytes(body).map_err(|error| error.to_string())?;
        let Content::Cloud(index) = &manifest.content;
        index.check().map_err(|error| error.to_string())?;
        let sized = manifest.patches.iter().all(|patch| (1..=MAX_BLOB_BYTES).contains(&patch.bytes));
        (sized && index.nodes().len() == manifest.patches.len())
            .then_some(manifest)
            .ok_or("its patches do not add up".into())
    }

    pub(super) fn cloud(&self) -> Option<&Arc<CloudIndex>> {
        let Content::Cloud(index) = &self.content;
        Some(index)
    }

    pub(crate) fn hashes(&self) -> Vec<BlobHash> {
        self.patches.iter().map(|patch| patch.hash).collect()
    }

    /// The numbers of the patches that may hold data in `region`; with `None`, of all.
    pub(crate) fn within(&self, region: Option<&Region>) -> Vec<usize> {
        let Content::Cloud(index) = &self.content;
        (0..self.patches.len())
            .filter(|&node| region.is_none_or(|region| region.touches(&index.nodes()[node].bounds)))
            .collect()
    }
}

impl Agent {
    pub(crate) async fn manifest(&self, dataset: &Description) -> Result<Option<Manifest>> {
        let Some(blob) = dataset.manifest else { return Ok(None) };
        let unreadable =
            |cause| Error::refused(format_args!("the manifest of {} cannot be read: {cause}", dataset.name));
        self.0.store.blob(blob.hash).await?.map(|bytes| Manifest::decode(&bytes).map_err(unreadable)).transpose()
    }
}
