//! The asking side of one stream: collects chunks into blobs, checks each hash, and paces the sender.

use std::collections::BTreeMap;

use super::{BlobRef, CHUNK_BYTES, Delays, Layout, Message, Sequence, window::Window};
use crate::{BlobHash, Millis};

/// Unanswered attempts after which the sender counts as gone.
const MAX_SILENCES: u32 = 3;
/// Blobs with a wrong hash after which the sender counts as broken.
const MAX_BAD_BLOBS: u32 = 8;
/// A chunk is asked for again once this many later messages have overtaken it.
const REORDER_MESSAGES: Sequence = 3;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Complete,
    /// The sender stopped answering. It may be back.
    Silent,
    /// The sender cannot give what was asked, for this reason.
    Refused(String),
}

struct Awaited {
    asked_at: Millis,
    asked_again: bool,
}

struct Partial {
    bytes: Vec<u8>,
    chunks_left: Sequence,
}

pub struct Receiver {
    layout: Layout,
    window: Window,
    delay: Millis,
    /// Chunks below this have been granted.
    limit: Sequence,
    awaited: BTreeMap<Sequence, Awaited>,
    partial: BTreeMap<usize, Partial>,
    /// Whether any data has come, which shows that Ready arrived.
    started: bool,
    quiet_since: Millis,
    silences: u32,
    bad_blobs: u32,
    outcome: Option<Outcome>,
    outbox: Vec<Message>,
    verified: Vec<(BlobHash, Vec<u8>)>,
}

impl Receiver {
    /// `delays` are the latest [`Self::delays`] of any stream from this sender. `None` if the list is past the limits.
    pub fn new(now: Millis, wanted: Vec<BlobRef>, delays: Delays) -> Option<Self> {
        let mut receiver = Self {
            layout: Layout::new(wanted)?,
            window: Window::new(delays),
            delay: delays.last,
            limit: 0,
            awaited: BTreeMap::new(),
            partial: BTreeMap::new(),
            started: false,
            quiet_since: now,
            silences: 0,
            bad_blobs: 0,
            outcome: None,
            outbox: Vec::new(),
            verified: Vec::new(),
        };
        receiver.grant(now);
        receiver.say_ready();
        Some(receiver)
    }

    pub fn outcome(&self) -> Option<&Outcome> {
        self.outcome.as_ref()
    }

    /// Silence raises the last of these, unlike the window's own figure, so this stream still gives up on time.
    pub fn delays(&self) -> Delays {
        let measured = if self.silences > 0 { Delays::default() } else { self.window.delays };
        Delays { last: self.delay, ..measured }
    }

    pub fn next_wake(&self) -> Millis {
        self.quiet_since + self.window.patience()
    }

    /// The blobs that have come whole, with the right hash, since the last call.
    pub fn take_verified(&mut self) -> Vec<(BlobHash, Vec<u8>)> {
        std::mem::take(&mut self.verified)
    }

    /// Bytes received of blobs that are not whole yet.
    pub fn partial_bytes(&self) -> u64 {
        let missing = |partial: &Partial| u64::from(partial.chunks_left) * u64::from(CHUNK_BYTES);
        self.partial.values().map(|partial| (partial.bytes.len() as u64).saturating_sub(missing(partial))).sum()
    }

    pub fn handle(&mut self, now: Millis, message: Message) {
        match message {
            _ if self.outcome.is_some() => {}
            Message::Data { sequence, bytes } => self.handle_data(now, sequence, &bytes),
            Message::Finished { chunks } => self.ask_again_below(now, chunks),
            Message::Error(why) => self.outcome = Some(Outcome::Refused(why)),
            _ => {}
        }
    }

