//! Running SQL that a user wrote, at the command line or in a view. It can only read.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use futures_util::TryStreamExt;
use muster_base::{Error, Result};
use serde::{Deserialize, Serialize};
use sqlx::{
    AssertSqlSafe, Column, Executor, Row, SqlSafeStr, Statement, TypeInfo, ValueRef, postgres::PgRow, sqlite::SqliteRow,
};

use crate::{Pool, Store};

/// A value in a table. In JSON, bytes are written in hexadecimal, and so are read back as text.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Cell {
    Null,
    Boolean(bool),
    Integer(i64),
    Real(f64),
    Text(String),
    #[serde(skip_deserializing)]
    Bytes(#[serde(serialize_with = "hex::serde::serialize")] Vec<u8>),
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Table {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

/// How much a statement may take.
#[derive(Clone, Copy)]
pub struct SqlLimits {
    pub time: Duration,
    pub bytes: usize,
}

impl SqlLimits {
    pub(crate) const UNLIMITED: Self = Self { time: Duration::from_secs(86_400), bytes: usize::MAX };
}

/// Some columns of a table or a query, as a view's mapping names them.
pub struct Selection<'a> {
    /// A table's name, or a query in brackets.
    pub source: &'a str,
    pub columns: &'a [String],
    /// A column, and the text of the value that it must have. More rows than that may come back.
    pub only: Option<(&'a str, &'a str)>,
}

/// Whether the text is one statement that starts as a query does. Opening the database read-only is not enough for
/// SQLite, whose ATTACH and VACUUM INTO reach other files.
fn is_one_query(sql: &str) -> bool {
    let (mut plain, mut rest) = (String::new(), sql);
    while let Some(first) = rest.chars().next() {
        let hidden = [("--", "\n"), ("/*", "*/"), ("'", "'"), ("\"", "\""), ("`", "`"), ("[", "]")];
        let (kept, after) = match hidden.iter().find_map(|(open, close)| Some((rest.strip_prefix(open)?, close))) {
            Some((inside, close)) => (' ', inside.split_once(close).map_or("", |(_, after)| after)),
            None => (first.to_ascii_uppercase(), &rest[first.len_utf8()..]),
        };
        plain.push(kept);
        rest = after;
    }
    let plain = plain
        .trim_start_matches(|c: char| c.is_whitespace() || c == '(')
        .trim_end_matches(|c: char| c.is_whitespace() || c == ';');
    !plain.contains(';') && ["SELECT", "WITH", "VALUES", "EXPLAIN"].iter().any(|word| plain.starts_with(word))
}

fn sqlite_cell(row: &SqliteRow, column: usize) -> sqlx::Result<Cell> {
    let value = row.try_get_raw(column)?;
    Ok(match value.type_info().name() {
        _ if value.is_null() => Cell::Null,
        "INTEGER" => Cell::Integer(row.try_get_unchecked(column)?),
        "REAL" => Cell::Real(row.try_get_unchecked(column)?),
        "BLOB" => Cell::Bytes(row.try_get_unchecked(column)?),
        _ => Cell::Text(row.try_get_unchecked(column)?),
    })
}

/// For a row in the text format, in which every type can be read.
fn postgres_cell(row: &PgRow, column: usize) -> sqlx::Result<Cell> {
    let Some(text) = row.try_get_unchecked::<Option<String>, _>(column)? else { return Ok(Cell::Null) };
    let real = || text.parse().ok().map(Cell::Real);
    let typed = match row.column(column).type_info().name() {
        "BOOL" => Some(Cell::Boolean(text == "t")),
        "INT2" | "INT4" | "INT8" | "NUMERIC" => text.parse().ok().map(Cell::Integer).or_else(real),
        "FLOAT4" | "FLOAT8" => real(),
        "BYTEA" => text.strip_prefix("\\x").and_then(|digits| hex::decode(digits).ok()).map(Cell::Bytes),
        _ => None,
    };
    Ok(typed.unwrap_or(Cell::Text(text)))
}

impl Store {
    /// Dropping the future stops the statement on SQLite. PostgreSQL stops it at its time limit.
    pub async fn select(&self, sql: &str, limits: SqlLimits) -> Result<Table> {
        // SQLite stops reading there, and sqlx would hand it the rest for ever.
        if sql.contains('\0') {
            return Err(Error::refused("SQL cannot hold a NUL character"));
        }
        if !is_one_query(sql) {
            return Err(Error::refused("only one SELECT statement can be run, since the store is read-only here"));
        }
        let (sql, began) = (AssertSqlSafe(Arc::<str>::from(sql)).into_sql_str(), Instant::now());
        let (mut table, mut bytes) = (Table::default(), 0usize);
        macro_rules! read {
            ($connection:ident, $cell:ident) => {{
                let statement = (&mut *$connection).prepare(sql.clone()).await?;
                table.columns = statement.columns().iter().map(|column| column.name().to_owned()).collect();
                let mut rows = sqlx::raw_sql(sql).fetch(&mut *$connection);
                while let Some(row) = rows.try_next().await?.filter(|_| bytes <= limits.bytes) {
                    let cells = (0..row.len()).map(|column| $cell(&row, column)).collect::<sqlx::Result<Vec<_>>>()?;
                    bytes += cells.iter().map(Cell::size).sum::<usize>();
                    table.rows.push(cells);
                }
            }};
        }
        let run = async {
            match &self.read_only {
                Pool::Sqlite(pool) => {
                    let (mut connection, wanted) = (pool.acquire().await?, Arc::new(()));
                    let still_wanted = Arc::downgrade(&wanted);
                    let go_on = move || still_wanted.strong_count() > 0 && began.elapsed() < limits.time;
                    connection.lock_handle().await?.set_progress_handler(10_000, go_on);
                    read!(connection, sqlite_cell);
                }
                Pool::Postgres(pool) => {
                    let mut connection = pool.begin_with("BEGIN READ ONLY").await?;
                    let limit = sqlx::query("SELECT set_config('statement_timeout', $1, true)");
                    limit
                        .bind(limits.time.as_millis().clamp(1, i32::MAX as u128).to_string())
                        .execute(&mut *connection)
                        .await?;
                    read!(connection, postgres_cell);
                }
            }
            Ok::<_, sqlx::Error>(())
        };
        match run.await {
            Err(_) if began.elapsed() >= limits.time => Err(Error::out_of_time(limits.time)),
            Err(sqlx::Error::Database(error)) => {
                Err(Error::refused(format_args!("the SQL failed: {}", error.message())))
            }
            Err(error) => Err(error.into()),
            Ok(()) if bytes > limits.bytes => {
                Err(Error::Limit(format!("the SQL gives more than {} MiB; ask for less", limits.bytes >> 20)))
            }
            Ok(()) => Ok(table),
        }
    }

    pub async fn select_for_view(&self, selection: &Selection<'_>, limits: SqlLimits) -> Result<Table> {
        // Only letters, digits and these signs are written into the text. Any other value is not narrowed down here.
        let plain =
            |value: &&str| !value.is_empty() && value.chars().all(|c| c.is_ascii_alphanumeric() || "-_:".contains(c));
        let only = selection.only.filter(|(_, value)| plain(value)).map(|(column, value)| {
            match (&self.read_only, value.parse::<i64>()) {
                (Pool::Postgres(_), _) => format!(" WHERE CAST({column} AS TEXT) = '{value}'"),
                (Pool::Sqlite(_), Ok(number)) => format!(" WHERE {column} IN ('{value}', {number})"),
                (Pool::Sqlite(_), Err(_)) => format!(" WHERE {column} = '{value}'"),
            }
        });
        let columns = if selection.columns.is_empty() { "1".into() } else { selection.columns.join(", ") };
        self.select(
            &format!("SELECT {columns} FROM {} AS source{}", selection.source, only.unwrap_or_default()),
            limits,
        )
        .await
    }
}

impl Cell {
    fn size(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Text(text) => text.len(),
                Self::Bytes(bytes) => bytes.len(),
                _ => 0,
            }
    }
}
