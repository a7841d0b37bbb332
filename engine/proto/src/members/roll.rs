//! The roll of members, read from signed facts in the document `team`.
//!
//! It is read from every insertion that was ever made there, so deleting a fact does not undo it. Nor does the order of
//! the facts matter: agents that hold the same revisions give everyone the same rights.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use serde::{Deserialize, Serialize};

use super::{Card, Certificate, Credentials, Role, certificate::Signature};
use crate::{
    AgentId, Identity, PublicKey, Tag,
    history::{Delta, Ledger, Revision, Triple},
    wire,
};

/// The version of the facts' encoding is the end of the predicate.
const FACT_START: &str = "<urn:muster:roll> <urn:muster:vocab:membership_1> \"";
const REVOCATION: &str = "muster revocation 1";
const VOUCHER: &str = "muster voucher 1";

/// These are stored, as postcard: add variants only at the end.
#[derive(Serialize, Deserialize)]
enum Said {
    Invited(Certificate),
    Enrolled {
        card: Card,
        authority: PublicKey,
    },
    /// `kept` are its revisions that the revoker held. No clock can say what came before a revocation.
    Revoked {
        certificate: Certificate,
        kept: Vec<Tag>,
        signature: Signature,
    },
    /// Revisions from before the team had a roll, with what they counted for then.
    Vouched {
        revisions: Vec<(Tag, Rights)>,
        signature: Signature,
    },
}

impl Said {
    fn is_genuine(&self, author: PublicKey, authority: PublicKey) -> bool {
        match self {
            Self::Invited(certificate) => certificate.is_from(authority),
            Self::Enrolled { card, .. } => card.agent == author && card.is_from(authority),
            Self::Revoked { certificate, kept, signature } => {
                certificate.is_from(authority) && signature.is_by(authority, REVOCATION, &(certificate.key, kept))
            }
            Self::Vouched { revisions, signature } => signature.is_by(authority, VOUCHER, revisions),
        }
    }
}

/// What a fact means for the team.
pub enum News {
    Invited(Certificate),
    Joined(Role),
    Revoked(Certificate),
    Begun,
    /// It is forged, or of another team.
    Void,
}

pub struct Fact(Said);

impl Fact {
    pub fn invited(certificate: Certificate) -> Self {
        Self(Said::Invited(certificate))
    }

    pub fn revoked(authority: &Identity, certificate: Certificate, kept: Vec<Tag>) -> Self {
        let signature = Signature::of(authority, REVOCATION, &(certificate.key, &kept));
        Self(Said::Revoked { certificate, kept, signature })
    }

    fn vouched(authority: &Identity, revisions: Vec<(Tag, Rights)>) -> Self {
        Self(Said::Vouched { signature: Signature::of(authority, VOUCHER, &revisions), revisions })
    }

    pub fn delta(facts: impl IntoIterator<Item = Self>) -> Delta {
        let text = |fact: Self| format!("{FACT_START}{}\"", hex::encode(wire::encode_after(Vec::new(), &fact.0)));
        facts.into_iter().map(|fact| (Triple::new(&text(fact)), true)).collect()
    }
}

fn read_fact(triple: &Triple) -> Option<Said> {
    postcard::from_bytes(&hex::decode(triple.as_str().strip_prefix(FACT_START)?.strip_suffix('"')?).ok()?).ok()
}

/// What one revision of a ledger counts for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Rights {
    pub role: Role,
    /// There is no team, or was no roll when it was written. It may speak for any agent.
    pub is_unchecked: bool,
    /// Its author has been revoked since. It stays on record, and must set no aircraft moving.
    pub is_revoked: bool,
}

const UNCHECKED: Rights = Rights { role: Role::Operator, is_unchecked: true, is_revoked: false };

#[derive(Clone, Debug, PartialEq)]
pub struct Member {
    /// The invitation's, or the agent's for a holder of the team file.
    pub name: String,
    pub certificate: Certificate,
    pub revoked: bool,
    /// Those that have joined with it.
    pub agents: Vec<AgentId>,
}

#[derive(Clone)]
struct Enrolled {
    id: AgentId,
    name: String,
    /// Its certificates' keys.
    certificates: BTreeSet<PublicKey>,
}

/// By default there is no team, and everyone may do everything.
#[derive(Clone, Default)]
pub struct Roll {
    authority: Option<PublicKey>,
    own: Option<(Credentials, Card)>,
    /// That of the team which this agent was in before, until the present one's has been begun.
    earlier: Option<Box<Roll>>,
    /// Whether this agent's present card has been read, and whether any fact of this team has.
    has_own_card: bool,
    has_facts: bool,
    certificates: BTreeMap<PublicKey, Certificate>,
    agents: HashMap<PublicKey, Enrolled>,
    keys: HashMap<AgentId, PublicKey>,
    /// By the certificate's key, with the revisions that are kept.
    revoked: BTreeMap<PublicKey, HashSet<Tag>>,
    vouched: HashMap<Tag, Rights>,
}

