//! Announcing changes, so that nobody has to poll for them.

use std::{
    collections::BTreeSet,
    sync::{Arc, Weak},
};

use parking_lot::Mutex;
use tokio::sync::Notify;

/// Something that has changed. It says what to read again, and carries no data.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Event {
    /// Who is in contact and how well, what they are called, or how far a document is in step with them.
    Team,
    /// A vehicle's position or battery.
    Telemetry,
    /// The content or the history of the document with this name.
    Document(String),
    /// What is held here of a dataset: its first bytes have come, its transfer has ended, or it has been dropped.
    /// Descriptions, and who holds what, are in the document `datasets`.
    Holdings,
    /// A transfer's state or progress.
    Transfers,
    /// The task with this id, which may be new or gone.
    Task(String),
}

#[derive(Default)]
struct Inbox {
    unread: Mutex<BTreeSet<Event>>,
    wake: Notify,
}

#[derive(Default)]
struct Listeners {
    inboxes: Vec<Weak<Inbox>>,
    closed: bool,
}

/// Clones announce to the same listeners.
#[derive(Clone, Default)]
pub struct Announcer(Arc<Mutex<Listeners>>);

/// An agent's changes from the moment that this was made.
///
/// Equal events that have not been read count once, so a slow listener misses nothing and holds nothing up.
pub struct Events {
    inbox: Arc<Inbox>,
    announcer: Announcer,
}

impl Announcer {
    pub fn announce(&self, event: Event) {
        for inbox in self.0.lock().inboxes.iter().filter_map(Weak::upgrade) {
            inbox.unread.lock().insert(event.clone());
            inbox.wake.notify_one();
        }
    }

    pub fn listen(&self) -> Events {
        let inbox = Arc::new(Inbox::default());
        let mut listeners = self.0.lock();
        listeners.inboxes.retain(|inbox| inbox.strong_count() > 0);
        listeners.inboxes.push(Arc::downgrade(&inbox));
        Events { inbox, announcer: self.clone() }
    }

    /// Tells the listeners that nothing more will come.
    pub fn close(&self) {
        let mut listeners = self.0.lock();
        listeners.closed = true;
        for inbox in listeners.inboxes.drain(..).filter_map(|inbox| inbox.upgrade()) {
            inbox.wake.notify_one();
        }
    }
}

impl Events {
    /// Waits for a change, and returns all since the last call. `None` once the agent has stopped.
    ///
    /// No event is lost if the future is dropped.
    pub async fn next(&mut self) -> Option<Vec<Event>> {
        loop {
            let closed = self.announcer.0.lock().closed;
            let unread = std::mem::take(&mut *self.inbox.unread.lock());
            if !unread.is_empty() {
                return Some(Vec::from_iter(unread));
            }
            if closed {
                return None;
            }
            self.inbox.wake.notified().await;
        }
    }
}
