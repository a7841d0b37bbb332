//! One agent's side of the protocol, for all its documents.
//!
//! Feed it with `handle` and `edit`, then call `poll` and carry out the effects. Call `poll` again at `next_wake`.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use super::{
    Answer, Message, Part, Peer, Replica, Stamp, Stamped, Status, election::Election, replica::Context, roster::Roster,
    timing,
};
use crate::{
    AgentId, DocName, Identity, Millis, Now, RevisionHash,
    history::{
        Access, Delta, Document, Journal, MAX_DELTA_BYTES, MAX_DELTA_TRIPLES, MAX_TRIPLE_BYTES, Revision, Summary,
        Write,
    },
};

pub const MAX_DOCUMENTS: usize = 1024;

#[derive(Clone, Debug)]
pub struct Config {
    pub name: String,
    /// Whether a rebase joins the local revisions into one.
    pub squash: bool,
    /// Whether the agent has no network, and so need not listen for a master.
    pub solitary: bool,
    /// Must differ from one start to the next.
    pub seed: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    /// Revisions dropped for a wrong hash, signature or shape.
    pub rejected: u64,
    pub merges: u64,
    pub rebases: u64,
    pub elections: u64,
}

#[derive(Debug)]
pub struct Outgoing {
    /// `None` for everyone.
    pub to: Option<AgentId>,
    pub message: Stamped,
}

/// The journals must be on disk before any message is sent, or any edit acknowledged.
#[derive(Debug, Default)]
pub struct Effects {
    pub journals: Vec<(DocName, Journal)>,
    pub messages: Vec<Outgoing>,
    pub answers: Vec<Answer>,
}

#[derive(Debug, thiserror::Error)]
pub enum EditError {
    #[error("there is no document named {0}")]
    Unknown(DocName),
    #[error("a document named {0} exists already")]
    Exists(DocName),
    #[error("{0} is private, so it is never exchanged with the team")]
    Private(DocName),
    #[error("an agent holds at most {MAX_DOCUMENTS} documents")]
    TooMany,
    #[error("one revision holds at most {MAX_DELTA_TRIPLES} triples and {} MiB; make the change in parts", MAX_DELTA_BYTES >> 20)]
    TooLarge,
    #[error("one literal holds at most {} MiB; import bulk data as a dataset", MAX_TRIPLE_BYTES >> 20)]
    LongLiteral,
}

pub struct Node {
    identity: Identity,
    config: Config,
    roster: Roster,
    replicas: BTreeMap<DocName, Replica>,
    outbox: Vec<(Option<AgentId>, Message)>,
    /// The requests answered since the last poll. More from one agent for one document would only queue copies.
    answered: BTreeSet<(AgentId, DocName)>,
    answers: Vec<Answer>,
    counters: Counters,
    stamp: Stamp,
    last_status: Option<Millis>,
    /// Whether the next status has something to tell that should not wait.
    status_urgent: bool,
    listen_until: Millis,
    pinned: bool,
    rng: fastrand::Rng,
}

impl Node {
    pub fn new(now: Now, identity: Identity, config: Config, stored: Vec<(Document, Access)>) -> Self {
        let mut rng = fastrand::Rng::with_seed(config.seed);
        let mut node = Self {
            roster: Roster::new(identity.id()),
            identity,
            replicas: BTreeMap::new(),
            outbox: Vec::new(),
            answered: BTreeSet::new(),
            answers: Vec::new(),
            counters: Counters::default(),
            stamp: Stamp { run: rng.u32(..), sequence: 0 },
            last_status: None,
            status_urgent: true,
            listen_until: if config.solitary { 0 } else { now.ms + timing::LISTEN },
            pinned: false,
            config,
            rng,
        };
        for (document, access) in stored {
            node.start(document, access, 0);
        }
        node
    }

    pub fn id(&self) -> AgentId {
        self.roster.me
    }

    pub fn peers(&self) -> &BTreeMap<AgentId, Peer> {
        &self.roster.peers
    }

    pub fn replicas(&self) -> &BTreeMap<DocName, Replica> {
        &self.replicas
    }

    pub fn counters(&self) -> Counters {
        self.counters
    }

