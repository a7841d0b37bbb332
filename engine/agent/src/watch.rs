//! Importing the files of a folder as they are finished.
//!
//! The folder is polled, which also works on a network share or a memory card, where no events come.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    fs,
    path::{Path, PathBuf},
    time::{Duration, Instant, UNIX_EPOCH},
};

use muster_spatial::cloud::Placement;
use serde::{Deserialize, Serialize};

use crate::{Agent, Error, Origin, Result, Source, datasets::ends_in, error::blocking, ros::is_bag};

const POLL: Duration = Duration::from_millis(500);
/// A file must have stayed the same for this long.
const QUIET: Duration = Duration::from_secs(2);
/// Photos wait this long at most for others that are coming, to make one dataset with them.
const PHOTO_RUN: Duration = Duration::from_secs(30);
const MAX_DEPTH: usize = 8;
const MAX_ENTRIES: usize = 100_000;
/// How programs name a file that they will rename once it is whole.
const UNFINISHED: [&str; 7] = ["~", ".part", ".partial", ".tmp", ".temp", ".crdownload", ".filepart"];
/// In the home: what has been imported, so that a restart does not do it again.
const RECORD: &str = "watched.json";

/// What changes when a file is written to. For a bag's folder, that of all its files.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Version {
    bytes: u64,
    modified_ns: u64,
}

impl Version {
    fn of(path: &Path) -> Self {
        let files =
            path.read_dir().map_or(vec![path.into()], |entries| entries.flatten().map(|entry| entry.path()).collect());
        files.iter().filter_map(|file| fs::metadata(file).ok()).fold(Self::default(), |sum, file| {
            let modified =
                file.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok()).unwrap_or_default();
            Self { bytes: sum.bytes + file.len(), modified_ns: sum.modified_ns.max(modified.as_nanos() as u64) }
        })
    }
}

/// The files under a folder. A bag's folder counts as one file.
fn contents(folder: &Path, home: &Path) -> Vec<PathBuf> {
    let (mut found, mut open, mut budget) = (Vec::new(), vec![(folder.to_owned(), 0)], 0..MAX_ENTRIES);
    while let Some((folder, depth)) = open.pop() {
        for (entry, _) in folder.read_dir().into_iter().flatten().flatten().zip(&mut budget) {
            let (name, path) = (entry.file_name().to_string_lossy().to_lowercase(), entry.path());
            if name.starts_with('.') || UNFINISHED.iter().any(|end| name.ends_with(end)) || path == home {
                continue;
            }
            if path.is_file() || (path.is_dir() && is_bag(&path)) {
                found.push(path);
            } else if entry.file_type().is_ok_and(|kind| kind.is_dir()) && depth < MAX_DEPTH {
                open.push((path, depth + 1));
            }
        }
    }
    found.sort();
    found
}

/// The files that programs have open for writing, and their folders. Only Linux tells, and only of this user's programs.
fn being_written() -> HashSet<PathBuf> {
    let entries = |folder: PathBuf| folder.read_dir().into_iter().flatten().flatten();
    let handles = entries("/proc".into()).flat_map(|process| entries(process.path().join("fd")));
    let writing = handles.filter(|handle| handle.metadata().is_ok_and(|link| !link.permissions().readonly()));
    let files = writing.filter_map(|handle| fs::read_link(handle.path()).ok());
    files.flat_map(|file| file.parent().map(Path::to_owned).into_iter().chain([file])).collect()
}

fn is_data(path: &PathBuf) -> bool {
    let sources = Source::sort(std::slice::from_ref(path));
    // A bag's metadata stands for the folder around it, whose files are taken one by one if that is the watched folder.
    let known = matches!(sources[..], [Source::Cloud(_) | Source::Photos { .. }]) && !ends_in(path, &["yaml"]);
    known || ends_in(path, &["geojson"])
}

fn paths_of(source: &Source) -> &[PathBuf] {
    match source {
        Source::Photos { files, .. } => files,
        Source::Cloud(path) | Source::Region(path) | Source::Unknown(path) => std::slice::from_ref(path),
    }
}

