//! Manifests and patches.

use std::collections::HashSet;

use futures_util::{StreamExt, TryStreamExt};
use muster_base::{Result, blocking};
use muster_proto::BlobHash;
use sqlx::QueryBuilder;

use crate::{Store, on};

/// Revisions wait for the writer while blobs are committed, so no transaction grows much past this.
const TRANSACTION_BYTES: usize = 16 << 20;
const HASHES_PER_QUERY: usize = 256;

/// A statement that ends in `IN (…)`.
macro_rules! listing {
    ($start:expr, $hashes:expr) => {{
        let mut statement = QueryBuilder::new($start);
        let mut list = statement.push(" IN (").separated(", ");
        for hash in $hashes {
            list.push_bind(hash.0.as_slice());
        }
        statement.push(")");
        statement
    }};
}

fn hashes(rows: Vec<Vec<u8>>) -> impl Iterator<Item = BlobHash> {
    rows.into_iter().filter_map(|hash| hash.try_into().ok()).map(BlobHash)
}

impl Store {
    /// Stores blobs of a dataset that is being made. They count as staged until [`Self::unstage`].
    pub async fn stage_blobs(&self, blobs: Vec<(BlobHash, Vec<u8>)>) -> Result<()> {
        self.put(blobs, true).await
    }

    /// Stores blobs of a dataset that has been described.
    pub async fn put_blobs(&self, blobs: Vec<(BlobHash, Vec<u8>)>) -> Result<()> {
        self.put(blobs, false).await
    }

    /// A good copy replaces a damaged one.
    async fn put(&self, blobs: Vec<(BlobHash, Vec<u8>)>, staged: bool) -> Result<()> {
        let upsert = "INSERT INTO blobs (hash, bytes) VALUES ($1, $2) \
                      ON CONFLICT (hash) DO UPDATE SET bytes = excluded.bytes WHERE blobs.bytes <> excluded.bytes";
        let mut left: usize = blobs.iter().map(|(_, bytes)| bytes.len()).sum();
        let mut blobs = blobs.into_iter().peekable();
        on!(self.writer, |pool| while blobs.peek().is_some() {
            // A transaction is written twice: to the log, and then to the file.
            self.require_room((left + left.min(TRANSACTION_BYTES)) as u64).await?;
            let (mut transaction, mut written) = (pool.begin().await?, 0);
            while let Some((hash, bytes)) = blobs.next_if(|_| written < TRANSACTION_BYTES) {
                written += bytes.len();
                sqlx::query(upsert).bind(hash.0.as_slice()).bind(bytes).execute(&mut *transaction).await?;
                if staged {
                    let stage = sqlx::query("INSERT INTO staged (hash) VALUES ($1) ON CONFLICT DO NOTHING");
                    stage.bind(hash.0.as_slice()).execute(&mut *transaction).await?;
                }
            }
            transaction.commit().await?;
            left -= written;
        });
        Ok(())
    }

    pub async fn staged(&self) -> Result<Vec<BlobHash>> {
        Ok(hashes(on!(self.readers, |pool| sqlx::query_scalar("SELECT hash FROM staged").fetch_all(pool).await?))
            .collect())
    }

    pub async fn unstage(&self, hashes: &[BlobHash]) -> Result<()> {
        for some in hashes.chunks(HASHES_PER_QUERY) {
            on!(self.writer, |pool| listing!("DELETE FROM staged WHERE hash", some)
                .build()
                .execute(pool)
                .await
                .map(drop))?;
        }
        Ok(())
    }

    /// Removes blobs, in this order, and gives their space back. Returns their size.
    pub async fn remove_blobs(&self, hashes: &[BlobHash]) -> Result<u64> {
        let mut freed = 0;
        for some in hashes.chunks(HASHES_PER_QUERY) {
            let sizes: Vec<i64> = on!(self.writer, |pool| {
                let mut delete = listing!("DELETE FROM blobs WHERE hash", some);
                delete.push(" RETURNING CAST(length(bytes) AS BIGINT)").build_query_scalar().fetch_all(pool).await?
            });
            freed += sizes.iter().sum::<i64>() as u64;
        }
        self.shrink().await.map(|()| freed)
    }

    pub async fn blob(&self, hash: BlobHash) -> Result<Option<Vec<u8>>> {
        let select = "SELECT bytes FROM blobs WHERE hash = $1";
        Ok(on!(self.readers, |pool| sqlx::query_scalar(select).bind(hash.0.as_slice()).fetch_optional(pool).await?))
    }

    /// Those of `wanted` that are here.
    pub async fn held_blobs(&self, wanted: &[BlobHash]) -> Result<HashSet<BlobHash>> {
        let mut held = HashSet::new();
        for some in wanted.chunks(HASHES_PER_QUERY) {
            held.extend(hashes(on!(self.readers, |pool| {
                listing!("SELECT hash FROM blobs WHERE hash", some).build_query_scalar().fetch_all(pool).await?
            })));
        }
        Ok(held)
    }

    /// Those of `wanted` that are here and have the right hash. It reads them all.
    pub async fn verified_blobs(&self, wanted: &[BlobHash]) -> Result<HashSet<BlobHash>> {
        let mut sound = HashSet::new();
        for hash in self.held_blobs(wanted).await? {
            let bytes = self.blob(hash).await?;
            sound.extend(blocking(move || Ok(bytes.map(|it| BlobHash::of(&it)).filter(|it| *it == hash))).await?);
        }
        Ok(sound)
    }

    /// Reads every blob. Returns their number, and those with the wrong hash.
    pub async fn damaged_blobs(&self) -> Result<(u64, HashSet<BlobHash>)> {
        // The hashes come first, so that no reader holds the log open for as long as the whole check takes.
        let select = "SELECT hash FROM blobs";
        let all = Vec::from_iter(hashes(on!(self.readers, |pool| sqlx::query_scalar(select).fetch_all(pool).await?)));
        let damaged = |hash: BlobHash| async move {
            let bytes = self.blob(hash).await?;
            blocking(move || Ok(bytes.filter(|bytes| BlobHash::of(bytes) != hash).map(|_| hash))).await
        };
        let count = all.len() as u64;
        let found: Vec<_> = futures_util::stream::iter(all).map(damaged).buffer_unordered(2).try_collect().await?;
        Ok((count, found.into_iter().flatten().collect()))
    }
}
