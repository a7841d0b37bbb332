//! Drives the synchronisation state machine. Nothing is sent, indexed or acknowledged before it is on disk.

use std::{sync::Arc, time::Duration};

use muster_base::{Announcer, Error, Event, Failure, Remedy, Result, blocking, catch_panic, clock, random};
use muster_net::{Connection, MemoryPermit};
use muster_proto::{
    AgentId, DocName, Identity, Millis, Now,
    history::{Journal, TASKS, TEAM, Write, has_ledger},
    members::{Credentials, Roll},
    sync::{self, Answer, Message, Node, Stamped},
    wire::Body,
};
use muster_store::{Cache, Store};
use tokio::sync::{mpsc, watch};

use crate::{
    Records,
    present::{self, Loaded, Saver},
    rdf::{Index, vocab},
    team_watch::TeamWatch,
};

/// Messages handled before their effects are carried out. Under load, one commit then serves many of them.
const BURST: usize = 256;
/// After a failed write, as on a full disk, the agent takes in nothing new for this long. It still answers and serves.
const PAUSE_AFTER_FAILURE: Millis = 5000;
const RELOAD_DELAY: Duration = Duration::from_secs(1);

pub(crate) type Received = (AgentId, Stamped, MemoryPermit);

/// Tells a caller whether what it did reached the disk.
pub(crate) type Reply = Box<dyn FnOnce(Result<()>) + Send>;
pub(crate) type Call = Box<dyn FnOnce(&mut Node, Now) -> Reply + Send>;

pub(crate) enum Request {
    Call(Call),
    Join(Box<Credentials>, Reply),
    /// Replays all history, in place of what was saved.
    Rebuild(Reply),
    Stop,
}

/// What a [`crate::Knowledge`] is given.
pub struct KnowledgeParts {
    pub identity: Identity,
    /// `None` outside a team.
    pub credentials: Option<Credentials>,
    pub config: sync::Config,
    pub store: Store,
    pub cache: Cache,
    pub connection: Connection,
    pub announcer: Announcer,
}

pub(crate) struct Driver {
    parts: KnowledgeParts,
    node: Node,
    index: Index,
    saver: Saver,
    roll: Arc<Roll>,
    pub(crate) published: watch::Sender<Index>,
    pub(crate) records: watch::Sender<Arc<Records>>,
    /// Whether the index and the records are to be published even if no document changes.
    is_new: bool,
    team_watch: TeamWatch,
    paused_until: Millis,
    has_warned_of_damage: bool,
}

async fn stored(parts: &KnowledgeParts) -> Result<(Node, Index, Saver)> {
    let (store, cache) = (parts.store.clone(), parts.cache.clone());
    let Loaded { documents, index, work } = blocking(move || present::load(&store, &cache)).await?;
    let config = sync::Config { seed: random::number(), ..parts.config.clone() };
    let node = Node::new(clock::now(), parts.identity.clone(), config, documents);
    Ok((node, index, Saver::new(parts.cache.clone(), work)))
}

impl Driver {
    /// The index and the records are published once it runs.
    pub(crate) async fn load(mut parts: KnowledgeParts) -> Result<Self> {
        let ((node, index, saver), credentials) = (stored(&parts).await?, parts.credentials.take());
        let mut driver = Self {
            parts,
            node,
            index,
            saver,
            roll: Arc::default(),
            published: watch::Sender::default(),
            records: watch::Sender::default(),
            is_new: true,
            team_watch: TeamWatch::default(),
            paused_until: 0,
            has_warned_of_damage: false,
        };
        credentials.map(|credentials| driver.join(credentials)).transpose()?;
        Ok(driver)
    }

    fn join(&mut self, credentials: Credentials) -> Result<()> {
        let (key, team) = (self.parts.identity.public_key(), Records::of(&self.node, Arc::default()).team);
        let roll = Roll::new(credentials, key, &self.parts.config.name, &team);
        (self.roll, self.is_new) = (Arc::new(roll), true);
        if self.parts.connection.is_online() {
            Records::of(&self.node, self.roll.clone()).write(&mut self.node, clock::now(), Vec::new())?;
        }
        Ok(())
    }

    pub(crate) async fn run(
        mut self,
        mut messages: mpsc::Receiver<Received>,
        mut requests: mpsc::UnboundedReceiver<Request>,
    ) {
        let (mut burst, mut pending) = (Vec::new(), Vec::new());
        loop {
            let wake = self.node.next_wake(clock::now()).min(self.team_watch.next_wake());
            tokio::select! {
                count = requests.recv_many(&mut pending, BURST) => if count == 0 { return },
                count = messages.recv_many(&mut burst, BURST) => if count == 0 { return },
                packed = self.saver.finished() => if let Some(mut packed) = packed {
                    packed.take_over_from(&self.index);
                    self.index = packed;
                    self.published.send_replace(self.index.clone());
                },
                () = tokio::time::sleep_until(clock::instant(wake)) => {}
            }
            // Whatever woke the loop, waiting messages go first: after a long commit they show who is still there.
            burst.extend(std::iter::from_fn(|| messages.try_recv().ok()).take(BURST));
            let stopping = pending.iter().any(|request| matches!(request, Request::Stop));
            let stepped = catch_panic(self.step(std::mem::take(&mut burst), std::mem::take(&mut pending))).await;
            let stepped = stepped.unwrap_or_else(|| Err("an internal error interrupted synchronisation".into()));
            match stepped {
                Ok(()) if stopping => return self.saver.last_step(&self.node, &self.index, &self.parts.store).await,
                Err(_) if stopping => return self.saver.wait().await,
                Ok(()) => continue,
                Err(failure) => failure.into_error(Error::Store).log(),
            }
            // A write that did not fit has left the log as large as the disk allowed.
            self.parts.store.empty_log().await.ok();
            // Memory is now ahead of the disk. Go back to what is stored; the team will send the rest again.
            while let Err(error) = self.reload().await {
                error.log();
                tokio::time::sleep(RELOAD_DELAY).await;
                let mut waiting = std::iter::from_fn(|| requests.try_recv().ok());
                if waiting.any(|request| matches!(request, Request::Stop)) || requests.is_closed() {
                    return;
                }
            }
            self.paused_until = clock::now().ms + PAUSE_AFTER_FAILURE;
        }
    }

