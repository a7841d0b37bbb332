//! How a link to another kind of system is doing.

use std::sync::Arc;

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

/// Counts are since the link was opened.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LinkStatus {
    pub address: String,
    /// Why it does not work now, or not wholly.
    pub fault: Option<String>,
    pub received: u64,
    /// Those that were malformed.
    pub dropped: u64,
    /// Those that were sound, and of a kind that Muster has no use for.
    pub unused: u64,
}

pub struct Health {
    status: Mutex<LinkStatus>,
    /// A fault that the link's working again does not mend.
    trouble: Mutex<Option<String>>,
}

impl Health {
    pub(crate) fn new(address: String) -> Arc<Self> {
        Arc::new(Self {
            status: Mutex::new(LinkStatus { address, ..LinkStatus::default() }),
            trouble: Mutex::default(),
        })
    }

    pub fn status(&self) -> LinkStatus {
        let status = self.status.lock().clone();
        LinkStatus { fault: status.fault.or(self.trouble.lock().clone()), ..status }
    }

    pub fn note_trouble(&self, why: impl ToString) {
        let why = why.to_string();
        if self.trouble.lock().replace(why.clone()).is_none_or(|before| before != why) {
            tracing::warn!("{}: {why}", self.status.lock().address);
        }
    }

    /// Warns once, and not at each new try.
    pub(crate) fn fail(&self, why: impl ToString) {
        let (mut status, why) = (self.status.lock(), why.to_string());
        if status.fault.is_none() {
            tracing::warn!("{} does not work, and will be tried again: {why}", status.address);
        }
        status.fault = Some(why);
    }

    pub(crate) fn recover(&self) {
        self.status.lock().fault = None;
    }

    pub(crate) fn count(&self, received: u64, dropped: u64) {
        let mut status = self.status.lock();
        if status.dropped == 0 && dropped > 0 {
            tracing::warn!("something malformed has come by {}; all such is counted and dropped", status.address);
        }
        status.received += received;
        status.dropped += dropped;
    }

    pub(crate) fn count_unused(&self) {
        self.status.lock().unused += 1;
    }
}
