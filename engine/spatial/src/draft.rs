//! Writing a file beside its target and renaming it at the end, so that a failure leaves an older file whole.

use std::{
    fs::File,
    io::{self, Write},
    path::Path,
};

use tempfile::NamedTempFile;

/// Its errors do not name the temporary file.
pub fn beside(path: &Path) -> io::Result<NamedTempFile> {
    let folder = folder_of(path);
    if !folder.is_dir() {
        return Err(io::Error::other("there is no such folder"));
    }
    let builder = &mut tempfile::Builder::new();
    // The same as for any new file: the umask applies.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    builder.tempfile_in(folder).map_err(|error| error.kind().into())
}

pub(crate) fn finish(draft: NamedTempFile, path: &Path) -> io::Result<()> {
    draft.as_file().sync_all()?;
    draft.persist(path).map_err(|error| error.error)?;
    sync_folder_of(path)
}

/// Writes a file so that a failure leaves an older one whole.
pub fn replace(path: &Path, bytes: impl AsRef<[u8]>) -> io::Result<()> {
    let mut draft = beside(path)?;
    draft.write_all(bytes.as_ref())?;
    finish(draft, path)
}

/// Writes a small file in place, and returns once it is on its disk. The path may be a device, such as `/dev/stdout`.
pub fn write(path: &Path, bytes: impl AsRef<[u8]>) -> io::Result<()> {
    let mut file = File::create(path)?;
    file.write_all(bytes.as_ref())?;
    if !file.metadata()?.is_file() {
        return Ok(());
    }
    file.sync_all()?;
    sync_folder_of(path)
}

/// A file's new name is in its folder. Until that is on the disk too, a stick that is pulled out does not have the file.
pub fn sync_folder_of(path: &Path) -> io::Result<()> {
    // Windows does not open a folder as a file, and some file systems do not sync one.
    let Ok(folder) = File::open(folder_of(path)) else { return Ok(()) };
    match folder.sync_all() {
        Err(error) if matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported) => Ok(()),
        synced => synced,
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
