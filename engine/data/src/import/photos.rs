//! JPEG photos with a position. Those of one folder make one dataset.

use std::{io::Read, path::Path};

use futures_util::{StreamExt, future::BoxFuture, stream};
use muster_base::{Error, Result, blocking};
use muster_spatial::text::listed;

use super::{Import, Imported, Importer, has_extension, source::plain_name};
use crate::{
    DataFile, DatasetKind,
    datasets::{Examined, StagedFiles},
};

const MAX_PHOTO_BYTES: u64 = 256 << 20;
/// Each is decoded for its preview, which takes about 100 MB.
const MOST_AT_ONCE: usize = 4;

pub struct PhotoImporter;

impl Importer for PhotoImporter {
    fn description(&self) -> String {
        "a JPEG photo".into()
    }

    fn takes(&self, path: &Path) -> bool {
        has_extension(path, &["jpg", "jpeg"]) && !path.is_dir()
    }

    fn groups_files(&self) -> bool {
        true
    }

    fn import<'a>(&self, import: Import<'a>) -> BoxFuture<'a, Result<Imported>> {
        Box::pin(import_photos(import))
    }
}

/// Each photo goes to the store as it is read, so a folder may be far larger than memory.
async fn import_photos(import: Import<'_>) -> Result<Imported> {
    let mut description = import.datasets.describe(import.name(), DatasetKind::Images, import.origin)?;
    let mut staged = StagedFiles::new(import.datasets.begin_staging().await);
    let mut skipped = Vec::new();
    let mut skipped_names = Vec::new();
    let mut files = import.source.paths().to_vec();
    files.sort();
    let at_once = std::thread::available_parallelism().map_or(1, usize::from).min(MOST_AT_ONCE);
    let reads = stream::iter(files.clone()).map(|path| blocking(move || read(&path))).buffered(at_once);
    let mut reads = reads.zip(stream::iter(files.iter().zip(1u32..))).boxed();
    while let Some((read, (path, done))) = reads.next().await {
        match read {
            Ok((file, _)) if !staged.takes(&file.name) => {
                skipped.push(Error::file(path, "its name is too long, or another photo has it"));
            }
            Ok((file, photo)) => staged.add(vec![(file, Some(photo))]).await?,
            Err(error) => skipped.push(error),
        }
        if skipped.len() > skipped_names.len() {
            skipped_names.push(path.file_name().unwrap_or_default().display());
        }
        (import.report)(done as f32 / files.len() as f32);
    }
    if staged.is_empty() {
        return Err(Error::refused(Vec::from_iter(skipped.iter().map(Error::to_string)).join("\n")));
    }
    if !skipped.is_empty() {
        description
            .warnings
            .push(format!("photos left out, since they cannot be read or placed: {}", listed(skipped_names)));
    }
    let level = staged.publish(import.datasets, description).await?;
    Ok(Imported { datasets: vec![import.datasets.with_photos_cast(level).await?], skipped, warnings: Vec::new() })
}

fn read(path: &Path) -> Result<(DataFile, Examined)> {
    let mut bytes = Vec::new();
    let size = std::fs::File::open(path).and_then(|file| file.take(MAX_PHOTO_BYTES).read_to_end(&mut bytes));
    if size.map_err(|cause| Error::file(path, muster_spatial::cloud::CloudError::from(cause)))? as u64
        == MAX_PHOTO_BYTES
    {
        return Err(Error::file(path, format_args!("a photo must be smaller than {} MiB", MAX_PHOTO_BYTES >> 20)));
    }
    let photo = Examined::read(&bytes).map_err(|cause| Error::file(path, cause))?;
    Ok((DataFile::new(plain_name(path), bytes, photo.tagged.shot.region()), photo))
}
