//! How many chunks may be in flight.
//!
//! On one link, a status or a revision waits behind whatever bulk data the socket already holds. So the window follows
//! delay, not loss: it grows until chunks queue for about `TARGET_QUEUE`, and no further.

use crate::Millis;

const TARGET_QUEUE: Millis = 150;
/// An outage looks like a long delay. Without this bound, a receiver would go on waiting for a stream that its sender has
/// forgotten.
const MAX_PATIENCE: Millis = 5000;
const MIN_CHUNKS: u32 = 2;
pub(super) const MAX_CHUNKS: u32 = 1024;

pub(super) struct Window {
    chunks: u32,
    least_delay: Millis,
    last_delay: Millis,
    /// Chunks granted before this were granted under a larger window, so their delay is old news.
    shrunk_at: Option<Millis>,
    /// Prompt arrivals since the window last grew.
    credit: u32,
}

impl Window {
    pub(super) fn new(last_delay: Millis) -> Self {
        Self { chunks: MIN_CHUNKS, least_delay: Millis::MAX, last_delay, shrunk_at: None, credit: 0 }
    }

    pub(super) fn chunks(&self) -> u32 {
        self.chunks
    }

    /// How long to wait for the next chunk before asking again.
    pub(super) fn patience(&self) -> Millis {
        (1000 + 2 * self.last_delay).min(MAX_PATIENCE)
    }

    pub(super) fn arrived(&mut self, now: Millis, granted_at: Millis) {
        self.last_delay = now - granted_at;
        self.least_delay = self.least_delay.min(self.last_delay);
        let queued = self.last_delay - self.least_delay;
        if queued > TARGET_QUEUE {
            if self.shrunk_at.is_none_or(|shrunk_at| granted_at >= shrunk_at) {
                self.shrunk_at = Some(now);
                self.chunks = (self.chunks * 3 / 4).max(MIN_CHUNKS);
            }
        } else {
            // Doubles every round trip while there is hardly a queue, then creeps.
            self.credit += 1;
            if queued < TARGET_QUEUE / 3 || self.credit >= self.chunks {
                (self.chunks, self.credit) = ((self.chunks + 1).min(MAX_CHUNKS), 0);
            }
        }
    }
}
