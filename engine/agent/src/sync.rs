//! Drives the synchronisation state machine. Nothing is sent, indexed or acknowledged before it is on disk.

use std::{sync::Arc, time::Duration};

use muster_proto::{
    AgentId, Identity, Millis, Now,
    sync::{self, Message, Node, Stamped},
    wire::Body,
};
use parking_lot::Mutex;
use tokio::sync::{mpsc, oneshot, watch};

use crate::{
    Error, Result,
    agent::INBOX_MESSAGES,
    clock,
    error::contained,
    net::{Network, Room},
    random,
    rdf::Index,
    store::Store,
};

/// Messages handled before their effects are carried out. Under load, one commit then serves many of them.
const BURST: usize = 256;
/// After a failed write, as on a full disk, the agent takes in nothing new for this long. It still answers and serves.
const RESPITE: Millis = 5000;
const RELOAD_DELAY: Duration = Duration::from_secs(1);
const INTERRUPTED: &str = "an internal error, or a store that cannot be read, interrupted this; try again";

type Received = (AgentId, Stamped, Room);

/// Tells a caller whether what it did reached the disk.
type Reply = Box<dyn FnOnce(Result<()>) + Send>;
type Call = Box<dyn FnOnce(&mut Node, Now) -> Reply + Send>;

pub(crate) struct Synchroniser {
    messages: mpsc::Sender<Received>,
    /// `None` asks the thread to end.
    calls: mpsc::UnboundedSender<Option<Call>>,
    index: watch::Receiver<Index>,
    ended: Mutex<Option<oneshot::Receiver<()>>>,
    /// Held while an edit is worked out and made, so that this agent's edits never overtake each other.
    editing: tokio::sync::Mutex<()>,
}

struct Driver {
    identity: Identity,
    config: sync::Config,
    node: Node,
    index: Index,
    published: watch::Sender<Index>,
    store: Store,
    network: Option<Arc<Network>>,
    resting_until: Millis,
}

async fn load(identity: &Identity, config: &sync::Config, store: &Store) -> Result<Node> {
    let config = sync::Config { seed: random::number(), ..config.clone() };
    Ok(Node::new(clock::now(), identity.clone(), config, store.documents().await?))
}

impl Synchroniser {
    pub(crate) async fn start(
        identity: Identity,
        config: sync::Config,
        store: Store,
        network: Option<Arc<Network>>,
    ) -> Result<Self> {
        let (messages, message_inbox) = mpsc::channel(INBOX_MESSAGES);
        let (calls, call_inbox) = mpsc::unbounded_channel();
        let (published, index) = watch::channel(Index::default());
        let (end, ended) = oneshot::channel();
        let node = load(&identity, &config, &store).await?;
        let driver =
            Driver { identity, config, node, index: Index::default(), published, store, network, resting_until: 0 };
        // Checking signatures and indexing are too slow for the async threads.
        let runtime = tokio::runtime::Handle::current();
        let run = move || {
            runtime.block_on(driver.run(message_inbox, call_inbox));
            end.send(()).ok();
        };
        std::thread::Builder::new().name("sync".into()).spawn(run).map_err(Error::refused)?;
        let synchroniser = Self { messages, calls, index, ended: Mutex::new(Some(ended)), editing: Default::default() };
        // The first call is answered once the stored documents are in the index.
        synchroniser.call(|_, _| ()).await?;
        Ok(synchroniser)
    }

    pub(crate) fn deliver(&self, from: AgentId, message: Stamped, room: Room) {
        self.messages.try_send((from, message, room)).ok();
    }

