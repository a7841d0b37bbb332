//! The terrain, and orthophotos.

use std::path::Path;

use muster_spatial::{
    LonLat,
    raster::{Colour, Grid, Mosaic, Terrain, TileSink, build_heights},
};

use crate::{Agent, Area, Dataset, Height, Origin, Result};

#[doc(hidden)]
impl Agent {
    /// How high the top of things is at a place. It fails where that is not known.
    pub async fn height(&self, place: LonLat) -> Result<Height> {
        self.0.datasets.height(place).await
    }

    /// From all the elevation models and clouds that are here, the finest and newest first.
    pub async fn terrain(&self, area: &Area) -> Result<Terrain> {
        self.0.datasets.terrain(area).await
    }

    /// The same from only these.
    pub async fn terrain_of(&self, datasets: &[Dataset], area: &Area) -> Result<Terrain> {
        self.0.datasets.mosaic(datasets, area).await
    }

    pub async fn orthophotos(&self, datasets: &[Dataset], area: &Area) -> Result<Mosaic<Colour>> {
        self.0.datasets.mosaic(datasets, area).await
    }

    /// Makes an elevation model whose heights, in metres, are worked out from each cell's column and row.
    pub async fn add_elevation(
        &self,
        name: &str,
        grid: Grid,
        height: impl Fn([u32; 2]) -> Option<f32> + Send + Sync + 'static,
        origin: &Origin,
    ) -> Result<Dataset> {
        self.0
            .datasets
            .add_raster(name, move |sink: TileSink<'_>| build_heights(grid, &height, sink), origin, |_| {})
            .await
    }

    /// Writes a dataset's files, such as a base map, into a folder. No file that is there already is changed.
    pub async fn export_files(&self, dataset: &str, folder: &Path) -> Result<usize> {
        self.0.datasets.export_files(&[dataset.to_owned()], None, folder).await
    }
}
