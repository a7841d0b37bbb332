//! Documents and datasets in one file, for an archive or for a USB stick when the radio is dead.

mod frames;
mod read;
mod write;

use serde::{Deserialize, Serialize};

/// What to put in a bundle. By default that is every public document, and no dataset's bytes.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bundle {
    /// Only these documents, which may be private. `datasets` is added when it is needed.
    pub documents: Vec<String>,
    /// Each must be held whole.
    pub datasets: Vec<String>,
    /// Every dataset that is held whole, as well.
    pub all_datasets: bool,
}

/// What was written or read.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bundled {
    /// Their names.
    pub documents: Vec<String>,
    /// In reading, only those that were new.
    pub revisions: u64,
    /// Their names.
    pub datasets: Vec<String>,
    /// Documents that were not read, because they are private on one side and public on the other.
    pub skipped: Vec<String>,
    /// New revisions of `tasks` and `team` whose authors are not on the team's roll.
    #[serde(default)]
    pub by_strangers: u64,
}

impl Bundled {
    pub fn warnings(&self) -> Vec<String> {
        let left_out = |name| format!("{name} was left out: it is private on one side and public on the other");
        let uncounted = "some of it was written by agents that are not on this team's roll, so their tasks and \
                         keep-out zones do not count";
        self.skipped.iter().map(left_out).chain((self.by_strangers > 0).then(|| uncounted.into())).collect()
    }
}
