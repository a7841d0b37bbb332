//! Documents and their revisions.

use std::{collections::HashMap, sync::Arc};

use futures_util::TryStreamExt;
use muster_proto::{
    DocName, RevisionHash,
    history::{Access, Document, Journal, Revision, Standing, Write, root_hash},
};

use super::{Store, on};
use crate::{Error, Result};

const ACCESS: [(Access, &str); 3] =
    [(Access::Subscribed, "subscribed"), (Access::Unsubscribed, "unsubscribed"), (Access::Private, "private")];
const STANDING: [(Standing, &str); 3] =
    [(Standing::Local, "local"), (Standing::Published, "published"), (Standing::Replaced, "replaced")];

fn word<T: PartialEq>(table: &[(T, &'static str)], value: T) -> Option<&'static str> {
    table.iter().find(|(known, _)| *known == value).map(|(_, word)| *word)
}

fn meaning<T: Copy>(table: &[(T, &str)], word: &str) -> Result<T> {
    table.iter().find(|(_, known)| *known == word).map(|(value, _)| *value).ok_or_else(|| damaged(word))
}

fn damaged(what: impl std::fmt::Display) -> Error {
    Error::Store(format!("the store is damaged: {what}"))
}

impl Store {
    /// Writes the journals in one transaction.
    pub(crate) async fn commit(&self, journals: &[(DocName, Journal)]) -> Result<()> {
        if journals.iter().all(|(_, journal)| journal.writes.is_empty()) {
            return Ok(());
        }
        on!(self.writer, |pool| {
            let mut transaction = pool.begin().await?;
            for (doc, journal) in journals {
                // Only the last standing of a revision, and the last base, need writing.
                let (mut standings, mut base) = (HashMap::new(), None);
                for write in &journal.writes {
                    match write {
                        Write::Standing(hash, standing) => drop(standings.insert(*hash, *standing)),
                        Write::Base(hash) => base = Some(hash),
                        Write::Access(_) | Write::Revision(..) => {}
                    }
                }
                for write in &journal.writes {
                    let statement = match write {
                        Write::Access(access) => sqlx::query(
                            "INSERT INTO documents (name, access, base) VALUES ($1, $2, $3) \
                         ON CONFLICT (name) DO UPDATE SET access = excluded.access",
                        )
                        .bind(doc.as_str())
                        .bind(word(&ACCESS, *access))
                        .bind(root_hash(doc).0.to_vec()),
                        Write::Revision(revision, standing) => sqlx::query(
                            "INSERT INTO revisions (hash, document, standing, signed) VALUES ($1, $2, $3, $4) \
                         ON CONFLICT (hash) DO UPDATE SET standing = excluded.standing",
                        )
                        .bind(revision.hash().0.to_vec())
                        .bind(doc.as_str())
                        .bind(word(&STANDING, standings.remove(&revision.hash()).unwrap_or(*standing)))
                        .bind(revision.encode()),
                        Write::Standing(..) | Write::Base(_) => continue,
                    };
                    statement.execute(&mut *transaction).await?;
                }
                for (hash, standing) in standings {
                    let update = sqlx::query("UPDATE revisions SET standing = $1 WHERE hash = $2");
                    update.bind(word(&STANDING, standing)).bind(hash.0.as_slice()).execute(&mut *transaction).await?;
                }
                if let Some(base) = base {
                    let update = sqlx::query("UPDATE documents SET base = $1 WHERE name = $2");
                    update.bind(base.0.as_slice()).bind(doc.as_str()).execute(&mut *transaction).await?;
                }
            }
            Ok(transaction.commit().await?)
        })
    }

    /// Reads every document. Hashes are checked; signatures were checked when the revisions came in.
    pub(crate) async fn documents(&self) -> Result<Vec<(Document, Access)>> {
        let mut histories = HashMap::<DocName, Vec<_>>::new();
        let select = "SELECT document, hash, standing, signed FROM revisions ORDER BY arrival";
        let mut rows =
            on!(self.readers, |pool| sqlx::query_as::<_, (String, Vec<u8>, String, Vec<u8>)>(select).fetch(pool));
        while let Some((doc, hash, standing, signed)) = rows.try_next().await? {
            let doc = DocName::try_from(doc).map_err(damaged)?;
            let revision = Revision::decode(&doc, &signed).filter(|revision| revision.hash().0 == *hash);
            let revision = revision.ok_or_else(|| {
                damaged(format_args!("revision {:.12} of {doc} has the wrong hash", hex::encode(hash)))
            })?;
            histories.entry(doc).or_default().push((Arc::new(revision), meaning(&STANDING, &standing)?));
        }
        drop(rows);
        let rows = on!(self.readers, |pool| sqlx::query_as("SELECT name, access, base FROM documents")
            .fetch_all(pool)
            .await?);
        let restore = |(name, access, base): (String, String, Vec<u8>)| {
            let name = DocName::try_from(name).map_err(damaged)?;
            let base = RevisionHash(base.try_into().map_err(|_| damaged(format_args!("{name} has no head")))?);
            let history = histories.remove(&name).unwrap_or_default();
            Ok((Document::restore(name, base, history).map_err(damaged)?, meaning(&ACCESS, &access)?))
        };
        rows.into_iter().map(restore).collect()
    }
}
