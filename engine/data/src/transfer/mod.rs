//! Fetching datasets from the team, and serving them to it.

mod download;
mod fetch;
mod photos;
mod progress;
mod remote_fetch;
mod resume;
mod sender_link;
mod serve;

use std::{collections::HashMap, sync::Arc};

pub use fetch::{Fetch, Steering, cause_of};
use muster_knowledge::Knowledge;
use muster_net::{Calls, Connection, Topic};
use muster_proto::{
    AgentId,
    task::Reply,
    transfer::{Message, StreamId},
};
use parking_lot::Mutex;
pub use progress::{Transfer, TransferControl, TransferState};
use sender_link::SenderLink;
use serde::Serialize;
pub use serve::{Request, serve};
use tokio::sync::mpsc;

use crate::Datasets;

/// A sender's bid is in seconds, and this is added for each second that its answer took.
const DELAY_WEIGHT: f64 = 100.0;

pub struct Transfers {
    pub(crate) datasets: Datasets,
    pub(crate) connection: Connection,
    knowledge: Arc<Knowledge>,
    calls: Arc<Calls>,
    list: progress::TransferList,
    /// The streams that this agent is receiving, by sender.
    streams: Mutex<HashMap<(AgentId, StreamId), mpsc::Sender<Message>>>,
    links: Mutex<HashMap<AgentId, Arc<SenderLink>>>,
    errands: remote_fetch::Errands,
    looked_at: photos::LookedAt,
}

impl Transfers {
    pub fn new(datasets: Datasets, connection: Connection, calls: Arc<Calls>) -> Arc<Self> {
        Arc::new(Self {
            knowledge: datasets.knowledge.clone(),
            list: progress::TransferList::new(datasets.announcer.clone()),
            datasets,
            connection,
            calls,
            streams: Mutex::default(),
            links: Mutex::default(),
            errands: Default::default(),
            looked_at: Default::default(),
        })
    }

    fn link_from(&self, sender: AgentId) -> Arc<SenderLink> {
        self.links.lock().entry(sender).or_default().clone()
    }

    /// Hands a message to the fetch that it belongs to, or gives it back if it is for the sending side.
    pub fn deliver(&self, from: AgentId, stream: StreamId, message: Message) -> Option<Message> {
        let streams = self.streams.lock();
        let Some(inbox) = streams.get(&(from, stream)) else { return Some(message) };
        inbox.try_send(message).ok();
        None
    }

    /// Asks holders what it would cost them to send a dataset. The best sender comes first.
    pub async fn rank_senders(&self, holders: &[AgentId], dataset: &str) -> Vec<Reply> {
        /// One of the questions that `muster_mission` answers, since the cost depends on the holder's flights.
        #[derive(Serialize)]
        enum Question<'a> {
            Send(&'a str),
        }
        self.calls.call(holders, Topic::Task(Question::Send(dataset)), DELAY_WEIGHT).await
    }
}
