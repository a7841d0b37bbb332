//! A dataset as programs and people see it.

use std::sync::Arc;

use jiff::Timestamp;
use muster_base::{Error, Result};
use muster_knowledge::rdf::vocab;
use muster_spatial::{Bounds, Region, matching::Correction};
use oxrdf::NamedNode;
use serde::{Deserialize, Serialize};

use super::{Datasets, Description};
use crate::{
    DatasetKind,
    matching::{Aligned, changes::is_outdated},
};

/// How much of a dataset this agent has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Holding {
    Whole,
    Part,
    None,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Dataset {
    pub id: String,
    pub name: String,
    #[serde(rename = "type")]
    pub kind: DatasetKind,
    pub points: u64,
    pub bytes: u64,
    pub bbox: Option<Bounds>,
    /// In metres.
    pub z_range: Option<[f64; 2]>,
    /// The names of the agents with a whole copy.
    pub holders: Vec<String>,
    pub held: Holding,
    pub iri: String,
    /// The name of the coordinate system that the points are stored in.
    pub crs: Option<String>,
    /// What heights are measured from, or `unknown` when the source does not say.
    pub height_datum: String,
    pub created_by: Option<String>,
    /// RFC 3339.
    pub created_at: Option<String>,
    /// The ids of the datasets that it was made from.
    pub created_from: Vec<String>,
    /// The ids of the datasets that are parts of it.
    pub includes: Vec<String>,
    /// Whether it is nothing but those parts. Fetching or exporting it does so to them.
    pub is_union: bool,
    pub simulated: bool,
    /// When its oldest part was captured.
    #[doc(hidden)]
    pub captured: Option<Timestamp>,
    /// How that is known.
    #[doc(hidden)]
    pub captured_from: Option<String>,
    /// That of its footprint.
    #[doc(hidden)]
    #[serde(default)]
    pub area_m2: f64,
    /// The side of a raster's cells.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resolution_m: Option<f64>,
    /// What was left out or assumed when it was made.
    #[doc(hidden)]
    #[serde(default)]
    pub warnings: Vec<String>,
    /// Set if it has been lined up. Its box, heights and footprint are then where that puts it.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub aligned: Option<Aligned>,
    /// The ground that it covers.
    #[serde(skip)]
    pub footprint: Arc<Region>,
    /// The part of that which counts as searched. It leaves out places where there was only the camera.
    #[doc(hidden)]
    #[serde(skip)]
    pub seen: Arc<Region>,
}

impl Dataset {
    /// What moves it from where it is stored.
    #[doc(hidden)]
    pub fn correction(&self) -> Option<Correction> {
        self.aligned.as_ref().map(|aligned| aligned.correction)
    }
}

impl Datasets {
    /// Adds what only this agent knows: names, and how much is here.
    pub(crate) async fn present(&self, descriptions: Vec<Description>) -> Result<Vec<Dataset>> {
        let names = self.knowledge.names().await?;
        let index = self.knowledge.index();
        let manifests = |of: &Description| match of.manifest {
            Some(blob) => vec![blob.hash],
            None => of.parts(&index).iter().filter_map(|part| Some(part.manifest?.hash)).collect(),
        };
        let begun = self.store.held_blobs(&Vec::from_iter(descriptions.iter().flat_map(manifests))).await?;
        let ids = |iris: &[NamedNode]| iris.iter().map(|iri| vocab::dataset_id(iri).to_owned()).collect();
        let present = |description: Description| {
            let (mut description, aligned) = description.placed(&index);
            if description.kind == DatasetKind::Change && is_outdated(&index, &description.iri) {
                description.warnings.push("a scan has been moved since it was compared; compare again".into());
            }
            if description.is_union() {
                let parts = Vec::from_iter(description.parts(&index).into_iter().map(|part| part.placed(&index)));
                if parts.iter().any(|(_, aligned)| aligned.is_some()) {
                    description = description.of_union(&Vec::from_iter(parts.into_iter().map(|(part, _)| part)));
                }
                description.holders = description.whole_holders(&index);
            }
            let mut holders: Vec<_> = description.holders.iter().map(|id| names.of(*id)).collect();
            holders.sort();
            let footprint = Arc::new(std::mem::take(&mut description.footprint));
            Dataset {
                id: description.id().to_owned(),
                held: match manifests(&description).iter().any(|hash| begun.contains(hash)) {
                    true if description.holders.contains(&self.knowledge.id()) => Holding::Whole,
                    true => Holding::Part,
                    false => Holding::None,
                },
                is_union: description.is_union(),
                created_from: ids(&description.created_from),
                includes: ids(&description.includes),
                iri: description.iri.into_string(),
                name: description.name,
                kind: description.kind,
                points: description.points,
                bytes: description.bytes,
                bbox: description.bounds,
                z_range: description.z_range,
                holders,
                crs: description.crs,
                height_datum: description.height_datum.unwrap_or_else(|| "unknown".into()),
                created_by: description.created_by.map(|id| names.of(id)),
                created_at: description.created_at,
                simulated: description.simulated,
                captured: description.captured.map(|capture| capture.time),
                captured_from: description.captured.map(|capture| capture.source.as_str().to_owned()),
                area_m2: footprint.area_m2(),
                resolution_m: description.resolution_m,
                warnings: description.warnings,
                aligned,
                seen: description.seen.map_or_else(|| footprint.clone(), Arc::new),
                footprint,
            }
        };
        Ok(descriptions.into_iter().map(present).collect())
    }

    /// One dataset, by its id, or by its name where that is unique.
    pub async fn dataset(&self, dataset: &str) -> Result<Dataset> {
        let description = Description::find(&self.knowledge.index(), dataset)?;
        self.present(vec![description]).await?.pop().ok_or(Error::Stopped)
    }
}
