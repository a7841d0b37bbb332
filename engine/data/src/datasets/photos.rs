//! Datasets of photographs.

use std::path::{Path, PathBuf};

use muster_base::{Error, Result, blocking};
use muster_spatial::photo::{Pixels, Shot};

use super::{Description, manifest::FileEntry};
use crate::{Datasets, import::has_extension};

/// A peer may have sent anything for a preview.
const MOST_PREVIEW_SIDE: u32 = 1024;

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Photo {
    /// The id of the dataset that has the file. In a union, that is a member.
    pub dataset: String,
    pub name: String,
    pub shot: Shot,
    /// Whether its bytes are here.
    pub held: bool,
    /// Whether its preview is.
    pub has_preview: bool,
}

/// For a picture that has no tags, such as a simulated one: it is shown from above, over the box that it was given.
fn shot_over(entry: &FileEntry) -> Option<Shot> {
    let bounds = entry.bounds.filter(|_| has_extension(Path::new(&entry.name), &["jpg", "jpeg", "png"]))?;
    let [south_west, south_east, north_east, north_west] = bounds.corners();
    let footprint = Some([north_west, north_east, south_east, south_west]);
    Some(Shot { place: bounds.centre(), altitude_m: None, heading_deg: None, footprint, taken_at: None })
}

async fn decode(bytes: Option<Vec<u8>>, name: &str, longest_side: u32) -> Result<Option<Pixels>> {
    let (Some(bytes), path) = (bytes, PathBuf::from(name)) else { return Ok(None) };
    blocking(move || Pixels::decode(&bytes, longest_side).map(Some).map_err(|cause| Error::file(&path, cause))).await
}

impl Datasets {
    /// A dataset's photos. They are known once its manifest is here, which is the first thing that a fetch brings.
    pub async fn photos(&self, dataset: &str) -> Result<Vec<Photo>> {
        let (index, mut photos) = (self.knowledge.index(), Vec::new());
        for part in Description::find(&index, dataset)?.parts(&index) {
            let Some(manifest) = self.manifest(&part).await? else { continue };
            let here = self.store.held_blobs(&manifest.hashes()).await?;
            let shots = manifest.shots();
            for (number, (entry, patches)) in manifest.files().enumerate() {
                photos.extend(shots.get(number).cloned().or_else(|| shot_over(entry)).map(|shot| Photo {
                    dataset: part.id().to_owned(),
                    name: entry.name.clone(),
                    shot,
                    held: manifest.patches[patches].iter().all(|patch| here.contains(&patch.hash)),
                    has_preview:
                        manifest.preview_of(number).is_some_and(|it| here.contains(&manifest.patches[it].hash)),
                }));
            }
        }
        Ok(photos)
    }

    /// `None` if it has none, or that is not here.
    pub async fn photo_preview(&self, dataset: &str, name: &str) -> Result<Option<Pixels>> {
        let Some(manifest) = self.manifest(&Description::find(&self.knowledge.index(), dataset)?).await? else {
            return Ok(None);
        };
        let preview = manifest.files().position(|(entry, _)| entry.name == name).and_then(|it| manifest.preview_of(it));
        let Some(patch) = preview else { return Ok(None) };
        decode(self.joined_if_held(&manifest.patches[patch..=patch]).await?, name, MOST_PREVIEW_SIDE).await
    }

    /// A picture among a dataset's files, the right way up, and shrunk until no side is longer than `longest_side`.
    pub async fn photo_pixels(&self, dataset: &str, name: &str, longest_side: u32) -> Result<Pixels> {
        let lacking = || Error::refused(format_args!("the photo {name} is not here; fetch its dataset"));
        self.photo_if_held(dataset, name, longest_side).await?.ok_or_else(lacking)
    }

    pub async fn photo_if_held(&self, dataset: &str, name: &str, longest_side: u32) -> Result<Option<Pixels>> {
        decode(self.file(dataset, name).await?, name, longest_side).await
    }
}
