//! Reading revisions back, whatever has happened to them on disk, and mending them.

use std::{collections::HashMap, sync::Arc};

use futures_util::{StreamExt, stream::BoxStream};
use muster_base::{Error, Remedy, Result};
use muster_proto::{
    DocName, RevisionHash,
    history::{Archive, Revision, Standing, Unreadable},
};
use sqlx::{QueryBuilder, Row};
use tokio::runtime::Handle;

use crate::{
    Store,
    documents::{STANDING, meaning},
    on,
};

const SELECT: &str = "SELECT arrival, document, hash, standing, signed, checksum FROM revisions";
const HASHES_AT_ONCE: usize = 256;

/// A row of `revisions`. Any part of it may be damaged.
pub struct StoredRevision {
    pub arrival: i64,
    pub document: String,
    pub hash: RevisionHash,
    pub standing: Option<Standing>,
    signed: Vec<u8>,
    checksum: Option<i64>,
}

pub(crate) fn hash(bytes: Vec<u8>) -> RevisionHash {
    RevisionHash(bytes.try_into().unwrap_or([0; 64]))
}

impl StoredRevision {
    /// The revision, if it is what its author signed. With `trusting`, the right hash and checksum are proof enough.
    pub fn read(&self, trusting: bool) -> Option<(DocName, Revision)> {
        let doc = self.document.parse().ok()?;
        let revision = Revision::decode(&doc, &self.signed)?;
        let unchanged = || revision.hash() == self.hash && self.checksum == Some(crc32fast::hash(&self.signed).into());
        (trusting && unchanged() || revision.is_genuine()).then_some((doc, revision))
    }
}

/// Reads a row of [`SELECT`], of either database.
macro_rules! stored {
    ($row:expr) => {{
        let row = $row;
        let bytes = |column: usize| row.try_get_unchecked::<Vec<u8>, _>(column);
        let text = |column| bytes(column).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        StoredRevision {
            arrival: row.try_get(0)?,
            document: text(1)?,
            hash: hash(bytes(2)?),
            standing: meaning(&STANDING, &text(3)?),
            signed: bytes(4)?,
            checksum: row.try_get_unchecked(5)?,
        }
    }};
}

/// The store, for threads that may block.
pub struct StoreArchive(Store, Handle);

impl Archive for StoreArchive {
    fn read(&self, doc: &DocName, hashes: &[RevisionHash]) -> Result<Vec<Arc<Revision>>, Unreadable> {
        self.1.block_on(self.0.read_revisions(doc, hashes)).map_err(|error| Unreadable(error.to_string()))
    }
}

impl StoreArchive {
    pub fn failed(cause: Unreadable) -> Error {
        Error::Store(cause.0).with(Remedy::RepairStore)
    }
}

impl Store {
    pub fn archive(&self) -> StoreArchive {
        StoreArchive(self.clone(), Handle::current())
    }

    /// In their order of arrival.
    pub fn revisions_after(&self, arrival: i64) -> BoxStream<'_, Result<StoredRevision>> {
        let select = sqlx::AssertSqlSafe(format!("{SELECT} WHERE arrival > $1 ORDER BY arrival"));
        on!(self.readers, |pool| sqlx::query(select).bind(arrival).fetch(pool).map(|row| Ok(stored!(row?))).boxed())
    }

    /// The rows that there are with these hashes, in no fixed order.
    pub async fn rows_of(&self, hashes: &[RevisionHash]) -> Result<Vec<StoredRevision>> {
        let mut found = Vec::new();
        for hashes in hashes.chunks(HASHES_AT_ONCE) {
            on!(self.readers, |pool| {
                let mut select = QueryBuilder::new(format!("{SELECT} WHERE hash IN"));
                select.push_tuples(hashes, |mut tuple, hash| {
                    tuple.push_bind(hash.0.as_slice());
                });
                // There would be a prepared statement for each length of the list.
                for row in select.build().persistent(hashes.len() == 1).fetch_all(pool).await? {
                    found.push(stored!(row));
                }
            });
        }
        Ok(found)
    }

    /// In this order, up to the first that is missing or damaged.
    pub async fn readable_revisions(&self, hashes: &[RevisionHash]) -> Result<Vec<Arc<Revision>>> {
        let sound = self.rows_of(hashes).await?.into_iter().filter_map(|row| row.read(true));
        let sound: HashMap<_, _> = sound.map(|(_, revision)| (revision.hash(), Arc::new(revision))).collect();
        Ok(hashes.iter().map_while(|hash| sound.get(hash).cloned()).collect())
    }

    /// All of them, in this order.
    pub async fn read_revisions(&self, doc: &DocName, hashes: &[RevisionHash]) -> Result<Vec<Arc<Revision>>> {
        let read = self.readable_revisions(hashes).await?;
        let Some(lost) = hashes.get(read.len()) else { return Ok(read) };
        let cause = format!("the store is damaged: revision {lost:.12} of {doc} cannot be read");
        Err(Error::Store(cause).with(Remedy::RepairStore))
    }

    /// Removes a row, unless it has been mended to hold the revision `unless`.
    pub async fn remove_row(&self, arrival: i64, unless: Option<RevisionHash>) -> Result<()> {
        let delete = "DELETE FROM revisions WHERE arrival = $1 AND hash <> $2";
        let kept = unless.map_or(Vec::new(), |hash| hash.0.to_vec());
        Ok(on!(self.writer, |pool| sqlx::query(delete).bind(arrival).bind(kept).execute(pool).await.map(drop))?)
    }

    pub async fn remove_revisions(&self, hashes: &[RevisionHash]) -> Result<()> {
        on!(self.writer, |pool| {
            let mut transaction = pool.begin().await?;
            for hash in hashes {
                sqlx::query("DELETE FROM revisions WHERE hash = $1")
                    .bind(hash.0.as_slice())
                    .execute(&mut *transaction)
                    .await?;
            }
            Ok(transaction.commit().await?)
        })
    }
}
