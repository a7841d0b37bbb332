//! The list of a dataset's patches. The signed description names its hash, and it names theirs.

use std::{ops::Range, sync::Arc};

use muster_base::{Error, Remedy, Result};
use muster_proto::{
    BlobHash,
    transfer::{BlobRef, MAX_BLOB_BYTES},
};
use muster_spatial::{Bounds, Region, cloud::CloudIndex, matching::Correction, photo::Shot, raster::RasterIndex};
use serde::{Deserialize, Serialize};

use super::Description;
use crate::{Datasets, matching::corrections};

/// The first byte of a manifest; postcard follows. Manifests are stored for good, so a change to a kind of content needs a
/// new version. New kinds go last.
const VERSION: u8 = 1;

#[derive(Serialize, Deserialize)]
pub(crate) struct Manifest {
    /// In the order in which they should travel.
    pub(crate) patches: Vec<BlobRef>,
    pub(super) content: Content,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Content {
    /// One node for each patch.
    Cloud(Arc<CloudIndex>),
    /// Each file takes the next patches.
    Files(Vec<FileEntry>),
    /// Files with a shot for each, so that the photos can be shown on the map before they have arrived.
    Photos(Vec<FileEntry>, Vec<Shot>),
    /// One tile for each patch.
    Raster(Arc<RasterIndex>),
    /// The same as `Photos`, after one patch of preview for each of the files with these numbers, which rise.
    PreviewedPhotos(Vec<FileEntry>, Vec<Shot>, Vec<u32>),
}

#[derive(Serialize, Deserialize)]
pub(super) struct FileEntry {
    pub(super) name: String,
    pub(super) patches: u32,
    pub(super) bounds: Option<Bounds>,
}

impl FileEntry {
    pub(super) fn reaches(&self, region: Option<&Region>) -> bool {
        region.zip(self.bounds).is_none_or(|(region, bounds)| region.touches(&bounds))
    }
}

/// Whether a name, which may come from a peer, stays in the folder that it is written to.
pub(super) fn is_plain_name(name: &str) -> bool {
    (1..=255).contains(&name.len())
        && !name.starts_with('.')
        && !name.contains(|c: char| c.is_control() || "/\\:".contains(c))
}

impl Manifest {
    pub(super) fn encode(&self) -> Result<Vec<u8>> {
        postcard::to_io(self, vec![VERSION]).map_err(Error::refused)
    }

    fn decode(bytes: &[u8]) -> Result<Self, String> {
        let Some((&VERSION, body)) = bytes.split_first() else {
            return Err("a newer version of Muster made it".into());
        };
        let manifest: Self = postcard::from_bytes(body).map_err(|error| error.to_string())?;
        let expected = match &manifest.content {
            Content::Cloud(index) => index.check().map(|()| index.nodes().len()).map_err(|error| error.to_string())?,
            Content::Raster(index) => index.check().map(|()| index.tiles().len()).map_err(|error| error.to_string())?,
            Content::Photos(files, shots) | Content::PreviewedPhotos(files, shots, _)
                if shots.len() != files.len() || !shots.iter().all(Shot::is_sound) =>
            {
                return Err("a photo's position is not sound".into());
            }
            Content::PreviewedPhotos(files, _, numbers)
                if !numbers.is_sorted_by(|a, b| a < b)
                    || numbers.last().is_some_and(|it| *it as usize >= files.len()) =>
            {
                return Err("its previews are not those of its photos".into());
            }
            Content::Files(files) | Content::Photos(files, _) | Content::PreviewedPhotos(files, ..) => {
                let on_earth = |bounds: Bounds| bounds.corners().iter().all(|corner| corner.is_on_earth());
                if !files.iter().all(|file| is_plain_name(&file.name) && file.bounds.is_none_or(on_earth)) {
                    return Err("a file's name or place is not sound".into());
                }
                manifest.previewed().len() + files.iter().map(|file| file.patches as usize).sum::<usize>()
            }
        };
        let sized = manifest.patches.iter().all(|patch| (1..=MAX_BLOB_BYTES).contains(&patch.bytes));
        (sized && expected == manifest.patches.len()).then_some(manifest).ok_or("its patches do not add up".into())
    }

    pub(crate) fn cloud(&self) -> Option<&Arc<CloudIndex>> {
        if let Content::Cloud(index) = &self.content { Some(index) } else { None }
    }

    pub(crate) fn raster(&self) -> Option<&Arc<RasterIndex>> {
        if let Content::Raster(index) = &self.content { Some(index) } else { None }
    }

