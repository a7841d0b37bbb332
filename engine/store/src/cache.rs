//! A file that saves work at the next start, and may be lost at any time.
//!
//! It is a series of sections, each with its length and a CRC-32. It takes its name only once it is whole.

use std::{
    fs::{self, File},
    io::{self, BufReader, BufWriter, ErrorKind, Read, Write},
    path::{Path, PathBuf},
};

use crate::sqlite::RESERVE_BYTES;

/// A file with another heading is not read, so a new format needs no migration.
const HEADING: &[u8] = b"muster present 1\n";
const WORDS_AT_ONCE: usize = 16 << 10;

#[derive(Clone)]
pub struct Cache(PathBuf);

impl Cache {
    pub(crate) fn at(path: PathBuf) -> Self {
        Self(path)
    }

    fn draft(&self) -> PathBuf {
        self.0.with_extension("new")
    }

    pub fn exists(&self) -> bool {
        self.0.exists()
    }

    pub fn remove(&self) {
        fs::remove_file(&self.0).ok();
    }

    pub fn read(&self) -> io::Result<CacheReader> {
        fs::remove_file(self.draft()).ok();
        let file = File::open(&self.0)?;
        let mut reader = CacheReader { most: file.metadata()?.len(), file: BufReader::new(file) };
        let heading: [u8; HEADING.len()] = reader.array()?;
        if heading == HEADING { Ok(reader) } else { Err(ErrorKind::InvalidData.into()) }
    }

    /// `bytes` is about how much `write` writes. The room that documents need on the disk is left free.
    pub fn write(&self, bytes: usize, write: impl FnOnce(&mut CacheWriter) -> io::Result<()>) -> io::Result<()> {
        if fs4::available_space(self.0.parent().unwrap_or(Path::new(".")))? < bytes as u64 + RESERVE_BYTES {
            return Err(ErrorKind::StorageFull.into());
        }
        let (mut options, draft) = (File::options(), self.draft());
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let mut writer = CacheWriter(BufWriter::new(options.write(true).create(true).truncate(true).open(&draft)?));
        let written = (|| {
            writer.0.write_all(HEADING)?;
            write(&mut writer)?;
            writer.0.into_inner()?.sync_all()?;
            fs::rename(&draft, &self.0)
        })();
        written.inspect_err(|_| drop(fs::remove_file(&draft)))
    }
}

pub struct CacheWriter(BufWriter<File>);

impl CacheWriter {
    fn section(&mut self, bytes: usize, parts: impl Iterator<Item = impl AsRef<[u8]>>) -> io::Result<()> {
        let mut checksum = crc32fast::Hasher::new();
        self.0.write_all(&(bytes as u64).to_le_bytes())?;
        for part in parts {
            checksum.update(part.as_ref());
            self.0.write_all(part.as_ref())?;
        }
        self.0.write_all(&checksum.finalize().to_le_bytes())
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.section(bytes.len(), [bytes].iter())
    }

    pub fn words(&mut self, words: &[u32]) -> io::Result<()> {
        let encode = |part: &[u32]| Vec::from_iter(part.iter().map(|word| word.to_le_bytes())).into_flattened();
        self.section(4 * words.len(), words.chunks(WORDS_AT_ONCE).map(encode))
    }

    pub fn json(&mut self, value: &impl serde::Serialize) -> io::Result<()> {
        self.bytes(&serde_json::to_vec(value)?)
    }
}

pub struct CacheReader {
    file: BufReader<File>,
    most: u64,
}

impl CacheReader {
    fn array<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.file.read_exact(&mut bytes).map(|()| bytes)
    }

    fn length(&mut self) -> io::Result<usize> {
        let length = Some(u64::from_le_bytes(self.array()?)).filter(|length| *length <= self.most);
        length.and_then(|length| length.try_into().ok()).ok_or(ErrorKind::InvalidData.into())
    }

    fn check(&mut self, checksum: u32) -> io::Result<()> {
        if self.array()? == checksum.to_le_bytes() { Ok(()) } else { Err(ErrorKind::InvalidData.into()) }
    }

    pub fn bytes(&mut self) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; self.length()?];
        self.file.read_exact(&mut bytes)?;
        self.check(crc32fast::hash(&bytes)).map(|()| bytes)
    }

    pub fn words(&mut self) -> io::Result<Vec<u32>> {
        let (count, mut checksum) = (self.length()? / 4, crc32fast::Hasher::new());
        let (mut words, mut buffer) = (Vec::with_capacity(count), vec![0; 4 * WORDS_AT_ONCE]);
        while words.len() < count {
            let part = &mut buffer[..4 * WORDS_AT_ONCE.min(count - words.len())];
            self.file.read_exact(part)?;
            checksum.update(part);
            words.extend(part.as_chunks().0.iter().map(|word| u32::from_le_bytes(*word)));
        }
        self.check(checksum.finalize()).map(|()| words)
    }

    pub fn json<T: serde::de::DeserializeOwned>(&mut self) -> io::Result<T> {
        Ok(serde_json::from_slice(&self.bytes()?)?)
    }
}
