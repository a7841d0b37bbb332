//! How many chunks may be in flight.
//!
//! On one link, a status or a revision waits behind whatever bulk data the socket already holds. So the window follows
//! delay, not loss: it grows until chunks queue for about `TARGET_QUEUE`, and no further.

use super::{CHUNK_BYTES, CHUNKS_AT_ONCE};
use crate::Millis;

const TARGET_QUEUE: Millis = 150;
/// A window under this size also grows while the whole delay is under `TARGET_DELAY`. A route that has become longer looks
/// like a queue, and must not bring a transfer down to one chunk at a time.
const SMALL_CHUNKS: u32 = 16;
const TARGET_DELAY: Millis = 900;
/// An outage looks like a long delay. Without this bound, a receiver would go on waiting for a stream that its sender has
/// forgotten.
const MAX_PATIENCE: Millis = 5000;
/// A stream starts with one chunk, or with the window of the one before it up to this.
const MOST_FIRST_CHUNKS: u32 = 16;
pub(super) const MAX_CHUNKS: u32 = 8192;

/// How long a sender's chunks have taken to come, for another stream to start from.
#[derive(Clone, Copy, Debug, Default)]
pub struct Delays {
    pub last: Millis,
    /// A stream that measured this for itself would take the queue of those before it for the link's own delay, and add to it.
    pub least: Option<Millis>,
    /// The window that they came under.
    pub chunks: u32,
}

pub(super) struct Window {
    chunks: u32,
    pub(super) delays: Delays,
    /// Chunks granted before this were granted under a larger window, so their delay is old news.
    shrunk_at: Option<Millis>,
    /// Prompt arrivals since the window last grew.
    credit: u32,
}

impl Window {
    pub(super) fn new(delays: Delays) -> Self {
        Self { chunks: delays.chunks.clamp(1, MOST_FIRST_CHUNKS), delays, shrunk_at: None, credit: 0 }
    }

    pub(super) fn chunks(&self) -> u32 {
        self.chunks
    }

    /// How many more may be granted. A large window moves in large steps, since each grant is signed and each message has
    /// its headers.
    pub(super) fn room(&self, in_flight: u32) -> u32 {
        let (room, step) = (self.chunks.saturating_sub(in_flight), self.step());
        if room < self.chunks / 8 { 0 } else { room - room % step }
    }

    /// The chunks that one message is to carry.
    pub(super) fn step(&self) -> u32 {
        (self.chunks / 8).clamp(1, CHUNKS_AT_ONCE)
    }

    /// How long to wait for the next chunk before asking again.
    pub(super) fn patience(&self) -> Millis {
        (1000 + 2 * self.delays.last).min(MAX_PATIENCE)
    }

    pub(super) fn arrived(&mut self, now: Millis, granted_at: Millis, bytes: u32) {
        let chunks = bytes.div_ceil(CHUNK_BYTES);
        let delay = now - granted_at;
        let least = self.delays.least.map_or(delay, |least| least.min(delay));
        self.delays = Delays { last: delay, least: Some(least), chunks: self.chunks };
        let (queued, is_small) = (delay - least, self.chunks < SMALL_CHUNKS);
        if queued > TARGET_QUEUE && !(is_small && delay < TARGET_DELAY) {
            if self.shrunk_at.is_none_or(|shrunk_at| granted_at >= shrunk_at) {
                self.shrunk_at = Some(now);
                self.chunks = (self.chunks * 3 / 4).max(1);
            }
            return;
        }
        // Doubles every round trip while there is hardly a queue, or more if the link is plainly fast. Then it creeps.
        self.credit += chunks;
        let growth = match queued < TARGET_QUEUE / 3 {
            true if is_small && delay < TARGET_QUEUE && bytes >= CHUNK_BYTES => 3 * chunks,
            true if !is_small || delay < TARGET_DELAY / 2 => chunks,
            _ if self.credit >= self.chunks => self.step(),
            _ => return,
        };
        (self.chunks, self.credit) = ((self.chunks + growth).min(MAX_CHUNKS), 0);
    }
}
