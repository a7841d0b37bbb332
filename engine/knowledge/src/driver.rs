//! Drives the synchronisation state machine. Nothing is sent, indexed or acknowledged before it is on disk.

use std::time::Duration;

use muster_base::{Announcer, Error, Event, Failure, Result, catch_panic, clock, random};
use muster_net::{Connection, MemoryPermit};
use muster_proto::{
    AgentId, Identity, Millis, Now,
    sync::{self, Message, Node, Stamped},
    wire::Body,
};
use muster_store::Store;
use tokio::sync::{mpsc, watch};

use crate::{rdf::Index, team_watch::TeamWatch};

/// Messages handled before their effects are carried out. Under load, one commit then serves many of them.
const BURST: usize = 256;
/// After a failed write, as on a full disk, the agent takes in nothing new for this long. It still answers and serves.
const PAUSE_AFTER_FAILURE: Millis = 5000;
const RELOAD_DELAY: Duration = Duration::from_secs(1);

pub(crate) type Received = (AgentId, Stamped, MemoryPermit);

/// Tells a caller whether what it did reached the disk.
type Reply = Box<dyn FnOnce(Result<()>) + Send>;
pub(crate) type Call = Box<dyn FnOnce(&mut Node, Now) -> Reply + Send>;

pub(crate) struct Driver {
    identity: Identity,
    config: sync::Config,
    node: Node,
    index: Index,
    published: watch::Sender<Index>,
    store: Store,
    connection: Connection,
    announcer: Announcer,
    team_watch: TeamWatch,
    paused_until: Millis,
}

async fn stored_node(identity: &Identity, config: &sync::Config, store: &Store) -> Result<Node> {
    let config = sync::Config { seed: random::number(), ..config.clone() };
    Ok(Node::new(clock::now(), identity.clone(), config, store.documents().await?))
}

impl Driver {
    /// Also returns the index, which is filled once the driver runs.
    pub(crate) async fn load(
        identity: Identity,
        config: sync::Config,
        store: Store,
        connection: Connection,
        announcer: Announcer,
    ) -> Result<(Self, watch::Receiver<Index>)> {
        let (published, index) = watch::channel(Index::default());
        let driver = Self {
            node: stored_node(&identity, &config, &store).await?,
            identity,
            config,
            index: Index::default(),
            published,
            store,
            connection,
            announcer,
            team_watch: TeamWatch::default(),
            paused_until: 0,
        };
        Ok((driver, index))
    }

    pub(crate) async fn run(
        mut self,
        mut messages: mpsc::Receiver<Received>,
        mut calls: mpsc::UnboundedReceiver<Option<Call>>,
    ) {
        let (mut burst, mut pending) = (Vec::new(), Vec::new());
        loop {
            let wake = self.node.next_wake(clock::now()).min(self.team_watch.next_wake());
            tokio::select! {
                count = calls.recv_many(&mut pending, BURST) => if count == 0 { return },
                count = messages.recv_many(&mut burst, BURST) => if count == 0 { return },
                () = tokio::time::sleep_until(clock::instant(wake)) => {}
            }
            // Whatever woke the loop, waiting messages go first: after a long commit they show who is still there.
            burst.extend(std::iter::from_fn(|| messages.try_recv().ok()).take(BURST));
            let stopping = pending.iter().any(Option::is_none);
            let stepped = catch_panic(self.step(std::mem::take(&mut burst), std::mem::take(&mut pending))).await;
            if stopping {
                return;
            }
            let Err(failure) = stepped.unwrap_or_else(|| Err("an internal error interrupted synchronisation".into()))
            else {
                continue;
            };
            failure.into_error(Error::Store).log();
            // Memory is now ahead of the disk. Go back to what is stored; the team will send the rest again.
            while let Err(error) = self.reload().await {
                error.log();
                tokio::time::sleep(RELOAD_DELAY).await;
                if calls.is_closed() || std::iter::from_fn(|| calls.try_recv().ok()).any(|call| call.is_none()) {
                    return;
                }
            }
        }
    }

    async fn step(&mut self, burst: Vec<Received>, calls: Vec<Option<Call>>) -> Result<(), Failure> {
        let now = clock::now();
        for (from, mut stamped, _permit) in burst {
            match &mut stamped.message {
                _ if now.ms >= self.paused_until => {}
                Message::Revisions { .. } => continue,
                Message::Status(status) => {
                    status.documents.retain(|entry| self.node.replicas().contains_key(&entry.doc))
                }
                Message::Request { .. } | Message::Vote { .. } => {}
            }
            self.node.handle(now, from, stamped);
        }
        let replies: Vec<_> = calls.into_iter().flatten().map(|call| call(&mut self.node, now)).collect();
        let stored = self.carry_out(now).await.map_err(Failure::from);
        for reply in replies {
            reply(stored.clone().map_err(|failure| failure.into_error(Error::Store)));
        }
        stored
    }

    async fn reload(&mut self) -> Result<()> {
        // A write that did not fit has left the log as large as the disk allowed.
        self.store.empty_log().await.ok();
        self.node = stored_node(&self.identity, &self.config, &self.store).await?;
        self.index = Index::default();
        self.paused_until = clock::now().ms + PAUSE_AFTER_FAILURE;
        Ok(())
    }

    async fn carry_out(&mut self, now: Now) -> Result<()> {
        let effects = self.node.poll(now);
        self.store.commit(&effects.journals).await?;
        for outgoing in effects.messages {
            self.connection.send(outgoing.to, Body::Sync(outgoing.message));
        }
        let mut changed = false;
        for doc in self.node.replicas().keys() {
            changed |= self.index.add_document(doc);
        }
        for (doc, journal) in effects.journals.iter().filter(|(_, journal)| !journal.changes.is_empty()) {
            self.index.apply(doc, journal.changes.iter().map(|(triple, present)| (triple, *present)));
            changed = true;
        }
        if changed {
            self.published.send_replace(self.index.clone());
        }
        for (doc, _) in &effects.journals {
            self.announcer.announce(Event::Document(doc.to_string()));
        }
        if self.team_watch.has_changed(&self.node, now.ms) {
            self.announcer.announce(Event::Team);
        }
        Ok(())
    }
}
