//! Describing new datasets, and telling the team of them.

use muster_base::{Error, Result, clock};
use muster_knowledge::rdf::vocab::{self};
use muster_proto::BlobHash;
use muster_spatial::Region;

use super::{Dataset, Description, Manifest, staging::Staging};
use crate::{DatasetKind, Datasets};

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

impl Datasets {
    /// What every new dataset starts from. It gets its IRI once its content is known.
    pub(crate) fn describe(&self, name: &str, kind: DatasetKind, origin: &Origin) -> Result<Description> {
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
            created_by: Some(self.knowledge.id()),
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
        mut staging: Staging,
    ) -> Result<Dataset> {
        let root = staging.store_patches(vec![manifest.encode()?]).await?[0];
        let bytes = manifest.patches.iter().chain([&root]).map(|blob| u64::from(blob.bytes)).sum();
        let description = Description { manifest: Some(root), bytes, ..description };
        let dataset = self.announce(description, &root.hash.0, Some(&manifest)).await?;
        staging.described().await;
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
            self.fill_tables(&description, manifest).await?;
        }
        let known = Description::read(&self.knowledge.index(), description.iri.clone()).is_some();
        let claim = description.manifest.map(|_| self.claim(&description));
        let triples = if known { Vec::new() } else { description.triples() }.into_iter().chain(claim);
        self.knowledge.edit(vocab::datasets_document(), triples.map(|triple| (triple, true)).collect()).await?;
        self.dataset(&id).await
    }
}