    async fn step(&mut self, burst: Vec<Received>, mut requests: Vec<Request>) -> Result<(), Failure> {
        if requests.iter().any(|request| matches!(request, Request::Rebuild(_))) {
            self.saver.wait().await;
            self.parts.cache.remove();
            self.reload().await?;
        }
        let now = clock::now();
        for (from, mut stamped, _permit) in burst {
            match &mut stamped.message {
                _ if now.ms >= self.paused_until => {}
                Message::Revisions { .. } => continue,
                Message::Status(status) => {
                    status.documents.retain(|entry| self.node.replicas().contains_key(&entry.doc))
                }
                Message::Request { .. } | Message::Vote { .. } | Message::Again { .. } => {}
            }
            self.node.handle(now, from, stamped);
        }
        let mut replies = Vec::new();
        for request in requests.drain(..) {
            match request {
                Request::Call(call) => replies.push(call(&mut self.node, now)),
                Request::Join(credentials, reply) => match self.join(*credentials) {
                    Ok(()) => replies.push(reply),
                    Err(error) => reply(Err(error)),
                },
                Request::Rebuild(reply) => replies.push(reply),
                Request::Stop => {}
            }
        }
        let stored = self.carry_out(now).await.map_err(Failure::from);
        for reply in replies {
            reply(stored.clone().map_err(|failure| failure.into_error(Error::Store)));
        }
        stored?;
        Ok(self.saver.step(&self.node, &self.index, &self.parts.store).await?)
    }

    /// The roll stays as it is: a revocation that could not be stored still holds.
    async fn reload(&mut self) -> Result<()> {
        self.saver.wait().await;
        (self.node, self.index, self.saver) = stored(&self.parts).await?;
        self.is_new = true;
        Ok(())
    }

    async fn carry_out(&mut self, now: Now) -> Result<()> {
        let effects = self.node.poll(now);
        let has_new_roll = self.read_roll(&effects.journals) || self.is_new;
        if let Some(network) = self.parts.connection.network().ok().filter(|_| has_new_roll) {
            network.set_roll(self.roll.clone());
        }
        self.parts.store.commit(&effects.journals).await?;
        for outgoing in effects.messages {
            self.parts.connection.send(outgoing.to, Body::Sync(outgoing.message));
        }
        for answer in effects.answers {
            self.answer(&answer).await;
        }
        let mut changed = has_new_roll;
        (self.is_new, self.index.roll) = (false, self.roll.clone());
        for doc in self.node.replicas().keys() {
            changed |= self.index.add_document(doc);
        }
        for (doc, journal) in effects.journals.iter().filter(|(_, journal)| !journal.changes.is_empty()) {
            self.index.apply(doc, &journal.changes);
            changed = true;
        }
        if changed {
            self.published.send_replace(self.index.clone());
        }
        if has_new_roll || effects.journals.iter().any(|(doc, _)| has_ledger(doc)) {
            self.records.send_replace(Arc::new(Records::of(&self.node, self.roll.clone())));
        }
        let announcer = &self.parts.announcer;
        // What their edits count for may have changed.
        for doc in [TEAM, TASKS].into_iter().filter(|_| has_new_roll) {
            announcer.announce(Event::Document(doc.into()));
        }
        for (doc, journal) in effects.journals {
            announcer.announce(Event::Document(doc.to_string()));
            self.saver.note(doc, journal);
        }
        if self.team_watch.has_changed(&self.node, now.ms) || has_new_roll {
            announcer.announce(Event::Team);
        }
        Ok(())
    }

    /// Returns whether there was anything for it.
    fn read_roll(&mut self, journals: &[(DocName, Journal)]) -> bool {
        let of_team = journals.iter().filter(|(doc, _)| *doc == vocab::team_document());
        let revisions = of_team.flat_map(|(_, journal)| &journal.writes).filter_map(|write| match write {
            Write::Revision(revision, _) if Roll::is_concerned(revision) => Some(revision),
            _ => None,
        });
        revisions.map(|revision| Arc::make_mut(&mut self.roll).read(revision)).count() > 0
    }

    async fn answer(&mut self, answer: &Answer) {
        let read = self.parts.store.readable_revisions(&answer.revisions).await.unwrap_or_default();
        if read.len() < answer.revisions.len() && !std::mem::replace(&mut self.has_warned_of_damage, true) {
            let cause = format!("the store is damaged, so some history of {} cannot be passed on", answer.doc);
            Error::Store(cause).with(Remedy::RepairStore).warn();
        }
        answer.messages(&read).for_each(|message| self.parts.connection.send(Some(answer.to), Body::Sync(message)));
    }
}
