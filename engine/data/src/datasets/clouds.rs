//! Datasets that are a point cloud.

use std::sync::Arc;

use muster_base::{Error, Result, blocking};
use muster_spatial::{
    Region,
    cloud::{Cloud, CloudIndex, Measures, SealedCloud},
    matching::Correction,
};

use super::{Dataset, Datasets, Description, Manifest, Origin, manifest::Content};
use crate::DatasetKind;

/// Patches go to the store in groups of about this size.
const GROUP_BYTES: usize = 16 << 20;

/// How far the outermost points may be from the edge of the ground that was scanned, in spacings.
const EDGE_SPACINGS: f64 = 3.0;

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

impl Description {
    /// `area` is the ground that a sensor is known to have looked at. The gap between its edge and the outermost points
    /// has been seen too.
    pub(super) fn of_cloud(mut self, index: &CloudIndex, measures: Measures, area: Option<&Region>) -> Self {
        let Measures { footprint, spacing_m, .. } = measures;
        self.footprint =
            area.map(|area| footprint.widened(EDGE_SPACINGS * spacing_m).intersection(area)).unwrap_or(footprint);
        self.bounds = Some(measures.bounds);
        self.z_range = Some(measures.z_range_m);
        self.height_datum = index.schema().crs().height_datum().map(str::to_owned);
        self.captured = self.captured.or(measures.captured);
        self.warnings.extend(measures.warnings);
        self
    }
}

impl Datasets {
    /// Makes a dataset of a cloud in memory, and tells the team.
    pub async fn add_cloud(&self, name: &str, cloud: Cloud, origin: &Origin) -> Result<Dataset> {
        self.publish_cloud(name, blocking(move || Ok(cloud.seal()?)).await?, origin).await
    }

    pub(crate) async fn publish_cloud(&self, name: &str, cloud: SealedCloud, origin: &Origin) -> Result<Dataset> {
        let index = Arc::new(cloud.index);
        let description = Description {
            points: index.nodes().iter().map(|node| u64::from(node.points)).sum(),

            crs: Some(index.schema().crs().name().to_owned()),

            ..self.describe(name, DatasetKind::PointCloud, origin)?
        };
        let description = description.of_cloud(&index, cloud.measures, origin.area.as_ref());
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
        let manifest = self.manifest(&Description::find(&self.knowledge.index(), dataset)?).await?;
        self.held_cloud(manifest).await
    }

    /// The same with another correction than the team's, or with none.
    pub async fn cloud_with(&self, dataset: &str, correction: Option<Correction>) -> Result<Option<HeldCloud>> {
        let manifest = self.manifest_with(&Description::find(&self.knowledge.index(), dataset)?, correction).await?;
        self.held_cloud(manifest).await
    }

    async fn held_cloud(&self, manifest: Option<Manifest>) -> Result<Option<HeldCloud>> {
        let Some(manifest) = manifest else { return Ok(None) };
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
