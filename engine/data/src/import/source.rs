//! Sorting the paths that a user opens or drops into things to import.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use muster_spatial::{Region, raster::is_raster_file, text::listed};

use super::Importer;

/// A camera's card has its photos two folders down, as in `DCIM/100MEDIA`.
const MAX_FOLDER_DEPTH: usize = 3;

pub(super) const HEIF: &[&str] = &["heic", "heif", "hif", "avif"];
pub(super) const HEIF_ADVICE: &str = "HEIC photos are not read: save them as JPEG, with their location";

/// A file, a folder, or files that belong together.
#[derive(Clone)]
pub struct Source {
    name: String,
    /// Never empty.
    paths: Vec<PathBuf>,
    importer: Option<&'static dyn Importer>,
    /// The other files in the folder that was opened, each as a path within it.
    left_out: Vec<PathBuf>,
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Source").field("name", &self.name).field("paths", &self.paths).finish_non_exhaustive()
    }
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|known| own.eq_ignore_ascii_case(known)))
}

fn folder_name(folder: &Path) -> String {
    let folder = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
    folder.file_name().map_or("Photos".into(), |name| name.to_string_lossy().into_owned())
}

impl Source {
    /// Named after the file's stem.
    pub fn single(path: &Path, importer: Option<&'static dyn Importer>) -> Self {
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Self { name, paths: vec![path.to_owned()], importer, left_out: Vec::new() }
    }

    /// Sorts paths that come together. Each folder of photos is one source, and so are photos from one folder.
    ///
    /// This reads folders, so it may block.
    pub fn sort(paths: &[PathBuf], importers: &[&'static dyn Importer]) -> Vec<Self> {
        let mut sources = Vec::<Self>::new();
        for path in paths {
            let importer = importers.iter().copied().find(|importer| importer.takes(path));
            if importer.is_none() && path.is_dir() {
                let mut left_out = Vec::new();
                let mut groups = groups_under(path, MAX_FOLDER_DEPTH, importers, &mut left_out);
                if groups.is_empty() {
                    groups.push(Self::single(path, None));
                }
                for file in left_out {
                    let beside = groups.iter().position(|group| group.path().parent() == file.parent());
                    groups[beside.unwrap_or(0)].left_out.push(file.strip_prefix(path).unwrap_or(&file).to_owned());
                }
                sources.extend(groups);
                continue;
            }
            match sources.iter_mut().find(|source| source.belongs_with(path)) {
                Some(group) if group.paths.contains(path) => {}
                Some(group) => {
                    group.name = folder_name(&path.with_file_name("."));
                    group.paths.push(path.clone());
                }
                None => sources.push(Self::single(path, importer)),
            }
        }
        sources
    }

    fn belongs_with(&self, path: &Path) -> bool {
        self.importer.is_some_and(|importer| {
            importer.groups_files() && self.path().parent() == path.parent() && importer.takes(path)
        })
    }

    /// The name that its dataset gets.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The first, if there are several.
    pub fn path(&self) -> &Path {
        &self.paths[0]
    }

    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// The names of the files that were passed over in its folder, if any.
    pub(super) fn left_out(&self) -> Option<String> {
        let names = listed(self.left_out.iter().map(|path| path.display()));
        let advice = if self.left_out.iter().any(|path| has_extension(path, HEIF)) { HEIF_ADVICE } else { "" };
        (!names.is_empty()).then(|| if advice.is_empty() { names } else { format!("{names}. {advice}") })
    }

    /// What a warning about it is put down to: its file, or the folder of its files.
    pub(super) fn place(&self) -> &Path {
        let is_folder = self.paths.len() > 1 || !self.left_out.is_empty();
        self.path().parent().filter(|_| is_folder && self.importer.is_some()).unwrap_or(self.path())
    }

    /// `None` if no importer knows it by its name.
    pub fn importer(&self) -> Option<&'static dyn Importer> {
        self.importer
    }

    /// Whether it is named as a region's file is. GeoJSON can also be imported, as buildings.
    pub fn may_be_region(&self) -> bool {
        has_extension(self.path(), Region::EXTENSIONS) && !self.path().is_dir() && !is_raster_file(self.path())
    }
}

/// A source for each group of files in a folder, and in those up to `depth` below it. All else goes into `left_out`.
fn groups_under(
    folder: &Path,
    depth: usize,
    importers: &[&'static dyn Importer],
    left_out: &mut Vec<PathBuf>,
) -> Vec<Source> {
    let Ok(entries) = std::fs::read_dir(folder) else {
        left_out.push(folder.to_owned());
        return Vec::new();
    };
    let shown = entries.flatten().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut paths = Vec::from_iter(shown.map(|entry| entry.path()));
    paths.sort();
    let (folders, mut files): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| path.is_dir());
    let mut groups = Vec::new();
    for &importer in importers.iter().filter(|importer| importer.groups_files()) {
        let paths = Vec::from_iter(files.extract_if(.., |file| importer.takes(file)));
        if !paths.is_empty() {
            groups.push(Source { name: folder_name(folder), paths, importer: Some(importer), left_out: Vec::new() });
        }
    }
    left_out.extend(files);
    for inner in folders {
        if depth > 0 && !inner.is_symlink() {
            groups.extend(groups_under(&inner, depth - 1, importers, left_out));
        } else {
            left_out.push(inner);
        }
    }
    groups
}

/// A file's name, such that it will do on any system that the team exports it to.
pub(super) fn plain_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.trim_start_matches('.').replace(|c: char| c.is_control() || "\\:".contains(c), "_")
}
