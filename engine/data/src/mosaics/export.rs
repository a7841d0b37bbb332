//! Writing rasters, or the top of clouds, as one GeoTIFF.

use std::{path::Path, sync::Arc};

use muster_base::{Error, Result, blocking};
use muster_spatial::{
    Crs, Region,
    cloud::Exported,
    raster::{Cell, Colour, Target, Values},
};

use super::Area;
use crate::{Dataset, DatasetKind, Datasets, Description};

impl Datasets {
    /// Nothing is written unless every cell that was asked for is held here.
    pub(crate) async fn export_raster(
        &self,
        mut parts: Vec<Description>,
        region: Option<&Region>,
        crs: Option<&Crs>,
        path: &Path,
    ) -> Result<Exported> {
        let first = parts.first().ok_or_else(|| Error::refused("name at least one dataset"))?.clone();
        let values = if first.kind == DatasetKind::Orthophoto { Values::Colours } else { Values::Heights };
        for part in &parts {
            if !part.kind.is_terrain() && !part.kind.is_raster() {
                return Err(Error::refused(format_args!(
                    "{} is neither a raster nor a point cloud, so it makes no GeoTIFF",
                    part.name
                )));
            }
            if part.kind != first.kind && [part.kind, first.kind].contains(&DatasetKind::Change) {
                return Err(Error::refused(format_args!(
                    "of {} and {}, only one is a comparison; export them apart",
                    first.name, part.name
                )));
            }
            if part.kind.is_terrain() != first.kind.is_terrain() {
                return Err(Error::refused(format_args!(
                    "of {} and {}, one has heights and one colours; export them apart",
                    first.name, part.name
                )));
            }
        }
        let index = self.knowledge.index();
        parts.retain(|part| {
            region.is_none_or(|region| !region.intersection(&part.clone().placed(&index).0.footprint).is_empty())
        });
        for part in &parts {
            self.check_held(part, region).await?;
        }
        let (datasets, mut sources) = (self.present(parts).await?, Vec::new());
        for dataset in &datasets {
            sources.push(self.tile_source(dataset).await?);
        }
        let grids = Vec::from_iter(
            datasets.iter().zip(&sources).map(|(dataset, source)| (dataset.name.as_str(), source.grid())),
        );
        let target = Arc::new(Target::new(&grids, values, region, crs).map_err(|error| error.in_file(path))?);
        match values {
            Values::Heights => self.write_tiles::<f32>(&datasets, &target, path).await?,
            Values::Colours => self.write_tiles::<Colour>(&datasets, &target, path).await?,
        }
        Ok(Exported { points: 0, size: Some(target.grid.size()), warnings: target.warnings.clone() })
    }

    /// If this stops early, so does the writer, which then leaves no file.
    async fn write_tiles<C: Cell>(&self, datasets: &[Dataset], target: &Arc<Target>, path: &Path) -> Result<()> {
        let (sender, mut tiles) = tokio::sync::mpsc::channel(4);
        let (grid, path, captured) =
            (target.grid.clone(), path.to_owned(), datasets.iter().map(|it| it.captured).min().flatten());
        let writing =
            blocking(move || Ok(grid.write::<C>(&path, captured, std::iter::from_fn(|| tiles.blocking_recv()))?));
        let filling = async move {
            for (key, bounds) in target.tiles()? {
                let area = Area { boxes: Vec::from_iter(bounds), spacing_m: 0.0, is_for_drawing: false };
                let (mosaic, target) = (self.mosaic::<C>(datasets, &area).await?, target.clone());
                let tile =
                    blocking(move || Ok(target.fill(key, &mosaic)?.map(|tile| tile.for_tiff()).transpose()?)).await?;
                if sender.send(tile).await.is_err() {
                    break;
                }
            }
            Ok(())
        };
        let (written, filled): (_, Result<()>) = tokio::join!(writing, filling);
        filled.and(written)
    }
}
