//! Fetching datasets from the team, and serving them to it.

mod errand;
mod fetch;
mod progress;
mod pull;
mod resume;
mod serve;
mod source;

use std::{collections::HashMap, sync::Arc};

pub use fetch::Fetch;
pub(crate) use fetch::Steering;
use muster_proto::{
    AgentId,
    transfer::{Message, StreamId},
};
use parking_lot::Mutex;
pub use progress::{Transfer, TransferControl, TransferState};
pub(crate) use serve::{Request, serve};
use source::Source;
use tokio::sync::mpsc;

#[derive(Default)]
pub(crate) struct Transfers {
    board: progress::Board,
    /// The streams that this agent is receiving, by sender.
    streams: Mutex<HashMap<(AgentId, StreamId), mpsc::Sender<Message>>>,
    /// Two fetches of one dataset take turns, so that no patch travels twice.
    turns: Mutex<HashMap<String, Arc<tokio::sync::Mutex<()>>>>,
    sources: Mutex<HashMap<AgentId, Arc<Source>>>,
    errands: errand::Errands,
}

impl Transfers {
    /// Held while a dataset's patches are added or removed.
    pub(crate) fn turn(&self, dataset: &str) -> Arc<tokio::sync::Mutex<()>> {
        let mut turns = self.turns.lock();
        turns.retain(|_, turn| Arc::strong_count(turn) > 1);
        turns.entry(dataset.to_owned()).or_default().clone()
    }

    fn source(&self, sender: AgentId) -> Arc<Source> {
        self.sources.lock().entry(sender).or_default().clone()
    }

    /// Hands a message to the fetch that it belongs to, or gives it back if it is for the sending side.
    pub(crate) fn deliver(&self, from: AgentId, stream: StreamId, message: Message) -> Option<Message> {
        match self.streams.lock().get(&(from, stream)) {
            Some(inbox) => inbox.try_send(message).ok().and(None),
            None => Some(message),
        }
    }
}
