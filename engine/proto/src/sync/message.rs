//! The paper's four messages: status, revision, request and vote. A fifth serves repairs.

use std::{cell::RefCell, io::Read, sync::Arc};

use serde::{Deserialize, Serialize};
use zstd::{
    bulk::Compressor,
    zstd_safe::{DCtx, ResetDirective},
};

use super::{MAX_DOCUMENTS, catch_up::MAX_LANDMARKS, roster::MAX_PEERS, subscribers::MAX_TIPS};
use crate::{
    AgentId, DocName, Tag,
    history::{MAX_DELTA_TRIPLES, Revision, Signed},
    wire::{self, at_most},
};

/// Uncompressed bytes in one part of a long history, unless a single revision is larger.
const PART_BYTES: usize = 128 << 10;
const MAX_BATCH_REVISIONS: usize = 65_536;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stamped {
    pub stamp: Stamp,
    pub message: Message,
}

/// Orders one agent's messages without a clock.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Stamp {
    /// Drawn anew at every start.
    pub run: u32,
    pub sequence: u64,
}

impl Stamp {
    pub(crate) fn supersedes(self, older: Self) -> bool {
        self.run != older.run || self.sequence > older.sequence
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Message {
    Status(Status),
    /// Revisions, if any, and the sender's head. An empty batch from the master says that its head has moved.
    Revisions {
        doc: DocName,
        head: Tag,
        batch: Batch,
        part: Part,
    },
    /// Asks for everything outside the ancestry of `have`. `after` continues an answer that was cut short.
    Request {
        doc: DocName,
        #[serde(deserialize_with = "at_most::<_, _, MAX_LANDMARKS>")]
        have: Vec<Tag>,
        after: Option<Tag>,
    },
    Vote {
        doc: DocName,
        vote: Vote,
    },
    /// Asks for one revision again, since the sender's stored copy is damaged.
    Again {
        doc: DocName,
        revision: Tag,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Status {
    pub name: String,
    /// The start of the id of each agent that the sender hears. Contact counts only when it goes both ways.
    #[serde(deserialize_with = "at_most::<_, _, MAX_PEERS>")]
    pub hears: Vec<[u8; 4]>,
    /// The public documents to which the sender subscribes.
    #[serde(deserialize_with = "at_most::<_, _, MAX_DOCUMENTS>")]
    pub documents: Vec<DocStatus>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DocStatus {
    pub doc: DocName,
    /// The last published revision of the sender's head.
    pub head: Tag,
    /// Other heads of its graph. Naming them lets a master find edits whose author has left.
    #[serde(deserialize_with = "at_most::<_, _, MAX_TIPS>")]
    pub tips: Vec<Tag>,
    /// Whom it takes for master. Naming itself is a claim.
    pub master: Option<AgentId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Part {
    /// Sent unasked, to everyone.
    News,
    /// Part of an answer, with more on its way.
    Answer,
    /// The end of an answer. If it was cut short, this names the last revision sent.
    AnswerEnd(Option<Tag>),
    /// News of nothing but the sender's own revisions. They are signed already, so the message is not: all else in it is
    /// ignored, and a copy changes nothing.
    Own,
}

impl Part {
    pub fn is_answer(self) -> bool {
        matches!(self, Self::Answer | Self::AnswerEnd(_))
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Vote {
    /// Drawn by the caller of the election. It stands in for the paper's timestamp, since clocks can be wrong.
    pub election: u64,
    pub round: u32,
    pub candidate: AgentId,
}

/// Revisions, parents first: postcard inside a zstd frame, or nothing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Batch(#[serde(with = "serde_bytes")] Vec<u8>);

thread_local! {
    // Making one of these costs more than packing a small batch does. They carry nothing from one batch to the next.
    static COMPRESSOR: RefCell<Compressor<'static>> = RefCell::default();
    static DECOMPRESSOR: RefCell<DCtx<'static>> = RefCell::default();
}

impl Batch {
    pub fn pack(revisions: &[Arc<Revision>]) -> Self {
        if revisions.is_empty() {
            return Self::default();
        }
        let signed: Vec<_> = revisions.iter().map(|revision| revision.signed()).collect();
        let plain = wire::encode_after(Vec::new(), &signed);
        Self(
            COMPRESSOR
                .with_borrow_mut(|compressor| compressor.compress(&plain))
                .expect("compressing into memory cannot fail"),
        )
    }

    /// Packs a history of any length into batches of a size that travels well.
    pub fn pack_in_parts(mut revisions: &[Arc<Revision>]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let mut bytes = 0;
            let fitting = revisions.iter().take_while(|revision| {
                bytes += revision.bytes();
                bytes <= PART_BYTES
            });
            let part;
            (part, revisions) = revisions.split_at_checked(fitting.count().max(1))?;
            Some(Self::pack(part))
        })
    }

    /// The revisions with their hashes computed and their signatures not yet checked, or `None` if malformed.
    pub fn unpack(&self, doc: &DocName) -> Option<Vec<Revision>> {
        if self.0.is_empty() {
            return Some(Vec::new());
        }
        let mut plain = Vec::new();
        DECOMPRESSOR.with_borrow_mut(|context| {
            context.reset(ResetDirective::SessionOnly).ok()?;
            let decoder = zstd::Decoder::with_context(self.0.as_slice(), context);
            decoder.take(wire::MAX_MESSAGE_BYTES as u64).read_to_end(&mut plain).ok()
        })?;
        // One at a time, since the limit on triples is for the whole batch.
        let (count, mut rest) =
            postcard::take_from_bytes(&plain).ok().filter(|(n, _): &(usize, _)| *n <= MAX_BATCH_REVISIONS)?;
        let mut triples = 0;
        let next = |_: usize| {
            let signed: Signed;
            (signed, rest) = postcard::take_from_bytes(rest).ok()?;
            let revision = signed.hashed(doc);
            triples += revision.delta().len();
            (triples <= MAX_DELTA_TRIPLES).then_some(revision)
        };
        (0..count).map(next).collect()
    }
}
