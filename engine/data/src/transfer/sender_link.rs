//! What the streams from one sender share: its link.
//!
//! Each stream keeps a few chunks in flight however slow the link is. Many at once would queue for longer than they wait
//! for an answer, and then ask again for what is already on its way.

use muster_base::clock;
use muster_proto::{
    Millis,
    transfer::{BlobRef, Delays, MAX_STREAMS_PER_PEER},
};
use parking_lot::Mutex;
use tokio::sync::{Semaphore, SemaphorePermit};

/// Well within what a sender serves, which counts the streams of this agent's earlier runs for a while.
const PLACES: usize = MAX_STREAMS_PER_PEER / 4;
const PLACE_BYTES: u64 = 16 << 10;
/// Two large streams fit, so that one large dataset alone holds up no other.
const MAX_PLACES_EACH: u64 = PLACES as u64 / 2;

/// After this the route may have changed, or others may be using it.
const MEMORY: Millis = 2000;

pub(super) struct SenderLink {
    places: Semaphore,
    /// With the time at which they were noted.
    delays: Mutex<(Delays, Millis)>,
}

impl Default for SenderLink {
    fn default() -> Self {
        Self { places: Semaphore::new(PLACES), delays: Mutex::default() }
    }
}

impl SenderLink {
    /// Waits until there is room for a stream of these blobs. The room is held for as long as the result is.
    pub(super) async fn admit(&self, blobs: &[BlobRef]) -> Option<SemaphorePermit<'_>> {
        let bytes: u64 = blobs.iter().map(|blob| u64::from(blob.bytes)).sum();
        self.places.acquire_many(bytes.div_ceil(PLACE_BYTES).clamp(1, MAX_PLACES_EACH) as u32).await.ok()
    }

    pub(super) fn delays(&self) -> Delays {
        let (delays, noted) = *self.delays.lock();
        if clock::now().ms < noted + MEMORY { delays } else { Delays { last: delays.last, ..Delays::default() } }
    }

    pub(super) fn note_delays(&self, delays: Delays) {
        *self.delays.lock() = (delays, clock::now().ms);
    }
}
