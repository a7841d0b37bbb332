//! What the streams from one sender share: its link.
//!
//! Each stream keeps a few chunks in flight however slow the link is. Many at once would queue for longer than they wait
//! for an answer, and then ask again for what is already on its way.

use muster_proto::transfer::{BlobRef, Delays, MAX_STREAMS_PER_PEER};
use parking_lot::Mutex;
use tokio::sync::{Semaphore, SemaphorePermit};

/// Well within what a sender serves, which counts the streams of this agent's earlier runs for a while.
const PLACES: usize = MAX_STREAMS_PER_PEER / 4;
const PLACE_BYTES: u64 = 16 << 10;
/// Two large streams fit, so that one large dataset alone holds up no other.
const MAX_PLACES_EACH: u64 = PLACES as u64 / 2;

pub(super) struct SenderLink {
    places: Semaphore,
    delays: Mutex<Delays>,
}

impl Default for SenderLink {
    fn default() -> Self {
        Self { places: Semaphore::new(PLACES), delays: Mutex::default() }
    }
}

impl SenderLink {
    /// Waits until there is room for a stream of these blobs. The room is held for as long as the result is.
    pub(super) async fn admit(&self, blobs: &[BlobRef]) -> Option<SemaphorePermit<'_>> {
        // The route may have changed since the last stream ended.
        if self.places.available_permits() == PLACES {
            self.delays.lock().least = None;
        }
        let bytes: u64 = blobs.iter().map(|blob| u64::from(blob.bytes)).sum();
        self.places.acquire_many(bytes.div_ceil(PLACE_BYTES).clamp(1, MAX_PLACES_EACH) as u32).await.ok()
    }

    pub(super) fn delays(&self) -> Delays {
        *self.delays.lock()
    }

    pub(super) fn note_delays(&self, delays: Delays) {
        *self.delays.lock() = delays;
    }
}
