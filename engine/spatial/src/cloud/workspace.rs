//! Where a cloud waits while it is read and cut, and how far that work has come.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed},
    },
};

use super::CloudError;

/// The scratch file is used in slots of this size. A slot that has been read is used again.
const SLOT_BYTES: usize = 128 << 10;
/// Each thread holds some points of its own, so this bounds memory too.
const MAX_THREADS: usize = 8;
/// What the count of progress reaches at the end.
const WHOLE: f64 = 1e15;

/// Runs long work on threads of its own, so that queries and drawing do not queue behind it in the common pool.
pub(crate) fn on_own_threads<T: Send>(work: impl FnOnce() -> Result<T, CloudError> + Send) -> Result<T, CloudError> {
    let threads = rayon::current_num_threads().min(MAX_THREADS);
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(io::Error::other)?.install(work)
}

/// The steps of the work, each with its usual percentage of the time.
#[derive(Clone, Copy)]
pub(super) enum Step {
    Read = 40,
    Spread = 10,
    Compress = 50,
}

/// Room for one cloud. Clones share it, so another thread can watch the work or cancel it.
#[derive(Clone)]
pub struct Workspace(Arc<Shared>);

#[derive(Default)]
struct Shared {
    folder: PathBuf,
    memory_bytes: usize,
    held_bytes: AtomicUsize,
    scratch: Mutex<Option<Scratch>>,
    done: AtomicU64,
    cancelled: AtomicBool,
}

struct Scratch {
    file: File,
    slots: u64,
    free: Vec<u64>,
}

/// Bytes that wait in a [`Workspace`].
pub struct Spooled {
    workspace: Workspace,
    place: Place,
}

enum Place {
    Memory(Vec<u8>),
    Disk { slots: Vec<u64>, length: usize },
}

impl Workspace {
    /// What exceeds `memory_bytes` waits in a file in `folder`. The file has no name, so not even a crash leaves it.
    pub fn new(folder: &Path, memory_bytes: usize) -> Self {
        Self(Arc::new(Shared { folder: folder.to_owned(), memory_bytes, ..Shared::default() }))
    }

    pub(super) fn in_memory() -> Self {
        Self::new(Path::new(""), usize::MAX)
    }

    /// From 0 to 1.
    pub fn share_done(&self) -> f32 {
        (self.0.done.load(Relaxed) as f64 / WHOLE).min(1.0) as f32
    }

    /// Makes the work end soon, with [`CloudError::Cancelled`].
    pub fn cancel(&self) {
        self.0.cancelled.store(true, Relaxed);
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.0.memory_bytes
    }

    /// Counts `part` of a step's `whole` as done.
    pub(super) fn advance(&self, step: Step, part: usize, whole: u64) {
        let share = f64::from(step as u8) / 100.0 * part as f64 / whole.max(1) as f64;
        self.0.done.fetch_add((share * WHOLE) as u64, Relaxed);
    }

    /// Every step ends by putting bytes here, so this is also where cancelled work stops.
    pub(super) fn put(&self, mut bytes: Vec<u8>) -> Result<Spooled, CloudError> {
        if self.0.cancelled.load(Relaxed) {
            return Err(CloudError::Cancelled);
        }
        let with_these = |held: usize| Some(held + bytes.len()).filter(|held| *held <= self.0.memory_bytes);
        let place = if self.0.held_bytes.fetch_update(Relaxed, Relaxed, with_these).is_ok() {
            bytes.shrink_to_fit();
            Place::Memory(bytes)
        } else {
            let slots = self.on_disk(|scratch| bytes.chunks(SLOT_BYTES).map(|part| scratch.write(part)).collect())?;
            Place::Disk { slots, length: bytes.len() }
        };
        Ok(Spooled { workspace: self.clone(), place })
    }

    fn on_disk<T>(&self, work: impl FnOnce(&mut Scratch) -> io::Result<T>) -> Result<T, CloudError> {
        let mut scratch = self.0.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        let outcome = match &mut *scratch {
            Some(scratch) => work(scratch),
            None => tempfile::tempfile_in(&self.0.folder)
                .and_then(|file| work(scratch.insert(Scratch { file, slots: 0, free: Vec::new() }))),
        };
        outcome.map_err(|cause| CloudError::Scratch { folder: self.0.folder.clone(), cause })
    }
}

impl Scratch {
    fn write(&mut self, part: &[u8]) -> io::Result<u64> {
        let slot = self.free.pop().unwrap_or(self.slots);
        self.slots = self.slots.max(slot + 1);
        self.file.seek(SeekFrom::Start(slot * SLOT_BYTES as u64))?;
        self.file.write_all(part).map(|()| slot)
    }

    fn read(&mut self, slot: u64, part: &mut [u8]) -> io::Result<()> {
        self.free.push(slot);
        self.file.seek(SeekFrom::Start(slot * SLOT_BYTES as u64))?;
        self.file.read_exact(part)
    }
}

impl Spooled {
    pub fn take(self) -> Result<Vec<u8>, CloudError> {
        match self.place {
            Place::Memory(bytes) => {
                self.workspace.0.held_bytes.fetch_sub(bytes.len(), Relaxed);
                Ok(bytes)
            }
            Place::Disk { slots, length } => {
                let mut bytes = vec![0; length];
                let mut parts = slots.into_iter().zip(bytes.chunks_mut(SLOT_BYTES));
                self.workspace.on_disk(|scratch| parts.try_for_each(|(slot, part)| scratch.read(slot, part)))?;
                Ok(bytes)
            }
        }
    }
}
