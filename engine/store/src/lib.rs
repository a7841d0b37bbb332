//! An agent's home, and its database, which is the only truth. All SQL lives in this crate.
//!
//! The database is SQLite or PostgreSQL. Statements are written once, in what the two have in common.

mod blobs;
mod cache;
mod documents;
mod history;
mod home;
mod postgres;
mod restore;
mod sqlite;
mod tables;
mod user_sql;
mod work;

use std::path::Path;

pub use cache::{Cache, CacheReader, CacheWriter};
pub use history::{StoreArchive, StoredRevision};
pub use home::{ControlAddress, Home, Settings};
use muster_base::{Error, Result};
pub use restore::Mark;
use sqlx::{
    AssertSqlSafe, PgPool, SqlSafeStr, SqlitePool,
    migrate::{MigrateError, Migration, MigrationType, Migrator},
    sqlite::{SqliteAutoVacuum, SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous},
};
pub use tables::Rows;
pub use user_sql::{Cell, Selection, SqlLimits, Table};
pub use work::OpenFetch;

const MIGRATIONS: [(&str, &str); 4] = [
    ("initial", include_str!("../migrations/0001_initial.sql")),
    ("tasks", include_str!("../migrations/0002_tasks.sql")),
    ("sensors", include_str!("../migrations/0003_sensors.sql")),
    ("safety", include_str!("../migrations/0004_safety.sql")),
];

#[derive(Clone)]
enum Pool {
    Sqlite(SqlitePool),
    Postgres(PgPool),
}

/// Compiles `body` for each kind of database, with `name` as its pool.
macro_rules! on {
    ($pool:expr, |$name:ident| $body:expr) => {
        match &$pool {
            $crate::Pool::Sqlite($name) => $body,
            $crate::Pool::Postgres($name) => $body,
        }
    };
}
use on;

#[derive(Clone)]
pub struct Store {
    /// One connection, so that writers take turns here and never meet SQLite's busy error.
    writer: Pool,
    readers: Pool,
    /// Read-only, for SQL that users write.
    read_only: Pool,
}

/// `dialect` rewrites each migration for the database.
fn migrator(dialect: fn(&str) -> String) -> Migrator {
    let migrations = MIGRATIONS.iter().zip(1..).map(|((name, sql), version)| {
        Migration::new(
            version,
            (*name).into(),
            MigrationType::Simple,
            AssertSqlSafe(dialect(sql)).into_sql_str(),
            false,
        )
    });
    Migrator::with_migrations(migrations.collect())
}

fn explained(error: MigrateError) -> Error {
    match error {
        MigrateError::VersionMissing(_) => {
            Error::Store("a newer version of Muster made this store; upgrade to open it".into())
        }
        MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _) => error.into(),
        other => Error::Store(other.to_string()),
    }
}

impl Store {
    pub async fn open(path: &Path) -> Result<Self> {
        let plain = SqliteConnectOptions::new().filename(path);
        let options = (plain.clone().create_if_missing(true))
            .page_size(8192)
            .journal_mode(SqliteJournalMode::Wal)
            // A commit must survive a power cut, since an edit is acknowledged and published right after it.
            .synchronous(SqliteSynchronous::Full);
        let pool = |size| SqlitePoolOptions::new().max_connections(size).test_before_acquire(false);
        // Only a new file can be made able to shrink, and saying so to an old one would write to it.
        let new = !std::fs::metadata(path).is_ok_and(|file| file.len() > 0);
        let first = if new { options.clone().auto_vacuum(SqliteAutoVacuum::Incremental) } else { options.clone() };
        let writer = pool(1).connect_with(first).await.map_err(|cause| Error::from(cause).in_file(path))?;
        if let Err(error) = migrator(str::to_owned).run(&writer).await {
            writer.close().await;
            return Err(explained(error).in_file(path));
        }
        let [readers, read_only] =
            [options, plain.read_only(true)].map(|options| Pool::Sqlite(pool(4).connect_lazy_with(options)));
        Ok(Self { writer: Pool::Sqlite(writer), readers, read_only })
    }

    pub async fn close(&self) {
        for pool in [&self.read_only, &self.readers, &self.writer] {
            on!(pool, |pool| pool.close().await);
        }
    }
}
