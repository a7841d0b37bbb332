//! Making datasets, and telling the team of them.

use std::{path::Path, sync::Arc};

use muster_proto::{BlobHash, transfer::BlobRef};
use muster_spatial::{
    Region,
    cloud::{Cloud, Placement, SealedCloud},
};

use super::{Dataset, DatasetKind, Description, Manifest, manifest::Content};
use crate::{Agent, Error, Result, clock, error::blocking, rdf::vocab};

const MAX_NAME_CHARS: usize = 256;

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

impl Agent {
    /// Reads a LAS or LAZ file into a dataset named after the file's stem, and tells the team.
    pub async fn import(&self, path: &Path, placement: Placement) -> Result<Dataset> {
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let path = path.to_owned();
        let sealed =
            blocking(move || Ok(Cloud::read(&path, &placement)?.seal().map_err(|error| error.in_file(&path))?));
        self.publish_cloud(&name, sealed.await?, &Origin::default()).await
    }

    /// Makes a dataset of a cloud in memory, and tells the team.
    pub async fn add_cloud(&self, name: &str, cloud: Cloud, origin: &Origin) -> Result<Dataset> {
        self.publish_cloud(name, blocking(move || Ok(cloud.seal()?)).await?, origin).await
    }

    async fn publish_cloud(&self, name: &str, cloud: SealedCloud, origin: &Origin) -> Result<Dataset> {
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
        self.publish(description, Content::Cloud(index), cloud.patches).await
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

    pub(super) async fn publish(
        &self,
        description: Description,
        content: Content,
        patches: Vec<Vec<u8>>,
    ) -> Result<Dataset> {
        let refer = |bytes: &[u8]| BlobRef { hash: BlobHash::of(bytes), bytes: bytes.len() as u32 };
        let hashed = blocking(move || Ok((patches.iter().map(|patch| refer(patch)).collect(), patches)));
        let (references, patches) = hashed.await?;
        let manifest = Manifest { patches: references, content };
        let encoded = manifest.encode()?;
        let root = refer(&encoded);
        let bytes = manifest.patches.iter().chain([&root]).map(|blob| u64::from(blob.bytes)).sum();
        // The bytes are on disk before anything says that they exist.
        let blobs = manifest.hashes().into_iter().zip(patches).chain([(root.hash, encoded)]);
        self.0.store.put_blobs(blobs.collect()).await?;
        self.announce(Description { manifest: Some(root), bytes, ..description }, &root.hash.0, Some(&manifest)).await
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
