//! Orthophotos and elevation models, as GeoTIFF or SRTM tiles.

use std::path::Path;

use futures_util::future::BoxFuture;
use muster_base::{Error, Result};
use muster_spatial::raster::{RasterFile, TileSink, is_raster_file};

use super::{Import, Imported, Importer};

pub struct RasterImporter;

impl Importer for RasterImporter {
    fn description(&self) -> String {
        "a GeoTIFF or an SRTM .hgt file".into()
    }

    fn takes(&self, path: &Path) -> bool {
        is_raster_file(path)
    }

    fn import<'a>(&self, import: Import<'a>) -> BoxFuture<'a, Result<Imported>> {
        Box::pin(import_rasters(import))
    }
}

async fn import_rasters(import: Import<'_>) -> Result<Imported> {
    let files = tokio::task::block_in_place(|| RasterFile::all_in(import.source.path()))?;
    let (count, mut imported) = (files.len(), Imported::default());
    for (number, file) in files.into_iter().enumerate() {
        let name = import.given_name.filter(|_| count == 1).map_or_else(|| file.name(), str::to_owned);
        let (placement, datum) = (import.placement.clone(), import.origin.height_datum);
        let read = move |sink: TileSink<'_>| file.read(&placement, datum, sink);
        let report = |share| (import.report)((number as f32 + share) / count as f32);
        match import.datasets.add_raster(&name, read, import.origin, report).await {
            Ok(dataset) => imported.datasets.push(dataset),
            Err(error) if count > 1 => {
                imported.skipped.push(error.reworded(|cause| Error::refused(format_args!("{name} in {cause}"))))
            }
            Err(error) => return Err(error),
        }
    }
    Ok(imported)
}
