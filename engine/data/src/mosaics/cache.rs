//! Decoded tiles and manifests that were used lately.

use std::{any::Any, collections::HashMap, sync::Arc};

use muster_base::{Error, Result};
use muster_spatial::raster::TileKey;
use parking_lot::Mutex;
use tokio::sync::OnceCell;

/// A tile takes 1 MiB.
const MOST_ENTRIES: usize = 160;

/// Each starts with a dataset's id, which follows from its content, and any correction. So nothing here goes out of date.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Key {
    Source(String),
    /// A cloud's tile also depends on which of its patches were missing.
    Tile(String, TileKey, Vec<usize>),
}

type Entry = Arc<OnceCell<Arc<dyn Any + Send + Sync>>>;

#[derive(Default)]
struct Entries {
    /// Each with the value of `clock` when it was last used.
    by_key: HashMap<Key, (Entry, u64)>,
    clock: u64,
}

#[derive(Clone, Default)]
pub(crate) struct Cache(Arc<Mutex<Entries>>);

impl Cache {
    fn entry(&self, key: Key) -> Entry {
        let Entries { by_key, clock } = &mut *self.0.lock();
        if by_key.len() > MOST_ENTRIES {
            let oldest = by_key.values().map(|(_, used)| *used).min();
            by_key.retain(|_, (_, used)| Some(*used) != oldest);
        }
        *clock += 1;
        let (entry, used) = by_key.entry(key).or_default();
        *used = *clock;
        entry.clone()
    }

    /// Of several that ask at once, only one does the work.
    pub(super) async fn get<T: Any + Send + Sync>(
        &self,
        key: Key,
        make: impl Future<Output = Result<T>>,
    ) -> Result<Arc<T>> {
        let entry = self.entry(key);
        let value = entry.get_or_try_init(async || make.await.map(|value| Arc::new(value) as _)).await?;
        value.clone().downcast().map_err(|_| Error::refused("a raster is not of the kind that its description says"))
    }
}