    /// For each of its first patches, the number of the file that it is the preview of.
    fn previewed(&self) -> &[u32] {
        if let Content::PreviewedPhotos(.., numbers) = &self.content { numbers } else { &[] }
    }

    pub(crate) fn previews(&self) -> &[BlobRef] {
        &self.patches[..self.previewed().len()]
    }

    /// The number of the patch that is the preview of the file with this number.
    pub(super) fn preview_of(&self, file: usize) -> Option<usize> {
        self.previewed().binary_search(&(file as u32)).ok()
    }

    pub(super) fn shots(&self) -> &[Shot] {
        match &self.content {
            Content::Photos(_, shots) | Content::PreviewedPhotos(_, shots, _) => shots,
            _ => &[],
        }
    }

    /// `None` if it has no such file.
    pub(crate) fn patches_of(&self, name: &str) -> Option<&[BlobRef]> {
        self.files().find(|(entry, _)| entry.name == name).map(|(_, patches)| &self.patches[patches])
    }

    /// Each file, with the numbers of its patches.
    pub(super) fn files(&self) -> impl Iterator<Item = (&FileEntry, Range<usize>)> {
        let files = match &self.content {
            Content::Files(files) | Content::Photos(files, _) | Content::PreviewedPhotos(files, ..) => files.as_slice(),
            Content::Cloud(_) | Content::Raster(_) => &[],
        };
        files.iter().scan(self.previewed().len(), |end, file| {
            let start = std::mem::replace(end, *end + file.patches as usize);
            Some((file, start..*end))
        })
    }

    pub(crate) fn hashes(&self) -> Vec<BlobHash> {
        self.patches.iter().map(|patch| patch.hash).collect()
    }

    /// The numbers of the patches that may hold data in `region`; with `None`, of all.
    pub(crate) fn within(&self, region: Option<&Region>) -> Vec<usize> {
        if let Some(index) = self.raster() {
            return region.map_or_else(|| (0..self.patches.len()).collect(), |region| index.within(region));
        }
        let Some(index) = self.cloud() else {
            let files = Vec::from_iter(self.files().enumerate().filter(|(_, (file, _))| file.reaches(region)));
            let previews = files.iter().filter_map(|(number, _)| self.preview_of(*number));
            return previews.chain(files.iter().flat_map(|(_, (_, patches))| patches.clone())).collect();
        };
        (0..self.patches.len())
            .filter(|&node| region.is_none_or(|region| region.touches(&index.nodes()[node].bounds)))
            .collect()
    }
}

impl Datasets {
    /// A cloud's octree is where its corrections put it.
    pub(crate) async fn manifest(&self, dataset: &Description) -> Result<Option<Manifest>> {
        let aligned = corrections::aligned(&self.knowledge.index(), &dataset.iri);
        self.manifest_with(dataset, aligned.map(|aligned| aligned.correction)).await
    }

    /// Fails unless all that a dataset has in a region is here.
    pub(crate) async fn check_held(&self, dataset: &Description, region: Option<&Region>) -> Result<()> {
        let manifest = self.manifest(dataset).await?.ok_or_else(|| dataset.not_held(""))?;
        let wanted = Vec::from_iter(manifest.within(region).into_iter().map(|patch| manifest.patches[patch].hash));
        let held = self.store.held_blobs(&wanted).await?;
        if wanted.iter().all(|hash| held.contains(hash)) { Ok(()) } else { Err(dataset.not_held("part of ")) }
    }

    pub(crate) async fn manifest_with(
        &self,
        dataset: &Description,
        correction: Option<Correction>,
    ) -> Result<Option<Manifest>> {
        let Some(blob) = dataset.manifest else { return Ok(None) };
        let unreadable =
            |cause| Error::refused(format_args!("the manifest of {} cannot be read: {cause}", dataset.name));
        let decode = |bytes: Vec<u8>| {
            if BlobHash::of(&bytes) != blob.hash {
                return Err(unreadable("it has the wrong hash".into()).with(Remedy::RepairStore));
            }
            let mut manifest = Manifest::decode(&bytes).map_err(unreadable)?;
            if let (Content::Cloud(index), Some(correction)) = (&mut manifest.content, correction) {
                match index.corrected(&correction) {
                    Ok(corrected) => *index = corrected.into(),
                    Err(cause) => tracing::warn!("the correction of {} is not applied: {cause}", dataset.name),
                }
            }
            Ok(manifest)
        };
        self.store.blob(blob.hash).await?.map(decode).transpose()
    }
}
