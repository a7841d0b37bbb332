//! Making datasets, and telling the team of them.

use std::sync::Arc;

use muster_proto::{BlobHash, transfer::BlobRef};
use muster_spatial::{
    Region,
    cloud::{Cloud, SealedCloud},
};

use super::{Dataset, DatasetKind, Description, Manifest, manifest::Content};
use crate::{Agent, Error, Result, clock, error::blocking, rdf::vocab, space::Making};

const MAX_NAME_CHARS: usize = 256;
/// Patches go to the store in groups of about this size.
const GROUP_BYTES: usize = 16 << 20;

/// Where new data comes from.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Origin {
    pub simulated: bool,
    /// The ground that it was taken from. A cloud's footprint, which is traced with a margin, is cut to this.
    pub area: Option<Region>,
    /// The ids of the datasets that it was made from.
    pub created_from: Vec<String>,
}

impl Making {
    pub(super) async fn store_patches(&mut self, patches: Vec<Vec<u8>>) -> Result<Vec<BlobRef>> {
        let hashed =
            blocking(move || Ok(Vec::from_iter(patches.into_iter().map(|patch| (BlobHash::of(&patch), patch)))));
        let blobs = hashed.await?;
        let references = blobs.iter().map(|(hash, bytes)| BlobRef { hash: *hash, bytes: bytes.len() as u32 }).collect();
        self.store(blobs).await.map(|()| references)
    }
}

impl Agent {
    /// Makes a dataset of a cloud in memory, and tells the team.
    pub async fn add_cloud(&self, name: &str, cloud: Cloud, origin: &Origin) -> Result<Dataset> {
        self.publish_cloud(name, blocking(move || Ok(cloud.seal()?)).await?, origin).await
    }

    pub(super) async fn publish_cloud(&self, name: &str, cloud: SealedCloud, origin: &Origin) -> Result<Dataset> {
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
        let (mut waiting, mut patches, mut making) = (cloud.patches.into_iter(), Vec::new(), self.making().await);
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
            patches.extend(making.store_patches(group).await?);
        }
        self.publish(description, Manifest { patches, content: Content::Cloud(index) }, making).await
    }

    /// What every new dataset starts from. It gets its IRI once its content is known.
    pub(super) fn describe(&self, name: &str, kind: DatasetKind, origin: &Origin) -> Result<Description> {
        if name.trim().is_empty() || name.chars().count() > MAX_NAME_CHARS {
            return Err(Error::refused(format_args!("a dataset's name must have 1 to {MAX_NAME_CHARS} characters")));
        }
        Ok(Description {
            iri: vocab::aiics("Dataset"),
            name: name.to_owned(),
            kind,
            manifest: None,
            bytes: 0,
            points: 0,
            footprint: Region::default(),
            bounds: None,
            z_range: None,
            crs: None,
            height_datum: None,
            created_by: Some(self.0.id),
            created_at: clock::rfc3339(clock::now().unix_ms),
            created_from: origin.created_from.iter().filter_map(|id| vocab::dataset(id)).collect(),
            includes: Vec::new(),
            simulated: origin.simulated,
            holders: Vec::new(),
        })
    }

    /// The patches must be in the store: the bytes are on disk before anything says that they exist.
    pub(super) async fn publish(
        &self,
        description: Description,
        manifest: Manifest,
        mut making: Making,
    ) -> Result<Dataset> {
        let root = making.store_patches(vec![manifest.encode()?]).await?[0];
        let bytes = manifest.patches.iter().chain([&root]).map(|blob| u64::from(blob.bytes)).sum();
        let description = Description { manifest: Some(root), bytes, ..description };
        let dataset = self.announce(description, &root.hash.0, Some(&manifest)).await?;
        making.described().await;
        Ok(dataset)
    }

    /// The id follows from the content and the name: importing a file twice, or on two agents, makes one dataset.
    pub(super) async fn announce(
        &self,
        mut description: Description,
        content: &[u8],
        manifest: Option<&Manifest>,
    ) -> Result<Dataset> {
        let digest = BlobHash::of(&[content, description.name.as_bytes()].concat());
        let id = uuid::Builder::from_custom_bytes(std::array::from_fn(|i| digest.0[i])).into_uuid().to_string();
        description.iri = vocab::dataset(&id).ok_or_else(|| Error::refused("a UUID makes no IRI"))?;
        if let Some(manifest) = manifest {
            self.tabulate(&description, manifest).await?;
        }
        let known = Description::read(&self.0.sync.index(), description.iri.clone()).is_some();
        let claim = description.manifest.map(|_| self.has(&description));
        let triples = if known { Vec::new() } else { description.triples() }.into_iter().chain(claim);
        self.edit(vocab::datasets_document(), triples.map(|triple| (triple, true)).collect()).await?;
        self.dataset(&id).await
    }
}