    fn start(&mut self, document: Document, access: Access, listen_until: Millis) {
        let election = Election::new(self.id(), listen_until.max(self.listen_until), self.rng.fork());
        self.replicas.insert(document.name().clone(), Replica::new(document, access, election));
        self.status_urgent |= access != Access::Private;
    }

    fn add(&mut self, mut document: Document, access: Access, listen_until: Millis) {
        document.journal.writes.push(Write::Access(access));
        self.start(document, access, listen_until);
    }

    pub fn create(&mut self, doc: &DocName, access: Access) -> Result<(), EditError> {
        if self.replicas.contains_key(doc) {
            return Err(EditError::Exists(doc.clone()));
        }
        if self.replicas.len() >= MAX_DOCUMENTS {
            return Err(EditError::TooMany);
        }
        self.add(Document::new(doc.clone()), access, 0);
        Ok(())
    }

    /// Starts or stops exchanging a public document. What is already here stays, and can still be read and edited.
    pub fn set_subscribed(&mut self, now: Now, doc: &DocName, subscribed: bool) -> Result<(), EditError> {
        let access = if subscribed { Access::Subscribed } else { Access::Unsubscribed };
        match self.replicas.get(doc).map(Replica::access) {
            None => return Err(EditError::Unknown(doc.clone())),
            Some(Access::Private) => return Err(EditError::Private(doc.clone())),
            Some(current) if current == access => {}
            Some(_) => {
                if let Some(replica) = self.replicas.remove(doc) {
                    self.add(replica.document, access, now.ms + timing::LISTEN);
                }
            }
        }
        Ok(())
    }

    /// Edits documents, creating as public those that are new: all of them, or none. Gives each one's new revision,
    /// or `None` where nothing changed.
    pub fn edit(&mut self, now: Now, edits: Vec<(DocName, Delta)>) -> Result<Vec<Option<RevisionHash>>, EditError> {
        edits.iter().try_for_each(|(_, delta)| Self::check_size(delta))?;
        let new = edits.iter().filter(|(doc, _)| !self.replicas.contains_key(doc)).count();
        if self.replicas.len() + new > MAX_DOCUMENTS {
            return Err(EditError::TooMany);
        }
        let edit = |(doc, delta): (DocName, Delta)| {
            if !self.replicas.contains_key(&doc) {
                self.add(Document::new(doc.clone()), Access::Subscribed, 0);
            }
            let replica = self.replicas.get_mut(&doc)?;
            replica.wake = Some(0);
            replica.document.edit(&self.identity, now.unix_ms, delta)
        };
        Ok(edits.into_iter().map(edit).collect())
    }

    /// [`Document::edit_as_given`], for a document that has a ledger. Its heads are joined first, so that a removal has
    /// seen every insertion that is here.
    pub fn write_in_ledger(&mut self, now: Now, doc: &DocName, delta: Delta) -> Result<(), EditError> {
        Self::check_size(&delta)?;
        self.edit(now, vec![(doc.clone(), Delta::default())])?;
        if !delta.removed().is_empty() {
            self.join_heads(now, doc);
        }
        if let Some(replica) = self.replicas.get_mut(doc) {
            replica.document.edit_as_given(&self.identity, now.unix_ms, delta);
        }
        Ok(())
    }

    fn check_size(delta: &Delta) -> Result<(), EditError> {
        if delta.bytes() > MAX_DELTA_BYTES || delta.len() > MAX_DELTA_TRIPLES {
            return Err(EditError::TooLarge);
        }
        if delta.inserted().iter().any(|triple| triple.as_str().len() > MAX_TRIPLE_BYTES) {
            return Err(EditError::LongLiteral);
        }
        Ok(())
    }

    /// For work on a document outside the protocol. The team is told of the result.
    fn touch(&mut self, doc: &DocName) -> Option<&mut Replica> {
        let replica = self.replicas.get_mut(doc)?;
        replica.wake = Some(0);
        self.status_urgent |= replica.access == Access::Subscribed;
        Some(replica)
    }

