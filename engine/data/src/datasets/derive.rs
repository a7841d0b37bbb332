//! Saving part of a dataset, or several together, as a new one.

use muster_base::{Error, Result, blocking};
use muster_knowledge::rdf::{
    triple,
    vocab::{self},
};
use muster_spatial::{Bounds, Region, capture::Capture};

use super::{Dataset, Description, Origin};
use crate::{DatasetKind, Datasets, matching::corrections};

impl Datasets {
    /// Makes a dataset of others, or of what they have in a region.
    ///
    /// A union copies nothing: it names its members with `dataset_include`, and need not be held here. A subset is new
    /// data, which its source includes, so the source's part in the region must be here.
    pub async fn derive(&self, name: &str, datasets: &[String], region: Option<&Region>) -> Result<Dataset> {
        let index = self.knowledge.index();
        let mut sources =
            datasets.iter().map(|dataset| Description::find(&index, dataset)).collect::<Result<Vec<_>>>()?;
        sources.sort_by(|a, b| a.iri.cmp(&b.iri));
        sources.dedup_by(|a, b| a.iri == b.iri);
        let kind = sources.first().ok_or_else(|| Error::refused("name at least one dataset"))?.kind;
        if let Some(other) = sources.iter().find(|source| source.kind != kind) {
            return Err(Error::refused(format_args!(
                "{} and {} hold different kinds of data",
                sources[0].name, other.name
            )));
        }
        let created_from = sources.iter().map(|source| source.id().to_owned()).collect();
        let origin =
            Origin { simulated: sources.iter().any(|source| source.simulated), created_from, ..Origin::default() };
        let union = self.describe(name, kind, &origin)?;
        let Some(region) = region else { return self.unite(union, &sources).await };

        let mut parts = Vec::from_iter(sources.iter().flat_map(|source| source.parts(&index)));
        if kind == DatasetKind::Change {
            return Err(Error::refused("a comparison cannot be cut; compare again, with the region"));
        }
        parts.retain(|part| !part.clone().placed(&index).0.footprint.intersection(region).is_empty());
        // Nothing is made unless everything can be.
        for part in &parts {
            self.check_held(part, Some(region)).await?;
        }
        let mut subsets = Vec::new();
        for part in &parts {
            let own_name = if parts.len() == 1 { name.to_owned() } else { format!("{name} ({})", part.name) };
            subsets.extend(self.subset(&own_name, part, region).await?);
        }
        match subsets.as_slice() {
            [] => Err(Error::refused("those datasets have nothing in the region")),
            [only] if parts.len() == 1 => self.dataset(only.id()).await,
            _ => self.unite(union, &subsets).await,
        }
    }

    async fn subset(&self, name: &str, source: &Description, region: &Region) -> Result<Option<Description>> {
        // A subset of a corrected cloud has the stored points, and moves with its source.
        let aligned = corrections::aligned(&self.knowledge.index(), &source.iri);
        let stored = aligned.map_or_else(|| region.clone(), |aligned| aligned.correction.stored_region(region));
        let origin = Origin { area: Some(stored.intersection(&source.footprint)), ..source.as_origin() };
        let made = if source.kind == DatasetKind::PointCloud {
            let held = self.cloud(source.id()).await?.ok_or_else(|| source.not_held(""))?;
            let (mut patches, region) = (Vec::new(), region.clone());
            for node in held.manifest.within(Some(&region)) {
                patches.push((node, self.verified_blob(held.manifest.patches[node].hash).await?));
            }
            match blocking(move || Ok(held.index.gather(&patches, &region)?)).await? {
                cloud if cloud.is_empty() => return Ok(None),
                cloud => self.add_cloud(name, cloud, &origin).await?,
            }
        } else if source.kind.is_raster() {
            self.raster_subset(name, source.id(), region, &origin).await?
        } else {
            match self.files(source.id(), Some(region)).await? {
                files if files.is_empty() => return Ok(None),
                files => self.add_files(name, source.kind, files, &origin).await?,
            }
        };
        let made = Description::find(&self.knowledge.index(), &made.id)?;
        let includes =
            (made.iri != source.iri).then(|| (triple(&source.iri, &vocab::aiics("dataset_include"), &made.iri), true));
        self.knowledge.edit(vocab::datasets_document(), includes.into_iter().collect()).await?;
        Ok(Some(made))
    }

    async fn unite(&self, union: Description, members: &[Description]) -> Result<Dataset> {
        let union = Description { includes: members.iter().map(|member| member.iri.clone()).collect(), ..union };
        let parts = union.parts(&self.knowledge.index());
        let content = String::from_iter(union.includes.iter().map(ToString::to_string));
        self.announce(tokio::task::block_in_place(|| union.of_union(&parts)), content.as_bytes(), None).await
    }
}

impl Description {
    /// For data that is made of this. It is as old, and as much in doubt.
    pub(crate) fn as_origin(&self) -> Origin {
        Origin {
            simulated: self.simulated,
            created_from: vec![self.id().to_owned()],
            captured: self.captured,
            warnings: self.warnings.iter().map(|warning| format!("{}: {warning}", self.name)).collect(),
            ..Origin::default()
        }
    }

    pub(super) fn of_union(self, parts: &[Self]) -> Self {
        let ranges = parts.iter().filter_map(|part| part.z_range);
        let common = |property: fn(&Self) -> &Option<String>| {
            let first = property(parts.first()?);
            first.clone().filter(|_| parts.iter().all(|part| property(part) == first))
        };
        Self {
            bytes: parts.iter().fold(0, |sum, part| part.bytes.saturating_add(sum)),
            points: parts.iter().fold(0, |sum, part| part.points.saturating_add(sum)),
            footprint: Region::union(parts.iter().map(|part| &part.footprint)),
            bounds: Bounds::around(parts.iter().filter_map(|part| part.bounds).flat_map(|bounds| bounds.corners())),
            z_range: ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]),
            crs: common(|part| &part.crs),
            height_datum: common(|part| &part.height_datum),
            captured: Capture::of_all(parts.iter().map(|part| part.captured)),
            version: parts.iter().map(|part| part.version).min().unwrap_or(self.version),
            ..self
        }
    }
}