impl Roll {
    /// As it is known to this agent, from the ledger of the document `team`.
    pub fn new(credentials: Credentials, agent: PublicKey, name: &str, team: &Ledger) -> Self {
        let (card, mut roll) = (credentials.card(agent, name), Self::default());
        roll.enrol(&card);
        (roll.authority, roll.own) = (Some(credentials.authority), Some((credentials, card)));
        team.edits().for_each(|edit| roll.read(edit));
        if roll.founder().is_some() {
            let own = team.edits().filter(|edit| edit.author() == agent).flat_map(|edit| edit.delta().inserted());
            let joined = own.filter_map(read_fact).filter_map(|fact| match fact {
                Said::Enrolled { card, authority } if card.agent == agent => Some(authority),
                _ => None,
            });
            roll.earlier = joined.last().map(|authority| {
                let mut earlier = Self { authority: Some(authority), ..Self::default() };
                team.edits().for_each(|edit| earlier.read(edit));
                earlier.into()
            });
        }
        roll
    }

    pub fn credentials(&self) -> Option<&Credentials> {
        self.own.as_ref().map(|(credentials, _)| credentials)
    }

    pub(super) fn own_card(&self) -> Option<&Card> {
        self.own.as_ref().map(|(_, card)| card)
    }

    /// `None` if this agent has been revoked.
    pub fn own_role(&self) -> Option<Role> {
        self.own_card().map_or(Some(Role::Operator), |card| self.admits(card.agent, Some(card)))
    }

    /// Whether a revision of the document `team` may hold a fact.
    pub fn is_concerned(revision: &Revision) -> bool {
        revision.delta().inserted().iter().any(|triple| triple.as_str().starts_with(FACT_START))
    }

    /// Takes in the genuine facts in a revision of the document `team`.
    pub fn read(&mut self, revision: &Revision) {
        let Some(authority) = self.authority else { return };
        let facts = revision.delta().inserted().iter().filter_map(read_fact);
        for fact in facts.filter(|fact| fact.is_genuine(revision.author(), authority)) {
            match fact {
                Said::Invited(certificate) => self.list(certificate),
                Said::Enrolled { card, .. } => {
                    if let Some(own) = self.own_card().filter(|own| own.agent == card.agent) {
                        self.has_own_card = *own == card;
                    }
                    self.enrol(&card);
                }
                Said::Revoked { certificate, kept, .. } => {
                    self.revoked.entry(certificate.key).or_default().extend(kept);
                    self.list(certificate);
                }
                Said::Vouched { revisions, .. } => {
                    for (revision, rights) in revisions {
                        self.vouched.entry(revision).and_modify(|known| *known = rights.min(*known)).or_insert(rights);
                    }
                }
            }
            (self.has_facts, self.earlier) = (true, None);
        }
    }

    /// One for each fact in a revision of the document `team`.
    pub fn news(&self, revision: &Revision) -> Vec<News> {
        let news = |fact: Said| match fact {
            _ if !self.authority.is_some_and(|authority| fact.is_genuine(revision.author(), authority)) => News::Void,
            Said::Invited(certificate) => News::Invited(certificate),
            Said::Enrolled { card, .. } => News::Joined(card.certificate.role),
            Said::Revoked { certificate, .. } => News::Revoked(certificate),
            Said::Vouched { .. } => News::Begun,
        };
        revision.delta().inserted().iter().filter_map(read_fact).map(news).collect()
    }

    fn list(&mut self, certificate: Certificate) {
        self.certificates.insert(certificate.key, certificate);
    }

    fn enrol(&mut self, card: &Card) {
        let new = || Enrolled { id: card.agent.id(), name: String::new(), certificates: BTreeSet::new() };
        let agent = self.agents.entry(card.agent).or_insert_with(new);
        agent.name = crate::sync::fit_name(&card.name);
        agent.certificates.insert(card.certificate.key);
        self.keys.insert(agent.id, card.agent);
        self.list(card.certificate.clone());
    }

    /// The authority, if this agent holds it and no roll has been begun. What the home holds then counts as it did before.
    fn founder(&self) -> Option<&Identity> {
        self.credentials()?.authority_secret.as_ref().filter(|_| !self.has_facts)
    }

