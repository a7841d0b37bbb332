//! Reading the documents at a start: from their saved states and the rows that came after, or else from every row.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
};

use futures_util::TryStreamExt;
use muster_base::{Error, Remedy, Result};
use muster_proto::{
    DocName, RevisionHash,
    history::{Access, Archive, Change, Document, Restoring, Revision, Standing, Unreadable},
};
use serde::{Deserialize, Serialize};
use tokio::runtime::Handle;

use crate::{
    Store, StoreArchive, StoredRevision,
    documents::{ACCESS, meaning},
    history::hash,
    on,
};

/// A revision's place in the graph is needed before its delta is. Those past this are read a second time.
const KEPT_BYTES: usize = 8 << 20;

/// How far the table of revisions had come, and enough to tell whether it is still the same up to there.
#[derive(Serialize, Deserialize)]
pub struct Mark {
    rows: i64,
    /// The arrival and hash of the last.
    last: Option<(i64, Vec<u8>)>,
}

/// The store, and some revisions that have just been read from it.
struct Recent {
    kept: HashMap<RevisionHash, Arc<Revision>>,
    bytes: usize,
    store: StoreArchive,
}

impl Archive for Recent {
    fn read(&self, doc: &DocName, hashes: &[RevisionHash]) -> Result<Vec<Arc<Revision>>, Unreadable> {
        let others = Vec::from_iter(hashes.iter().copied().filter(|hash| !self.kept.contains_key(hash)));
        let mut others = self.store.read(doc, &others)?.into_iter();
        Ok(hashes.iter().filter_map(|hash| self.kept.get(hash).cloned().or_else(|| others.next())).collect())
    }
}

struct Reading {
    documents: BTreeMap<DocName, Restoring>,
    recent: Recent,
    is_damaged: bool,
}

impl Reading {
    fn add(&mut self, row: &StoredRevision) {
        let Some((doc, revision)) = row.read(true) else { return self.is_damaged = true };
        let (revision, recent) = (Arc::new(revision), &mut self.recent);
        recent.bytes += revision.summary().bytes as usize;
        // One that is filed under a wrong hash could not be found again.
        if recent.bytes <= KEPT_BYTES || revision.hash() != row.hash {
            recent.kept.insert(revision.hash(), revision.clone());
        }
        let document = self.documents.entry(doc.clone()).or_insert_with(|| Restoring::new(doc));
        document.add(revision, row.standing.unwrap_or(Standing::Published));
    }
}

fn stale() -> Error {
    Error::Store("the saved state is not that of this store".into())
}

impl Store {
    pub async fn mark(&self) -> Result<Mark> {
        let last = "SELECT arrival, hash FROM revisions ORDER BY arrival DESC LIMIT 1";
        let last = on!(self.readers, |pool| sqlx::query_as(last).fetch_optional(pool).await?);
        Ok(Mark { rows: self.count_revisions().await?, last })
    }

    async fn count_revisions(&self) -> Result<i64> {
        Ok(on!(self.readers, |pool| sqlx::query_scalar("SELECT count(*) FROM revisions").fetch_one(pool).await?))
    }

    async fn read_rows(&self, mark: Option<&Mark>, reading: &mut Reading) -> Result<()> {
        let last = mark.and_then(|mark| mark.last.clone());
        if let Some((arrival, last)) = last.clone() {
            // The row itself may be huge.
            let select = "SELECT arrival FROM revisions WHERE hash = $1";
            let found = on!(self.readers, |pool| sqlx::query_scalar(select).bind(last).fetch_optional(pool).await?);
            (found == Some(arrival)).then_some(()).ok_or_else(stale)?;
        }
        let once_local = Vec::from_iter(reading.documents.values().flat_map(Restoring::once_local).copied());
        let mut rows = self.rows_of(&once_local).await?;
        rows.sort_by_key(|row| row.arrival);
        (rows.len() == once_local.len()).then_some(()).ok_or_else(stale)?;
        rows.into_iter().for_each(|row| reading.add(&row));

        let (mut rows, mut count) = (self.revisions_after(last.map_or(i64::MIN, |(arrival, _)| arrival)), 0);
        while let Some(row) = rows.try_next().await? {
            reading.add(&row);
            count += 1;
        }
        match mark {
            Some(mark) if mark.rows + count != self.count_revisions().await? => Err(stale()),
            _ => Ok(()),
        }
    }

    /// Reads every document, on a thread that may block. `changed` hears how each differs from its saved state.
    ///
    /// With `saved` states, any doubt is an error. With none, a damaged revision is left out, and its descendants wait for
    /// the team to send it again.
    pub fn restore(
        &self,
        saved: Option<(Mark, Vec<Restoring>)>,
        mut changed: impl FnMut(&DocName, &mut Vec<Change>),
    ) -> Result<Vec<(Document, Access)>> {
        let (runtime, (mark, saved)) = (Handle::current(), saved.unzip());
        let mut reading = Reading {
            documents: saved.into_iter().flatten().map(|document| (document.name().clone(), document)).collect(),
            recent: Recent { kept: HashMap::new(), bytes: 0, store: self.archive() },
            is_damaged: false,
        };
        runtime.block_on(self.read_rows(mark.as_ref(), &mut reading))?;
        let select = "SELECT name, access, base FROM documents";
        let rows = on!(self.readers, |pool| runtime.block_on(sqlx::query_as(select).fetch_all(pool))?);
        let restore = |(name, access, base): (String, String, Vec<u8>)| {
            let unreadable = || Error::Store(format!("the store is damaged: its entry for the document {name:?}"));
            let (doc, access) = name.parse::<DocName>().ok().zip(meaning(&ACCESS, &access)).ok_or_else(unreadable)?;
            let document = reading.documents.remove(&doc).unwrap_or_else(|| Restoring::new(doc.clone()));
            let document = document.finish(hash(base), &reading.recent, |changes| changed(&doc, changes));
            Ok((document.map_err(StoreArchive::failed)?, access))
        };
        let documents: Vec<_> = rows.into_iter().map(restore).collect::<Result<_>>()?;
        let is_damaged = reading.is_damaged || documents.iter().any(|(document, _)| !document.lacking().is_empty());
        if mark.is_some() && (is_damaged || !reading.documents.is_empty()) {
            return Err(stale());
        }
        if is_damaged {
            Error::Store("the store is damaged, and some edits may not show".into()).with(Remedy::RepairStore).warn();
        }
        Ok(documents)
    }
}
