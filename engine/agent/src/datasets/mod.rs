//! Datasets: bulk sensor data, whose descriptions reach everyone and whose bytes move on request.

mod derive;
mod description;
mod export;
mod files;
mod import;
mod manifest;
mod photos;
mod publish;
mod search;
mod source;

use std::sync::Arc;

pub(crate) use description::Description;
pub use files::DataFile;
pub use import::Imported;
pub(crate) use import::REPORT_PERIOD;
pub(crate) use manifest::Manifest;
use muster_spatial::{
    Bounds, Region,
    cloud::{Cloud, CloudIndex},
};
pub use photos::Photo;
pub use publish::Origin;
pub use search::dataset_query;
use serde::{Deserialize, Serialize};
pub use source::Source;
pub(crate) use source::ends_in;

use crate::{Agent, Error, Result, error::blocking};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DatasetKind {
    PointCloud,
    Images,
    LidarScan,
    Victims,
    Buildings,
}

impl DatasetKind {
    pub const ALL: &[Self] = &[Self::PointCloud, Self::Images, Self::LidarScan, Self::Victims, Self::Buildings];

    /// The name in JSON and on the command line.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::PointCloud => "point_cloud",
            Self::Images => "images",
            Self::LidarScan => "lidar_scan",
            Self::Victims => "victims",
            Self::Buildings => "buildings",
        }
    }

    /// The name under `aiics:`. A cloud's is spelt as in the paper.
    fn term(self) -> &'static str {
        if self == Self::PointCloud { "points_cloud" } else { self.as_str() }
    }
}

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
    /// The ground that it covers.
    #[serde(skip)]
    pub footprint: Arc<Region>,
}

/// A cloud's octree, and which of its patches were here when it was looked up.
#[derive(Clone)]
pub struct HeldCloud {
    manifest: Arc<Manifest>,
    index: Arc<CloudIndex>,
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

impl Agent {
    /// `None` until the dataset's manifest is here, which is the first thing that a fetch brings.
    #[doc(hidden)]
    pub async fn cloud(&self, dataset: &str) -> Result<Option<HeldCloud>> {
        let Some(manifest) = self.manifest(&Description::find(&self.0.sync.index(), dataset)?).await? else {
            return Ok(None);
        };
        let here = self.0.store.held(&manifest.hashes()).await?;
        let held = manifest.patches.iter().map(|patch| here.contains(&patch.hash)).collect();
        Ok(manifest.cloud().cloned().map(|index| HeldCloud { manifest: Arc::new(manifest), index, held }))
    }

    /// The points of one node of a cloud.
    #[doc(hidden)]
    pub async fn patch(&self, cloud: &HeldCloud, node: usize) -> Result<Cloud> {
        let (bytes, index) = (self.patch_bytes(cloud, node).await?, cloud.index.clone());
        blocking(move || Ok(index.open(node, &bytes)?)).await
    }

    pub(crate) async fn patch_bytes(&self, cloud: &HeldCloud, node: usize) -> Result<Vec<u8>> {
        let patch = cloud.manifest.patches.get(node);
        self.verified_blob(patch.ok_or_else(|| Error::refused(format_args!("there is no patch {node}")))?.hash).await
    }

    pub(crate) async fn verified_blob(&self, hash: muster_proto::BlobHash) -> Result<Vec<u8>> {
        match self.0.store.blob(hash).await? {
            Some(bytes) if muster_proto::BlobHash::of(&bytes) == hash => Ok(bytes),
            Some(_) => Err(Error::Store(format!(
                "the store is damaged: patch {hash:.12} has the wrong hash; run `muster check --repair`"
            ))),
            None => Err(Error::refused(format_args!("patch {hash:.12} is not here; fetch its dataset"))),
        }
    }
}
