//! Point cloud files, in the formats that `muster_spatial` reads.

use std::path::Path;

use futures_util::future::BoxFuture;
use muster_base::{Result, blocking};
use muster_spatial::cloud::{self, SealedCloud, Workspace};

use super::{Import, Imported, Importer, REPORT_PERIOD, has_extension};

/// Points beyond this wait in a scratch file.
const MEMORY_BYTES: usize = 256 << 20;

pub struct CloudImporter;

impl Importer for CloudImporter {
    fn description(&self) -> String {
        format!("a {} file", cloud::format_names())
    }

    fn takes(&self, path: &Path) -> bool {
        has_extension(path, &cloud::format_extensions()) && !path.is_dir()
    }

    fn import<'a>(&self, import: Import<'a>) -> BoxFuture<'a, Result<Imported>> {
        Box::pin(import_cloud(import))
    }
}

/// Stops the threads when the future that waits for them is dropped.
struct CancelOnDrop(Workspace);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

async fn import_cloud(import: Import<'_>) -> Result<Imported> {
    let watched = CancelOnDrop(Workspace::new(import.scratch_folder, MEMORY_BYTES));
    let workspace = watched.0.clone();
    let path = import.source.path().to_owned();
    let placement = import.placement.clone();
    let datum = import.origin.height_datum;
    let mut sealing = std::pin::pin!(blocking(move || Ok(SealedCloud::read(&path, &placement, datum, &workspace)?)));
    let sealed = loop {
        let outcome = tokio::time::timeout(REPORT_PERIOD, &mut sealing).await;
        (import.report)(watched.0.share_done());
        if let Ok(sealed) = outcome {
            break sealed?;
        }
    };
    Ok(import.datasets.publish_cloud(import.name(), sealed, import.origin).await?.into())
}