    /// Runs `work` on the state machine. The result comes once its effects are on disk and in the index.
    pub(crate) async fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Node, Now) -> T + Send + 'static,
    ) -> Result<T> {
        self.post(work)
            .await
            .map_err(|_| if self.ended.lock().is_none() { Error::Stopped } else { Error::refused(INTERRUPTED) })?
    }

    fn post<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Node, Now) -> T + Send + 'static,
    ) -> oneshot::Receiver<Result<T>> {
        let (reply, answer) = oneshot::channel();
        let call: Call = Box::new(move |node, now| {
            let value = work(node, now);
            Box::new(move |stored| drop(reply.send(stored.map(|()| value))))
        });
        self.calls.send(Some(call)).ok();
        answer
    }

    /// The heads of all documents, as of now. Later changes do not show in it.
    pub(crate) fn index(&self) -> Index {
        self.index.borrow().clone()
    }

    /// Waits until `look` finds something in the index.
    pub(crate) async fn wait_for<T>(&self, mut look: impl FnMut(&Index) -> Option<T>) -> Result<T> {
        let mut changes = self.index.clone();
        loop {
            let index = changes.borrow_and_update().clone();
            if let Some(found) = look(&index) {
                return Ok(found);
            }
            changes.changed().await.map_err(|_| Error::Stopped)?;
        }
    }

    /// Starts an edit. With `pinned`, the heads stay put until the turn ends, so that what is read now is exactly the
    /// edit's parent.
    pub(crate) async fn turn(&self, pinned: bool) -> Result<Turn<'_>> {
        let turn = Turn { sync: self, pinned, _editing: self.editing.lock().await };
        if pinned {
            self.call(|node, _| node.set_pinned(true)).await?;
        }
        Ok(turn)
    }

    pub(crate) async fn stop(&self) {
        self.calls.send(None).ok();
        let ended = self.ended.lock().take();
        if let Some(ended) = ended {
            ended.await.ok();
        }
    }
}

pub(crate) struct Turn<'a> {
    sync: &'a Synchroniser,
    pinned: bool,
    _editing: tokio::sync::MutexGuard<'a, ()>,
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        if self.pinned {
            self.sync.post(|node, _| node.set_pinned(false));
        }
    }
}

impl Driver {
    async fn run(mut self, mut messages: mpsc::Receiver<Received>, mut calls: mpsc::UnboundedReceiver<Option<Call>>) {
        let (mut burst, mut pending) = (Vec::new(), Vec::new());
        loop {
            tokio::select! {
                count = calls.recv_many(&mut pending, BURST) => if count == 0 { return },
                count = messages.recv_many(&mut burst, BURST) => if count == 0 { return },
                () = tokio::time::sleep_until(clock::instant(self.node.next_wake(clock::now()))) => {}
            }
            // Whatever woke the loop, waiting messages go first: after a long commit they show who is still there.
            burst.extend(std::iter::from_fn(|| messages.try_recv().ok()).take(BURST));
            let stopping = pending.iter().any(Option::is_none);
            let stepped = contained(self.step(std::mem::take(&mut burst), std::mem::take(&mut pending))).await;
            if stopping {
                return;
            }
            let Err(error) = stepped.unwrap_or_else(|| Err("an internal error interrupted synchronisation".into()))
            else {
                continue;
            };
            tracing::error!("{error}");
            // Memory is now ahead of the disk. Go back to what is stored; the team will send the rest again.
            while let Err(error) = self.reload().await {
                tracing::error!("{error}");
                tokio::time::sleep(RELOAD_DELAY).await;
                if calls.is_closed() || std::iter::from_fn(|| calls.try_recv().ok()).any(|call| call.is_none()) {
                    return;
                }
            }
        }
    }

    async fn step(&mut self, burst: Vec<Received>, calls: Vec<Option<Call>>) -> Result<(), String> {
        let now = clock::now();
        for (from, mut stamped, _room) in burst {
            match &mut stamped.message {
                _ if now.ms >= self.resting_until => {}
                Message::Revisions { .. } => continue,
                Message::Status(status) => {
                    status.documents.retain(|entry| self.node.replicas().contains_key(&entry.doc))
                }
                Message::Request { .. } | Message::Vote { .. } => {}
            }
            self.node.handle(now, from, stamped);
        }
        let replies: Vec<_> = calls.into_iter().flatten().map(|call| call(&mut self.node, now)).collect();
        let stored = self.carry_out(now).await.map_err(|error| error.to_string());
        replies.into_iter().for_each(|reply| reply(stored.clone().map_err(Error::Store)));
        stored
    }

    async fn reload(&mut self) -> Result<()> {
        // A write that did not fit has left the log as large as the disk allowed.
        self.store.empty_log().await.ok();
        (self.node, self.index) = (load(&self.identity, &self.config, &self.store).await?, Index::default());
        self.resting_until = clock::now().ms + RESPITE;
        Ok(())
    }

    async fn carry_out(&mut self, now: Now) -> Result<()> {
        let effects = self.node.poll(now);
        self.store.commit(&effects.journals).await?;
        if let Some(network) = &self.network {
            effects.messages.into_iter().for_each(|outgoing| network.send(outgoing.to, Body::Sync(outgoing.message)));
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
        Ok(())
    }
}
