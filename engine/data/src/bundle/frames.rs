//! The bundle's format: a line that names it and its version, then frames, of which the last says that it is the last.
//!
//! A frame is its length and its CRC-32, as little-endian 32-bit numbers, and then itself in postcard.

use std::{
    fs::File,
    io::{self, BufReader, ErrorKind, Read, Write},
    path::{Path, PathBuf},
};

use muster_base::{Error, Remedy, Result};
use muster_proto::{DocName, history::Revision, sync::Batch, wire::MAX_MESSAGE_BYTES};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

const HEADING: &[u8] = b"muster bundle 1\n";
const NAME_BYTES: usize = "muster bundle ".len();

#[derive(Serialize, Deserialize)]
pub(super) enum Frame {
    /// Its revisions follow, parents first.
    Document {
        name: DocName,
        private: bool,
    },
    Revisions(Batch),
    /// Its manifest follows, then its patches. Its description is in a document before it.
    Dataset {
        id: String,
    },
    Blob(#[serde(with = "serde_bytes")] Vec<u8>),
    End,
}

pub(super) fn write_heading(to: &mut impl Write) -> io::Result<()> {
    to.write_all(HEADING)
}

impl Frame {
    pub(super) fn write(&self, to: &mut impl Write) -> io::Result<()> {
        let bytes = postcard::to_stdvec(self).map_err(io::Error::other)?;
        to.write_all([bytes.len() as u32, crc32fast::hash(&bytes)].map(u32::to_le_bytes).as_flattened())?;
        to.write_all(&bytes)
    }
}

/// A frame that has passed its checks.
pub(super) enum Item {
    Document { name: DocName, private: bool },
    Revisions(DocName, Vec<Revision>),
    Dataset { id: String },
    Blob(Vec<u8>),
}

pub(super) struct Reader {
    path: PathBuf,
    file: BufReader<File>,
    document: Option<DocName>,
}

impl Reader {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let mut file = BufReader::new(File::open(path).map_err(|cause| Error::file(path, cause))?);
        let mut heading = Vec::new();
        file.by_ref().take(HEADING.len() as u64).read_to_end(&mut heading).map_err(|cause| Error::file(path, cause))?;
        match heading.strip_prefix(&HEADING[..NAME_BYTES]) {
            _ if heading == HEADING => Ok(Self { path: path.to_owned(), file, document: None }),
            Some([b'1', b'\r']) => {
                Err(Error::file(path, "this bundle was copied as text, which damaged it; copy it again"))
            }
            Some([b'1'..=b'9', b'\n' | b'0'..=b'9']) => {
                Err(Error::file(path, "a newer version of Muster made this bundle; upgrade to read it"))
            }
            _ => Err(Error::file(path, "this is not a bundle").with(Remedy::WriteBundle)),
        }
    }

    /// `None` at the end.
    pub(super) fn next(&mut self) -> Result<Option<Item>> {
        self.item().map_err(|cause| match cause.kind() {
            ErrorKind::UnexpectedEof => Error::file(&self.path, "this bundle is truncated; copy it again"),
            ErrorKind::InvalidData => Error::file(&self.path, format_args!("this bundle is damaged: {cause}")),
            _ => Error::file(&self.path, cause),
        })
    }

    fn item(&mut self) -> io::Result<Option<Item>> {
        let damaged = |what: &str| io::Error::new(ErrorKind::InvalidData, what);
        let mut numbers = [[0; 4]; 2];
        self.file.read_exact(numbers.as_flattened_mut())?;
        let ([length, checksum], mut bytes) = (numbers.map(u32::from_le_bytes), Vec::new());
        if length as usize > MAX_MESSAGE_BYTES {
            return Err(damaged("a part is past the size limit"));
        }
        if self.file.by_ref().take(length.into()).read_to_end(&mut bytes)? < length as usize {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        let frame =
            Some(&bytes).filter(|it| crc32fast::hash(it) == checksum).and_then(|it| postcard::from_bytes(it).ok());
        Ok(Some(match frame.ok_or_else(|| damaged("a part has the wrong checksum"))? {
            Frame::Document { name, private } => Item::Document { name: self.document.insert(name).clone(), private },
            Frame::Revisions(batch) => {
                let doc = self.document.clone().ok_or_else(|| damaged("it has revisions of no document"))?;
                let revisions = batch.unpack(&doc).filter(|all| all.par_iter().all(Revision::is_genuine));
                Item::Revisions(doc, revisions.ok_or_else(|| damaged("a revision has a wrong hash or signature"))?)
            }
            Frame::Dataset { id } => Item::Dataset { id },
            Frame::Blob(bytes) => Item::Blob(bytes),
            Frame::End if self.file.read(&mut [0])? > 0 => return Err(damaged("it goes on after its end")),
            Frame::End => return Ok(None),
        }))
    }
}
