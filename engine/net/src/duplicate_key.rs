//! Telling the operator when another agent has this one's key, as when a drone's memory card has been cloned.

use std::{collections::HashSet, sync::Once};

use muster_base::clock;
use muster_proto::{Millis, sync::timing::CONTACT_TIMEOUT, wire::Body};
use parking_lot::Mutex;

/// Messages from before a restart can come back for a moment.
const LASTING: Millis = 8000;

pub(crate) struct DuplicateKeyWatch {
    /// The runs in the stamps that this process has sent. While routes change, its own messages can come back too.
    own_runs: Mutex<HashSet<u32>>,
    /// When the latest unbroken series of other runs' messages began, and when the last one came.
    series: Mutex<Option<(Millis, Millis)>>,
    warning: Once,
}

impl DuplicateKeyWatch {
    pub(crate) fn new() -> Self {
        Self { own_runs: Mutex::default(), series: Mutex::default(), warning: Once::new() }
    }

    pub(crate) fn sent(&self, body: &Body) {
        if let Body::Sync(sync) = body {
            self.own_runs.lock().insert(sync.stamp.run);
        }
    }

    /// Call it for each message that comes in this agent's name.
    pub(crate) fn heard(&self, body: &Body) {
        if !matches!(body, Body::Sync(sync) if !self.own_runs.lock().contains(&sync.stamp.run)) {
            return;
        }
        let (now, mut series) = (clock::now().ms, self.series.lock());
        let began = series.filter(|(_, last)| now < last + CONTACT_TIMEOUT).map_or(now, |(began, _)| began);
        *series = Some((began, now));
        if now > began + LASTING {
            self.warning
                .call_once(|| tracing::warn!("ignoring an agent that has this one's key; start it on a new home"));
        }
    }
}
