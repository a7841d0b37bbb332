//! Handing datasets to the geometry, which runs on threads of its own and reads what it needs.

use muster_base::{Error, Result, blocking};
use muster_spatial::{
    cloud::CloudError,
    matching::{Progress, Scan},
};
use tokio::runtime::Handle;

use crate::{Area, Dataset, DatasetKind, Datasets, Description, Holding};

/// Runs slow work, which dropping the future stops. `report` is told the share that is done.
pub(super) async fn watched<T: Send + 'static>(
    mut report: impl FnMut(f32) + Send,
    work: impl FnOnce(Progress<'_>) -> Result<T, CloudError> + Send + 'static,
) -> Result<T> {
    let (sender, mut shares) = tokio::sync::mpsc::unbounded_channel();
    let working = blocking(move || Ok(work(&|share| sender.send(share).map_err(|_| CloudError::Cancelled))?));
    let reporting = async {
        let mut most = 0.0_f32;
        while let Some(share) = shares.recv().await {
            most = most.max(share);
            report(most);
        }
    };
    tokio::join!(working, reporting).0
}

impl Datasets {
    /// A dataset, or the members of a union, each of which must tell heights.
    pub(super) async fn terrain_parts(&self, dataset: &str) -> Result<Vec<Dataset>> {
        let index = self.knowledge.index();
        let parts = self.present(Description::find(&index, dataset)?.parts(&index)).await?;
        match parts.iter().find(|part| !part.kind.is_terrain()) {
            Some(other) => {
                Err(Error::refused(format_args!("{} is neither a point cloud nor an elevation model", other.name)))
            }
            None => Ok(parts),
        }
    }

    /// As much of a cloud or an elevation model as is here, where its corrections put it.
    pub(super) async fn scan(&self, dataset: &Dataset) -> Result<Scan> {
        let description = Description::find(&self.knowledge.index(), &dataset.id)?;
        let (datasets, runtime, footprint) = (self.clone(), Handle::current(), dataset.footprint.clone());
        let unreadable = |error: Error| CloudError::Unsuited(error.to_string());
        let Some((bounds, z_range_m)) = dataset.bbox.zip(dataset.z_range).filter(|_| dataset.held != Holding::None)
        else {
            return Err(description.not_held(""));
        };
        if dataset.kind == DatasetKind::PointCloud {
            let cloud = self.cloud(&dataset.id).await?.ok_or_else(|| description.not_held(""))?;
            let (index, held) =
                (cloud.index().clone(), Vec::from_iter((0..cloud.index().nodes().len()).map(|node| cloud.holds(node))));
            if !held.contains(&true) {
                return Err(description.not_held(""));
            }
            let load = move |node| runtime.block_on(datasets.patch_bytes(&cloud, node)).map_err(unreadable);
            return Ok(Scan::cloud(index, held, footprint, (bounds, z_range_m), Box::new(load)));
        }
        let cell_m = dataset.resolution_m.filter(|metres| *metres > 0.0).ok_or_else(|| description.not_held(""))?;
        let model = [dataset.clone()];
        let load = move |bounds, spacing_m| {
            runtime.block_on(datasets.mosaic(&model, &Area::new(bounds, spacing_m))).map_err(unreadable)
        };
        Ok(Scan::model(cell_m, footprint, bounds, Box::new(load)))
    }
}
