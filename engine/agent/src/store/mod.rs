//! The home's database, which is the only truth. All SQL lives in this module.
//!
//! It is SQLite or PostgreSQL. Statements are written once, in what the two have in common.

mod blobs;
mod documents;
mod file;
mod guest;
mod history;
mod server;
mod tables;
mod work;

use std::path::Path;

pub use guest::{Cell, Table};
pub(crate) use guest::{Reading, Selection};
pub(crate) use history::StoredRevision;
use sqlx::{
    AssertSqlSafe, PgPool, SqlSafeStr, SqlitePool,
    migrate::{MigrateError, Migration, MigrationType, Migrator},
    sqlite::{SqliteAutoVacuum, SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous},
};
pub(crate) use tables::Rows;

use crate::{Error, Result};

const MIGRATIONS: [(&str, &str); 4] = [
    ("initial", include_str!("../../migrations/0001_initial.sql")),
    ("tasks", include_str!("../../migrations/0002_tasks.sql")),
    ("sensors", include_str!("../../migrations/0003_sensors.sql")),
    ("safety", include_str!("../../migrations/0004_safety.sql")),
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
            $crate::store::Pool::Sqlite($name) => $body,
            $crate::store::Pool::Postgres($name) => $body,
        }
    };
}
use on;

#[derive(Clone)]
pub(crate) struct Store {
    /// One connection, so that writers take turns here and never meet SQLite's busy error.
    writer: Pool,
    readers: Pool,
    /// Read-only, for SQL that users write.
    guests: Pool,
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

fn explained(error: MigrateError) -> String {
    match error {
        MigrateError::VersionMissing(_) => "a newer version of Muster made this store; upgrade to open it".into(),
        MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _) => Error::from(error).to_string(),
        other => other.to_string(),
    }
}

impl Store {
    pub(crate) async fn open(path: &Path) -> Result<Self> {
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
        let writer = pool(1).connect_with(first).await.map_err(|cause| Error::file(path, Error::from(cause)))?;
        if let Err(error) = migrator(str::to_owned).run(&writer).await {
            writer.close().await;
            return Err(Error::file(path, explained(error)));
        }
        let [readers, guests] =
            [options, plain.read_only(true)].map(|options| Pool::Sqlite(pool(4).connect_lazy_with(options)));
        Ok(Self { writer: Pool::Sqlite(writer), readers, guests })
    }

    pub(crate) async fn close(&self) {
        for pool in [&self.guests, &self.readers, &self.writer] {
            on!(pool, |pool| pool.close().await);
        }
    }
}
