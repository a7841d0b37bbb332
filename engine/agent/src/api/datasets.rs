//! Finding, making, reading and removing datasets.

use std::path::Path;

use jiff::Timestamp;
use muster_data::{Checker, import::CloudImporter};
use muster_spatial::{
    Crs, Region,
    cloud::{Cloud, Exported, Placement},
};

use crate::{
    Agent, Checked, CloudValue, DataFile, Dataset, DatasetKind, Dropped, Error, HeldCloud, Imported, Incident, Origin,
    Recording, Repair, Result, Source,
};

impl Agent {
    /// The datasets of a kind, or of any, whose footprint meets a region, or lies anywhere.
    pub async fn datasets(&self, region: Option<&Region>, kind: Option<DatasetKind>) -> Result<Vec<Dataset>> {
        self.0.datasets.search(region, kind, None).await.map_err(Error::without_remedy)
    }

    /// One dataset, by its id, or by its name where that is unique.
    pub async fn dataset(&self, dataset: &str) -> Result<Dataset> {
        self.0.datasets.dataset(dataset).await.map_err(Error::without_remedy)
    }

    /// Reads a point cloud into a dataset named after the file's stem, and tells the team.
    pub async fn import(&self, path: &Path, placement: Placement) -> Result<Dataset> {
        let source = Source::single(path, Some(&CloudImporter));
        let imported = self.import_source(&source, placement, |_| {}).await.map_err(Error::without_remedy)?;
        imported.datasets.into_iter().next().ok_or(Error::Stopped)
    }

    /// Makes a dataset of a cloud in memory, and tells the team.
    pub async fn add_cloud(&self, name: &str, cloud: Cloud, origin: &Origin) -> Result<Dataset> {
        self.0.datasets.add_cloud(name, cloud, origin).await.map_err(Error::without_remedy)
    }

    /// Makes a dataset of any kind but a point cloud, and tells the team.
    pub async fn add_files(
        &self,
        name: &str,
        kind: DatasetKind,
        files: Vec<DataFile>,
        origin: &Origin,
    ) -> Result<Dataset> {
        self.0.datasets.add_files(name, kind, files, origin).await.map_err(Error::without_remedy)
    }

    /// Makes a dataset of a recording, fills the sensor tables from it, and tells the team.
    ///
    /// It is of type `images` if it has pictures and no lidar frames, and otherwise `lidar_scan`. Its footprint is that
    /// of its files, and `origin.area`; with neither, it is the vehicle's track.
    pub async fn add_recording(&self, name: &str, recording: Recording, origin: &Origin) -> Result<Dataset> {
        self.0.datasets.add_recording(name, recording, origin).await.map_err(Error::without_remedy)
    }

    /// The files of a dataset that reach into a region, or all of them. A footprint comes back as the box around it.
    pub async fn files(&self, dataset: &str, region: Option<&Region>) -> Result<Vec<DataFile>> {
        self.0.datasets.files(dataset, region).await.map_err(Error::without_remedy)
    }

    /// The recording in a dataset that is held here.
    pub async fn recording(&self, dataset: &str) -> Result<Recording> {
        self.0.datasets.recording(dataset).await.map_err(Error::without_remedy)
    }

    /// Merges datasets into one LAS, LAZ, PLY or GeoTIFF file, and returns the number of points in it. A GeoTIFF has none.
    ///
    /// The file is in the first dataset's system unless `crs` is given. Nothing is written unless every point that was
    /// asked for is held here.
    pub async fn export(
        &self,
        datasets: &[String],
        region: Option<&Region>,
        crs: Option<&Crs>,
        path: &Path,
    ) -> Result<u64> {
        let exported = self.export_with_warnings(datasets, region, crs, path).await.map_err(Error::without_remedy)?;
        for warning in exported.warnings {
            tracing::warn!("{}: {warning}", path.display());
        }
        Ok(exported.points)
    }

