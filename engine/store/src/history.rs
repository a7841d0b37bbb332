//! SqlLimits revisions back, whatever has happened to them on disk, and mending them.

use std::{collections::HashMap, sync::Arc};

use futures_util::{StreamExt, TryStreamExt, stream::BoxStream};
use muster_base::{Error, Remedy, Result};
use muster_proto::{
    DocName, RevisionHash,
    history::{Access, Document, Revision, Standing},
};
use sqlx::Row;

use crate::{
    Store,
    documents::{ACCESS, STANDING, meaning},
    on,
};

/// A row of `revisions`. Any part of it may be damaged.
pub struct StoredRevision {
    pub arrival: i64,
    pub document: String,
    pub hash: RevisionHash,
    pub standing: Option<Standing>,
    signed: Vec<u8>,
    checksum: Option<i64>,
}

fn hash(bytes: Vec<u8>) -> RevisionHash {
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

impl Store {
    /// In their order of arrival.
    pub fn revisions(&self) -> BoxStream<'_, Result<StoredRevision>> {
        let select = "SELECT arrival, document, hash, standing, signed, checksum FROM revisions ORDER BY arrival";
        on!(self.readers, |pool| sqlx::query(select)
            .fetch(pool)
            .map(|row| {
                let row = row?;
                let bytes = |column: usize| row.try_get_unchecked::<Vec<u8>, _>(column);
                let text = |column| bytes(column).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
                Ok(StoredRevision {
                    arrival: row.try_get(0)?,
                    document: text(1)?,
                    hash: hash(bytes(2)?),
                    standing: meaning(&STANDING, &text(3)?),
                    signed: bytes(4)?,
                    checksum: row.try_get_unchecked(5)?,
                })
            })
            .boxed())
    }

    /// Reads every document. A damaged revision is left out, and its descendants wait for the team to send it again.
    pub async fn documents(&self) -> Result<Vec<(Document, Access)>> {
        let (mut histories, mut rows, mut damaged) = (HashMap::<DocName, Vec<_>>::new(), self.revisions(), 0);
        while let Some(row) = rows.try_next().await? {
            match row.read(true) {
                Some((doc, revision)) => {
                    histories
                        .entry(doc)
                        .or_default()
                        .push((Arc::new(revision), row.standing.unwrap_or(Standing::Published)));
                }
                None => damaged += 1,
            }
        }
        drop(rows);
        let select = "SELECT name, access, base FROM documents";
        let rows = on!(self.readers, |pool| sqlx::query_as(select).fetch_all(pool).await?);
        let restore = |(name, access, base): (String, String, Vec<u8>)| {
            let unreadable = || Error::Store(format!("the store is damaged: its entry for the document {name:?}"));
            let (doc, access) = name.parse::<DocName>().ok().zip(meaning(&ACCESS, &access)).ok_or_else(unreadable)?;
            let history = histories.remove(&doc).unwrap_or_default();
            Ok((Document::restore(doc, hash(base), history), access))
        };
        let documents: Vec<_> = rows.into_iter().map(restore).collect::<Result<_>>()?;
        if damaged > 0 || documents.iter().any(|(document, _)| !document.lacking().is_empty()) {
            Error::Store("the store is damaged, and some edits may not show".into()).with(Remedy::RepairStore).warn();
        }
        Ok(documents)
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
