//! The handle through which the other parts read and change the documents.

use std::sync::Arc;

use muster_base::{Error, Result};
use muster_net::{INBOX_MESSAGES, MemoryPermit};
use muster_proto::{
    AgentId, Now,
    sync::{Node, Stamped},
};
use muster_store::{Cache, Store};
use parking_lot::Mutex;
use tokio::sync::{Semaphore, mpsc, oneshot, watch};

use crate::{
    KnowledgeParts, Records,
    driver::{Call, Driver, Received, Reply, Request},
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
    pub(crate) store: Store,
    cache: Cache,
    pub(crate) records: watch::Receiver<Arc<Records>>,
    requests: mpsc::UnboundedSender<Request>,
    index: watch::Receiver<Index>,
    ended: Mutex<Option<oneshot::Receiver<()>>>,
    /// Held while an edit is worked out and made, so that this agent's edits never overtake each other.
    editing: tokio::sync::Mutex<()>,
}

impl Knowledge {
    /// Reads the stored documents, and starts the thread that keeps them in step.
    pub async fn start(parts: KnowledgeParts) -> Result<Arc<Self>> {
        let (messages, message_inbox) = mpsc::channel(INBOX_MESSAGES);
        let (requests, request_inbox) = mpsc::unbounded_channel();
        let (end, ended) = oneshot::channel();
        let (id, name, store) = (parts.identity.id(), parts.config.name.clone(), parts.store.clone());
        let cache = parts.cache.clone();
        let driver = Driver::load(parts).await?;
        let (index, records) = (driver.published.subscribe(), driver.records.subscribe());
        // Checking signatures and indexing are too slow for the async threads.
        let runtime = tokio::runtime::Handle::current();
        let run = move || {
            runtime.block_on(driver.run(message_inbox, request_inbox));
            end.send(()).ok();
        };
        std::thread::Builder::new().name("sync".into()).spawn(run).map_err(Error::refused)?;
        let knowledge = Self {
            id,
            name,
            guest_turns: Arc::new(Semaphore::new(GUEST_QUERIES)),
            messages,
            store,
            cache,
            records,
            requests,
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
        self.submit(work).await.map_err(|_| self.unanswered())?
    }

    fn unanswered(&self) -> Error {
        if self.ended.lock().is_none() { Error::Stopped } else { Error::refused(INTERRUPTED) }
    }

    pub(crate) async fn request(&self, request: impl FnOnce(Reply) -> Request) -> Result<()> {
        let (reply, answer) = oneshot::channel();
        self.requests.send(request(Box::new(move |done| drop(reply.send(done))))).ok();
        answer.await.map_err(|_| self.unanswered())?
    }

    pub fn has_saved_present(&self) -> bool {
        self.cache.exists()
    }

    /// Throws the saved present away, and replays all history from the database.
    pub async fn rebuild(&self) -> Result<()> {
        let _turn = self.turn(false).await?;
        self.request(Request::Rebuild).await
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
        self.requests.send(Request::Call(call)).ok();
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
        self.requests.send(Request::Stop).ok();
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
