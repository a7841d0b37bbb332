//! What the station has to tell: notices, alarms, and long work that is under way.

use std::{
    collections::VecDeque,
    sync::Arc,
    time::{Duration, Instant},
};

use tokio::task::AbortHandle;

pub(super) const LIFETIME: Duration = Duration::from_secs(6);
const MOST_KEPT: usize = 200;

pub(super) struct Notice {
    pub(super) text: String,
    /// An alarm stays on screen until it is dismissed.
    pub(super) alarm: bool,
    pub(super) dismissed: bool,
    pub(super) since: Instant,
}

impl Notice {
    pub(super) fn is_showing(&self) -> bool {
        !self.dismissed && (self.alarm || self.since.elapsed() < LIFETIME)
    }
}

/// What a job is doing, and the share of that which is done, if it can tell.
pub(super) type Stage = Arc<parking_lot::Mutex<(String, Option<f32>)>>;

pub(super) struct Job {
    pub(super) stage: Stage,
    pub(super) work: AbortHandle,
}

#[derive(Default)]
pub(super) struct Notices {
    /// Oldest first.
    pub(super) all: VecDeque<Notice>,
    pub(super) jobs: Vec<Job>,
}

impl Notices {
    pub(super) fn add(&mut self, text: String, alarm: bool) {
        self.all.retain(|notice| notice.text != text);
        self.all.push_back(Notice { text, alarm, dismissed: false, since: Instant::now() });
        if self.all.len() > MOST_KEPT {
            self.all.remove(self.all.iter().position(|notice| !notice.is_showing()).unwrap_or(0));
        }
    }

    pub(super) fn dismiss(&mut self, which: impl Fn(&String) -> bool) {
        self.all.iter_mut().for_each(|notice| notice.dismissed |= which(&notice.text));
    }

    pub(super) fn alarms(&self) -> usize {
        self.all.iter().filter(|notice| notice.alarm && !notice.dismissed).count()
    }
}
