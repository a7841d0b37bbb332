//! Where the revisions are that memory no longer holds.

use std::sync::Arc;

use super::Revision;
use crate::{DocName, RevisionHash};

const BATCH_REVISIONS: usize = 256;
const BATCH_BYTES: usize = 2 << 20;

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Unreadable(pub String);

/// All that the journals have written. No state machine reads it while it runs: only its restoring, and a [`super::Past`].
pub trait Archive {
    /// One for each hash, in that order.
    fn read(&self, doc: &DocName, hashes: &[RevisionHash]) -> Result<Vec<Arc<Revision>>, Unreadable>;
}

/// Cuts a list of revisions into parts that are read at once. One that is larger than a part goes alone.
pub fn in_batches<T>(mut all: &[T], bytes: impl Fn(&T) -> usize) -> impl Iterator<Item = &[T]> {
    std::iter::from_fn(move || {
        let mut total = 0;
        let fitting = all.iter().take(BATCH_REVISIONS).take_while(|each| {
            total += bytes(each);
            total <= BATCH_BYTES
        });
        let batch;
        (batch, all) = all.split_at_checked(fitting.count().max(1))?;
        Some(batch)
    })
}
