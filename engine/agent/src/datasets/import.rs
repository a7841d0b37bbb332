//! Making datasets of files.

use std::{path::Path, time::Duration};

use muster_spatial::cloud::{Placement, SealedCloud, Workspace};

use super::{
    Dataset, Origin, Source,
    source::{ends_in, stem},
};
use crate::{Agent, Error, Result, error::blocking};

/// Points beyond this wait in a scratch file in the home.
const MEMORY_BYTES: usize = 256 << 20;
pub(crate) const REPORT_PERIOD: Duration = Duration::from_millis(50);

/// What came of an import.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Imported {
    pub datasets: Vec<Dataset>,
    /// One for each file that was left out, such as a photo with no position.
    pub skipped: Vec<Error>,
    /// What was assumed or left out within a file, such as a bag's damaged chunk. Each names the file.
    pub warnings: Vec<String>,
}

/// Stops the threads when the future that waits for them is dropped.
struct CancelOnDrop(Workspace);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

impl Agent {
    /// Reads a point cloud into a dataset named after the file's stem, and tells the team.
    pub async fn import(&self, path: &Path, placement: Placement) -> Result<Dataset> {
        self.import_cloud(&stem(path), path, placement, &Origin::default(), |_| {}).await
    }

    /// Makes datasets of a cloud, a ROS 2 bag, photos or building footprints, and tells the team.
    ///
    /// `report` is told the share that is done, from 0 to 1. Dropping the future cancels the import. `placement` is for
    /// clouds, and [`Error::why_unplaced`] tells when another is needed.
    #[doc(hidden)]
    pub async fn import_source(
        &self,
        source: &Source,
        placement: Placement,
        report: impl FnMut(f32) + Send,
    ) -> Result<Imported> {
        self.import_as(None, source, placement, &Origin::default(), report).await
    }

    /// For files that come with no person to tell: what is wrong with parts of them goes to the log.
    pub(crate) async fn take_in(
        &self,
        name: Option<&str>,
        source: &Source,
        placement: Placement,
        origin: &Origin,
    ) -> Result<Vec<Dataset>> {
        let imported = self.import_as(name, source, placement, origin, |_| {}).await?;
        imported
            .skipped
            .iter()
            .map(Error::to_string)
            .chain(imported.warnings)
            .for_each(|fault| tracing::warn!("{fault}"));
        Ok(imported.datasets)
    }

    async fn import_as(
        &self,
        name: Option<&str>,
        source: &Source,
        placement: Placement,
        origin: &Origin,
        report: impl FnMut(f32) + Send,
    ) -> Result<Imported> {
        let dataset = match source {
            Source::Cloud(path) if crate::ros::is_bag(path) => {
                return self.import_bag(name, path, placement, origin, report).await;
            }
            Source::Photos { name: own, files } => {
                return self.import_photos(name.unwrap_or(own), files, origin, report).await;
            }
            Source::Region(path) if ends_in(path, &["geojson", "json"]) => self.import_buildings(path).await?,
            Source::Region(path) => {
                return Err(Error::file(
                    path,
                    "a region is not imported; give it to --region, or open it in the station",
                ));
            }
            Source::Unknown(path) if path.is_dir() => {
                return Err(Error::file(path, "the folder holds no JPEG photos; name other files one by one"));
            }
            Source::Cloud(path) | Source::Unknown(path) => {
                self.import_cloud(name.unwrap_or(&stem(path)), path, placement, origin, report).await?
            }
        };
        Ok(Imported { datasets: vec![dataset], ..Imported::default() })
    }

    async fn import_cloud(
        &self,
        name: &str,
        path: &Path,
        placement: Placement,
        origin: &Origin,
        mut report: impl FnMut(f32),
    ) -> Result<Dataset> {
        let watched = CancelOnDrop(Workspace::new(self.0.home.path(), MEMORY_BYTES));
        let (file, workspace) = (path.to_owned(), watched.0.clone());
        let mut sealing = std::pin::pin!(blocking(move || Ok(SealedCloud::read(&file, &placement, &workspace)?)));
        let sealed = loop {
            let outcome = tokio::time::timeout(REPORT_PERIOD, &mut sealing).await;
            report(watched.0.share_done());
            if let Ok(sealed) = outcome {
                break sealed?;
            }
        };
        self.publish_cloud(name, sealed, origin).await
    }
}
