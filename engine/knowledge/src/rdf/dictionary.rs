//! Terms in sorted order, each written as what it adds to the one before. IRIs share most of their text that way.

use super::TermId;

/// Each block starts with a whole term.
const BLOCK: usize = 16;

#[derive(Default)]
pub(super) struct Dictionary {
    /// For each term: how many bytes it shares with the one before, how many follow, and those.
    bytes: Vec<u8>,
    blocks: Vec<usize>,
    len: TermId,
}

fn put_number(bytes: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

fn take_number(bytes: &mut &[u8]) -> Option<usize> {
    let mut number = 0;
    for shift in (0..32).step_by(7) {
        let byte = bytes.split_off_first()?;
        number |= usize::from(byte & 0x7f) << shift;
        if byte & 0x80 == 0 {
            return Some(number);
        }
    }
    None
}

fn take_entry<'a>(bytes: &mut &'a [u8]) -> Option<(usize, &'a [u8])> {
    let (shared, added) = (take_number(bytes)?, take_number(bytes)?);
    Some((shared, bytes.split_off(..added)?))
}

fn shared_bytes(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

impl Dictionary {
    pub(super) fn len(&self) -> TermId {
        self.len
    }

    pub(super) fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub(super) fn from_bytes(bytes: Vec<u8>) -> Option<Self> {
        let (mut rest, mut blocks, mut len, mut before) = (bytes.as_slice(), Vec::new(), 0 as TermId, 0);
        while !rest.is_empty() {
            if (len as usize).is_multiple_of(BLOCK) {
                blocks.push(bytes.len() - rest.len());
                before = 0;
            }
            let (shared, added) = take_entry(&mut rest).filter(|(shared, _)| *shared <= before)?;
            (len, before) = (len.checked_add(1)?, shared + added.len());
        }
        Some(Self { bytes, blocks, len })
    }

    fn entries_from(&self, start: usize) -> impl Iterator<Item = (usize, &[u8])> {
        let mut rest = &self.bytes[start..];
        std::iter::from_fn(move || take_entry(&mut rest))
    }

    pub(super) fn find(&self, text: &str) -> Option<TermId> {
        let (text, mut matched) = (text.as_bytes(), 0);
        let starts_before = |start: &usize| self.entries_from(*start).next().is_some_and(|(_, first)| first <= text);
        let block = self.blocks.partition_point(starts_before).checked_sub(1)?;
        let place = self.entries_from(self.blocks[block]).take(BLOCK).position(|(shared, added)| {
            // A term that shares more with the one before differs from the text where that one did.
            shared <= matched && {
                matched = shared + shared_bytes(added, &text[shared..]);
                matched == text.len() && matched == shared + added.len()
            }
        });
        Some((block * BLOCK + place?) as TermId)
    }

    /// It is filled in from its end, so that a long literal costs its neighbours nothing.
    pub(super) fn text(&self, id: TermId) -> String {
        let (block, place) = (id as usize / BLOCK, id as usize % BLOCK);
        let mut entries = [(0, &[][..]); BLOCK];
        entries[..=place].iter_mut().zip(self.entries_from(self.blocks[block])).for_each(|(to, entry)| *to = entry);
        let mut missing = entries[place].0 + entries[place].1.len();
        let mut text = vec![0; missing];
        for &(shared, added) in entries[..=place].iter().rev() {
            if shared < missing {
                text[shared..missing].copy_from_slice(&added[..missing - shared]);
                missing = shared;
            }
        }
        String::from_utf8(text).unwrap_or_default()
    }

    pub(super) fn for_each(&self, mut take: impl FnMut(TermId, &[u8])) {
        let mut text = Vec::new();
        for (id, (shared, added)) in (0..).zip(self.entries_from(0)) {
            text.truncate(shared);
            text.extend_from_slice(added);
            take(id, &text);
        }
    }
}

#[derive(Default)]
pub(super) struct DictionaryBuilder {
    built: Dictionary,
    last: Vec<u8>,
}

impl DictionaryBuilder {
    /// Terms must come in order.
    pub(super) fn push(&mut self, text: &[u8]) -> TermId {
        let Dictionary { bytes, blocks, len } = &mut self.built;
        if (*len as usize).is_multiple_of(BLOCK) {
            blocks.push(bytes.len());
            self.last.clear();
        }
        let shared = shared_bytes(&self.last, text);
        put_number(bytes, shared);
        put_number(bytes, text.len() - shared);
        bytes.extend_from_slice(&text[shared..]);
        self.last.truncate(shared);
        self.last.extend_from_slice(&text[shared..]);
        *len += 1;
        *len - 1
    }

    pub(super) fn finish(mut self) -> Dictionary {
        self.built.bytes.shrink_to_fit();
        self.built
    }
}
