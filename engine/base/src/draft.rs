//! Writing a file so that a crash or a full disk leaves the old one as it was.

use std::{
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use tempfile::NamedTempFile;

use crate::{Error, Result};

/// Takes its name when it is finished, and vanishes if it is dropped before that.
pub struct Draft {
    path: PathBuf,
    file: BufWriter<NamedTempFile>,
}

impl Draft {
    pub fn beside(path: &Path) -> Result<Self> {
        let file = muster_spatial::draft::beside(path).map_err(|cause| Error::file(path, cause))?;
        Ok(Self { path: path.to_owned(), file: BufWriter::new(file) })
    }

    /// Names the file that was asked for, and not the temporary one.
    pub fn failed(&self, cause: io::Error) -> Error {
        match cause.kind() {
            io::ErrorKind::StorageFull => Error::file(&self.path, "its disk is full"),
            kind => Error::file(&self.path, kind),
        }
    }

    pub fn finish(mut self) -> Result<()> {
        self.file
            .flush()
            .and_then(|()| self.file.get_ref().as_file().sync_all())
            .map_err(|cause| self.failed(cause))?;
        self.file.into_parts().0.persist(&self.path).map_err(|cause| Error::file(&self.path, cause.error))?;
        muster_spatial::draft::sync_folder_of(&self.path).map_err(|cause| Error::file(&self.path, cause))
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
