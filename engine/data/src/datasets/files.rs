//! Datasets that are a list of files, such as photographs.

use std::{
    collections::HashSet,
    io::{Read, Write},
    path::Path,
};

use muster_base::{Draft, Error, Result, blocking};
use muster_proto::{BlobHash, transfer::BlobRef};
use muster_spatial::{
    Region,
    photo::{PhotoError, Shot, Tagged, preview},
};

use super::{
    Dataset, Description, Manifest, Origin,
    file_summary::FileSummary,
    manifest::{Content, FileEntry, is_plain_name},
    staging::Staging,
};
use crate::{DatasetKind, Datasets};

/// A lost link costs at most one patch.
const PATCH_BYTES: usize = 512 << 10;

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DataFile {
    /// A plain file name, with no folder.
    pub name: String,
    pub bytes: Vec<u8>,
    /// The ground that it shows. If that is empty, every fetch includes the file, whatever its region.
    pub footprint: Region,
}

impl DataFile {
    pub fn new(name: String, bytes: Vec<u8>, footprint: Region) -> Self {
        Self { name, bytes, footprint }
    }
}

/// A file whose patches are all in the store.
#[derive(Clone)]
pub(super) struct StoredFile {
    pub(super) name: String,
    pub(super) footprint: Region,
    pub(super) patches: Vec<BlobRef>,
}

/// The files of a dataset that is being made. Their bytes are in the store already.
pub(crate) struct StagedFiles {
    staging: Staging,
    entries: Vec<FileEntry>,
    shots: Vec<Option<Shot>>,
    summary: FileSummary,
    patches: Vec<BlobRef>,
    /// Each with the number of its file.
    previews: Vec<(u32, BlobRef)>,
}

/// What is worked out of a photo before it is stored.
pub(crate) struct Examined {
    pub(crate) tagged: Tagged,
    preview: Option<Vec<u8>>,
}

impl Examined {
    /// It decodes the picture, which takes a while.
    pub(crate) fn read(jpeg: &[u8]) -> Result<Self, PhotoError> {
        Ok(Self { tagged: Tagged::read(jpeg)?, preview: preview(jpeg).filter(|bytes| bytes.len() <= PATCH_BYTES) })
    }
}

