//! Telling what kind of thing a path is, by its name.

use std::path::{Path, PathBuf};

const CLOUDS: [&str; 9] = ["las", "laz", "ply", "pcd", "xyz", "csv", "tsv", "txt", "pts"];
const PHOTOS: [&str; 2] = ["jpg", "jpeg"];
const REGIONS: [&str; 9] = ["geojson", "json", "kml", "kmz", "gpx", "wkt", "plan", "shp", "zip"];
/// A camera's card has its photos two folders down, as in `DCIM/100MEDIA`.
const MAX_FOLDER_DEPTH: usize = 3;

/// Something that a user opens or drops.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Source {
    /// A point cloud, or a ROS 2 bag: a file, or the folder that rosbag2 wrote.
    Cloud(PathBuf),
    /// JPEG files that make one dataset.
    Photos { name: String, files: Vec<PathBuf> },
    /// For [`muster_spatial::Region::from_argument`]. Importing GeoJSON makes buildings of it.
    Region(PathBuf),
    /// Importing it tries it as a cloud.
    Unknown(PathBuf),
}

pub(crate) fn ends_in(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|known| own.eq_ignore_ascii_case(known)))
}

pub(super) fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

fn folder_name(folder: &Path) -> String {
    let folder = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
    folder.file_name().map_or("Photos".into(), |name| name.to_string_lossy().into_owned())
}

impl Source {
    /// Sorts paths that come together. Each folder of photos is one source, and so are photos from one folder.
    ///
    /// This reads folders, so it may block.
    pub fn sort(paths: &[PathBuf]) -> Vec<Self> {
        let mut sources = Vec::new();
        for path in paths {
            if crate::ros::is_bag(path) {
                sources.push(Self::Cloud(path.clone()));
            } else if path.is_dir() {
                let before = sources.len();
                photo_folders(path, MAX_FOLDER_DEPTH, &mut sources);
                sources.extend((sources.len() == before).then(|| Self::Unknown(path.clone())));
            } else if ends_in(path, &PHOTOS) {
                let neighbours = sources.iter_mut().find_map(|source| match source {
                    Self::Photos { name, files } if files[0].parent() == path.parent() => Some((name, files)),
                    _ => None,
                });
                match neighbours {
                    Some((_, files)) if files.contains(path) => {}
                    Some((name, files)) => {
                        *name = folder_name(&path.with_file_name("."));
                        files.push(path.clone());
                    }
                    None => sources.push(Self::Photos { name: stem(path), files: vec![path.clone()] }),
                }
            } else if ends_in(path, &CLOUDS) {
                sources.push(Self::Cloud(path.clone()));
            } else if ends_in(path, &REGIONS) {
                sources.push(Self::Region(path.clone()));
            } else {
                sources.push(Self::Unknown(path.clone()));
            }
        }
        sources
    }

    /// The name that its dataset gets.
    pub fn name(&self) -> String {
        match self {
            Self::Photos { name, .. } => name.clone(),
            Self::Cloud(path) | Self::Region(path) | Self::Unknown(path) => stem(path),
        }
    }
}

fn photo_folders(folder: &Path, depth: usize, sources: &mut Vec<Source>) {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let shown = entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut paths = Vec::from_iter(shown.map(|entry| entry.path()));
    paths.sort();
    let (folders, mut files): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| path.is_dir());
    files.retain(|file| ends_in(file, &PHOTOS));
    sources.extend((!files.is_empty()).then(|| Source::Photos { name: folder_name(folder), files }));
    for inner in folders.iter().filter(|inner| depth > 0 && !inner.is_symlink()) {
        photo_folders(inner, depth - 1, sources);
    }
}
