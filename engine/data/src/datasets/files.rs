//! Datasets that are a list of files, such as photographs.

use std::{collections::HashSet, path::Path};

use muster_base::{Error, Result, blocking};
use muster_proto::transfer::BlobRef;
use muster_spatial::{Region, photo::Shot};

use super::{
    Dataset, Description, Manifest, Origin,
    manifest::{Content, FileEntry, is_plain_name},
    staging::Staging,
};
use crate::{DatasetKind, Datasets};

/// A lost link costs at most one patch.
const PATCH_BYTES: usize = 512 << 10;
/// The footprint goes to everyone, so that of a thousand photos must not be a thousand outlines.
const MAX_CORNERS: usize = 1000;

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

/// The files of a dataset that is being made. Their bytes are in the store already.
pub(crate) struct StagedFiles {
    staging: Staging,
    entries: Vec<FileEntry>,
    shots: Vec<Option<Shot>>,
    footprints: Vec<Region>,
    patches: Vec<BlobRef>,
}

impl StagedFiles {
    pub(crate) fn new(staging: Staging) -> Self {
        Self { staging, entries: Vec::new(), shots: Vec::new(), footprints: Vec::new(), patches: Vec::new() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub(crate) fn takes(&self, name: &str) -> bool {
        is_plain_name(name) && self.entries.iter().all(|entry| entry.name != name)
    }

    pub(crate) async fn add(&mut self, files: Vec<(DataFile, Option<Shot>)>) -> Result<()> {
        let mut patches = Vec::new();
        for (DataFile { name, bytes, footprint }, shot) in files {
            let pieces = bytes.chunks(PATCH_BYTES).map(<[u8]>::to_vec);
            self.entries.push(FileEntry { name, patches: pieces.len() as u32, bounds: footprint.bounds() });
            self.footprints.push(footprint);
            self.shots.push(shot);
            patches.extend(pieces);
        }
        self.patches.extend(self.staging.store_patches(patches).await?);
        Ok(())
    }

    pub(crate) async fn publish(self, datasets: &Datasets, description: Description) -> Result<Dataset> {
        let united = blocking(move || {
            let exact = Region::union(&self.footprints);
            Ok((exact.bounds(), exact.coarsened(MAX_CORNERS)))
        });
        let (bounds, footprint) = united.await?;
        let content = match self.shots.into_iter().collect() {
            Some(shots) => Content::Photos(self.entries, shots),
            None => Content::Files(self.entries),
        };
        let description = Description { bounds, footprint, ..description };
        datasets.publish(description, Manifest { patches: self.patches, content }, self.staging).await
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
        if kind == DatasetKind::PointCloud || files.is_empty() {
            return Err(Error::refused("a dataset of files needs at least one, and cannot be a point cloud"));
        }
        let (description, mut staged) =
            (self.describe(name, kind, origin)?, StagedFiles::new(self.begin_staging().await));
        let with_shot = move |file: DataFile| {
            let shot = (kind == DatasetKind::Images).then(|| Shot::read(&file.bytes).ok()).flatten();
            (file, shot)
        };
        let files = blocking(move || Ok(files.into_iter().map(with_shot).collect()));
        staged.add(files.await?).await?;
        staged.publish(self, description).await
    }

    /// The files of a dataset that reach into a region, or all of them. A footprint comes back as the box around it.
    pub async fn files(&self, dataset: &str, region: Option<&Region>) -> Result<Vec<DataFile>> {
        let mut files = Vec::new();
        let index = self.knowledge.index();
        for part in Description::find(&index, dataset)?.parts(&index) {
            let manifest = self.manifest(&part).await?.ok_or_else(|| part.not_held(""))?;
            if manifest.cloud().is_some() {
                return Err(Error::refused(format_args!("{} is a point cloud, and has no files", part.name)));
            }
            for (entry, patches) in manifest.files().filter(|(entry, _)| entry.reaches(region)) {
                let mut bytes = Vec::new();
                for patch in &manifest.patches[patches] {
                    bytes.extend(self.verified_blob(patch.hash).await?);
                }
                let footprint = entry.bounds.and_then(|bounds| Region::from_bounds(bounds).ok()).unwrap_or_default();
                files.push(DataFile { name: entry.name.clone(), bytes, footprint });
            }
        }
        Ok(files)
    }

    /// One file of a dataset. `None` if it has no such file, or that is not here.
    pub async fn file(&self, dataset: &str, name: &str) -> Result<Option<Vec<u8>>> {
        match self.manifest(&Description::find(&self.knowledge.index(), dataset)?).await? {
            Some(manifest) => self.file_if_held(&manifest, name).await,
            None => Ok(None),
        }
    }

    pub(crate) async fn file_if_held(&self, manifest: &Manifest, name: &str) -> Result<Option<Vec<u8>>> {
        let Some((_, patches)) = manifest.files().find(|(entry, _)| entry.name == name) else { return Ok(None) };
        let (hashes, mut bytes) =
            (Vec::from_iter(manifest.patches[patches].iter().map(|patch| patch.hash)), Vec::new());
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
    pub async fn export_files(&self, datasets: &[String], region: Option<&Region>, folder: &Path) -> Result<usize> {
        let (mut files, folder) = (Vec::new(), folder.to_owned());
        for dataset in datasets {
            files.extend(self.files(dataset, region).await?);
        }
        blocking(move || {
            std::fs::create_dir_all(&folder).map_err(|cause| Error::file(&folder, cause))?;
            for file in &files {
                let path = folder.join(&file.name);
                if std::fs::read(&path).is_ok_and(|there| there != file.bytes) {
                    return Err(Error::file(&path, "another file has this name; choose another folder"));
                }
                std::fs::write(&path, &file.bytes).map_err(|cause| Error::file(&path, cause))?;
            }
            Ok(files.len())
        })
        .await
    }
}