    /// A document's whole history, to be carried by hand. Local revisions are published, since they too leave the agent.
    pub fn publish(&mut self, doc: &DocName) -> Result<(Access, Vec<Summary>), EditError> {
        let replica = self.touch(doc).ok_or_else(|| EditError::Unknown(doc.clone()))?;
        replica.document.publish();
        Ok((replica.access, replica.document.published(1).map(|header| header.summary).collect()))
    }

    /// Adds genuine revisions that were carried by hand, parents first. Returns how many were new.
    pub fn take_in(&mut self, doc: &DocName, revisions: Vec<Revision>) -> usize {
        let Some(replica) = self.touch(doc) else { return 0 };
        let before = replica.document.published_count();
        revisions.into_iter().for_each(|revision| replica.take_in(revision));
        replica.document.published_count() - before
    }

    /// Merges without waiting for a master. Content does not depend on who merges, so this costs one revision at worst.
    pub fn join_heads(&mut self, now: Now, doc: &DocName) {
        let identity = self.identity.clone();
        self.touch(doc).map(|replica| replica.document.merge(&identity, now.unix_ms));
    }

    /// [`Document::salvage`], for every document.
    pub fn salvage(&mut self, wanted: impl Fn(&DocName, &Revision) -> bool) -> Vec<RevisionHash> {
        let salvage = |(doc, replica): (&DocName, &mut Replica)| {
            replica.wake = Some(0);
            replica.document.salvage(&self.identity, |revision| wanted(doc, revision))
        };
        self.replicas.iter_mut().flat_map(salvage).collect()
    }

    /// Stores a revision again whose stored copy is damaged: from `copy` or from memory, or else when one of the agents
    /// that this asks has sent it. Call it again until that has happened.
    pub fn mend(&mut self, hash: RevisionHash, copy: Option<Arc<Revision>>) {
        for (doc, replica) in self.replicas.iter_mut().filter(|(_, it)| it.document.standing(&hash).is_some()) {
            if let Some(revision) = copy.clone().or_else(|| replica.document.held(&hash).cloned()) {
                replica.document.write_again(revision);
            } else if replica.access == Access::Subscribed {
                replica.damaged.insert(hash);
                let contacts = Vec::from_iter(replica.subscribers.contacts().map(|(id, _)| id));
                let again = |to| (Some(to), Message::Again { doc: doc.clone(), revision: hash.tag() });
                self.outbox.extend(self.rng.choice(contacts).map(again));
            }
        }
    }

    /// While pinned, no head moves except by an edit. An update that reads before it writes pins the heads, so that
    /// its parent is exactly the revision that it read.
    pub fn set_pinned(&mut self, pinned: bool) {
        self.pinned = pinned;
        self.replicas.values_mut().for_each(|replica| replica.wake = Some(0));
    }

    pub fn handle(&mut self, now: Now, from: AgentId, Stamped { stamp, message }: Stamped) {
        if from == self.id() {
            return;
        }
        let is_signed = !matches!(message, Message::Revisions { part: Part::Own, .. });
        if is_signed {
            self.roster.heard(now.ms, from);
        }
        match message {
            Message::Status(status) => self.handle_status(now.ms, from, stamp, &status),
            Message::Revisions { doc, head, batch, part } => {
                if is_signed {
                    self.discover(now.ms, &doc);
                }
                if let Some(replica) = subscribed(&mut self.replicas, &doc) {
                    if is_signed {
                        replica.subscribers.handle_head(from, stamp, head);
                    }
                    self.counters.rejected += replica.handle_revisions(now.ms, from, &batch, part);
                    replica.wake = Some(0);
                }
            }
            Message::Request { doc, have, after } => {
                if let Some(replica) = subscribed(&mut self.replicas, &doc)
                    && self.answered.insert((from, doc))
                {
                    self.stamp.sequence += 1;
                    self.answers.push(Answer::to_request(&replica.document, from, self.stamp, &have, after));
                }
            }
            Message::Again { doc, revision } => {
                if let Some(replica) = subscribed(&mut self.replicas, &doc) {
                    self.stamp.sequence += 1;
                    self.answers.extend(Answer::with_one(&replica.document, from, self.stamp, revision));
                }
            }
            Message::Vote { doc, vote } => {
                if let Some(replica) = subscribed(&mut self.replicas, &doc) {
                    replica.election.handle_vote(now.ms, from, vote, &replica.subscribers);
                    replica.wake = Some(0);
                }
            }
        }
    }

