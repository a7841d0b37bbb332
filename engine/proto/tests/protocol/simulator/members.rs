//! A team whose agents sign what they say, and keep a roll. Agent 0 holds the team file.

use std::{collections::HashSet, sync::Arc};

use muster_proto::{
    AgentId, BlobHash, DocName,
    history::{Ledger, TASKS, TEAM, Write},
    members::{Certificate, Credentials, Fact, Heard, Hearing, Lane, Packet, Role, Roll, Voice},
    sync::Node,
    wire::{Body, Envelope},
};

use super::{Sim, doc, identity};

pub(super) struct Membership {
    credentials: Credentials,
    roll: Roll,
    voice: Arc<Voice>,
    hearing: Hearing,
    /// All that it has ever sent, which anyone can have recorded.
    said: Vec<Vec<u8>>,
    /// All that it has ever believed, and whom it has ever known to be revoked. Restarts do not clear these.
    believed: HashSet<BlobHash>,
    known_revoked: HashSet<AgentId>,
}

fn ledgers(node: &Node) -> [Ledger; 2] {
    [TEAM, TASKS].map(|name| node.replicas().get(&doc(name)).map(|it| it.document().ledger()).unwrap_or_default())
}

impl Membership {
    pub(super) fn read(&mut self, name: &DocName, writes: &[Write]) {
        for write in writes.iter().filter(|_| name.as_str() == TEAM) {
            if let Write::Revision(revision, _) = write
                && Roll::is_concerned(revision)
            {
                self.roll.read(revision);
                self.hearing.set_roll(Some(Arc::new(self.roll.clone())));
                let revoked = self.roll.members().into_iter().filter(|member| member.revoked);
                self.known_revoked.extend(revoked.flat_map(|member| member.agents));
            }
        }
    }

    pub(super) fn say(&mut self, to: Option<AgentId>, body: Body) -> Vec<u8> {
        self.said.push(self.voice.say(Lane::Urgent, to, body));
        self.said[self.said.len() - 1].clone()
    }
}

impl Sim {
    /// Gives each agent but the first an invitation with its role, and restarts them all.
    pub(crate) fn form_team(&mut self, role: impl Fn(usize) -> Role) {
        let authority = identity(self.rng.usize(..1 << 32));
        for number in 0..self.agents.len() {
            let (agent, secret) = (&mut self.agents[number], identity(self.rng.usize(..1 << 32)));
            let certificate =
                Certificate::issue(&authority, &format!("agent {number}"), role(number), secret.public_key());
            let credentials = match number {
                0 => Credentials::of_holder(authority.clone(), &agent.identity),
                _ => Credentials { authority: authority.public_key(), authority_secret: None, certificate, secret },
            };
            let voice = Arc::new(Voice::new(agent.identity.clone(), [0; 32]));
            let (roll, said, believed, known_revoked) = Default::default();
            let hearing = Hearing::new(voice.clone());
            agent.membership = Some(Membership { credentials, roll, voice, hearing, said, believed, known_revoked });
        }
        self.network.forget_all();
        (0..self.agents.len()).for_each(|agent| self.start(agent));
    }

    pub(super) fn start_membership(&mut self, number: usize) {
        let (now, agent) = (self.time(number), &mut self.agents[number]);
        let (Some(membership), Some(node)) = (&mut agent.membership, &mut agent.node) else { return };
        membership.voice = Arc::new(Voice::new(agent.identity.clone(), std::array::from_fn(|_| self.rng.u8(..))));
        membership.hearing = Hearing::new(membership.voice.clone());
        let [team, tasks] = ledgers(node);
        membership.roll = Roll::new(membership.credentials.clone(), agent.identity.public_key(), "name", &team);
        membership.hearing.set_roll(Some(Arc::new(membership.roll.clone())));
        node.write_in_ledger(now, &doc(TEAM), Fact::delta(membership.roll.enrolment([&team, &tasks]))).unwrap();
    }