impl StagedFiles {
    pub(crate) fn new(staging: Staging) -> Self {
        let (entries, shots, summary, patches, previews) = Default::default();
        Self { staging, entries, shots, summary, patches, previews }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub(crate) fn takes(&self, name: &str) -> bool {
        is_plain_name(name) && self.entries.iter().all(|entry| entry.name != name)
    }

    pub(crate) async fn add(&mut self, files: Vec<(DataFile, Option<Examined>)>) -> Result<()> {
        let (mut patches, mut previewed, mut previews) = (Vec::new(), Vec::new(), Vec::new());
        for (DataFile { name, bytes, footprint }, photo) in files {
            let (tagged, preview) = photo.map(|photo| (photo.tagged, photo.preview)).unzip();
            if let Some(preview) = preview.flatten() {
                previewed.push(self.entries.len() as u32);
                previews.push(preview);
            }
            let pieces = bytes.chunks(PATCH_BYTES).map(<[u8]>::to_vec);
            let bounds = footprint.bounds();
            self.summary.add(&name, footprint, tagged.as_ref());
            self.entries.push(FileEntry { name, patches: pieces.len() as u32, bounds });
            self.shots.push(tagged.map(|tagged| tagged.shot));
            patches.extend(pieces);
        }
        let count = patches.len();
        patches.extend(previews);
        let mut stored = self.staging.store_patches(patches).await?;
        self.previews.extend(previewed.into_iter().zip(stored.split_off(count)));
        self.patches.extend(stored);
        Ok(())
    }

    /// Adds a file that may be far larger than memory. `report` is told the share that is done.
    pub(crate) async fn add_large(
        &mut self,
        name: String,
        path: &Path,
        footprint: Region,
        report: &mut (dyn FnMut(f32) + Send),
    ) -> Result<()> {
        const GROUP_BYTES: u64 = 32 * PATCH_BYTES as u64;
        let failed = |cause: std::io::Error| Error::file(path, cause);
        let (mut file, before) = (std::fs::File::open(path).map_err(failed)?, self.patches.len());
        let groups = file.metadata().map_err(failed)?.len().div_ceil(GROUP_BYTES);
        for done in 1..=groups {
            let mut bytes = Vec::new();
            tokio::task::block_in_place(|| Read::take(&mut file, GROUP_BYTES).read_to_end(&mut bytes))
                .map_err(failed)?;
            self.patches
                .extend(self.staging.store_patches(bytes.chunks(PATCH_BYTES).map(<[u8]>::to_vec).collect()).await?);
            report(done as f32 / groups as f32);
        }
        let bounds = footprint.bounds();
        self.summary.add(&name, footprint, None);
        self.entries.push(FileEntry { name, patches: (self.patches.len() - before) as u32, bounds });
        self.shots.push(None);
        Ok(())
    }

    pub(crate) async fn publish(self, datasets: &Datasets, description: Description) -> Result<Dataset> {
        let description = blocking(move || Ok(self.summary.describe(description))).await?;
        let content = match self.shots.into_iter().collect() {
            Some(shots) => Content::Photos(self.entries, shots),
            None => Content::Files(self.entries),
        };
        let mut manifest = Manifest { patches: self.patches, content };
        // Photos that the team has from before there were previews stay one dataset.
        let is_known = datasets.is_described(&description.name, &manifest)?;
        let (numbers, previews): (Vec<_>, Vec<_>) = self.previews.into_iter().unzip();
        match manifest.content {
            Content::Photos(files, shots) if !is_known && !previews.is_empty() => {
                manifest.patches.splice(0..0, previews);
                manifest.content = Content::PreviewedPhotos(files, shots, numbers);
                datasets.publish(description, manifest, self.staging).await
            }
            _ => {
                let unused = Vec::from_iter(previews.iter().map(|preview| preview.hash));
                datasets.publish(description, manifest, self.staging.leaving(&unused)).await
            }
        }
    }
}

impl Datasets {
    /// Makes a dataset of any kind but a point cloud, and tells the team.
    pub async fn add_files(
        &self,
        name: &str,
        kind: DatasetKind,
        files: Vec<DataFile>,
        origin: &Origin,
    ) -> Result<Dataset> {
        let mut names = HashSet::new();
        if let Some(file) = files.iter().find(|file| !is_plain_name(&file.name) || !names.insert(&file.name)) {
            return Err(Error::refused(format_args!("{:?} is not a plain file name, or is given twice", file.name)));
        }
        if kind == DatasetKind::PointCloud || kind.is_raster() || files.is_empty() {
            return Err(Error::refused(
                "a dataset of files needs at least one, and cannot be a point cloud or a raster",
            ));
        }
        let (description, mut staged) =
            (self.describe(name, kind, origin)?, StagedFiles::new(self.begin_staging().await));
        let with_tags = move |file: DataFile| {
            let tagged = (kind == DatasetKind::Images).then(|| Examined::read(&file.bytes).ok()).flatten();
            (file, tagged)
        };
        let files = blocking(move || Ok(files.into_iter().map(with_tags).collect()));
        staged.add(files.await?).await?;
        staged.publish(self, description).await
    }

    /// The files of a dataset that reach into a region, or all of them. A footprint comes back as the box around it.
    pub async fn files(&self, dataset: &str, region: Option<&Region>) -> Result<Vec<DataFile>> {
        let mut files = Vec::new();
        for file in self.stored_files(dataset, region).await? {
            files.push(self.read_file(file).await?);
        }
        Ok(files)
    }

