//! Signing what an agent says.
//!
//! A packet is an encoded envelope and then a seal: a number, a byte that holds the lane and whether the packet is for one
//! agent, and a signature. That also covers the sender's run and the receiver's id, neither of which is sent.

use std::sync::atomic::{AtomicU64, Ordering};

use super::certificate::{Signature, digest};
use crate::{
    AgentId, BlobHash, Identity, PublicKey,
    sync::{Message, Part, Stamped},
    transfer,
    wire::{Body, DecodeError, Envelope},
};

pub const SEAL_BYTES: usize = 8 + 1 + 64;
const MESSAGE: &str = "muster message 2";
const DIRECT: u8 = 0x80;

/// Messages keep their order within a lane, and overtake those in later lanes. So each is numbered by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    Urgent,
    CatchUp,
    Bulk,
}

pub(super) const LANES: usize = 3;
/// Drawn anew at every start.
pub(super) type Run = [u8; 16];

impl Body {
    /// Bulk data is covered by its hashes and an agent's own revisions by their signatures, and a challenge only asks.
    pub fn is_signed(&self) -> bool {
        !matches!(
            self,
            Self::Transfer(_, transfer::Message::Data { .. })
                | Self::Sync(Stamped { message: Message::Revisions { part: Part::Own, .. }, .. })
                | Self::Challenge(_)
        )
    }
}

pub struct Voice {
    identity: Identity,
    pub(super) id: AgentId,
    pub(super) run: Run,
    pub(super) secret: [u8; 32],
    /// The last number in each lane.
    numbers: [AtomicU64; LANES],
}

impl Voice {
    /// `secret` must be random, and new at every start.
    pub fn new(identity: Identity, secret: [u8; 32]) -> Self {
        let run = digest("muster run", &secret);
        let run = std::array::from_fn(|byte| run[byte]);
        Self { id: identity.id(), identity, run, secret, numbers: Default::default() }
    }

    pub fn id(&self) -> AgentId {
        self.id
    }

    pub(super) fn key(&self) -> PublicKey {
        self.identity.public_key()
    }

    pub(super) fn numbers(&self) -> [u64; LANES] {
        self.numbers.each_ref().map(|number| number.load(Ordering::Relaxed))
    }

    /// Adds the seal to an encoded envelope whose body [is signed](Body::is_signed). Call it in the order of sending.
    pub fn seal(&self, lane: Lane, to: Option<AgentId>, envelope: &mut Vec<u8>) {
        let number = self.numbers[lane as usize].fetch_add(1, Ordering::Relaxed) + 1;
        let signed = (self.run, to, lane as u8, number, BlobHash::of(envelope));
        envelope.extend(number.to_be_bytes());
        envelope.push(lane as u8 | if to.is_some() { DIRECT } else { 0 });
        envelope.extend(Signature::of(&self.identity, MESSAGE, &signed).0);
    }

    /// A whole packet.
    pub fn say(&self, lane: Lane, to: Option<AgentId>, body: Body) -> Vec<u8> {
        let is_signed = body.is_signed();
        let mut packet = Envelope { from: self.id, body }.encode();
        if is_signed {
            self.seal(lane, to, &mut packet);
        }
        packet
    }
}

pub(super) struct Seal {
    pub(super) lane: usize,
    pub(super) number: u64,
    is_direct: bool,
    envelope: BlobHash,
    signature: Signature,
}

impl Seal {
    fn decode(envelope: &[u8], seal: &[u8]) -> Option<Self> {
        let (number, [flags, signature @ ..]) = seal.split_first_chunk()? else { return None };
        Some(Self {
            lane: Some(usize::from(flags & !DIRECT)).filter(|lane| *lane < LANES)?,
            number: u64::from_be_bytes(*number),
            is_direct: flags & DIRECT != 0,
            signature: Signature(signature.try_into().ok()?),
            envelope: BlobHash::of(envelope),
        })
    }

    pub(super) fn is_by(&self, key: PublicKey, run: Run, receiver: AgentId) -> bool {
        let to = self.is_direct.then_some(receiver);
        self.signature.is_by(key, MESSAGE, &(run, to, self.lane as u8, self.number, self.envelope))
    }
}

/// A message as it has come. Nothing in it can be believed until [`super::Hearing`] has passed it.
pub struct Packet {
    pub(super) envelope: Envelope,
    pub(super) seal: Option<Seal>,
}

impl Packet {
    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        let (envelope, rest) = Envelope::decode_start(bytes)?;
        let seal = || Seal::decode(&bytes[..bytes.len() - rest.len()], rest).ok_or(DecodeError::Malformed);
        Ok(Self { seal: envelope.body.is_signed().then(seal).transpose()?, envelope })
    }

    /// What it claims.
    pub fn unchecked(&self) -> &Envelope {
        &self.envelope
    }
}
