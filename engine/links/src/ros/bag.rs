//! A bag's files, and one pass through their messages.

use std::{
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

use tempfile::NamedTempFile;

use super::{
    MAX_MESSAGE_BYTES, Parsed, Warnings, db3, mcap,
    messages::{Encoded, Kind, Message},
};

const METADATA: &str = "metadata.yaml";
const EXTENSIONS: [&str; 4] = [".mcap", ".db3", ".mcap.zstd", ".db3.zstd"];
const ZSTD_MAGIC: &[u8] = b"\x28\xb5\x2f\xfd";
const ROS_1: &str = "convert it to ROS 2 with `rosbags-convert`";
const MAX_TOPICS: usize = 4096;
/// A compressed file may grow this many times over.
const MAX_UNPACKING: u64 = 1000;

/// A bag file's name without its extensions.
fn stem(file: &Path) -> Option<String> {
    let name = file.file_name()?.to_string_lossy();
    let lower = name.to_ascii_lowercase();
    EXTENSIONS.iter().find_map(|extension| lower.strip_suffix(extension)).map(|stem| name[..stem.len()].to_owned())
}

/// The bag files in a folder, in the order of the numbers in their names.
fn files_in(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::from_iter(folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()));
    files.retain(|file| stem(file).is_some());
    files.sort_by_cached_key(|file| (stem(file).map(|stem| (stem.len(), stem)), file.clone()));
    files.dedup_by_key(|file| stem(file));
    files
}

/// A bag file by its name, or a folder that rosbag2 wrote.
pub(super) fn is_bag(path: &Path) -> bool {
    if path.is_dir() {
        // A recorder that is running, or that crashed, has written no metadata.
        let first = path.file_name().map(|name| format!("{}_0", name.display()));
        return files_in(path).first().is_some_and(|file| stem(file) == first || path.join(METADATA).is_file());
    }
    stem(path).is_some()
        || path.ends_with(METADATA)
        || path.extension().is_some_and(|own| own.eq_ignore_ascii_case("bag"))
}

fn first_bytes(path: &Path) -> Parsed<Vec<u8>> {
    let mut bytes = Vec::new();
    match File::open(path).and_then(|file| file.take(16).read_to_end(&mut bytes)) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Err("no such file or folder".into()),
        Err(error) => Err(error.to_string()),
        Ok(_) => Ok(bytes),
    }
}

/// A copy in `folder` of a file that rosbag2 has compressed whole. `None` for any other file.
fn unpacked(path: &Path, folder: &Path) -> Parsed<Option<NamedTempFile>> {
    let unpack = || {
        let (packed, mut copy) = (File::open(path)?, NamedTempFile::new_in(folder)?);
        let most = packed.metadata()?.len().saturating_mul(MAX_UNPACKING);
        if std::io::copy(&mut zstd::Decoder::new(packed)?.take(most), &mut copy)? == most {
            return Err(std::io::Error::other(format!(
                "it grows more than {MAX_UNPACKING} times; use `zstd -d` first"
            )));
        }
        Ok(copy)
    };
    first_bytes(path)?
        .starts_with(ZSTD_MAGIC)
        .then(unpack)
        .transpose()
        .map_err(|error| format!("it cannot be unpacked: {error}"))
}

pub(super) struct Bag {
    /// Its one file, or its folder.
    pub(super) path: PathBuf,
    /// Each with its unpacked copy, if it needs one.
    files: Vec<(PathBuf, Option<NamedTempFile>)>,
}

impl Bag {
    /// Unpacked copies go into `scratch`, until the bag is dropped.
    pub(super) fn open(path: &Path, scratch: &Path) -> Parsed<Self> {
        let path = std::path::absolute(path).map_err(|error| error.to_string())?;
        let path = path.parent().filter(|_| path.ends_with(METADATA)).unwrap_or(&path).to_owned();
        let files = if path.is_dir() { files_in(&path) } else { vec![path.clone()] };
        let files = files.into_iter().map(|file| unpacked(&file, scratch).map(|copy| (file, copy)));
        Ok(Self { files: files.collect::<Parsed<_>>()?, path })
    }

    pub(super) fn name(&self) -> String {
        stem(&self.path).unwrap_or_else(|| self.path.file_name().unwrap_or_default().to_string_lossy().into_owned())
    }

    fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|(file, copy)| copy.as_ref().map_or(file.as_path(), NamedTempFile::path))
    }

    pub(super) fn bytes(&self) -> u64 {
        self.files().filter_map(|file| file.metadata().ok()).map(|file| file.len()).sum()
    }

    /// Gives `take` the messages that say where the robot is, or else all the others. `advance` is told of bytes as
    /// they are read. An error from either ends the pass.
    pub(super) fn read(
        &self,
        locating: bool,
        take: &mut dyn FnMut(Message) -> Parsed<()>,
        advance: &dyn Fn(u64) -> Parsed<()>,
    ) -> Parsed<Warnings> {
        let mut reading = Reading { topics: Vec::new(), locating, take, advance, warnings: Warnings::default() };
        for file in self.files() {
            let start = first_bytes(file)?;
            match &start[..] {
                _ if start.starts_with(mcap::MAGIC) => mcap::read(file, &mut reading)?,
                _ if start.starts_with(db3::MAGIC) => db3::read(file, &mut reading)?,
                _ if start.starts_with(b"#ROSBAG") => return Err(format!("it is a ROS 1 bag; {ROS_1}")),
                _ if self.files.len() > 1 => reading.warnings.add("a file of it is no bag, and was left out".into()),
                [] => return Err("the file is empty".into()),
                _ => return Err("it is neither an MCAP nor an SQLite bag".into()),
            }
        }
        reading.check_topics().map_err(|why| reading.warnings.after(why))?;
        Ok(reading.warnings)
    }
}

#[derive(PartialEq)]
struct Topic {
    name: String,
    encoding: String,
    /// `None` for a type that Muster does not read.
    kind: Option<Kind>,
}

/// One pass through a bag, which a file format's reader feeds.
pub(super) struct Reading<'a> {
    topics: Vec<Topic>,
    /// Whether this is the pass for poses.
    locating: bool,
    take: &'a mut dyn FnMut(Message) -> Parsed<()>,
    advance: &'a dyn Fn(u64) -> Parsed<()>,
    pub(super) warnings: Warnings,
}

impl Reading<'_> {
    pub(super) fn advance(&self, bytes: u64) -> Parsed<()> {
        (self.advance)(bytes)
    }

    /// Returns the number by which messages name the topic.
    pub(super) fn topic(&mut self, name: &str, type_name: &str, encoding: &str) -> Option<usize> {
        let topic = Topic { name: name.into(), encoding: encoding.into(), kind: Kind::of(type_name) };
        self.topics.iter().position(|known| *known == topic).or_else(|| {
            (self.topics.len() < MAX_TOPICS).then(|| self.topics.push(topic)).map(|()| self.topics.len() - 1)
        })
    }

    pub(super) fn wants(&self, topic: usize) -> bool {
        let Topic { encoding, kind, .. } = &self.topics[topic];
        encoding == "cdr" && kind.is_some_and(|kind| kind.locates() == self.locating)
    }

    pub(super) fn message(&mut self, topic: usize, received: i64, payload: &[u8]) -> Parsed<()> {
        let (Topic { name: topic, kind: Some(kind), .. }, true) = (&self.topics[topic], self.wants(topic)) else {
            return Ok(());
        };
        // rosbag2 can compress each message by itself.
        let unpack = || {
            let mut bytes = Vec::new();
            zstd::Decoder::with_buffer(payload)
                .ok()?
                .take(MAX_MESSAGE_BYTES as u64 + 1)
                .read_to_end(&mut bytes)
                .ok()?;
            Some(bytes)
        };
        let unpacked = payload.starts_with(ZSTD_MAGIC).then(unpack).flatten();
        match (Encoded { topic, kind: *kind, received, payload: unpacked.as_deref().unwrap_or(payload) }).decode() {
            Ok(message) => (self.take)(message)?,
            Err(why) => self.warnings.add(why),
        }
        Ok(())
    }

    fn check_topics(&self) -> Parsed<()> {
        let known = Vec::from_iter(self.topics.iter().filter(|topic| topic.kind.is_some()));
        match known.first() {
            _ if known.iter().any(|topic| topic.encoding == "cdr") => Ok(()),
            _ if self.topics.iter().any(|topic| topic.encoding == "ros1") => {
                Err(format!("its messages are in ROS 1 encoding; {ROS_1}"))
            }
            Some(topic) => Err(format!("its messages are in {:?} encoding, and not in ROS 2's CDR", topic.encoding)),
            None => {
                let has = Vec::from_iter(self.topics.iter().take(8).map(|topic| topic.name.as_str())).join(", ");
                let only = if has.is_empty() { has } else { format!(", only {has}") };
                Err(format!(
                    "it has no sensor topic{only}; Muster reads {}",
                    Kind::ALL.map(|(.., name)| name).join(", ")
                ))
            }
        }
    }
}