    fn handle_status(&mut self, now: Millis, from: AgentId, stamp: Stamp, status: &Status) {
        if !self.roster.handle_status(now, from, stamp, status) {
            return;
        }
        status.documents.iter().for_each(|entry| self.discover(now, &entry.doc));
        let entries: BTreeMap<_, _> = status.documents.iter().map(|entry| (&entry.doc, entry)).collect();
        for (doc, replica) in self.replicas.iter_mut().filter(|(_, replica)| replica.access == Access::Subscribed) {
            let subscribers = &mut replica.subscribers;
            let before = subscribers.all.len();
            let news = entries.get(doc).is_some_and(|entry| subscribers.handle_status(from, stamp, entry));
            if !entries.contains_key(doc) {
                subscribers.all.remove(&from);
            }
            if subscribers.all.len() != before {
                subscribers.refresh(now, &self.roster);
            }
            if news || subscribers.all.len() != before {
                replica.wake = Some(0);
            }
        }
    }

    /// Agents subscribe to every public document that they hear of.
    fn discover(&mut self, now: Millis, doc: &DocName) {
        if !self.replicas.contains_key(doc) && self.replicas.len() < MAX_DOCUMENTS {
            self.add(Document::new(doc.clone()), Access::Subscribed, now + timing::LISTEN);
        }
    }

    pub fn poll(&mut self, now: Now) -> Effects {
        self.answered.clear();
        self.roster.expire(now.ms);
        let regrouped = std::mem::take(&mut self.roster.changed);
        self.status_urgent |= regrouped;
        let mut cx = Context {
            now,
            me: self.roster.me,
            identity: &self.identity,
            config: &self.config,
            pinned: self.pinned,
            counters: &mut self.counters,
            outbox: &mut self.outbox,
        };
        let mut journals = Vec::new();
        for (doc, replica) in &mut self.replicas {
            if regrouped {
                replica.subscribers.refresh(now.ms, &self.roster);
            }
            if regrouped || replica.wake.is_some_and(|due| due <= now.ms) {
                let master = replica.election.announced_master();
                replica.step(&mut cx);
                self.status_urgent |= replica.election.announced_master() != master;
            }
            journals.extend(replica.document.journal.take(doc));
        }
        if now.ms >= self.next_status(now.ms) {
            (self.last_status, self.status_urgent) = (Some(now.ms), false);
            self.outbox.push((None, Message::Status(self.status())));
        }
        let stamp = |(to, message)| {
            self.stamp.sequence += 1;
            Outgoing { to, message: Stamped { stamp: self.stamp, message } }
        };
        let messages = self.outbox.drain(..).map(stamp).collect();
        Effects { journals, messages, answers: std::mem::take(&mut self.answers) }
    }

    pub fn next_wake(&self, now: Now) -> Millis {
        let replicas = self.replicas.values().filter_map(|replica| replica.wake);
        replicas.fold(self.next_status(now.ms).min(self.roster.next_expiry), Millis::min)
    }

    fn next_status(&self, now: Millis) -> Millis {
        // A newcomer calls often, since its links may come up at any moment.
        let calling = now < self.listen_until && self.roster.peers.is_empty();
        let wait = if self.status_urgent || calling { timing::STATUS_GAP } else { timing::STATUS_PERIOD };
        self.last_status.map_or(0, |last| last + wait)
    }

    fn status(&self) -> Status {
        let public = self.replicas.values().filter(|replica| replica.access == Access::Subscribed);
        Status {
            name: self.config.name.clone(),
            hears: self.roster.peers.keys().map(|id| id.prefix()).collect(),
            documents: public.map(Replica::status).collect(),
        }
    }
}

fn subscribed<'a>(replicas: &'a mut BTreeMap<DocName, Replica>, doc: &DocName) -> Option<&'a mut Replica> {
    replicas.get_mut(doc).filter(|replica| replica.access == Access::Subscribed)
}
