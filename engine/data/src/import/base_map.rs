//! MBTiles and PMTiles files, which are shared as they are.

use std::path::Path;

use futures_util::future::BoxFuture;
use muster_base::{Error, Result};
use muster_spatial::{Region, base_map};

use super::{Import, Imported, Importer, has_extension, source::plain_name};
use crate::{DatasetKind, datasets::StagedFiles};

pub struct BaseMapImporter;

impl Importer for BaseMapImporter {
    fn description(&self) -> String {
        "an MBTiles or PMTiles base map".into()
    }

    fn takes(&self, path: &Path) -> bool {
        has_extension(path, base_map::EXTENSIONS) && !path.is_dir()
    }

    fn takes_unasked(&self, _: &Path) -> bool {
        false
    }

    fn import<'a>(&self, import: Import<'a>) -> BoxFuture<'a, Result<Imported>> {
        Box::pin(async move {
            let path = import.source.path();
            let bounds =
                tokio::task::block_in_place(|| base_map::bounds(path)).map_err(|cause| Error::file(path, cause))?;
            let footprint = Region::from_bounds(bounds).map_err(|cause| Error::file(path, cause))?;
            let description = import.datasets.describe(import.name(), DatasetKind::BaseMap, import.origin)?;
            let mut staged = StagedFiles::new(import.datasets.begin_staging().await);
            staged.add_large(plain_name(path), path, footprint, import.report).await?;
            Ok(staged.publish(import.datasets, description).await?.into())
        })
    }
}
