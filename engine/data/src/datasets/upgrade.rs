//! Bringing descriptions of version 1 up to date, from the bytes that are held here. The whole team gains by it.

use std::{collections::HashSet, sync::Arc};

use jiff::Timestamp;
use muster_base::{Error, Event, Result, blocking};
use muster_knowledge::rdf::{
    Index,
    vocab::{self, aiics},
};
use muster_spatial::{capture::Capture, cloud::Summary, photo::Tagged};
use oxrdf::NamedNode;
use rayon::prelude::*;

use super::{Datasets, Description, HeldCloud, description::VERSION, file_summary::FileSummary};
use crate::{DatasetKind, sensors};

/// Patches are decompressed together in groups of this many.
const GROUP_PATCHES: usize = 32;
/// The datasets of one recording were made within this many seconds.
const TOGETHER_SECS: i64 = 600;

impl Datasets {
    /// For as long as the agent runs, since it may fetch from one that is older.
    pub async fn keep_upgrading(&self) {
        let (mut events, described) =
            (self.announcer.listen(), Event::Document(vocab::datasets_document().to_string()));
        loop {
            self.upgrade_descriptions().await;
            loop {
                match events.next().await {
                    Some(news) if news.contains(&Event::Holdings) || news.contains(&described) => break,
                    Some(_) => {}
                    None => return,
                }
            }
        }
    }

    /// It is quick when there is nothing to do. A dataset that cannot be read keeps its description, with a warning in the log.
    pub async fn upgrade_descriptions(&self) {
        let mut failed = self.failed_upgrades.lock().await;
        self.upgrade_old(&mut failed).await;
        self.cast_held_photos().await;
        self.follow_corrections().await;
    }

    async fn upgrade_old(&self, failed: &mut HashSet<NamedNode>) {
        let index = self.knowledge.index();
        let is_old =
            |iri: &NamedNode| index.value::<u32>(iri, "description_version").is_none() && !failed.contains(iri);
        let old = |iris: Vec<NamedNode>| {
            Vec::from_iter(iris.into_iter().filter(is_old).filter_map(|iri| Description::read(&index, iri)))
        };
        let mut held = old(index.links(vocab::agent(self.knowledge.id()).as_ref(), &aiics("has")));
        held.retain(|dataset| dataset.manifest.is_some());
        if held.is_empty() {
            return;
        }
        // A cloud may take its time from a recording, or from the cloud that it is part of.
        held.sort_by_key(|dataset| (dataset.kind == DatasetKind::PointCloud, dataset.created_at.clone()));
        for dataset in held {
            let (iri, name) = (dataset.iri.clone(), dataset.name.clone());
            if let Err(error) = self.upgrade(dataset).await {
                tracing::warn!("the footprint and the age of {name} could not be checked: {error}");
                failed.insert(iri);
            }
        }
        let index = self.knowledge.index();
        for union in Description::all(&index).into_iter().filter(|it| it.is_union() && it.version < VERSION) {
            let parts = union.parts(&index);
            if parts.iter().all(|part| part.version >= VERSION) && !parts.is_empty() {
                let union = tokio::task::block_in_place(|| union.of_union(&parts));
                self.replace_measures(&union).await.unwrap_or_else(|error| error.warn());
            }
        }
    }

    async fn upgrade(&self, old: Description) -> Result<()> {
        let mut new = match self.cloud_with(old.id(), None).await? {
            Some(cloud) => self.measure_cloud(old, cloud).await?,
            None => self.measure_files(old).await?,
        };
        new.captured = new.captured.or_else(|| captured_with_others(&self.knowledge.index(), &new));
        self.replace_measures(&Description { version: VERSION, ..new }).await
    }

    pub(super) async fn replace_measures(&self, description: &Description) -> Result<()> {
        let changes = description.measured_changes(&self.knowledge.index());
        self.knowledge.edit(vocab::datasets_document(), changes.into_iter().collect()).await.map(drop)
    }

    async fn measure_cloud(&self, old: Description, cloud: HeldCloud) -> Result<Description> {
        let summary = Arc::new(Summary::new(cloud.index.schema())?);
        for nodes in Vec::from_iter(0..cloud.index.nodes().len()).chunks(GROUP_PATCHES) {
            let mut patches = Vec::new();
            for &node in nodes {
                patches.push((node, self.patch_bytes(&cloud, node).await?));
            }
            let (index, summary) = (cloud.index.clone(), summary.clone());
            let add =
                move |(node, bytes): &(usize, Vec<u8>)| index.open(*node, bytes).map(|points| summary.add(&points));
            blocking(move || Ok(patches.par_iter().try_for_each(add)?)).await?;
        }
        blocking(move || {
            // The old footprint may have been cut to an area, which is known no other way.
            let limit = old.footprint.clone();
            let was_cut = old.simulated || !old.created_from.is_empty();
            let measures = summary.measure(cloud.index.schema(), None)?;
            let new = old.of_cloud(&cloud.index, measures, was_cut.then_some(&limit));
            Ok(Description { footprint: new.footprint.intersection(&limit), ..new })
        })
        .await
    }

    async fn measure_files(&self, mut old: Description) -> Result<Description> {
        let manifest = self.manifest(&old).await?.ok_or_else(|| Error::refused("its manifest is missing"))?;
        if let Some(bytes) = self.file_if_held(&manifest, sensors::FILE).await? {
            old.captured = old.captured.or(sensors::Recording::decode(&old.name, &bytes)?.captured());
        }
        if old.kind != DatasetKind::Images {
            return Ok(old);
        }
        let mut summary = FileSummary::default();
        for file in self.stored_files(old.id(), None).await? {
            let file = self.read_file(file).await?;
            let tagged = tokio::task::block_in_place(|| Tagged::read(&file.bytes).ok());
            // Only the box around a file's footprint is stored.
            let footprint = match &tagged {
                Some(tagged) => tagged.shot.region(),
                None => file.footprint.intersection(&old.footprint),
            };
            summary.add(&file.name, footprint, tagged.as_ref());
        }
        blocking(move || Ok(summary.describe(old))).await
    }
}

/// The time of the data that it was made from, or of the recording that was made with it.
fn captured_with_others(index: &Index, dataset: &Description) -> Option<Capture> {
    let made_at = |dataset: &Description| dataset.created_at.as_ref()?.parse::<Timestamp>().ok();
    let recorded = |ending: &str| {
        let recording = Description::find(index, &format!("{} {ending}", dataset.name)).ok()?;
        let apart = made_at(&recording)?.duration_since(made_at(dataset)?).as_secs().abs();
        recording.captured.filter(|_| recording.created_by == dataset.created_by && apart < TOGETHER_SECS)
    };
    let sources = dataset.created_from.iter().map(|iri| Description::read(index, iri.clone())?.captured);
    Capture::of_all(sources).or_else(|| ["track", "lidar"].into_iter().find_map(recorded))
}
