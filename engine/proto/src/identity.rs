//! An agent's Ed25519 key, and the UUID that follows from it.

use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha512};

use crate::AgentId;

/// A secret key: an agent's, an invitation's or a team's.
#[derive(Clone)]
pub struct Identity(SigningKey);

impl Identity {
    pub fn from_secret(secret: [u8; 32]) -> Self {
        Self(SigningKey::from_bytes(&secret))
    }

    pub fn public_key(&self) -> PublicKey {
        PublicKey(self.0.verifying_key().to_bytes())
    }

    pub fn id(&self) -> AgentId {
        self.public_key().id()
    }

    /// `hash` is a SHA-512 of text that starts by saying what it is, so that no signature serves for another purpose.
    pub(crate) fn sign(&self, hash: &[u8; 64]) -> [u8; 64] {
        self.0.sign(hash).to_bytes()
    }
}

/// Travels with every revision, so that anyone can check the work of an absent author.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PublicKey(pub [u8; 32]);

impl PublicKey {
    /// A version 8 UUID made of the first bytes of the key's SHA-512 hash.
    pub fn id(&self) -> AgentId {
        let digest = Sha512::digest(self.0);
        let bytes = std::array::from_fn(|i| digest[i]);
        AgentId(uuid::Builder::from_custom_bytes(bytes).into_uuid().into_bytes())
    }

    pub(crate) fn signed(&self, hash: &[u8; 64], signature: &[u8; 64]) -> bool {
        VerifyingKey::from_bytes(&self.0)
            .is_ok_and(|key| key.verify_strict(hash, &Signature::from_bytes(signature)).is_ok())
    }
}