    /// What this agent has yet to write in the document `team`, before it meets any other.
    pub fn enrolment(&self, ledgers: [&Ledger; 2]) -> Vec<Fact> {
        let Some((own, card)) = &self.own else { return Vec::new() };
        let voucher = self.founder().and_then(|authority| {
            let edits = ledgers.into_iter().flat_map(Ledger::edits);
            let held = Vec::from_iter(edits.filter_map(|edit| Some((edit.hash().tag(), self.rights(edit)?))));
            (!held.is_empty()).then(|| Fact::vouched(authority, held))
        });
        let card = (!self.has_own_card).then(|| Fact(Said::Enrolled { card: card.clone(), authority: own.authority }));
        card.into_iter().chain(voucher).collect()
    }

    /// The revocations of an agent's certificates. One is enough: whoever took the certificate has the agent's key too.
    fn revocations(&self, agent: PublicKey) -> impl Iterator<Item = &HashSet<Tag>> {
        let certificates = self.agents.get(&agent).into_iter().flat_map(|agent| &agent.certificates);
        certificates.filter_map(|key| self.revoked.get(key))
    }

    fn role_of(&self, agent: PublicKey) -> Option<Role> {
        self.agents.get(&agent)?.certificates.iter().filter_map(|key| Some(self.certificates.get(key)?.role)).max()
    }

    /// `None` if it counts for nothing.
    pub fn rights(&self, revision: &Revision) -> Option<Rights> {
        let (author, tag) = (revision.author(), revision.hash().tag());
        let is_revoked = self.revocations(author).next().is_some();
        if is_revoked && !self.revocations(author).any(|kept| kept.contains(&tag)) {
            return None;
        }
        if self.authority.is_none() || self.founder().is_some() {
            return self.earlier.as_ref().map_or(Some(UNCHECKED), |earlier| earlier.rights(revision));
        }
        match self.vouched.get(&tag) {
            Some(then) => Some(Rights { is_revoked: is_revoked || then.is_revoked, ..*then }),
            None => Some(Rights { role: self.role_of(author)?, is_unchecked: false, is_revoked }),
        }
    }

    /// The role of an agent that has proved its key and shown this card. `None` if it is not to be listened to.
    pub(super) fn admits(&self, agent: PublicKey, card: Option<&Card>) -> Option<Role> {
        if self.own.is_none() {
            return Some(Role::Operator);
        }
        let certificate = &card.filter(|card| card.agent == agent)?.certificate;
        let is_revoked = self.revoked.contains_key(&certificate.key) || self.revocations(agent).next().is_some();
        (!is_revoked).then_some(certificate.role)
    }

    pub fn role(&self, agent: AgentId) -> Option<Role> {
        self.role_of(*self.keys.get(&agent)?)
    }

    pub fn is_revoked(&self, agent: AgentId) -> bool {
        self.keys.get(&agent).is_some_and(|key| self.revocations(*key).next().is_some())
    }

    pub fn revoked_certificates(&self) -> impl Iterator<Item = PublicKey> {
        self.revoked.keys().copied()
    }

    /// As each agent has signed it. One that is revoked goes by its invitation, whatever it has called itself since.
    pub fn names(&self) -> impl Iterator<Item = (AgentId, String)> {
        self.agents.values().map(|agent| {
            let revoked = agent.certificates.iter().find(|key| self.revoked.contains_key(key));
            let invitation = revoked.and_then(|key| self.certificates.get(key));
            (agent.id, invitation.map_or(&agent.name, |certificate| &certificate.name).clone())
        })
    }

    /// By name.
    pub fn members(&self) -> Vec<Member> {
        let member = |certificate: &Certificate| {
            let users = self.agents.values().filter(|agent| agent.certificates.contains(&certificate.key));
            let holder = self.agents.get(&certificate.key).filter(|_| !certificate.is_invitation());
            Member {
                name: holder.map_or(&certificate.name, |agent| &agent.name).clone(),
                certificate: certificate.clone(),
                revoked: self.revoked.contains_key(&certificate.key),
                agents: BTreeSet::from_iter(users.map(|agent| agent.id)).into_iter().collect(),
            }
        };
        let mut members = Vec::from_iter(self.certificates.values().map(member));
        members.sort_by(|a, b| (&a.name, a.revoked).cmp(&(&b.name, b.revoked)));
        members
    }

    /// The revocation of a member, which keeps on record what these ledgers hold of it. `None` without the authority.
    pub fn revocation(&self, member: &Member, ledgers: [&Ledger; 2]) -> Option<Fact> {
        let key = member.certificate.key;
        let is_its = |edit: &&Revision| {
            let is_by_it = self.agents.get(&edit.author()).is_some_and(|agent| agent.certificates.contains(&key));
            is_by_it && self.rights(edit).is_some()
        };
        let kept = ledgers.into_iter().flat_map(Ledger::edits).filter(is_its).map(|edit| edit.hash().tag());
        Some(Fact::revoked(self.credentials()?.authority_secret.as_ref()?, member.certificate.clone(), kept.collect()))
    }
}
