//! Describing new datasets, and telling the team of them.

use jiff::Timestamp;
use muster_base::{Error, Result, clock};
use muster_knowledge::rdf::vocab::{self};
use muster_proto::BlobHash;
use muster_spatial::{
    Datum, Region,
    capture::{Capture, CaptureSource},
};

use super::{Dataset, Description, Manifest, description, staging::Staging};
use crate::{DatasetKind, Datasets};

const MAX_NAME_CHARS: usize = 256;

/// Where new data comes from.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Origin {
    pub simulated: bool,
    /// The ground that it was taken from. A cloud's footprint, traced with a margin, is cut to this.
    pub area: Option<Region>,
    /// The ids of the datasets that it was made from.
    pub created_from: Vec<String>,
    /// In place of the time that the data itself tells.
    #[doc(hidden)]
    pub captured: Option<Capture>,
    /// In place of the one that an imported file names.
    #[doc(hidden)]
    pub height_datum: Option<Datum>,
    /// What was left out or assumed on the way here.
    #[doc(hidden)]
    pub warnings: Vec<String>,
}

/// It follows from the content and the name: importing a file twice, or on two agents, makes one dataset.
fn id_of(content: &[u8], name: &str) -> String {
    let digest = BlobHash::of(&[content, name.as_bytes()].concat());
    uuid::Builder::from_custom_bytes(std::array::from_fn(|i| digest.0[i])).into_uuid().to_string()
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
            seen: None,
            captured: origin.captured,
            warnings: origin.warnings.clone(),
            version: description::VERSION,
            bounds: None,
            z_range: None,
            resolution_m: None,
            cast_on: Vec::new(),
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

    pub(super) fn is_described(&self, name: &str, manifest: &Manifest) -> Result<bool> {
        let iri = vocab::dataset(&id_of(&BlobHash::of(&manifest.encode()?).0, name));
        Ok(iri.and_then(|iri| Description::read(&self.knowledge.index(), iri)).is_some())
    }

    /// If the team has the dataset already, what was measured of it the first time is brought up to date.
    pub(super) async fn announce(
        &self,
        mut description: Description,
        content: &[u8],
        manifest: Option<&Manifest>,
    ) -> Result<Dataset> {
        let id = id_of(content, &description.name);
        description.iri = vocab::dataset(&id).ok_or_else(|| Error::refused("a UUID makes no IRI"))?;
        if let Some(manifest) = manifest {
            self.fill_tables(&description, manifest).await?;
        }
        let index = self.knowledge.index();
        let known = Description::read(&index, description.iri.clone());
        if description.captured.is_none_or(|capture| !capture.source.is_external()) {
            let told = known.as_ref().and_then(|known| known.captured).filter(|capture| capture.source.is_external());
            description.captured = told.or(description.captured);
        }
        let claim = description.manifest.map(|_| self.claim(&description));
        let triples = if known.is_some() { Vec::new() } else { description.lasting_triples() }.into_iter().chain(claim);
        let changes = triples.map(|triple| (triple, true)).chain(description.measured_changes(&index));
        self.knowledge.edit(vocab::datasets_document(), changes.collect()).await?;
        self.dataset(&id).await
    }

    /// Changes what is said of some datasets, and of the members of those that are unions.
    async fn amend(&self, datasets: &[String], change: impl Fn(&mut Description)) -> Result<()> {
        let index = self.knowledge.index();
        let mut changes = Vec::new();
        for dataset in datasets {
            let named = Description::find(&index, dataset)?;
            let members = if named.is_union() { named.parts(&index) } else { Vec::new() };
            for mut description in members.into_iter().chain([named]) {
                let before = (description.captured, description.warnings.clone());
                change(&mut description);
                if (description.captured, &description.warnings) != (before.0, &before.1) {
                    changes.extend(description.measured_changes(&index));
                }
            }
        }
        self.knowledge.edit(vocab::datasets_document(), changes.into_iter().collect()).await.map(drop)
    }

    pub async fn set_captured(&self, dataset: &str, time: Timestamp) -> Result<()> {
        let given = Some(Capture { time, source: CaptureSource::Given });
        self.amend(&[dataset.to_owned()], |description| description.captured = given).await
    }

    /// Gives the results of a flight its time, unless they have a sure one of their own.
    pub async fn note_scan(&self, datasets: &[String], scan: Capture) -> Result<()> {
        self.amend(datasets, |description| {
            description.captured = description.captured.filter(|own| !own.source.is_guess()).or(Some(scan));
        })
        .await
    }

    pub async fn add_warnings(&self, datasets: &[String], warnings: &[String]) -> Result<()> {
        self.amend(datasets, |description| description.warnings.extend_from_slice(warnings)).await
    }
}
