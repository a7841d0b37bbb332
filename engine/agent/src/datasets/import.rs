//! Making a dataset from a cloud.

use std::{path::Path, sync::Arc};

use muster_proto::{BlobHash, transfer::BlobRef};
use muster_spatial::cloud::{Cloud, Placement, SealedCloud};

use super::{Dataset, DatasetKind, Description, Manifest, manifest::Content};
use crate::{Agent, Error, Result, clock, error::blocking, rdf::vocab};

impl Agent {
    /// Reads a LAS or LAZ file into a dataset named after the file's stem, and tells the team.
    pub async fn import(&self, path: &Path, placement: Placement) -> Result<Dataset> {
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let path = path.to_owned();
        let sealed =
            blocking(move || Ok(Cloud::read(&path, &placement)?.seal().map_err(|error| error.in_file(&path))?));
        self.publish(name, sealed.await?, false).await
    }

    /// Makes a dataset of a cloud in memory, and tells the team. Say if its points are `simulated`.
    pub async fn add_cloud(&self, name: &str, cloud: Cloud, simulated: bool) -> Result<Dataset> {
        self.publish(name.to_owned(), blocking(move || Ok(cloud.seal()?)).await?, simulated).await
    }

    async fn publish(&self, name: String, cloud: SealedCloud, simulated: bool) -> Result<Dataset> {
        let refer = |bytes: &[u8]| BlobRef { hash: BlobHash::of(bytes), bytes: bytes.len() as u32 };
        let index = Arc::new(cloud.index);
        let manifest = Manifest {
            patches: cloud.patches.iter().map(|patch| refer(patch)).collect(),
            content: Content::Cloud(index.clone()),
        };
        let encoded = manifest.encode()?;
        let root = refer(&encoded);
        // The id follows from the content and the name: importing a file twice, or on two agents, makes one dataset.
        let digest = BlobHash::of(&[&root.hash.0, name.as_bytes()].concat());
        let id = uuid::Builder::from_custom_bytes(std::array::from_fn(|i| digest.0[i])).into_uuid().to_string();
        let description = Description {
            iri: vocab::dataset(&id).ok_or_else(|| Error::refused("a UUID makes no IRI"))?,
            name,
            kind: DatasetKind::PointCloud,
            manifest: Some(root),
            bytes: manifest.patches.iter().chain([&root]).map(|blob| u64::from(blob.bytes)).sum(),
            points: index.nodes().iter().map(|node| u64::from(node.points)).sum(),
            footprint: cloud.footprint,
            bounds: Some(cloud.bounds),
            z_range: Some(cloud.z_range_m),
            crs: Some(index.schema().crs().name().to_owned()),
            height_datum: index.schema().crs().height_datum().map(str::to_owned),
            created_by: Some(self.0.id),
            created_at: clock::rfc3339(clock::now().unix_ms),
            simulated,
            holders: Vec::new(),
        };
        // The bytes are on disk before anything says that they exist.
        let blobs = manifest.hashes().into_iter().zip(cloud.patches).chain([(root.hash, encoded)]);
        self.0.store.put_blobs(blobs.collect()).await?;
        let known = Description::read(&self.0.sync.index(), description.iri.clone()).is_some();
        let triples =
            if known { Vec::new() } else { description.triples() }.into_iter().chain([self.has(&description)]);
        self.edit(vocab::datasets_document(), triples.map(|triple| (triple, true)).collect()).await?;
        self.dataset(&id).await
    }
}