    /// What the agent believes of a packet.
    pub(super) fn hear(&mut self, number: usize, bytes: &[u8]) -> Option<Envelope> {
        let agent = &mut self.agents[number];
        let Some(membership) = agent.membership.as_mut().filter(|_| agent.node.is_some()) else {
            return Envelope::decode(bytes).ok();
        };
        let heard = match membership.hearing.hear(self.now, Packet::decode(bytes).ok()?) {
            Heard::Message(envelope, _) => Some(envelope),
            Heard::Twin | Heard::Nothing => None,
        };
        // What is not signed as a message counts only for the signatures in it.
        let signed = heard.as_ref().filter(|envelope| envelope.body.is_signed());
        let is_repeat = signed.is_some() && !membership.believed.insert(BlobHash::of(bytes));
        let is_revoked = heard.as_ref().is_some_and(|envelope| membership.known_revoked.contains(&envelope.from));
        for (to, body) in std::mem::take(&mut membership.hearing.outbox) {
            self.send(number, Some(to), body);
        }
        let was_said = |from: AgentId| {
            let sender = self.agents.iter().find(|agent| agent.identity.id() == from);
            sender.is_some_and(|sender| sender.membership.as_ref().unwrap().said.iter().rev().any(|said| said == bytes))
        };
        let is_forged = signed.is_some_and(|envelope| !was_said(envelope.from));
        for (is_wrong, what) in [(is_repeat, "a replay"), (is_revoked, "a revoked member"), (is_forged, "a forgery")] {
            if is_wrong {
                self.violation.get_or_insert(format!("at {} ms agent {number} believed {what}", self.now));
            }
        }
        heard
    }

    pub(crate) fn roll(&self, agent: usize) -> &Roll {
        &self.agents[agent].membership.as_ref().unwrap().roll
    }

    pub(crate) fn ledgers(&self, agent: usize) -> [Ledger; 2] {
        ledgers(self.agents[agent].node.as_ref().unwrap())
    }

    /// `by` revokes an agent, with the authority or else with its own key.
    pub(crate) fn revoke(&mut self, by: usize, agent: usize) {
        let certificate = self.agents[agent].membership.as_ref().unwrap().credentials.certificate.clone();
        let member = self.roll(by).members().into_iter().find(|member| member.certificate == certificate);
        let [team, tasks] = self.ledgers(by);
        let own = &self.agents[by].membership.as_ref().unwrap().credentials;
        let fact = member.and_then(|member| self.roll(by).revocation(&member, [&team, &tasks])).unwrap_or_else(|| {
            Fact::revoked(own.authority_secret.as_ref().unwrap_or(&own.secret), certificate, Vec::new())
        });
        self.act(by, |node, now| node.write_in_ledger(now, &doc(TEAM), Fact::delta([fact]))).unwrap();
    }

    /// `by` sends everyone something that `victim` once said: as it was, and signed with its own key.
    pub(crate) fn replay(&mut self, by: usize, victim: usize) {
        let said = &self.agents[victim].membership.as_ref().unwrap().said;
        let Some(recorded) = self.rng.choice(said).cloned() else { return };
        let mut forged = Envelope::decode(&recorded).unwrap().encode();
        self.agents[by].membership.as_ref().unwrap().voice.seal(Lane::Bulk, None, &mut forged);
        self.network.send(self.now, by, None, recorded);
        if by != victim {
            self.network.send(self.now, by, None, forged);
        }
    }

    /// One agent reads a bundle that another has written.
    pub(crate) fn carry(&mut self, from: usize, to: usize, name: &str) {
        use muster_proto::history::Archive;
        let Ok((_, history)) = self.act(from, |node, _| node.publish(&doc(name))) else { return };
        let hashes = Vec::from_iter(history.iter().map(|revision| revision.hash));
        let revisions = self.agents[from].disk.read(&doc(name), &hashes).unwrap();
        self.act(to, |node, now| {
            node.take_in(&doc(name), revisions.into_iter().map(Arc::unwrap_or_clone).collect());
            node.join_heads(now, &doc(name));
        });
    }

    pub(crate) fn violation(&self) -> Result<(), String> {
        self.violation.clone().map_or(Ok(()), Err)
    }
}
