//! Importing the files of a folder as they are finished.
//!
//! The folder is polled, which also works on a network share or a memory card, where no events come.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    fs,
    path::{Path, PathBuf},
    sync::Arc,
    time::{Duration, Instant, UNIX_EPOCH},
};

use muster_base::{Error, Result, blocking};
use muster_data::{
    Origin,
    import::{Importers, Source},
};
use muster_spatial::cloud::Placement;
use muster_store::Home;
use serde::{Deserialize, Serialize};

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
        files_of(path).iter().filter_map(|file| fs::metadata(file).ok()).fold(Self::default(), |sum, file| {
            let modified =
                file.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok()).unwrap_or_default();
            Self { bytes: sum.bytes + file.len(), modified_ns: sum.modified_ns.max(modified.as_nanos() as u64) }
        })
    }
}

/// A file, or those in a bag's folder.
fn files_of(path: &Path) -> Vec<PathBuf> {
    path.read_dir().map_or(vec![path.into()], |entries| entries.flatten().map(|entry| entry.path()).collect())
}

/// The files under a folder. One that is imported whole, as a bag's is, counts as one file.
fn contents(folder: &Path, home: &Path, importers: &Importers) -> Vec<PathBuf> {
    let (mut found, mut open, mut budget) = (Vec::new(), vec![(folder.to_owned(), 0)], 0..MAX_ENTRIES);
    while let Some((folder, depth)) = open.pop() {
        for (entry, _) in folder.read_dir().into_iter().flatten().flatten().zip(&mut budget) {
            let (name, path) = (entry.file_name().to_string_lossy().to_lowercase(), entry.path());
            if name.starts_with('.') || UNFINISHED.iter().any(|end| name.ends_with(end)) || path == home {
                continue;
            }
            if path.is_file() || (path.is_dir() && importers.all().iter().any(|importer| importer.takes(&path))) {
                found.push(path);
            } else if entry.file_type().is_ok_and(|kind| kind.is_dir()) && depth < MAX_DEPTH {
                open.push((path, depth + 1));
            }
        }
    }
    found.sort();
    found
}

/// Leaves out what a program has open for writing. Linux tells only of this user's programs, and other Unixes of none.
#[cfg(not(windows))]
fn keep_closed(paths: &mut Vec<PathBuf>) {
    let entries = |folder: PathBuf| folder.read_dir().into_iter().flatten().flatten();
    let handles = entries("/proc".into()).flat_map(|process| entries(process.path().join("fd")));
    let writing = handles.filter(|handle| handle.metadata().is_ok_and(|link| !link.permissions().readonly()));
    let open = HashSet::<PathBuf>::from_iter(writing.filter_map(|handle| fs::read_link(handle.path()).ok()));
    paths.retain(|path| !files_of(path).iter().any(|file| open.contains(file)));
}

/// Leaves out what a program has open for writing. Such a file cannot be opened by one who shares it with readers only.
#[cfg(windows)]
fn keep_closed(paths: &mut Vec<PathBuf>) {
    use std::os::windows::fs::OpenOptionsExt;
    const FILE_SHARE_READ: u32 = 1;
    const ERROR_SHARING_VIOLATION: i32 = 32;
    let is_open = |file: &PathBuf| {
        let opened = fs::File::options().read(true).share_mode(FILE_SHARE_READ).open(file);
        opened.is_err_and(|error| error.raw_os_error() == Some(ERROR_SHARING_VIOLATION))
    };
    paths.retain(|path| !files_of(path).iter().any(is_open));
}

pub struct FolderWatch {
    folder: PathBuf,
    home_folder: PathBuf,
    home: Arc<Home>,
    importers: Importers,
    imported: BTreeMap<String, Version>,
    /// Since when each other file has been as it is. `None` once that version has been refused.
    waiting: HashMap<PathBuf, (Version, Option<Instant>)>,
    /// The files that have been named in the log as not imported.
    passed_over: HashSet<PathBuf>,
}

