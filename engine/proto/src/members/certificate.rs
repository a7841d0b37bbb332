//! The chain from a team's authority to an agent's key.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha512};

use crate::{Identity, PublicKey, wire};

/// Each may do all that those before it may.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Member,
    Operator,
}

impl std::fmt::Display for Role {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(if *self == Self::Operator { "operator" } else { "member" })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Signature(#[serde(with = "serde_bytes")] pub(super) [u8; 64]);

pub(super) fn digest(purpose: &str, what: &impl Serialize) -> [u8; 64] {
    Sha512::digest(wire::encode_after(Vec::new(), &(purpose, what))).into()
}

impl Signature {
    pub(super) fn of(signer: &Identity, purpose: &str, what: &impl Serialize) -> Self {
        Self(signer.sign(&digest(purpose, what)))
    }

    pub(super) fn is_by(&self, signer: PublicKey, purpose: &str, what: &impl Serialize) -> bool {
        signer.signed(&digest(purpose, what), &self.0)
    }
}

const CERTIFICATE: &str = "muster certificate 1";
const CARD: &str = "muster card 1";

/// The authority's word that whoever has a key is a member.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Certificate {
    /// Empty for one that the holder of the team file has made for its own agent.
    pub name: String,
    pub role: Role,
    pub key: PublicKey,
    signature: Signature,
}

impl Certificate {
    pub fn issue(authority: &Identity, name: &str, role: Role, key: PublicKey) -> Self {
        Self { name: name.to_owned(), role, key, signature: Signature::of(authority, CERTIFICATE, &(name, role, key)) }
    }

    pub fn is_from(&self, authority: PublicKey) -> bool {
        self.signature.is_by(authority, CERTIFICATE, &(&self.name, self.role, self.key))
    }

    /// The start of its key, which is random.
    pub fn serial(&self) -> [u8; 8] {
        std::array::from_fn(|byte| self.key.0[byte])
    }

    pub fn is_invitation(&self) -> bool {
        !self.name.is_empty()
    }

    pub fn encode(&self) -> Vec<u8> {
        wire::encode_after(Vec::new(), self)
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        postcard::from_bytes(bytes).ok()
    }
}

/// Binds an agent's key to a certificate. It counts only inside something that the agent has signed, so both keys have agreed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Card {
    pub agent: PublicKey,
    /// What the agent calls itself.
    pub name: String,
    pub certificate: Certificate,
    signature: Signature,
}

impl Card {
    pub(super) fn is_from(&self, authority: PublicKey) -> bool {
        self.certificate.is_from(authority)
            && self.signature.is_by(self.certificate.key, CARD, &(self.agent, &self.name))
    }
}

/// What a team file or an invitation gives one agent.
#[derive(Clone)]
pub struct Credentials {
    pub authority: PublicKey,
    /// Only the team file gives this.
    pub authority_secret: Option<Identity>,
    pub certificate: Certificate,
    /// The certificate's.
    pub secret: Identity,
}

impl Credentials {
    /// The holder of the team file certifies its own key.
    pub fn of_holder(authority: Identity, agent: &Identity) -> Self {
        Self {
            authority: authority.public_key(),
            certificate: Certificate::issue(&authority, "", Role::Operator, agent.public_key()),
            authority_secret: Some(authority),
            secret: agent.clone(),
        }
    }

    pub fn card(&self, agent: PublicKey, name: &str) -> Card {
        let signature = Signature::of(&self.secret, CARD, &(agent, name));
        Card { agent, name: name.to_owned(), certificate: self.certificate.clone(), signature }
    }
}
