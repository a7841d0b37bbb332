//! Telling the operator when another agent has this one's key, as when a drone's memory card has been cloned.

use std::sync::Once;

use muster_proto::{Millis, sync::timing::CONTACT_TIMEOUT};
use parking_lot::Mutex;

use crate::clock;

/// An agent's own messages can come back for a moment after a restart, or while routes change.
const LASTING: Millis = 8000;

pub(super) struct Echoes {
    /// When the latest unbroken run of them began, and when the last one came.
    run: Mutex<Option<(Millis, Millis)>>,
    warning: Once,
}

impl Echoes {
    pub(super) fn new() -> Self {
        Self { run: Mutex::default(), warning: Once::new() }
    }

    /// Call it for each message that comes in this agent's name.
    pub(super) fn note(&self) {
        let (now, mut run) = (clock::now().ms, self.run.lock());
        let began = run.filter(|(_, last)| now < last + CONTACT_TIMEOUT).map_or(now, |(began, _)| began);
        *run = Some((began, now));
        if now > began + LASTING {
            self.warning.call_once(|| {
                tracing::warn!(
                    "another agent has this one's key and is ignored; give a copied home's agent a new home"
                );
            });
        }
    }
}