impl FolderWatch {
    fn finished(&mut self) -> Vec<Source> {
        let (before, mut quiet) = (std::mem::take(&mut self.waiting), Vec::new());
        for path in contents(&self.folder, &self.home_folder, &self.importers) {
            let version = Version::of(&path);
            let is_known = self.importers.all().iter().any(|importer| importer.takes_unasked(&path));
            if !is_known && self.passed_over.len() < MAX_ENTRIES && self.passed_over.insert(path.clone()) {
                tracing::warn!("{}: it is of no known kind, and is passed over", path.display());
            }
            if version.bytes > 0 && is_known && self.imported.get(path.to_string_lossy().as_ref()) != Some(&version) {
                let same = before.get(&path).filter(|(earlier, _)| *earlier == version);
                let since = same.map_or(Some(Instant::now()), |(_, since)| *since);
                quiet.extend(since.filter(|since| since.elapsed() >= QUIET).map(|_| path.clone()));
                self.waiting.insert(path, (version, since));
            }
        }
        if !quiet.is_empty() {
            keep_closed(&mut quiet);
        }
        let mut sources = Source::sort(&quiet, self.importers.all());
        let is_group = |source: &Source| source.importer().is_some_and(|importer| importer.groups_files());
        sources.retain(|source| !(is_group(source) && self.more_are_coming(source.paths())));
        sources
    }

    fn more_are_coming(&self, photos: &[PathBuf]) -> bool {
        let age = |path| Some(self.waiting.get(path)?.1?.elapsed());
        let beside = |path: &&PathBuf| (path.parent(), path.extension()) == (photos[0].parent(), photos[0].extension());
        photos.iter().all(|photo| age(photo) < Some(PHOTO_RUN))
            && self.waiting.keys().filter(beside).any(|path| age(path).is_some_and(|age| age < QUIET))
    }

    pub fn new(folder: &Path, home: Arc<Home>, importers: Importers) -> Result<Self> {
        let real = |path: &Path| {
            let real = path.read_dir().and_then(|_| fs::canonicalize(path));
            real.map_err(|cause| Error::file(path, format_args!("cannot be watched: {cause}")))
        };
        let folder = real(folder)?;
        let home_folder = real(home.path())?;
        if folder == home_folder {
            return Err(Error::file(&folder, "cannot be watched: it is the agent's home"));
        }
        let imported = home.read_json(RECORD)?.unwrap_or_default();
        Ok(Self {
            folder,
            home_folder,
            home,
            importers,
            imported,
            waiting: HashMap::new(),
            passed_over: HashSet::new(),
        })
    }

    /// Watches for as long as it is awaited.
    pub async fn run(mut self) {
        loop {
            let Ok((finished, polled)) = blocking(move || Ok((self.finished(), self))).await else { return };
            self = polled;
            for source in finished {
                self.import(&source).await;
            }
            tokio::time::sleep(POLL).await;
        }
    }

    async fn import(&mut self, source: &Source) {
        let paths = source.paths();
        let versions = Vec::from_iter(paths.iter().filter_map(|path| Some((path, self.waiting.get(path)?.0))));
        // It may have been written to again while others were imported.
        if versions.iter().any(|(path, version)| Version::of(path) != *version) {
            return;
        }
        let stem = |path: &PathBuf| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let name =
            if let [first, .., last] = paths { Some(format!("{} to {}", stem(first), stem(last))) } else { None };
        match self.importers.import_unattended(source, name.as_deref(), Placement::AsDeclared, &Origin::default()).await
        {
            Ok(_) => {
                self.imported
                    .extend(versions.iter().map(|(path, version)| (path.to_string_lossy().into_owned(), *version)));
                self.home.write_json(RECORD, &self.imported).unwrap_or_else(|error| tracing::warn!("{error}"));
            }
            Err(error) => {
                tracing::warn!("{error}; it is tried again if it changes");
                self.waiting.extend(versions.into_iter().map(|(path, version)| (path.clone(), (version, None))));
            }
        }
    }
}
