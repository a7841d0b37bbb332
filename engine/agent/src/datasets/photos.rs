//! Datasets of photographs.

use std::{
    io::Read,
    path::{Path, PathBuf},
};

use muster_spatial::photo::{Pixels, Shot};

use super::{
    DataFile, DatasetKind, Description, Imported, Origin,
    files::Bundle,
    manifest::{Content, FileEntry},
    source::ends_in,
};
use crate::{Agent, Error, Result, error::blocking};

const MAX_PHOTO_BYTES: u64 = 256 << 20;

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Photo {
    /// The id of the dataset that has the file. In a union, that is a member.
    pub dataset: String,
    pub name: String,
    pub shot: Shot,
    /// Whether its bytes are here.
    pub held: bool,
}

fn read(path: &Path) -> Result<(DataFile, Shot)> {
    let mut bytes = Vec::new();
    let size = std::fs::File::open(path).and_then(|file| file.take(MAX_PHOTO_BYTES).read_to_end(&mut bytes));
    if size.map_err(|cause| Error::file(path, muster_spatial::cloud::CloudError::from(cause)))? as u64
        == MAX_PHOTO_BYTES
    {
        return Err(Error::file(path, format_args!("a photo must be smaller than {} MiB", MAX_PHOTO_BYTES >> 20)));
    }
    let shot = Shot::read(&bytes).map_err(|cause| Error::file(path, cause))?;
    // The name must do on any system that the team exports it to.
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let name = name.trim_start_matches('.').replace(|c: char| c.is_control() || "\\:".contains(c), "_");
    Ok((DataFile::new(name, bytes, shot.region()), shot))
}

/// For a picture that has no tags, such as a simulated one: it is shown from above, over the box that it was given.
fn shot_over(entry: &FileEntry) -> Option<Shot> {
    let bounds = entry.bounds.filter(|_| ends_in(Path::new(&entry.name), &["jpg", "jpeg", "png"]))?;
    let [south_west, south_east, north_east, north_west] = bounds.corners();
    let footprint = Some([north_west, north_east, south_east, south_west]);
    Some(Shot { place: bounds.centre(), altitude_m: None, heading_deg: None, footprint, taken_at: None })
}

impl Agent {
    /// Each photo goes to the store as it is read, so a folder may be far larger than memory.
    pub(super) async fn import_photos(
        &self,
        name: &str,
        files: &[PathBuf],
        origin: &Origin,
        mut report: impl FnMut(f32),
    ) -> Result<Imported> {
        let description = self.describe(name, DatasetKind::Images, origin)?;
        let (mut bundle, mut skipped, mut files) = (Bundle::new(self.making().await), Vec::new(), files.to_vec());
        files.sort();
        for (path, done) in files.iter().zip(1u32..) {
            let own = path.clone();
            match blocking(move || read(&own)).await {
                Ok((file, _)) if !bundle.takes(&file.name) => {
                    skipped.push(Error::file(path, "its name is too long, or another photo has it"));
                }
                Ok((file, shot)) => bundle.add(vec![(file, Some(shot))]).await?,
                Err(error) => skipped.push(error),
            }
            report(done as f32 / files.len() as f32);
        }
        if bundle.is_empty() {
            let causes = Vec::from_iter(skipped.iter().map(Error::to_string));
            return Err(Error::refused(if causes.is_empty() {
                "name at least one photo".into()
            } else {
                causes.join("\n")
            }));
        }
        Ok(Imported { datasets: vec![bundle.publish(self, description).await?], skipped, ..Imported::default() })
    }

    /// A dataset's photos. They are known once its manifest is here, which is the first thing that a fetch brings.
    #[doc(hidden)]
    pub async fn photos(&self, dataset: &str) -> Result<Vec<Photo>> {
        let (index, mut photos) = (self.0.sync.index(), Vec::new());
        for part in Description::find(&index, dataset)?.parts(&index) {
            let Some(manifest) = self.manifest(&part).await? else { continue };
            let here = self.0.store.held(&manifest.hashes()).await?;
            let shots = if let Content::Photos(_, shots) = &manifest.content { shots.as_slice() } else { &[] };
            for (number, (entry, patches)) in manifest.files().enumerate() {
                photos.extend(shots.get(number).cloned().or_else(|| shot_over(entry)).map(|shot| Photo {
                    dataset: part.id().to_owned(),
                    name: entry.name.clone(),
                    shot,
                    held: manifest.patches[patches].iter().all(|patch| here.contains(&patch.hash)),
                }));
            }
        }
        Ok(photos)
    }

    /// A picture among a dataset's files, the right way up, and shrunk until no side is longer than `longest_side`.
    #[doc(hidden)]
    pub async fn photo_pixels(&self, dataset: &str, name: &str, longest_side: u32) -> Result<Pixels> {
        let lacking = || Error::refused(format_args!("the photo {name} is not here; fetch its dataset"));
        let (bytes, path) = (self.file(dataset, name).await?.ok_or_else(lacking)?, PathBuf::from(name));
        blocking(move || Pixels::decode(&bytes, longest_side).map_err(|cause| Error::file(&path, cause))).await
    }
}
