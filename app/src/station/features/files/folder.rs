//! A folder's contents, as the chooser lists them.

use std::path::{Path, PathBuf};

pub(super) struct FolderEntry {
    pub(super) name: PathBuf,
    /// `None` for a folder.
    pub(super) bytes: Option<u64>,
}

#[derive(Default)]
pub(super) struct Folder {
    pub(super) path: PathBuf,
    /// Folders first.
    pub(super) entries: Vec<FolderEntry>,
    /// Why it cannot be read.
    pub(super) fault: Option<String>,
}

impl Folder {
    /// The drives, cards and sticks, by their whole paths. Its own path is empty. This may block.
    pub(super) fn drives() -> Self {
        let places = if cfg!(windows) {
            Vec::from_iter(('A'..='Z').map(|letter| PathBuf::from(format!("{letter}:\\"))))
        } else {
            let user = std::env::var_os("USER").unwrap_or_default();
            let own = ["/media", "/run/media"].map(|folder| Path::new(folder).join(&user));
            let folders = own.into_iter().chain(["/mnt".into(), "/Volumes".into()]);
            let mounts = folders.flat_map(|folder| folder.read_dir().into_iter().flatten().flatten());
            mounts.map(|mount| mount.path()).chain(["/".into()]).collect()
        };
        let entries = places.into_iter().filter(|place| place.is_dir()).map(|name| FolderEntry { name, bytes: None });
        Self { entries: entries.collect(), ..Self::default() }
    }

    /// This may block. An empty path stands for the working folder.
    pub(super) fn read(path: &Path) -> Self {
        let path = std::path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.to_owned());
        let listing = std::fs::read_dir(&path);
        let fault = listing.as_ref().err().map(|error| format!("This folder cannot be read: {error}"));
        let names = listing.into_iter().flatten().flatten().map(|entry| entry.file_name());
        let mut entries =
            Vec::from_iter(names.filter(|name| !name.as_encoded_bytes().starts_with(b".")).filter_map(|name| {
                let facts = path.join(&name).metadata().ok()?;
                Some(FolderEntry { name: name.into(), bytes: (!facts.is_dir()).then_some(facts.len()) })
            }));
        entries.sort_by_cached_key(|entry| (entry.bytes.is_some(), entry.name.to_string_lossy().to_lowercase()));
        Self { path, entries, fault }
    }
}
