//! The content rule, applied one revision at a time.

use std::hash::{BuildHasher, RandomState};

use hashbrown::HashTable;
use siphasher::sip128::SipHasher13;

use super::{Delta, Position, Triple, spans::Spans};

/// 96 bits of a triple's hash, in place of its text. The hash's key is secret, so nobody can make two triples share one,
/// and among a billion triples the odds that two do by chance are one in 10^11.
type Fingerprint = [u32; 3];

/// One that no removal has seen.
#[derive(Clone, Copy)]
struct Insertion {
    triple: Fingerprint,
    by: Position,
}

const KEY_BYTES: usize = 16;
const INSERTION_BYTES: usize = 16;

fn place_of(triple: &Fingerprint) -> u64 {
    u64::from(triple[0]) | u64::from(triple[1]) << 32
}

pub(crate) struct Content {
    /// A triple that was inserted on several branches is here several times.
    insertions: HashTable<Insertion>,
    /// The insertions as they were saved, from `saved_at` on, until they are needed. Reading a document needs none.
    saved: Vec<u8>,
    saved_at: usize,
    triples: usize,
    hasher: SipHasher13,
}

impl Default for Content {
    fn default() -> Self {
        let random = RandomState::new();
        let hasher = SipHasher13::new_with_keys(random.hash_one(0), random.hash_one(1));
        Self { insertions: HashTable::new(), saved: Vec::new(), saved_at: 0, triples: 0, hasher }
    }
}

impl Content {
    fn fingerprint(&self, triple: &Triple) -> Fingerprint {
        let hash = self.hasher.hash(triple.as_str().as_bytes());
        [hash.h1 as u32, (hash.h1 >> 32) as u32, hash.h2 as u32]
    }

    fn still_saved(&self) -> impl ExactSizeIterator<Item = Insertion> {
        self.saved[self.saved_at..].as_chunks::<INSERTION_BYTES>().0.iter().map(|insertion| {
            let [a, b, c, by] = std::array::from_fn(|word| u32::from_le_bytes(insertion.as_chunks().0[word]));
            Insertion { triple: [a, b, c], by }
        })
    }

    /// Makes [`Self::contains`] quick.
    pub(super) fn unpack(&mut self) {
        if self.saved.is_empty() {
            return;
        }
        let mut insertions = HashTable::with_capacity(self.still_saved().len());
        for insertion in self.still_saved() {
            insertions.insert_unique(place_of(&insertion.triple), insertion, |known| place_of(&known.triple));
        }
        (self.insertions, self.saved, self.saved_at) = (insertions, Vec::new(), 0);
    }

    fn has(&self, triple: &Fingerprint) -> bool {
        self.insertions.find(place_of(triple), |known| known.triple == *triple).is_some()
    }

    /// Returns whether the triple has appeared.
    fn insert(&mut self, insertion: Insertion) -> bool {
        let appears = !self.has(&insertion.triple);
        self.insertions.insert_unique(place_of(&insertion.triple), insertion, |known| place_of(&known.triple));
        self.triples += usize::from(appears);
        appears
    }

    /// Returns whether the triple has gone.
    fn remove(&mut self, triple: &Fingerprint, seen: &Spans) -> bool {
        let is_seen = |known: &Insertion| known.triple == *triple && seen.contains(known.by);
        let mut cancelled = false;
        while let Ok(insertion) = self.insertions.find_entry(place_of(triple), is_seen) {
            insertion.remove();
            cancelled = true;
        }
        let goes = cancelled && !self.has(triple);
        self.triples -= usize::from(goes);
        goes
    }

    /// Applies the changes that `matters` picks, of a revision whose ancestors have all been applied. Concurrent
    /// revisions may come in any order. `flipped` hears of each triple that appears or disappears.
    pub(crate) fn apply(
        &mut self,
        (position, ancestors): (Position, &Spans),
        delta: &Delta,
        matters: impl Fn(&Triple, bool) -> bool,
        mut flipped: impl FnMut(&Triple, bool),
    ) {
        self.unpack();
        // Hashing first leaves a tight loop, in which the processor can wait for several cache misses at once.
        let changes = delta.changes().filter(|(triple, inserted)| matters(triple, *inserted));
        let changes = Vec::from_iter(changes.map(|(text, inserted)| (self.fingerprint(text), text, inserted)));
        for (triple, text, inserted) in changes {
            let flips = if inserted {
                self.insert(Insertion { triple, by: position })
            } else {
                self.remove(&triple, ancestors)
            };
            if flips {
                flipped(text, inserted);
            }
        }
    }

    pub(crate) fn contains(&self, triple: &Triple) -> bool {
        let triple = self.fingerprint(triple);
        self.has(&triple) || self.still_saved().any(|known| known.triple == triple)
    }

    pub(crate) fn len(&self) -> usize {
        self.triples
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let saved = &self.saved[self.saved_at..];
        let mut bytes = Vec::with_capacity(KEY_BYTES + 8 + saved.len() + INSERTION_BYTES * self.insertions.len());
        bytes.extend(self.hasher.key());
        bytes.extend((self.triples as u64).to_le_bytes());
        bytes.extend_from_slice(saved);
        for &Insertion { triple: [a, b, c], by } in &self.insertions {
            bytes.extend_from_slice([a, b, c, by].map(u32::to_le_bytes).as_flattened());
        }
        bytes
    }

    pub(super) fn decode(saved: Vec<u8>) -> Option<Self> {
        let (key, rest) = saved.split_first_chunk::<KEY_BYTES>()?;
        let (triples, rest) = rest.split_first_chunk()?;
        let (hasher, triples) = (SipHasher13::new_with_key(key), u64::from_le_bytes(*triples).try_into().ok()?);
        (triples <= rest.len() / INSERTION_BYTES).then_some(())?;
        Some(Self { insertions: HashTable::new(), saved_at: saved.len() - rest.len(), saved, triples, hasher })
    }
}

/// The same with the triples' text, for reading a past.
#[derive(Default)]
pub(super) struct Replay {
    content: Content,
    pub(super) triples: std::collections::BTreeSet<Triple>,
}

impl Replay {
    pub(super) fn apply(&mut self, place: (Position, &Spans), delta: &Delta, matters: impl Fn(&Triple, bool) -> bool) {
        let triples = &mut self.triples;
        self.content.apply(place, delta, matters, |triple, present| {
            let _ = if present { triples.insert(triple.clone()) } else { triples.remove(triple) };
        });
    }
}