    /// Removes datasets' bytes from this agent, or a union's members'. The descriptions stay, so they can be fetched again.
    ///
    /// If no other agent is known to hold one of them, it fails with [`Error::LastCopy`] and drops nothing, unless
    /// `even_the_last_copy`.
    pub async fn drop_datasets(&self, datasets: &[String], even_the_last_copy: bool) -> Result<Dropped> {
        self.0.datasets.drop_datasets(datasets, even_the_last_copy).await.map_err(Error::without_remedy)
    }
}

#[doc(hidden)]
impl Agent {
    /// Makes datasets of a file of any kind that is imported, and tells the team.
    ///
    /// `report` is told the share that is done, from 0 to 1. Dropping the future cancels the import. `placement` is for
    /// clouds, and [`Error::why_unplaced`] tells when another is needed.
    pub async fn import_source(
        &self,
        source: &Source,
        placement: Placement,
        report: impl FnMut(f32) + Send,
    ) -> Result<Imported> {
        self.0.importers.import(source, None, placement, &Origin::default(), report).await
    }

    /// [`Self::export`], with its warnings.
    pub async fn export_with_warnings(
        &self,
        datasets: &[String],
        region: Option<&Region>,
        crs: Option<&Crs>,
        path: &Path,
    ) -> Result<Exported> {
        self.0.datasets.export(datasets, region, crs, path).await
    }

    pub fn incident(&self) -> Option<Incident> {
        self.0.datasets.incident()
    }

    /// It takes the place of any other.
    pub async fn start_incident(&self, name: &str, since: Timestamp) -> Result<Incident> {
        self.0.datasets.start_incident(name, since).await
    }

    pub async fn end_incident(&self) -> Result<()> {
        self.0.datasets.end_incident().await
    }

    /// Tells the team when a dataset was captured, whatever its bytes say.
    pub async fn set_captured(&self, dataset: &str, time: Timestamp) -> Result<()> {
        self.0.datasets.set_captured(dataset, time).await
    }

    /// Makes a dataset of GeoJSON in which each feature with a polygon is a building.
    pub async fn add_buildings(&self, name: &str, geojson: Vec<u8>, origin: &Origin) -> Result<Dataset> {
        self.0.datasets.add_buildings(name, geojson, origin).await
    }

    /// Makes a dataset of others, or of what they have in a region.
    ///
    /// A union copies nothing: it names its members with `dataset_include`, and need not be held here. A subset is new
    /// data, which its source includes, so the source's part in the region must be here.
    pub async fn derive(&self, name: &str, datasets: &[String], region: Option<&Region>) -> Result<Dataset> {
        self.0.datasets.derive(name, datasets, region).await
    }

    /// Makes a point cloud of a recording's lidar frames, placed by its positions and transformations.
    pub async fn cloud_from_lidar(&self, name: &str, recording: &str) -> Result<Dataset> {
        self.0.datasets.cloud_from_lidar(name, recording).await
    }

    /// `None` until the dataset's manifest is here, which is the first thing that a fetch brings.
    pub async fn cloud(&self, dataset: &str) -> Result<Option<HeldCloud>> {
        self.0.datasets.cloud(dataset).await
    }

    /// The points of one node of a cloud.
    pub async fn patch(&self, cloud: &HeldCloud, node: usize) -> Result<Cloud> {
        self.0.datasets.patch(cloud, node).await
    }

    /// The points of some cloud values, each as a list of parts in their own coordinate systems. A value gives `None`
    /// if its points are not all here, or if it would take the total past `max_points`.
    pub async fn cloud_points(&self, values: Vec<CloudValue>, max_points: usize) -> Result<Vec<Option<Vec<Cloud>>>> {
        self.0.queries.cloud_points(values, max_points).await
    }

    /// One file of a dataset. `None` if it has no such file, or that is not here.
    pub async fn file(&self, dataset: &str, name: &str) -> Result<Option<Vec<u8>>> {
        self.0.datasets.file(dataset, name).await
    }

    pub async fn check(&self, repair: Option<&Repair>) -> Result<Checked> {
        Checker::new(&self.0.transfers).check(repair).await
    }
}
