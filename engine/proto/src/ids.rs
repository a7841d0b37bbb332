//! A distinct type for each kind of name.

use std::{fmt, str::FromStr, sync::Arc};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use uuid::Uuid;

/// An agent's UUID, derived from its public key.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct AgentId(pub(crate) [u8; 16]);

impl AgentId {
    /// The first four bytes: enough to tell a team's members apart where a mistake only costs an election.
    pub(crate) fn prefix(self) -> [u8; 4] {
        [self.0[0], self.0[1], self.0[2], self.0[3]]
    }
}

impl fmt::Display for AgentId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Uuid::from_bytes(self.0).fmt(f)
    }
}

impl FromStr for AgentId {
    type Err = uuid::Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Uuid::parse_str(text).map(|id| Self(id.into_bytes()))
    }
}

/// The SHA-512 hash that names a revision.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct RevisionHash(#[serde(with = "serde_bytes")] pub [u8; 64]);

impl RevisionHash {
    pub fn tag(&self) -> Tag {
        Tag(std::array::from_fn(|i| self.0[i]))
    }
}

/// The first 16 bytes of a revision's hash. Statuses and requests use it, to stay small.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Tag([u8; 16]);

/// The SHA-256 hash that names a patch or a manifest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct BlobHash(pub [u8; 32]);

impl BlobHash {
    pub fn of(bytes: &[u8]) -> Self {
        Self(Sha256::digest(bytes).into())
    }
}

macro_rules! written_in_hex {
    ($($name:ident),*) => {$(
        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&hex::encode(self.0))
            }
        }

        impl FromStr for $name {
            type Err = hex::FromHexError;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                hex::FromHex::from_hex(text).map(Self)
            }
        }
    )*};
}
written_in_hex!(RevisionHash, Tag, BlobHash);

macro_rules! debugged_briefly {
    ($($name:ident),*) => {$(
        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&hex::encode(&self.0[..4]))
            }
        }
    )*};
}
debugged_briefly!(AgentId, RevisionHash, Tag, BlobHash);

/// A document's name. A public document is its name: it has no other identity.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct DocName(Arc<str>);

#[derive(Debug, thiserror::Error)]
#[error("{0:?} cannot name a document: use 1 to {max} bytes, with no control characters or outer spaces", max = DocName::MAX_BYTES)]
pub struct InvalidName(String);

impl DocName {
    pub const MAX_BYTES: usize = 128;

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for DocName {
    type Error = InvalidName;

    fn try_from(name: String) -> Result<Self, InvalidName> {
        let fits = (1..=Self::MAX_BYTES).contains(&name.len());
        if fits && name.trim() == name && !name.contains(char::is_control) {
            Ok(Self(name.into()))
        } else {
            Err(InvalidName(name))
        }
    }
}

impl FromStr for DocName {
    type Err = InvalidName;

    fn from_str(name: &str) -> Result<Self, InvalidName> {
        name.to_owned().try_into()
    }
}

impl fmt::Display for DocName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}
