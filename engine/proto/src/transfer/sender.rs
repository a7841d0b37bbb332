//! The holder's side: serves every stream that is opened to it.

use std::{collections::BTreeMap, ops::Range};

use super::{BlobRef, CHUNKS_AT_ONCE, Layout, Message, Sequence, StreamId, window};
use crate::{AgentId, Millis};

/// A receiver that has been silent this long has gone.
const STREAM_TIMEOUT: Millis = 30_000;
const MAX_STREAMS: usize = 1024;
pub const MAX_STREAMS_PER_PEER: usize = 64;
/// At that limit, a stream makes way after this long. Its receiver has most likely restarted.
const CROWDED_TIMEOUT: Millis = 5000;

/// A piece of a stored blob, for the driver to read and send as [`Message::Data`].
#[derive(Debug)]
pub struct Chunk {
    pub sequence: Sequence,
    pub blob: BlobRef,
    pub bytes: Range<usize>,
}

#[derive(Debug)]
pub enum SenderAction {
    Data(Chunk),
    Say(Message),
}

struct Stream {
    layout: Layout,
    next: Sequence,
    at_once: Sequence,
    last_heard: Millis,
}

impl Stream {
    fn data(&self, mut chunks: Range<Sequence>) -> impl Iterator<Item = SenderAction> {
        std::iter::from_fn(move || {
            let (carried, blob, bytes) =
                self.layout.locate(chunks.start..chunks.end.min(chunks.start + self.at_once))?;
            chunks.start = carried.end;
            Some(SenderAction::Data(Chunk { sequence: carried.start, blob: self.layout.blobs[blob], bytes }))
        })
    }

    fn send_up_to(&mut self, limit: Sequence) -> Vec<SenderAction> {
        let chunks = self.layout.chunks();
        let due = self.next..limit.min(chunks).min(self.next + window::MAX_CHUNKS);
        let mut actions: Vec<_> = self.data(due.clone()).collect();
        if !due.is_empty() {
            self.next = due.end;
            actions.extend((self.next == chunks).then_some(SenderAction::Say(Message::Finished { chunks })));
        }
        actions
    }
}

#[derive(Default)]
pub struct Sender {
    streams: BTreeMap<(AgentId, StreamId), Stream>,
}

impl Sender {
    /// Returns what to send back on the same stream, in order.
    pub fn handle(&mut self, now: Millis, from: AgentId, id: StreamId, message: Message) -> Vec<SenderAction> {
        self.streams.retain(|_, stream| now < stream.last_heard + STREAM_TIMEOUT);
        let refuse = |why: &str| vec![SenderAction::Say(Message::Error(why.to_owned()))];
        let Some(stream) = self.streams.get_mut(&(from, id)) else {
            let Message::Ready { wanted, limit } = message else { return Vec::new() };
            let crowded = |streams: &BTreeMap<_, _>| {
                streams.range((from, 0)..=(from, StreamId::MAX)).count() >= MAX_STREAMS_PER_PEER
            };
            if crowded(&self.streams) {
                self.streams.retain(|(peer, _), stream| *peer != from || now < stream.last_heard + CROWDED_TIMEOUT);
            }
            if self.streams.len() >= MAX_STREAMS || crowded(&self.streams) {
                return refuse("it is serving too many transfers");
            }
            let Some(layout) = Layout::new(wanted) else { return refuse("the request is past the limits") };
            return self
                .streams
                .entry((from, id))
                .or_insert(Stream { layout, next: 0, at_once: 1, last_heard: now })
                .send_up_to(limit);
        };
        stream.last_heard = now;
        match message {
            Message::Ready { limit, .. } | Message::ThrottleDown { limit } => stream.send_up_to(limit),
            Message::ThrottleUp { limit, at_once } => {
                stream.at_once = at_once.clamp(1, CHUNKS_AT_ONCE);
                stream.send_up_to(limit)
            }
            Message::ResendRequest(mut missing) => {
                missing.truncate(window::MAX_CHUNKS as usize);
                missing.retain(|&sequence| sequence < stream.next);
                let runs = missing.chunk_by(|a, b| a + 1 == *b);
                runs.flat_map(|run| stream.data(run[0]..run[run.len() - 1] + 1)).collect()
            }
            Message::Finished { .. } | Message::Error(_) => {
                self.close(from, id);
                Vec::new()
            }
            Message::Data { .. } => Vec::new(),
        }
    }

    /// Forgets a stream that cannot be served.
    pub fn close(&mut self, receiver: AgentId, id: StreamId) {
        self.streams.remove(&(receiver, id));
    }
}
