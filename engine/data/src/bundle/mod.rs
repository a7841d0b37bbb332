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
}