struct Watch {
    folder: PathBuf,
    home: PathBuf,
    imported: BTreeMap<String, Version>,
    /// Since when each other file has been as it is. `None` once that version has been refused.
    waiting: HashMap<PathBuf, (Version, Option<Instant>)>,
}

impl Watch {
    fn finished(&mut self) -> Vec<Source> {
        let (before, mut quiet) = (std::mem::take(&mut self.waiting), Vec::new());
        for path in contents(&self.folder, &self.home) {
            let version = Version::of(&path);
            if version.bytes > 0
                && is_data(&path)
                && self.imported.get(path.to_string_lossy().as_ref()) != Some(&version)
            {
                let same = before.get(&path).filter(|(earlier, _)| *earlier == version);
                let since = same.map_or(Some(Instant::now()), |(_, since)| *since);
                quiet.extend(since.filter(|since| since.elapsed() >= QUIET).map(|_| path.clone()));
                self.waiting.insert(path, (version, since));
            }
        }
        let busy = if quiet.is_empty() { HashSet::new() } else { being_written() };
        quiet.retain(|path| !busy.contains(path));
        let mut sources = Source::sort(&quiet);
        sources.retain(|source| !matches!(source, Source::Photos { files, .. } if self.more_are_coming(files)));
        sources
    }

    fn more_are_coming(&self, photos: &[PathBuf]) -> bool {
        let age = |path| Some(self.waiting.get(path)?.1?.elapsed());
        let beside = |path: &&PathBuf| (path.parent(), path.extension()) == (photos[0].parent(), photos[0].extension());
        photos.iter().all(|photo| age(photo) < Some(PHOTO_RUN))
            && self.waiting.keys().filter(beside).any(|path| age(path).is_some_and(|age| age < QUIET))
    }
}

impl Agent {
    pub(crate) fn start_watching(&self, folder: &Path) -> Result<()> {
        let real = |path: &Path| path.read_dir().and_then(|_| fs::canonicalize(path));
        let [folder, home] = [folder, self.0.home.path()]
            .map(|path| real(path).map_err(|cause| Error::file(path, format_args!("cannot be watched: {cause}"))));
        let (folder, home, imported) = (folder?, home?, self.0.home.read_json(RECORD)?.unwrap_or_default());
        if folder == home {
            return Err(Error::file(&folder, "cannot be watched: it is the agent's home"));
        }
        self.spawn(self.clone().watch(Watch { folder, home, imported, waiting: HashMap::new() }));
        Ok(())
    }

    async fn watch(self, mut watch: Watch) {
        loop {
            let Ok((finished, polled)) = blocking(move || Ok((watch.finished(), watch))).await else { return };
            watch = polled;
            for source in finished {
                self.take_watched(&mut watch, &source).await;
            }
            tokio::time::sleep(POLL).await;
        }
    }

    async fn take_watched(&self, watch: &mut Watch, source: &Source) {
        let paths = paths_of(source);
        let versions = Vec::from_iter(paths.iter().filter_map(|path| Some((path, watch.waiting.get(path)?.0))));
        // It may have been written to again while others were imported.
        if versions.iter().any(|(path, version)| Version::of(path) != *version) {
            return;
        }
        let stem = |path: &PathBuf| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let name =
            if let [first, .., last] = paths { Some(format!("{} to {}", stem(first), stem(last))) } else { None };
        match self.take_in(name.as_deref(), source, Placement::AsDeclared, &Origin::default()).await {
            Ok(_) => {
                watch
                    .imported
                    .extend(versions.iter().map(|(path, version)| (path.to_string_lossy().into_owned(), *version)));
                self.0.home.write_json(RECORD, &watch.imported).unwrap_or_else(|error| tracing::warn!("{error}"));
            }
            Err(error) => {
                tracing::warn!("{error}; it is tried again if it changes");
                watch.waiting.extend(versions.into_iter().map(|(path, version)| (path.clone(), (version, None))));
            }
        }
    }
}
