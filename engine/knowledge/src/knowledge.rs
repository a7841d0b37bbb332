//! The handle through which the other parts read and change the documents.

use std::sync::Arc;

use muster_base::{Announcer, Error, Result};
use muster_net::{Connection, INBOX_MESSAGES, MemoryPermit};
use muster_proto::{
    AgentId, Identity, Now,
    sync::{self, Node, Stamped},
};
use muster_store::Store;
use parking_lot::Mutex;
use tokio::sync::{Semaphore, mpsc, oneshot, watch};

use crate::{
    driver::{Call, Driver, Received},
    rdf::Index,
};

/// Queries from other agents and programs that are evaluated at once. More wait their turn.
const GUEST_QUERIES: usize = 4;
const INTERRUPTED: &str = "an internal error, or a store that cannot be read, interrupted this; try again";

pub struct Knowledge {
    pub(crate) id: AgentId,
    pub(crate) name: String,
    pub(crate) guest_turns: Arc<Semaphore>,
    messages: mpsc::Sender<Received>,
    /// `None` asks the driver to end.
    calls: mpsc::UnboundedSender<Option<Call>>,
    index: watch::Receiver<Index>,
    ended: Mutex<Option<oneshot::Receiver<()>>>,
    /// Held while an edit is worked out and made, so that this agent's edits never overtake each other.
    editing: tokio::sync::Mutex<()>,
}

impl Knowledge {
    /// Reads the stored documents, and starts the thread that keeps them in step.
    pub async fn start(
        identity: Identity,
        config: sync::Config,
        store: Store,
        connection: Connection,
        announcer: Announcer,
    ) -> Result<Arc<Self>> {
        let (messages, message_inbox) = mpsc::channel(INBOX_MESSAGES);
        let (calls, call_inbox) = mpsc::unbounded_channel();
        let (end, ended) = oneshot::channel();
        let id = identity.id();
        let name = config.name.clone();
        let (driver, index) = Driver::load(identity, config, store, connection, announcer).await?;
        // Checking signatures and indexing are too slow for the async threads.
        let runtime = tokio::runtime::Handle::current();
        let run = move || {
            runtime.block_on(driver.run(message_inbox, call_inbox));
            end.send(()).ok();
        };
        std::thread::Builder::new().name("sync".into()).spawn(run).map_err(Error::refused)?;
        let knowledge = Self {
            id,
            name,
            guest_turns: Arc::new(Semaphore::new(GUEST_QUERIES)),
            messages,
            calls,
            index,
            ended: Mutex::new(Some(ended)),
            editing: Default::default(),
        };
        // The first call is answered once the stored documents are in the index.
        knowledge.call(|_, _| ()).await?;
        Ok(Arc::new(knowledge))
    }

    /// This agent's.
    pub fn id(&self) -> AgentId {
        self.id
    }

    /// This agent's.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn deliver(&self, from: AgentId, message: Stamped, permit: MemoryPermit) {
        self.messages.try_send((from, message, permit)).ok();
    }

    /// Runs `work` on the state machine. The result comes once its effects are on disk and in the index.
    pub async fn call<T: Send + 'static>(&self, work: impl FnOnce(&mut Node, Now) -> T + Send + 'static) -> Result<T> {
        self.submit(work)
            .await
            .map_err(|_| if self.ended.lock().is_none() { Error::Stopped } else { Error::refused(INTERRUPTED) })?
    }

    fn submit<T: Send + 'static>(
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
    pub fn index(&self) -> Index {
        self.index.borrow().clone()
    }

    /// Waits until `look` finds something in the index.
    pub async fn wait_for<T>(&self, mut look: impl FnMut(&Index) -> Option<T>) -> Result<T> {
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
    pub async fn turn(&self, pinned: bool) -> Result<Turn<'_>> {
        let turn = Turn { knowledge: self, pinned, _editing: self.editing.lock().await };
        if pinned {
            self.call(|node, _| node.set_pinned(true)).await?;
        }
        Ok(turn)
    }

    pub async fn stop(&self) {
        self.calls.send(None).ok();
        let ended = self.ended.lock().take();
        if let Some(ended) = ended {
            ended.await.ok();
        }
    }
}

pub struct Turn<'a> {
    knowledge: &'a Knowledge,
    pinned: bool,
    _editing: tokio::sync::MutexGuard<'a, ()>,
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        if self.pinned {
            self.knowledge.submit(|node, _| node.set_pinned(false));
        }
    }
}