    fn handle_data(&mut self, now: Millis, sequence: Sequence, bytes: &[u8]) {
        let count = bytes.len().div_ceil(CHUNK_BYTES as usize) as Sequence;
        let place = self.layout.locate(sequence..sequence.saturating_add(count));
        let Some((carried, index, range)) = place.filter(|(.., range)| range.len() == bytes.len()) else { return };
        // If the link is only slow, each silence adds a copy, and no chunk that was asked for twice tells the delay.
        if self.silences > 0 {
            let waited = now - self.quiet_since + Millis::from(self.silences) * self.window.patience();
            self.window.delays.last = self.window.delays.last.max(waited);
        }
        // A copy counts too, since the chunks that are awaited may be queued behind it.
        (self.started, self.quiet_since, self.silences) = (true, now, 0);
        let new = Vec::from_iter(carried.filter_map(|chunk| self.awaited.remove(&chunk)));
        let Some(awaited) = new.last() else { return };
        if !awaited.asked_again {
            let before = self.window.chunks();
            self.window.arrived(now, awaited.asked_at, bytes.len() as u32);
            self.delay = now - awaited.asked_at;
            if self.window.chunks() < before {
                self.outbox.push(Message::ThrottleDown { limit: self.limit });
            }
        }
        let overtaken = if awaited.asked_again { 0 } else { REORDER_MESSAGES * count };
        self.ask_again_below(now, sequence.saturating_sub(overtaken));

        let (blob, chunks) = (self.layout.blobs[index], self.layout.starts[index]..self.layout.starts[index + 1]);
        let empty = || Partial { bytes: vec![0; blob.bytes as usize], chunks_left: chunks.end - chunks.start };
        let mut partial = self.partial.remove(&index).unwrap_or_else(empty);
        partial.bytes[range].copy_from_slice(bytes);
        partial.chunks_left -= new.len() as Sequence;
        if partial.chunks_left > 0 {
            self.partial.insert(index, partial);
        } else if BlobHash::of(&partial.bytes) == blob.hash {
            self.verified.push((blob.hash, partial.bytes));
        } else if self.bad_blobs < MAX_BAD_BLOBS {
            self.bad_blobs += 1;
            self.awaited.extend(chunks.clone().map(|chunk| (chunk, Awaited { asked_at: now, asked_again: true })));
            self.outbox.push(Message::ResendRequest(chunks.collect()));
        } else {
            let why = format!("its copy of patch {:.12} has the wrong hash", blob.hash);
            self.outbox.push(Message::Error(why.clone()));
            self.outcome = Some(Outcome::Refused(why));
        }
    }

    /// Asks, once, for the chunks below `end` that have not come.
    fn ask_again_below(&mut self, now: Millis, end: Sequence) {
        let mut lost = Vec::new();
        for (&sequence, awaited) in self.awaited.range_mut(..end).filter(|(_, awaited)| !awaited.asked_again) {
            *awaited = Awaited { asked_at: now, asked_again: true };
            lost.push(sequence);
        }
        if !lost.is_empty() {
            self.outbox.push(Message::ResendRequest(lost));
        }
    }

    /// Returns what to send. Calling it only after the verified blobs are stored lets a slow disk slow the sender.
    pub fn poll(&mut self, now: Millis) -> Vec<Message> {
        if self.outcome.is_none() {
            if self.grant(now) {
                self.say_limit();
            }
            if self.awaited.is_empty() {
                self.outbox.push(Message::Finished { chunks: self.limit });
                self.outcome = Some(Outcome::Complete);
            } else if now >= self.next_wake() {
                self.handle_silence(now);
            }
        }
        std::mem::take(&mut self.outbox)
    }

    fn handle_silence(&mut self, now: Millis) {
        (self.quiet_since, self.silences) = (now, self.silences + 1);
        self.delay = self.delay.max(Millis::from(self.silences) * self.window.patience());
        if self.silences > MAX_SILENCES {
            self.outcome = Some(Outcome::Silent);
            return;
        }
        // The link may only be slow, and copies of all the chunks would choke it. So the last alone is asked for again:
        // when it comes, those still missing are known to be lost. A stream with no data yet is most likely queued behind
        // another, so it leaves that to its later attempts.
        let probing = self.started || self.silences > 1;
        self.awaited.values_mut().for_each(|awaited| awaited.asked_again = false);
        if let Some((&last, awaited)) = self.awaited.iter_mut().next_back().filter(|_| probing) {
            *awaited = Awaited { asked_at: now, asked_again: true };
            self.outbox.push(Message::ResendRequest(vec![last]));
        }
        // The last grant may have been lost too, or Ready itself.
        if self.started {
            self.say_limit();
        } else {
            self.say_ready();
        }
    }

    fn say_limit(&mut self) {
        self.outbox.push(Message::ThrottleUp { limit: self.limit, at_once: self.window.step() });
    }

    fn say_ready(&mut self) {
        self.outbox.push(Message::Ready { wanted: self.layout.blobs.clone(), limit: self.limit });
    }

    /// Fills the window. Returns whether it moved.
    fn grant(&mut self, now: Millis) -> bool {
        let room = self.window.room(self.awaited.len() as Sequence);
        let granted = self.limit..(self.limit + room).min(self.layout.chunks());
        self.limit = granted.end;
        self.awaited.extend(granted.clone().map(|sequence| (sequence, Awaited { asked_at: now, asked_again: false })));
        !granted.is_empty()
    }
}
