//! Deciding whose word a packet is, and that it is no replay, with no trust in any wall clock.
//!
//! An agent that is heard for the first time, after a restart or after a silence is challenged. Its proof quotes the
//! challenge, shows its card, and says how far its numbers have come. Only later numbers count, and each only once.

use std::{collections::HashMap, sync::Arc};

use serde::{Deserialize, Serialize};

use super::{
    Card, Packet, Role, Roll, Voice,
    certificate::digest,
    voice::{LANES, Run, Seal},
};
use crate::{
    AgentId, Millis, PublicKey,
    wire::{Body, Envelope},
};

/// After this silence an agent must prove itself again. So what was recorded while it was out of reach is of no use later.
const SILENCE: Millis = 10_000;
/// How long a challenge can be answered, and how often it is repeated while the agent is heard.
const CHALLENGE_LIFE: Millis = 10_000;
const CHALLENGE_GAP: Millis = 200;
const MOST_AGENTS: usize = 4096;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Proof {
    challenge: u64,
    key: PublicKey,
    card: Option<Card>,
    run: Run,
    numbers: [u64; LANES],
}

pub enum Heard {
    Message(Envelope, Role),
    /// Another running agent has this one's key.
    Twin,
    Nothing,
}

/// The numbers of one lane that are spent: `newest`, all that are 64 or more before it, and those between whose bit is set.
#[derive(Clone, Copy)]
struct Spent {
    newest: u64,
    before: u64,
}

impl Spent {
    fn up_to(newest: u64) -> Self {
        Self { newest, before: u64::MAX }
    }

    /// Returns whether it was still to be had.
    fn spend(&mut self, number: u64) -> bool {
        if number > self.newest {
            let kept = u32::try_from(number - self.newest).ok().and_then(|by| self.before.checked_shl(by));
            *self = Self { newest: number, before: kept.unwrap_or(0) | 1 };
            return true;
        }
        let bit = u32::try_from(self.newest - number).ok().and_then(|by| 1u64.checked_shl(by)).unwrap_or(0);
        let is_new = bit & !self.before != 0;
        self.before |= bit;
        is_new
    }
}

struct Session {
    key: PublicKey,
    card: Option<Card>,
    role: Role,
    run: Run,
    spent: [Spent; LANES],
    last_heard: Millis,
}

struct Challenge {
    number: u64,
    made: Millis,
    next_repeat: Millis,
}

pub struct Hearing {
    voice: Arc<Voice>,
    /// Until there is one, nobody is listened to.
    roll: Option<Arc<Roll>>,
    sessions: HashMap<AgentId, Session>,
    challenges: HashMap<AgentId, Challenge>,
    challenges_made: u64,
    /// To be sent in the urgent lane.
    pub outbox: Vec<(AgentId, Body)>,
}

impl Hearing {
    pub fn new(voice: Arc<Voice>) -> Self {
        let (sessions, challenges) = Default::default();
        Self { voice, roll: None, sessions, challenges, challenges_made: 0, outbox: Vec::new() }
    }

    /// Whoever the roll does not admit is no longer heard.
    pub fn set_roll(&mut self, roll: Option<Arc<Roll>>) {
        let authority =
            |roll: &Option<Arc<Roll>>| roll.as_ref().map(|roll| roll.credentials().map(|own| own.authority));
        if authority(&roll) != authority(&self.roll) {
            self.sessions.clear();
        }
        self.sessions.retain(|_, it| roll.as_ref().is_some_and(|roll| roll.admits(it.key, it.card.as_ref()).is_some()));
        self.roll = roll;
    }

    pub fn hear(&mut self, now: Millis, Packet { envelope, seal }: Packet) -> Heard {
        let from = envelope.from;
        let Some(roll) = self.roll.clone().filter(|roll| !roll.is_revoked(from)) else { return Heard::Nothing };
        let session = self.sessions.get_mut(&from).filter(|session| now < session.last_heard + SILENCE);
        match (envelope.body, seal, session) {
            (Body::Challenge(challenge), _, session) => {
                let is_known = session.is_some();
                let (key, card, run) = (self.voice.key(), roll.own_card().cloned(), self.voice.run);
                let proof = Proof { challenge, key, card, run, numbers: self.voice.numbers() };
                self.outbox.push((from, Body::Proof(Box::new(proof))));
                if !is_known {
                    self.challenge(now, from);
                }
            }
            (Body::Proof(proof), Some(seal), _) => return self.take_proof(now, from, *proof, &seal, &roll),
            (body, None, Some(session)) => return Heard::Message(Envelope { from, body }, session.role),
            (body, Some(seal), Some(session)) if seal.is_by(session.key, session.run, self.voice.id) => {
                if session.spent[seal.lane].spend(seal.number) {
                    session.last_heard = now;
                    return Heard::Message(Envelope { from, body }, session.role);
                }
            }
            // While routes change, an agent's own messages can come back to it.
            (_, Some(seal), _) if from == self.voice.id && seal.is_by(self.voice.key(), self.voice.run, from) => {}
            _ => self.challenge(now, from),
        }
        Heard::Nothing
    }

    fn challenge(&mut self, now: Millis, agent: AgentId) {
        if self.challenges.get(&agent).is_none_or(|open| now >= open.made + CHALLENGE_LIFE) {
            self.challenges.retain(|_, open| now < open.made + CHALLENGE_LIFE);
            if self.challenges.len() >= MOST_AGENTS {
                return;
            }
            self.challenges_made += 1;
            let unguessable = digest("muster challenge", &(self.voice.secret, self.challenges_made));
            let number = u64::from_be_bytes(std::array::from_fn(|byte| unguessable[byte]));
            self.challenges.insert(agent, Challenge { number, made: now, next_repeat: now });
        }
        if let Some(open) = self.challenges.get_mut(&agent).filter(|open| now >= open.next_repeat) {
            open.next_repeat = now + CHALLENGE_GAP;
            self.outbox.push((agent, Body::Challenge(open.number)));
        }
    }

    fn take_proof(&mut self, now: Millis, from: AgentId, proof: Proof, seal: &Seal, roll: &Roll) -> Heard {
        let Proof { challenge, key, card, run, numbers } = proof;
        let is_awaited = |open: &&mut Challenge| open.number == challenge && now < open.made + CHALLENGE_LIFE;
        let Some(open) = self.challenges.get_mut(&from).filter(is_awaited) else { return Heard::Nothing };
        if key.id() != from || !seal.is_by(key, run, self.voice.id) {
            return Heard::Nothing;
        }
        let card = card.filter(|card| roll.credentials().is_some_and(|own| card.is_from(own.authority)));
        let Some(role) = roll.admits(key, card.as_ref()).filter(|_| from != self.voice.id) else {
            open.next_repeat = Millis::MAX;
            return if from == self.voice.id && run != self.voice.run { Heard::Twin } else { Heard::Nothing };
        };
        self.challenges.remove(&from);
        self.sessions.retain(|_, session| now < session.last_heard + SILENCE);
        // A session that is under way stays as it is. A forged packet, which causes a challenge, then costs no message.
        let is_under_way = self.sessions.get(&from).is_some_and(|session| session.run == run && session.card == card);
        if !is_under_way && (self.sessions.len() < MOST_AGENTS || self.sessions.contains_key(&from)) {
            let earlier = self.sessions.remove(&from).filter(|session| session.run == run);
            let spent = earlier.map_or(numbers.map(Spent::up_to), |session| session.spent);
            self.sessions.insert(from, Session { key, card, role, run, spent, last_heard: now });
        }
        Heard::Nothing
    }
}
