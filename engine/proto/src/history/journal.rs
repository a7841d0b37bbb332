//! What a document's changes mean for the disk and for the query index.

use std::sync::Arc;

use super::{Revision, Triple};
use crate::{DocName, RevisionHash};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Public, and kept in step with the team.
    Subscribed,
    /// Public, but neither sent nor received for now.
    Unsubscribed,
    /// Never leaves this agent.
    Private,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    /// Known to this agent alone, and open to rebase.
    Local,
    /// Part of the graph for good.
    Published,
    /// A local revision that a rebase has copied. Kept so that its hash still resolves.
    Replaced,
}

#[derive(Clone, Debug)]
pub enum Write {
    /// Creates the document or changes its access.
    Access(Access),
    /// Adds a revision. Parents always come first, and must be read back in the same order.
    Revision(Arc<Revision>, Standing),
    Standing(RevisionHash, Standing),
    /// The published revision that the agent reads, beneath any local ones.
    Base(RevisionHash),
}

/// A triple that has appeared at, or gone from, the head of a document.
pub type Change = (Triple, bool);

/// Writes must reach the disk together, before anything is acknowledged or sent.
#[derive(Debug, Default)]
pub struct Journal {
    pub writes: Vec<Write>,
    pub changes: Vec<Change>,
}

impl Journal {
    pub(crate) fn take(&mut self, doc: &DocName) -> Option<(DocName, Self)> {
        (!self.writes.is_empty() || !self.changes.is_empty()).then(|| (doc.clone(), std::mem::take(self)))
    }
}
