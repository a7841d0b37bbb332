//! What the streams from one sender share: its link.
//!
//! Each stream keeps a few chunks in flight however slow the link is. Many at once would queue for longer than they wait
//! for an answer, and then ask again for what is already on its way.

use std::sync::atomic::{AtomicU64, Ordering};

use muster_proto::{
    Millis,
    transfer::{BlobRef, CHUNK_BYTES, MAX_STREAMS_PER_PEER},
};
use tokio::sync::{Semaphore, SemaphorePermit};

/// Well within what a sender serves, which counts the streams of this agent's earlier runs for a while.
const PLACES: usize = MAX_STREAMS_PER_PEER / 4;
const PLACE_BYTES: u64 = CHUNK_BYTES as u64 / 2;
/// Two large streams fit, so that one large dataset alone holds up no other.
const MAX_PLACES_EACH: u64 = PLACES as u64 / 2;

pub(super) struct SenderLink {
    places: Semaphore,
    delay: AtomicU64,
}

impl Default for SenderLink {
    fn default() -> Self {
        Self { places: Semaphore::new(PLACES), delay: AtomicU64::new(0) }
    }
}

impl SenderLink {
    /// Waits until there is room for a stream of these blobs. The room is held for as long as the result is.
    pub(super) async fn admit(&self, blobs: &[BlobRef]) -> Option<SemaphorePermit<'_>> {
        let bytes: u64 = blobs.iter().map(|blob| u64::from(blob.bytes)).sum();
        self.places.acquire_many(bytes.div_ceil(PLACE_BYTES).clamp(1, MAX_PLACES_EACH) as u32).await.ok()
    }

    pub(super) fn delay(&self) -> Millis {
        self.delay.load(Ordering::Relaxed)
    }

    pub(super) fn note_delay(&self, delay: Millis) {
        self.delay.store(delay, Ordering::Relaxed);
    }
}
