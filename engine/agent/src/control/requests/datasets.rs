//! Requests about datasets.

use std::path::PathBuf;

use jiff::Timestamp;
use muster_base::blocking;
use muster_spatial::{
    Crs, Datum, LonLat, Region,
    capture::{Capture, CaptureSource},
    cloud::Placement,
};
use serde::{Deserialize, Serialize};

use super::{Report, Request};
use crate::{Agent, CloudValue, Dataset, DatasetKind, Failure, Fetch, Height, Origin, Result, sort_sources};

/// Of work on several things, of which one that fails does not stop the others.
#[derive(Default, Serialize, Deserialize)]
pub struct Outcomes {
    pub datasets: Vec<Dataset>,
    pub warnings: Vec<String>,
    pub failures: Vec<Failure>,
}

/// A folder may hold several folders of photos, each of which makes a dataset.
#[derive(Serialize, Deserialize)]
pub struct Import {
    pub path: PathBuf,
    pub placement: Placement,
    pub captured: Option<Timestamp>,
    pub height_datum: Option<Datum>,
}

impl Request for Import {
    type Reply = Outcomes;

    async fn run(self, agent: &Agent, report: Report<'_>) -> Result<Self::Reply> {
        let sources = blocking(move || Ok(sort_sources(&[self.path]))).await?;
        let mut origin = Origin::default();
        origin.captured = self.captured.map(|time| Capture { time, source: CaptureSource::Given });
        origin.height_datum = self.height_datum;
        let mut outcomes = Outcomes::default();
        for (number, source) in sources.iter().enumerate() {
            let report_share = |share| report((number as f32 + share) / sources.len() as f32);
            match agent.0.importers.import(source, None, self.placement.clone(), &origin, report_share).await {
                Ok(imported) => {
                    outcomes.datasets.extend(imported.datasets);
                    outcomes.warnings.extend(imported.warnings);
                    outcomes.failures.extend(imported.skipped.into_iter().map(Failure::from));
                }
                Err(error) => outcomes.failures.push(error.into()),
            }
        }
        Ok(outcomes)
    }
}

#[derive(Serialize, Deserialize)]
pub struct Datasets {
    pub region: Option<Region>,
    pub kind: Option<DatasetKind>,
    pub since: Option<Timestamp>,
}

impl Request for Datasets {
    type Reply = Vec<Dataset>;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.0.datasets.upgrade_descriptions().await;
        agent.0.datasets.search(self.region.as_ref(), self.kind, self.since).await
    }
}

/// Each is an id, a name or a cloud value.
#[derive(Serialize, Deserialize)]
pub struct FetchDatasets {
    pub datasets: Vec<String>,
    pub fetch: Fetch,
}

impl Request for FetchDatasets {
    type Reply = Outcomes;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        let transfers = &agent.0.transfers;
        let one = async |dataset: &String| match CloudValue::from_text(dataset) {
            Some(cloud) => transfers.fetch_cloud(&cloud, &self.fetch).await,
            None => transfers.fetch(dataset, &self.fetch).await.map(|dataset| vec![dataset]),
        };
        let mut outcomes = Outcomes::default();
        for result in futures_util::future::join_all(self.datasets.iter().map(one)).await {
            match result {
                Ok(datasets) => outcomes.datasets.extend(datasets),
                Err(error) => outcomes.failures.push(error.into()),
            }
        }
        outcomes.failures.dedup();
        Ok(outcomes)
    }
}

#[derive(Serialize, Deserialize)]
pub struct Export {
    pub datasets: Vec<String>,
    pub region: Option<Region>,
    pub crs: Option<Crs>,
    pub path: PathBuf,
}

#[derive(Serialize, Deserialize)]
pub struct Exported {
    pub points: u64,
    /// The columns and rows of a GeoTIFF.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub size: Option<[u32; 2]>,
    /// For datasets that are files.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub files: Option<usize>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

impl Request for Export {
    type Reply = Exported;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        let datasets = &agent.0.datasets;
        datasets.upgrade_descriptions().await;
        let first = datasets.dataset(self.datasets.first().map_or("", String::as_str)).await?;
        if first.kind == DatasetKind::PointCloud || first.kind.is_raster() {
            let written = datasets.export(&self.datasets, self.region.as_ref(), self.crs.as_ref(), &self.path).await?;
            Ok(Exported { points: written.points, size: written.size, files: None, warnings: written.warnings })
        } else {
            let files = datasets.export_files(&self.datasets, self.region.as_ref(), &self.path).await?;
            Ok(Exported { points: 0, size: None, files: Some(files), warnings: Vec::new() })
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct GetHeight {
    pub place: LonLat,
}

impl Request for GetHeight {
    type Reply = Height;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.0.datasets.upgrade_descriptions().await;
        agent.height(self.place).await
    }
}

#[derive(Serialize, Deserialize)]
pub struct Derive {
    pub name: String,
    pub datasets: Vec<String>,
    pub region: Option<Region>,
}

impl Request for Derive {
    type Reply = Dataset;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.derive(&self.name, &self.datasets, self.region.as_ref()).await
    }
}

#[derive(Serialize, Deserialize)]
pub struct CloudFromLidar {
    pub name: String,
    pub recording: String,
}

impl Request for CloudFromLidar {
    type Reply = Dataset;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.cloud_from_lidar(&self.name, &self.recording).await
    }
}
