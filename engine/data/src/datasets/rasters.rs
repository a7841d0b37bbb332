//! Datasets that are a pyramid of tiles.

use std::collections::HashMap;

use muster_base::{Error, Result, blocking};
use muster_spatial::{
    Region,
    cloud::{CloudError, Placement},
    raster::{BuiltRaster, RasterFile, TileSink, Values},
};

use super::{Dataset, Datasets, Description, Manifest, Origin, manifest::Content};
use crate::DatasetKind;

/// In a picture with larger cells not even a house can be made out.
const COARSEST_SEARCH_M: f64 = 5.0;

/// A footprint goes to everyone in the description.
const MOST_CORNERS: usize = 1500;

impl Datasets {
    /// Makes a dataset of the tiles that `make` gives. They go to the store as they come, and dropping the future stops it.
    pub async fn add_raster(
        &self,
        name: &str,
        make: impl FnOnce(TileSink<'_>) -> Result<BuiltRaster, CloudError> + Send + 'static,
        origin: &Origin,
        report: impl FnMut(f32) + Send,
    ) -> Result<Dataset> {
        self.publish_raster(self.describe(name, DatasetKind::Elevation, origin)?, make, None, report).await
    }

    /// `footprint` takes the place of the one that is traced.
    pub(crate) async fn publish_raster(
        &self,
        description: Description,
        make: impl FnOnce(TileSink<'_>) -> Result<BuiltRaster, CloudError> + Send + 'static,
        footprint: Option<&Region>,
        mut report: impl FnMut(f32) + Send,
    ) -> Result<Dataset> {
        let (sender, mut made) = tokio::sync::mpsc::channel(2);
        let making = blocking(move || {
            Ok(make(&mut |tiles, share| sender.blocking_send((tiles, share)).map_err(|_| CloudError::Cancelled))?)
        });
        let (mut staging, mut stored) = (self.begin_staging().await, HashMap::new());
        let storing = async {
            while let Some((tiles, share)) = made.recv().await {
                let (keys, patches): (Vec<_>, Vec<_>) = Vec::into_iter(tiles).unzip();
                stored.extend(keys.into_iter().zip(staging.store_patches(patches).await?));
                report(share);
            }
            Ok(())
        };
        let (built, ()) = tokio::try_join!(making, storing)?;
        let patches = built.index.tiles().iter().filter_map(|key| stored.get(key).copied()).collect();
        let mut description = description.of_raster(&built)?;
        description.footprint = footprint.map_or(description.footprint, |region| region.clone().trimmed(MOST_CORNERS));
        self.publish(description, Manifest { patches, content: Content::Raster(built.index.into()) }, staging).await
    }

    /// A new dataset of a raster's cells in a region.
    pub(super) async fn raster_subset(
        &self,
        name: &str,
        source: &str,
        region: &Region,
        origin: &Origin,
    ) -> Result<Dataset> {
        let folder = tempfile::tempdir().map_err(Error::refused)?;
        let path = folder.path().join("subset.tif");
        self.export(&[source.to_owned()], Some(region), None, &path).await?;
        let read =
            move |sink: TileSink<'_>| RasterFile::all_in(&path)?.remove(0).read(&Placement::AsDeclared, None, sink);
        self.add_raster(name, read, origin, |_| {}).await
    }
}

impl Description {
    fn of_raster(mut self, built: &BuiltRaster) -> Result<Self> {
        let (crs, cell_m) = (built.index.grid.crs(), built.index.grid.placed()?.cell_m());
        self.warnings.extend_from_slice(&built.warnings);
        match built.index.values {
            Values::Heights => self.height_datum = crs.height_datum().map(str::to_owned),
            Values::Colours => {
                self.kind = DatasetKind::Orthophoto;
                let why = match cell_m > COARSEST_SEARCH_M {
                    true => Some(format!("its pixels are {cell_m:.0} m across")),
                    false => built.is_scattered.then(|| "its pixels are scattered among gaps".into()),
                };
                self.seen = why.is_some().then(Region::default);
                self.warnings.extend(why.map(|why| format!("it does not count as searched, since {why}")));
            }
        }
        Ok(Self {
            footprint: built.footprint.clone(),
            bounds: Some(built.bounds),
            z_range: built.z_range_m,
            resolution_m: Some((cell_m * 1e4).round() / 1e4),
            crs: Some(crs.name().to_owned()),
            captured: self.captured.or(built.captured),
            ..self
        })
    }
}
