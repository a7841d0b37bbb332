//! Manifests and patches.

use std::collections::HashSet;

use muster_proto::BlobHash;
use sqlx::QueryBuilder;

use super::{Store, on};
use crate::Result;

/// Revisions wait for the writer while blobs are committed, so no transaction grows much past this.
const TRANSACTION_BYTES: usize = 16 << 20;
const HASHES_PER_QUERY: usize = 256;

impl Store {
    pub(crate) async fn put_blobs(&self, blobs: Vec<(BlobHash, Vec<u8>)>) -> Result<()> {
        let mut blobs = blobs.into_iter().peekable();
        on!(self.writer, |pool| while blobs.peek().is_some() {
            let (mut transaction, mut written) = (pool.begin().await?, 0);
            while let Some((hash, bytes)) = blobs.next_if(|_| written < TRANSACTION_BYTES) {
                written += bytes.len();
                let insert = sqlx::query("INSERT INTO blobs (hash, bytes) VALUES ($1, $2) ON CONFLICT DO NOTHING");
                insert.bind(hash.0.as_slice()).bind(bytes).execute(&mut *transaction).await?;
            }
            transaction.commit().await?;
        });
        Ok(())
    }

    pub(crate) async fn blob(&self, hash: BlobHash) -> Result<Option<Vec<u8>>> {
        let select = "SELECT bytes FROM blobs WHERE hash = $1";
        Ok(on!(self.readers, |pool| sqlx::query_scalar(select).bind(hash.0.as_slice()).fetch_optional(pool).await?))
    }

    /// Those of `hashes` that are here.
    pub(crate) async fn held(&self, hashes: &[BlobHash]) -> Result<HashSet<BlobHash>> {
        let mut held = HashSet::new();
        for some in hashes.chunks(HASHES_PER_QUERY) {
            let found: Vec<Vec<u8>> = on!(self.readers, |pool| {
                let mut select = QueryBuilder::new("SELECT hash FROM blobs WHERE hash IN (");
                let mut list = select.separated(", ");
                for hash in some {
                    list.push_bind(hash.0.as_slice());
                }
                select.push(")").build_query_scalar().fetch_all(pool).await?
            });
            held.extend(found.into_iter().filter_map(|hash| hash.try_into().ok()).map(BlobHash));
        }
        Ok(held)
    }
}
