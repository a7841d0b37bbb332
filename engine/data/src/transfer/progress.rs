//! The list of transfers, as the operator sees and steers it.

use std::sync::Arc;

use muster_base::{Announcer, Event};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tokio::sync::watch;

use super::Transfers;
use crate::Description;

/// How many ended transfers stay in the list.
const KEPT: usize = 100;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Transfer {
    /// Counts up from 1 each time the agent starts.
    pub id: u64,
    /// The dataset's id.
    pub dataset: String,
    pub name: String,
    /// The sender's name.
    pub sender: Option<String>,
    /// The receiver's name.
    pub receiver: String,
    pub done_bytes: u64,
    /// Of what was missing when the transfer began.
    pub total_bytes: u64,
    pub state: TransferState,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum TransferState {
    /// With what it is waiting for.
    Waiting(String),
    Running,
    Paused,
    Done,
    Cancelled,
    /// With the reason.
    Failed(String),
}

impl TransferState {
    pub fn has_ended(&self) -> bool {
        matches!(self, Self::Done | Self::Cancelled | Self::Failed(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TransferControl {
    Resume,
    Pause,
    /// Patches that have arrived are kept.
    Cancel,
}

struct Entry {
    transfer: Mutex<Transfer>,
    control: watch::Sender<TransferControl>,
    announcer: Announcer,
}

pub(super) struct TransferList {
    entries: Mutex<Vec<Arc<Entry>>>,
    announcer: Announcer,
}

/// A transfer's own end of its entry. If it is dropped before the transfer ends, that was a cancellation.
pub(super) struct Progress(Arc<Entry>);

impl TransferList {
    pub(super) fn new(announcer: Announcer) -> Self {
        Self { entries: Mutex::default(), announcer }
    }

    pub(super) fn begin(&self, dataset: &Description, receiver: String) -> Progress {
        let mut entries = self.entries.lock();
        let transfer = Transfer {
            id: entries.last().map_or(1, |last| last.transfer.lock().id + 1),
            dataset: dataset.id().to_owned(),
            name: dataset.name.clone(),
            sender: None,
            receiver,
            done_bytes: 0,
            total_bytes: dataset.bytes,
            state: TransferState::Waiting("starting".into()),
        };
        if let Some(oldest) =
            entries.iter().position(|entry| entry.transfer.lock().state.has_ended()).filter(|_| entries.len() > KEPT)
        {
            entries.remove(oldest);
        }
        let entry = Arc::new(Entry {
            transfer: Mutex::new(transfer),
            control: watch::Sender::new(TransferControl::Resume),
            announcer: self.announcer.clone(),
        });
        entries.push(entry.clone());
        self.announcer.announce(Event::Transfers);
        Progress(entry)
    }
}

impl Progress {
    pub(super) fn update(&self, change: impl FnOnce(&mut Transfer)) {
        let mut transfer = self.0.transfer.lock();
        let before = transfer.clone();
        change(&mut transfer);
        if *transfer != before {
            self.0.announcer.announce(Event::Transfers);
        }
        if transfer.state.has_ended() && !before.state.has_ended() {
            self.0.announcer.announce(Event::Holdings);
        }
    }

    pub(super) fn set_state(&self, state: TransferState) {
        self.update(|transfer| transfer.state = state);
    }

    pub(super) fn read(&self) -> Transfer {
        self.0.transfer.lock().clone()
    }

    pub(super) fn tell(&self, control: TransferControl) {
        self.0.control.send_replace(control);
    }

    /// Waits until the operator's last word is one that `matters` picks.
    pub(super) async fn await_control(&self, matters: impl Fn(TransferControl) -> bool) -> TransferControl {
        self.0
            .control
            .subscribe()
            .wait_for(|control| matters(*control))
            .await
            .map_or(TransferControl::Cancel, |control| *control)
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if !self.read().state.has_ended() {
            self.set_state(TransferState::Cancelled);
        }
    }
}

impl Transfers {
    /// The transfers that this agent receives or has asked for, oldest first.
    pub fn all(&self) -> Vec<Transfer> {
        self.list.entries.lock().iter().map(|entry| entry.transfer.lock().clone()).collect()
    }

    pub fn control(&self, id: u64, control: TransferControl) {
        if let Some(entry) = self.list.entries.lock().iter().find(|entry| entry.transfer.lock().id == id) {
            entry.control.send_replace(control);
        }
    }
}
