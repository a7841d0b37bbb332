//! Moving blobs (a dataset's manifest and patches) from a holder to an agent that asks for them.
//!
//! These are the paper's messages, with the receiver in charge: it says which blobs it wants, how far the sender may
//! run ahead, and what to send again. A stream is disposable. To resume, or to change sender, the receiver opens a new
//! one for the blobs that it still lacks.

mod receiver;
mod sender;
mod window;

use std::ops::Range;

pub use receiver::{Outcome, Receiver};
pub use sender::{Chunk, MAX_STREAMS_PER_PEER, Sender, SenderAction};
use serde::{Deserialize, Serialize};

pub use window::Delays;

use crate::{AgentId, BlobHash};

/// Small enough that several receivers can each have one on its way over a slow radio, with no long queue.
pub const CHUNK_BYTES: u32 = 4 << 10;
/// A message carries up to this many chunks of one blob, which fit a zenoh batch.
const CHUNKS_AT_ONCE: Sequence = 8;
pub const MAX_BLOB_BYTES: u32 = 256 << 20;
/// The most blobs that one stream carries. A larger dataset takes several streams in turn.
pub const MAX_STREAM_BLOBS: usize = 4096;

/// Drawn at random by the receiver.
pub type StreamId = u64;
/// A chunk's number in its stream.
pub type Sequence = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BlobRef {
    pub hash: BlobHash,
    pub bytes: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Message {
    /// Opens a stream of these blobs, in this order. Chunks below `limit` may be sent.
    Ready {
        wanted: Vec<BlobRef>,
        limit: Sequence,
    },
    /// One chunk or more, from this one on.
    Data {
        sequence: Sequence,
        #[serde(with = "serde_bytes")]
        bytes: Vec<u8>,
    },
    ResendRequest(Vec<Sequence>),
    /// Moves the window on: chunks below `limit` may be sent, up to `at_once` in a message. Until this has come, that is one.
    ThrottleUp {
        limit: Sequence,
        at_once: Sequence,
    },
    /// Pulls the window back: no chunk from `limit` on may be sent.
    ThrottleDown {
        limit: Sequence,
    },
    /// From the sender: all `chunks` have been sent once. From the receiver: all are here, verified.
    Finished {
        chunks: Sequence,
    },
    /// Ends the stream, from either side.
    Error(String),
}

pub type ErrandId = u64;

/// One agent asking another to fetch a dataset. The order is repeated until the work ends, and each repeat is answered.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Errand {
    Order { dataset: String, region_wkt: Option<String>, from: Option<AgentId>, timeout_ms: u64 },
    Working { done_bytes: u64, total_bytes: u64 },
    Done,
    Failed(String),
}

/// Numbers the chunks of a list of blobs. Both ends work it out from the Ready message.
struct Layout {
    blobs: Vec<BlobRef>,
    /// The first chunk of each blob, then the number of chunks.
    starts: Vec<Sequence>,
}

impl Layout {
    fn new(blobs: Vec<BlobRef>) -> Option<Self> {
        if blobs.len() > MAX_STREAM_BLOBS || blobs.iter().any(|blob| !(1..=MAX_BLOB_BYTES).contains(&blob.bytes)) {
            return None;
        }
        let mut starts = vec![0];
        blobs.iter().for_each(|blob| starts.push(starts[starts.len() - 1] + blob.bytes.div_ceil(CHUNK_BYTES)));
        Some(Self { blobs, starts })
    }

    fn chunks(&self) -> Sequence {
        self.starts[self.blobs.len()]
    }

    /// Where as many of these chunks lie as one message can carry: those chunks, their blob's number, and their bytes there.
    fn locate(&self, chunks: Range<Sequence>) -> Option<(Range<Sequence>, usize, Range<usize>)> {
        let blob = self.starts.partition_point(|&start| start <= chunks.start) - 1;
        let bytes = self.blobs.get(blob).filter(|_| !chunks.is_empty())?.bytes;
        let end = chunks.end.min(chunks.start + CHUNKS_AT_ONCE).min(self.starts[blob + 1]);
        let offset = |chunk: Sequence| bytes.min((chunk - self.starts[blob]) * CHUNK_BYTES) as usize;
        Some((chunks.start..end, blob, offset(chunks.start)..offset(end)))
    }
}
