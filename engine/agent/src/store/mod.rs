//! The home's database, which is the only truth. All SQL lives in this module.

mod blobs;
mod documents;
mod work;

use std::path::Path;

use sqlx::{
    SqlSafeStr, SqlitePool,
    migrate::{MigrateError, Migration, MigrationType, Migrator},
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous},
};

use crate::{Error, Result};

const MIGRATIONS: [(&str, &str); 2] = [
    ("initial", include_str!("../../migrations/0001_initial.sql")),
    ("tasks", include_str!("../../migrations/0002_tasks.sql")),
];

#[derive(Clone)]
pub(crate) struct Store {
    /// One connection, so that writers take turns here and never meet SQLite's busy error.
    writer: SqlitePool,
    readers: SqlitePool,
}

impl Store {
    pub(crate) async fn open(path: &Path) -> Result<Self> {
        let options = SqliteConnectOptions::new()
            .filename(path)
            .create_if_missing(true)
            .page_size(8192)
            .journal_mode(SqliteJournalMode::Wal)
            // A commit must survive a power cut, since an edit is acknowledged and published right after it.
            .synchronous(SqliteSynchronous::Full);
        let pool = |size| SqlitePoolOptions::new().max_connections(size).test_before_acquire(false);
        let writer = pool(1).connect_with(options.clone()).await.map_err(|cause| Error::file(path, cause))?;
        let migrations = MIGRATIONS.iter().zip(1..).map(|((name, sql), version)| {
            Migration::new(version, (*name).into(), MigrationType::Simple, sql.into_sql_str(), false)
        });
        Migrator::with_migrations(migrations.collect()).run(&writer).await.map_err(|error| match error {
            MigrateError::VersionMissing(_) => {
                Error::file(path, "a newer version of Muster made this store; upgrade to open it")
            }
            other => Error::file(path, other),
        })?;
        Ok(Self { writer, readers: pool(4).connect_lazy_with(options) })
    }

    pub(crate) async fn close(&self) {
        self.readers.close().await;
        self.writer.close().await;
    }
}
