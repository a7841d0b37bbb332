//! The decoded patches that are in use.

use std::{collections::HashMap, sync::Arc};

use parking_lot::Mutex;

use super::patch::Patch;

/// Decoded points that are kept, at 18 bytes each and as many again once drawn.
const MOST_POINTS: usize = 9_000_000;

/// A cloud's serial number, which is never used twice, and a node of its octree.
pub(super) type PatchKey = (usize, usize);

/// When it is full, the patch that has gone unused the longest makes room.
#[derive(Default)]
pub(super) struct PatchCache(Mutex<Contents>);

#[derive(Default)]
struct Contents {
    patches: HashMap<PatchKey, Cached>,
    points: usize,
    /// Goes up each time that a patch is used.
    clock: u64,
    arrivals: u64,
}

struct Cached {
    patch: Arc<Patch>,
    last_used: u64,
}

impl PatchCache {
    pub(super) fn get(&self, key: PatchKey) -> Option<Arc<Patch>> {
        let Contents { patches, clock, .. } = &mut *self.0.lock();
        let cached = patches.get_mut(&key)?;
        *clock += 1;
        cached.last_used = *clock;
        Some(cached.patch.clone())
    }

    pub(super) fn put(&self, key: PatchKey, patch: Arc<Patch>) {
        let Contents { patches, points, clock, arrivals } = &mut *self.0.lock();
        *points += patch.offsets.len();
        *clock += 1;
        *arrivals += 1;
        if let Some(replaced) = patches.insert(key, Cached { patch, last_used: *clock }) {
            *points -= replaced.patch.offsets.len();
        }
        while *points > MOST_POINTS
            && let Some((&oldest, _)) = patches.iter().min_by_key(|(_, cached)| cached.last_used)
            && let Some(removed) = patches.remove(&oldest)
        {
            *points -= removed.patch.offsets.len();
        }
    }

    /// How many patches have ever been put here.
    pub(super) fn arrivals(&self) -> u64 {
        self.0.lock().arrivals
    }
}
