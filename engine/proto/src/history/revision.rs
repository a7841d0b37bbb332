//! A signed step in a document's history. docs/sync.md gives the encoding that is hashed.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha512};

use super::Delta;
use crate::{DocName, Identity, PublicKey, RevisionHash, wire};

/// The most heads that one merge names. More heads take more merges.
pub const MAX_PARENTS: usize = 4096;

/// An edit, with one parent and a delta, or a merge, with several parents and no triples.
#[derive(Clone, Debug)]
pub struct Revision {
    hash: RevisionHash,
    signed: Signed,
}

/// A revision as stored and sent. The hash is left out, since every reader must compute it anyway.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Signed {
    author: PublicKey,
    unix_ms: i64,
    #[serde(deserialize_with = "wire::at_most::<_, _, MAX_PARENTS>")]
    parents: Vec<RevisionHash>,
    delta: Delta,
    #[serde(with = "serde_bytes")]
    signature: [u8; 64],
}

/// What memory keeps of a revision, besides its place in the graph.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Summary {
    pub hash: RevisionHash,
    pub author: PublicKey,
    pub unix_ms: i64,
    pub inserted: u32,
    pub removed: u32,
    /// An upper bound on the encoded size.
    pub bytes: u32,
}

impl Summary {
    pub fn is_edit(&self) -> bool {
        self.inserted > 0 || self.removed > 0
    }
}

/// A revision without its triples.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    pub summary: Summary,
    /// Empty for the root, whose summary has only a hash.
    pub parents: Vec<RevisionHash>,
}

/// The null revision from which every history of `doc` starts.
pub fn root_hash(doc: &DocName) -> RevisionHash {
    RevisionHash(start_hash(b"muster root 1", doc).finalize().into())
}

fn start_hash(domain: &[u8], doc: &DocName) -> Sha512 {
    let mut hasher = Sha512::new();
    put_bytes(&mut hasher, domain);
    put_bytes(&mut hasher, doc.as_str().as_bytes());
    hasher
}

fn put_count(hasher: &mut Sha512, count: usize) {
    hasher.update((count as u64).to_be_bytes());
}

fn put_bytes(hasher: &mut Sha512, bytes: &[u8]) {
    put_count(hasher, bytes.len());
    hasher.update(bytes);
}

impl Signed {
    pub(crate) fn hashed(self, doc: &DocName) -> Revision {
        let mut hasher = start_hash(b"muster revision 1", doc);
        hasher.update(self.author.0);
        hasher.update(self.unix_ms.to_be_bytes());
        put_count(&mut hasher, self.parents.len());
        self.parents.iter().for_each(|parent| hasher.update(parent.0));
        for triples in [self.delta.inserted(), self.delta.removed()] {
            put_count(&mut hasher, triples.len());
            triples.iter().for_each(|triple| put_bytes(&mut hasher, triple.as_str().as_bytes()));
        }
        Revision { hash: RevisionHash(hasher.finalize().into()), signed: self }
    }
}

impl Revision {
    pub fn sign(author: &Identity, doc: &DocName, unix_ms: i64, mut parents: Vec<RevisionHash>, delta: Delta) -> Self {
        parents.sort_unstable();
        let unsigned = Signed { author: author.public_key(), unix_ms, parents, delta, signature: [0; 64] };
        let mut revision = unsigned.hashed(doc);
        revision.signed.signature = author.sign(&revision.hash.0);
        revision
    }

    pub fn encode(&self) -> Vec<u8> {
        wire::encode_after(Vec::new(), &self.signed)
    }

    /// Reads what [`Self::encode`] wrote and computes its hash. The signature is not checked.
    pub fn decode(doc: &DocName, bytes: &[u8]) -> Option<Self> {
        postcard::from_bytes::<Signed>(bytes).ok().map(|signed| signed.hashed(doc))
    }

    /// Whether this is a well-formed edit or merge that its author signed.
    pub fn is_genuine(&self) -> bool {
        let Signed { author, parents, delta, signature, .. } = &self.signed;
        let shaped = match parents.len() {
            1 => !delta.is_empty() && delta.is_canonical(),
            2..=MAX_PARENTS => delta.is_empty() && parents.is_sorted_by(|a, b| a < b),
            _ => false,
        };
        shaped && author.signed(&self.hash.0, signature)
    }

    pub fn hash(&self) -> RevisionHash {
        self.hash
    }

    pub fn author(&self) -> PublicKey {
        self.signed.author
    }

    pub fn unix_ms(&self) -> i64 {
        self.signed.unix_ms
    }

    pub fn parents(&self) -> &[RevisionHash] {
        &self.signed.parents
    }

    pub fn delta(&self) -> &Delta {
        &self.signed.delta
    }

    pub fn summary(&self) -> Summary {
        let Signed { author, unix_ms, delta, .. } = &self.signed;
        let [inserted, removed, bytes] =
            [delta.inserted().len(), delta.removed().len(), self.bytes()].map(|n| n as u32);
        Summary { hash: self.hash, author: *author, unix_ms: *unix_ms, inserted, removed, bytes }
    }

    pub fn header(&self) -> Header {
        Header { summary: self.summary(), parents: self.parents().to_vec() }
    }

    pub(crate) fn signed(&self) -> &Signed {
        &self.signed
    }

    /// An upper bound on the encoded size.
    pub(crate) fn bytes(&self) -> usize {
        128 + 65 * self.parents().len() + self.delta().bytes()
    }
}
