//! A bag's files, and one pass through their messages.

use std::{
    collections::BTreeSet,
    fs::File,
    io::{Read, Write},
    path::{Path, PathBuf},
};

use muster_spatial::text::listed;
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

/// rosbag2 numbers the files of a bag from 0: at the end of their names, or in newer versions at the start. This gives
/// those numbers, in order, if the files are named so.
fn numbers(files: &[PathBuf]) -> Option<Vec<u32>> {
    let stems = files.iter().map(|file| stem(file)).collect::<Option<Vec<_>>>()?;
    let (name, _) = stems.first()?.rsplit_once('_')?;
    let at_end = |stem: &String| stem.strip_prefix(name)?.strip_prefix('_')?.parse().ok();
    let at_start = |stem: &String| stem.split_once('_')?.0.parse().ok();
    let is_sound = |numbers: &Vec<u32>| numbers[0] == 0 && numbers.is_sorted_by(|a, b| a < b);
    let all =
        |number: &dyn Fn(&String) -> Option<u32>| stems.iter().map(number).collect::<Option<_>>().filter(is_sound);
    all(&at_end).or_else(|| all(&at_start))
}

/// The bag files in a folder, in the order of the numbers in their names, and then whatever else it holds.
fn files_in(folder: &Path) -> (Vec<PathBuf>, Vec<PathBuf>) {
    let paths = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let (mut files, mut others): (Vec<_>, Vec<_>) =
        paths.filter(|path| !name(path).starts_with('.')).partition(|file| stem(file).is_some());
    files.sort_by_cached_key(|file| (stem(file).map(|stem| (stem.len(), stem)), file.clone()));
    // A recorder that stops while it compresses a file leaves it in both forms.
    files.dedup_by(|packed, plain| name(packed).eq_ignore_ascii_case(&format!("{}.zstd", name(plain))));
    others.retain(|path| ![METADATA, "-wal", "-shm"].iter().any(|end| name(path).ends_with(end)));
    others.sort();
    (files, others)
}

fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// A bag file by its name, or a folder that rosbag2 wrote.
pub(super) fn is_bag(path: &Path) -> bool {
    if path.is_dir() {
        // A recorder that is running, or that crashed, has written no metadata.
        let (files, _) = files_in(path);
        return !files.is_empty() && (path.join(METADATA).is_file() || numbers(&files).is_some());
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

/// A copy in `folder` of a file that rosbag2 has compressed whole, as far as it can be unpacked. `None` for any other file.
fn unpacked(path: &Path, folder: &Path, warnings: &mut Warnings) -> Parsed<Option<NamedTempFile>> {
    let mut unpack = || {
        let (packed, mut copy) = (File::open(path)?, NamedTempFile::new_in(folder)?);
        let most = packed.metadata()?.len().saturating_mul(MAX_UNPACKING);
        let (mut unpacker, mut block) = (zstd::Decoder::new(packed)?.take(most), vec![0; 1 << 17]);
        loop {
            match unpacker.read(&mut block) {
                Ok(0) if unpacker.limit() == 0 => {
                    let cause = format!("it grows more than {MAX_UNPACKING} times; use `zstd -d` first");
                    return Err(std::io::Error::other(cause));
                }
                Ok(0) => return Ok(copy),
                Ok(bytes) => copy.write_all(&block[..bytes])?,
                Err(_) => {
                    warnings.add(format!("{}  is cut short or damaged, and its end is lost", name(path)));
                    return Ok(copy);
                }
            }
        }
    };
    let is_packed = first_bytes(path)?.starts_with(ZSTD_MAGIC);
    is_packed.then(&mut unpack).transpose().map_err(|error| format!("it cannot be unpacked: {error}"))
}

pub(super) struct Bag {
    /// Its one file, or its folder.
    pub(super) path: PathBuf,
    /// Each with its unpacked copy, if it needs one.
    files: Vec<(PathBuf, Option<NamedTempFile>)>,
    /// About its files as a whole.
    warnings: Warnings,
}

impl Bag {
    /// Unpacked copies go into `scratch`, until the bag is dropped.
    pub(super) fn open(path: &Path, scratch: &Path) -> Parsed<Self> {
        let path = std::path::absolute(path).map_err(|error| error.to_string())?;
        let path = path.parent().filter(|_| path.ends_with(METADATA)).unwrap_or(&path).to_owned();
        let (files, others) = if path.is_dir() { files_in(&path) } else { (vec![path.clone()], Vec::new()) };
        let mut warnings = Warnings::default();
        if !others.is_empty() {
            warnings.add(format!("other files left out: {}", listed(others.iter().map(|path| name(path)))));
        }
        for pair in numbers(&files).unwrap_or_default().windows(2).filter(|pair| pair[1] > pair[0] + 1) {
            warnings.add(format!("it has no file between its numbers {} and {}", pair[0], pair[1]));
        }
        let files = files.into_iter().map(|file| unpacked(&file, scratch, &mut warnings).map(|copy| (file, copy)));
        Ok(Self { files: files.collect::<Parsed<_>>()?, path, warnings })
    }

    pub(super) fn name(&self) -> String {
        stem(&self.path).unwrap_or_else(|| name(&self.path))
    }

    fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|(file, copy)| copy.as_ref().map_or(file.as_path(), NamedTempFile::path))
    }

    pub(super) fn bytes(&self) -> u64 {
        self.files().filter_map(|file| file.metadata().ok()).map(|file| file.len()).sum()
    }

    /// Gives `take` the messages that say where the robot is and the stamps of the others, or else those others. Each comes
    /// with its time of receipt. `advance` is told of bytes as they are read. An error from either ends the pass.
    pub(super) fn read(
        &self,
        locating: bool,
        take: &mut dyn FnMut(Message, i64) -> Parsed<()>,
        advance: &dyn Fn(u64) -> Parsed<()>,
    ) -> Parsed<Warnings> {
        let warnings = Warnings(self.warnings.0.clone());
        let mut reading = Reading { topics: Vec::new(), locating, take, advance, warnings };
        for (file, (original, copy)) in self.files().zip(&self.files) {
            let start = first_bytes(file)?;
            let fault = match &start[..] {
                _ if start.starts_with(mcap::MAGIC) => mcap::read(file, &mut reading).map(|()| None)?,
                _ if start.starts_with(db3::MAGIC) => db3::read(file, &mut reading)?,
                _ if start.starts_with(b"#ROSBAG") => Some(format!("it is a ROS 1 bag; {ROS_1}")),
                [] if copy.is_some() => Some("none of it can be unpacked".into()),
                [] => Some("the file is empty".into()),
                _ => Some("it is neither an MCAP nor an SQLite bag".into()),
            };
            match fault {
                Some(why) if self.files.len() == 1 => return Err(reading.warnings.after(why)),
                Some(why) => reading.warnings.add(format!("{} was left out: {why}", name(original))),
                None => {}
            }
        }
        reading.check_topics().map_err(|why| reading.warnings.after(why))?;
        let unread = reading.topics.iter().filter(|topic| !topic.is_read()).map(|topic| &topic.name);
        let unread = listed(BTreeSet::from_iter(unread));
        if !unread.is_empty() {
            reading.warnings.add(format!("topics of other types or encodings left out: {unread}"));
        }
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

impl Topic {
    fn is_read(&self) -> bool {
        self.encoding == "cdr" && self.kind.is_some()
    }
}

/// One pass through a bag, which a file format's reader feeds.
pub(super) struct Reading<'a> {
    topics: Vec<Topic>,
    /// Whether this is the pass for poses.
    locating: bool,
    take: &'a mut dyn FnMut(Message, i64) -> Parsed<()>,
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
        let known = self.topics.iter().position(|known| *known == topic);
        if known.is_none() && self.topics.len() == MAX_TOPICS {
            self.warnings.add_once(format!("left out: its topics after the first {MAX_TOPICS}"));
            return None;
        }
        known.or_else(|| {
            self.topics.push(topic);
            Some(self.topics.len() - 1)
        })
    }

    pub(super) fn wants(&self, topic: usize) -> bool {
        let topic = &self.topics[topic];
        topic.is_read() && topic.kind.is_some_and(|kind| kind.is_seen() || kind.locates() == self.locating)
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
        let encoded = Encoded { topic, kind: *kind, received, payload: unpacked.as_deref().unwrap_or(payload) };
        if self.locating && kind.is_seen() {
            return encoded.peek().map_or(Ok(()), |stamp| (self.take)(stamp, received));
        }
        match encoded.decode() {
            Ok(message) => (self.take)(message, received)?,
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
