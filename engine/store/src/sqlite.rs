//! Looking after the SQLite file: room on its disk, its size, and its structure. A server does these for itself.

use muster_base::{Error, Remedy, Result};

use crate::{Pool, Store};

/// Datasets leave this much of the disk free, or a sixteenth of a smaller disk, so that documents stay in step and a
/// dataset can still be dropped.
pub(crate) const RESERVE_BYTES: u64 = 64 << 20;
/// About the most that the log holds and has yet to write to the file.
const LOG_BYTES: u64 = 32 << 20;
const MAX_COMPLAINTS: usize = 5;

impl Store {
    fn sqlite(&self) -> Option<&sqlx::SqlitePool> {
        if let Pool::Sqlite(pool) = &self.writer { Some(pool) } else { None }
    }

    async fn unused_bytes(pool: &sqlx::SqlitePool) -> Result<u64> {
        let select = "SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size";
        Ok(sqlx::query_scalar::<_, i64>(select).fetch_one(pool).await? as u64)
    }

    pub(crate) async fn require_room(&self, bytes: u64) -> Result<()> {
        let Some(pool) = self.sqlite() else { return Ok(()) };
        let (options, reserve) =
            (pool.connect_options(), |disk: &fs4::FsStats| RESERVE_BYTES.min(disk.total_space() / 16));
        let tight = |disk: &fs4::FsStats| disk.available_space() < bytes + reserve(disk) + LOG_BYTES;
        if !fs4::statvfs(options.get_filename()).is_ok_and(|disk| tight(&disk)) {
            return Ok(());
        }
        self.empty_log().await?;
        let disk = fs4::statvfs(options.get_filename()).map_err(|cause| Error::file(options.get_filename(), cause))?;
        let (free, needed) = (disk.available_space() + Self::unused_bytes(pool).await?, bytes + reserve(&disk));
        let [free_mb, needed_mb] = [free, needed].map(|bytes| bytes as f64 / 1e6);
        if free < needed {
            let full = format!("the disk is too full: {free_mb:.1} MB is free, and {needed_mb:.1} MB is needed");
            return Err(Error::Store(full).with(Remedy::FreeSpace));
        }
        Ok(())
    }

    /// Moves what the log holds into the file, and gives the log's space back.
    pub async fn empty_log(&self) -> Result<()> {
        let Some(pool) = self.sqlite() else { return Ok(()) };
        Ok(sqlx::raw_sql("PRAGMA wal_checkpoint(TRUNCATE)").execute(pool).await.map(drop)?)
    }

    /// Gives unused pages back to the disk, in steps so small that a full disk has room for their log. A file from before
    /// datasets could be dropped cannot shrink, and uses those pages again instead.
    pub(crate) async fn shrink(&self) -> Result<()> {
        let Some(pool) = self.sqlite() else { return Ok(()) };
        let mut unused = u64::MAX;
        loop {
            let before = std::mem::replace(&mut unused, Self::unused_bytes(pool).await?);
            if unused == 0 || unused >= before {
                return self.empty_log().await;
            }
            // The first step is the smallest, and each makes room for the next.
            let step =
                if before == u64::MAX { "PRAGMA incremental_vacuum(16)" } else { "PRAGMA incremental_vacuum(128)" };
            sqlx::raw_sql("PRAGMA wal_checkpoint(PASSIVE)").execute(pool).await?;
            sqlx::raw_sql(step).execute(pool).await?;
        }
    }

    /// What SQLite finds wrong with its own pages and indexes.
    pub async fn structural_damage(&self) -> Vec<String> {
        let Pool::Sqlite(pool) = &self.readers else { return Vec::new() };
        match sqlx::query_scalar::<_, String>("PRAGMA integrity_check").fetch_all(pool).await {
            Ok(lines) => lines.into_iter().filter(|line| line != "ok").take(MAX_COMPLAINTS).collect(),
            Err(error) => vec![error.to_string()],
        }
    }

    pub async fn rebuild_indexes(&self) -> Result<()> {
        let Some(pool) = self.sqlite() else { return Ok(()) };
        Ok(sqlx::raw_sql("REINDEX").execute(pool).await.map(drop)?)
    }
}
