//! Writing documents and their revisions.

use std::collections::HashMap;

use muster_base::Result;
use muster_proto::{
    DocName,
    history::{Access, Journal, Standing, Write, root_hash},
};

use crate::{Store, on};

pub(crate) const ACCESS: [(Access, &str); 3] =
    [(Access::Subscribed, "subscribed"), (Access::Unsubscribed, "unsubscribed"), (Access::Private, "private")];
pub(crate) const STANDING: [(Standing, &str); 3] =
    [(Standing::Local, "local"), (Standing::Published, "published"), (Standing::Replaced, "replaced")];

/// A good copy replaces a damaged one.
const PUT_REVISION: &str = "INSERT INTO revisions (hash, document, standing, checksum, signed) VALUES ($1, $2, $3, $4, $5) \
    ON CONFLICT (hash) DO UPDATE SET document = excluded.document, standing = excluded.standing, \
    checksum = excluded.checksum, signed = excluded.signed";

fn word<T: PartialEq>(table: &[(T, &'static str)], value: T) -> Option<&'static str> {
    table.iter().find(|(known, _)| *known == value).map(|(_, word)| *word)
}

pub(crate) fn meaning<T: Copy>(table: &[(T, &str)], word: &str) -> Option<T> {
    table.iter().find(|(_, known)| *known == word).map(|(value, _)| *value)
}

impl Store {
    /// Writes the journals in one transaction.
    pub async fn commit(&self, journals: &[(DocName, Journal)]) -> Result<()> {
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
                        Write::Revision(revision, standing) => {
                            let signed = revision.encode();
                            sqlx::query(PUT_REVISION)
                                .bind(revision.hash().0.to_vec())
                                .bind(doc.as_str())
                                .bind(word(&STANDING, standings.remove(&revision.hash()).unwrap_or(*standing)))
                                .bind(i64::from(crc32fast::hash(&signed)))
                                .bind(signed)
                        }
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
}