    /// The same, without reading them. It fails unless they are all here.
    pub(super) async fn stored_files(&self, dataset: &str, region: Option<&Region>) -> Result<Vec<StoredFile>> {
        let mut files = Vec::new();
        let index = self.knowledge.index();
        for part in Description::find(&index, dataset)?.parts(&index) {
            let manifest = self.manifest(&part).await?.ok_or_else(|| part.not_held(""))?;
            if manifest.cloud().is_some() {
                return Err(Error::refused(format_args!("{} is a point cloud, and has no files", part.name)));
            }
            if manifest.raster().is_some() {
                return Err(Error::refused(format_args!("{} is a raster, and has no files", part.name)));
            }
            let held = self.store.held_blobs(&manifest.hashes()).await?;
            for (entry, patches) in manifest.files().filter(|(entry, _)| entry.reaches(region)) {
                let patches = manifest.patches[patches].to_vec();
                if !patches.iter().all(|patch| held.contains(&patch.hash)) {
                    return Err(part.not_held("part of "));
                }
                let footprint = entry.bounds.and_then(|bounds| Region::from_bounds(bounds).ok()).unwrap_or_default();
                files.push(StoredFile { name: entry.name.clone(), footprint, patches });
            }
        }
        Ok(files)
    }

    pub(super) async fn read_file(&self, StoredFile { name, footprint, patches }: StoredFile) -> Result<DataFile> {
        let mut bytes = Vec::new();
        for patch in patches {
            bytes.extend(self.verified_blob(patch.hash).await?);
        }
        Ok(DataFile { name, bytes, footprint })
    }

    /// One file of a dataset. `None` if it has no such file, or that is not here.
    pub async fn file(&self, dataset: &str, name: &str) -> Result<Option<Vec<u8>>> {
        match self.manifest(&Description::find(&self.knowledge.index(), dataset)?).await? {
            Some(manifest) => self.file_if_held(&manifest, name).await,
            None => Ok(None),
        }
    }

    pub(crate) async fn file_if_held(&self, manifest: &Manifest, name: &str) -> Result<Option<Vec<u8>>> {
        let Some(patches) = manifest.patches_of(name) else { return Ok(None) };
        self.joined_if_held(patches).await
    }

    pub(super) async fn joined_if_held(&self, patches: &[BlobRef]) -> Result<Option<Vec<u8>>> {
        let (hashes, mut bytes) = (Vec::from_iter(patches.iter().map(|patch| patch.hash)), Vec::new());
        let held = self.store.held_blobs(&hashes).await?;
        for hash in hashes {
            if !held.contains(&hash) {
                return Ok(None);
            }
            bytes.extend(self.verified_blob(hash).await?);
        }
        Ok(Some(bytes))
    }

    /// Writes datasets' files into a folder, and returns their number. No file that is there already is changed.
    ///
    /// Only a patch is in memory at a time.
    pub async fn export_files(&self, datasets: &[String], region: Option<&Region>, folder: &Path) -> Result<usize> {
        let mut files = Vec::new();
        for dataset in datasets {
            files.extend(self.stored_files(dataset, region).await?);
        }
        let made = || std::fs::create_dir_all(folder).and_then(|()| muster_base::sync_folder_of(folder));
        tokio::task::block_in_place(made).map_err(|cause| Error::file(folder, cause))?;
        let count = files.len();
        for file in files {
            self.write_new(&folder.join(&file.name), &file.patches).await?;
        }
        Ok(count)
    }

    async fn write_new(&self, path: &Path, patches: &[BlobRef]) -> Result<()> {
        if path.exists() {
            let is_same = tokio::task::block_in_place(|| is_made_of(path, patches));
            return is_same
                .then_some(())
                .ok_or_else(|| Error::file(path, "another file has this name; choose another folder"));
        }
        let mut draft = Draft::beside(path)?;
        for patch in patches {
            let bytes = self.verified_blob(patch.hash).await?;
            tokio::task::block_in_place(|| draft.write_all(&bytes)).map_err(|cause| draft.failed(cause))?;
        }
        blocking(move || draft.finish()).await
    }
}

fn is_made_of(path: &Path, patches: &[BlobRef]) -> bool {
    let Ok(mut file) = std::fs::File::open(path) else { return false };
    let length: u64 = patches.iter().map(|patch| u64::from(patch.bytes)).sum();
    file.metadata().is_ok_and(|there| there.len() == length)
        && patches.iter().all(|patch| {
            let mut bytes = vec![0; patch.bytes as usize];
            file.read_exact(&mut bytes).is_ok() && BlobHash::of(&bytes) == patch.hash
        })
}
