//! Datasets that are a point cloud.

use std::sync::Arc;

use muster_base::{Error, Result, blocking};
use muster_spatial::cloud::{Cloud, CloudIndex, SealedCloud};

use super::{Dataset, Datasets, Description, Manifest, Origin, manifest::Content};
use crate::DatasetKind;

/// Patches go to the store in groups of about this size.
const GROUP_BYTES: usize = 16 << 20;

/// A cloud's octree, and which of its patches were here when it was looked up.
#[derive(Clone)]
pub struct HeldCloud {
    pub(super) manifest: Arc<Manifest>,
    pub(super) index: Arc<CloudIndex>,
    held: Vec<bool>,
}

impl HeldCloud {
    pub fn index(&self) -> &Arc<CloudIndex> {
        &self.index
    }

    pub fn holds(&self, node: usize) -> bool {
        self.held.get(node) == Some(&true)
    }
}

impl Datasets {
    /// Makes a dataset of a cloud in memory, and tells the team.
    pub async fn add_cloud(&self, name: &str, cloud: Cloud, origin: &Origin) -> Result<Dataset> {
        self.publish_cloud(name, blocking(move || Ok(cloud.seal()?)).await?, origin).await
    }

    pub(crate) async fn publish_cloud(&self, name: &str, cloud: SealedCloud, origin: &Origin) -> Result<Dataset> {
        let (index, traced) = (Arc::new(cloud.index), cloud.footprint);
        let description = Description {
            points: index.nodes().iter().map(|node| u64::from(node.points)).sum(),
            footprint: origin.area.as_ref().map(|area| traced.intersection(area)).unwrap_or(traced),
            bounds: Some(cloud.bounds),
            z_range: Some(cloud.z_range_m),
            crs: Some(index.schema().crs().name().to_owned()),
            height_datum: index.schema().crs().height_datum().map(str::to_owned),
            ..self.describe(name, DatasetKind::PointCloud, origin)?
        };
        let (mut waiting, mut patches, mut staging) =
            (cloud.patches.into_iter(), Vec::new(), self.begin_staging().await);
        while waiting.len() > 0 {
            let group;
            (group, waiting) = blocking(move || {
                let (mut group, mut bytes) = (Vec::new(), 0);
                while let Some(patch) = (bytes < GROUP_BYTES).then(|| waiting.next()).flatten() {
                    group.push(patch.take()?);
                    bytes += group.last().map_or(0, Vec::len);
                }
                Ok((group, waiting))
            })
            .await?;
            patches.extend(staging.store_patches(group).await?);
        }
        self.publish(description, Manifest { patches, content: Content::Cloud(index) }, staging).await
    }

    /// `None` until the dataset's manifest is here, which is the first thing that a fetch brings.
    pub async fn cloud(&self, dataset: &str) -> Result<Option<HeldCloud>> {
        let Some(manifest) = self.manifest(&Description::find(&self.knowledge.index(), dataset)?).await? else {
            return Ok(None);
        };
        let here = self.store.held_blobs(&manifest.hashes()).await?;
        let held = manifest.patches.iter().map(|patch| here.contains(&patch.hash)).collect();
        Ok(manifest.cloud().cloned().map(|index| HeldCloud { manifest: Arc::new(manifest), index, held }))
    }

    /// The points of one node of a cloud.
    pub async fn patch(&self, cloud: &HeldCloud, node: usize) -> Result<Cloud> {
        let (bytes, index) = (self.patch_bytes(cloud, node).await?, cloud.index.clone());
        blocking(move || Ok(index.open(node, &bytes)?)).await
    }

    pub async fn patch_bytes(&self, cloud: &HeldCloud, node: usize) -> Result<Vec<u8>> {
        let patch = cloud.manifest.patches.get(node);
        self.verified_blob(patch.ok_or_else(|| Error::refused(format_args!("there is no patch {node}")))?.hash).await
    }
}
