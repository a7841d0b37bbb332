//! Writing the sensor tables, and keeping the user's views.

use muster_base::Result;
use sqlx::AssertSqlSafe;

use crate::{Cell, Store, on};

const SENSOR_TABLES: [&str; 7] =
    ["Position", "Transformation", "CameraInfo", "CameraFrame", "LidarConfig", "LidarFrame", "PointCloud"];

/// Rows for one table. The names come from the code, never from a user.
pub struct Rows {
    pub table: &'static str,
    /// Separated by commas.
    pub columns: &'static str,
    pub rows: Vec<Vec<Cell>>,
}

/// Inserts [`Rows`] within a transaction, leaving rows that are there already.
macro_rules! insert {
    ($transaction:ident, $rows:expr) => {{
        let $crate::Rows { table, columns, rows } = $rows;
        // Well within both databases' limits on parameters.
        for rows in rows.chunks(256) {
            let mut insert = sqlx::QueryBuilder::new(format!("INSERT INTO {table} ({columns}) "));
            insert.push_values(rows, |mut values, row| {
                for cell in row {
                    match cell {
                        Cell::Null => values.push("NULL"),
                        Cell::Boolean(truth) => values.push_bind(*truth),
                        Cell::Integer(number) => values.push_bind(*number),
                        Cell::Real(number) => values.push_bind(*number),
                        Cell::Text(text) => values.push_bind(text.as_str()),
                        Cell::Bytes(bytes) => values.push_bind(bytes.as_slice()),
                    };
                }
            });
            insert.push(" ON CONFLICT DO NOTHING").build().execute(&mut *$transaction).await?;
        }
    }};
}
pub(crate) use insert;

impl Store {
    /// Adds all of a dataset's rows, or none.
    pub async fn add_rows(&self, dataset: &str, mut tables: Vec<Rows>) -> Result<()> {
        tables.push(Rows { table: "tabulated", columns: "dataset", rows: vec![vec![dataset.into()]] });
        on!(self.writer, |pool| {
            let mut transaction = pool.begin().await?;
            for rows in tables {
                insert!(transaction, rows);
            }
            Ok(transaction.commit().await?)
        })
    }

    /// Removes all of a dataset's rows.
    pub async fn remove_rows(&self, dataset: &str, iri: &str) -> Result<()> {
        on!(self.writer, |pool| {
            let mut transaction = pool.begin().await?;
            for table in SENSOR_TABLES {
                let delete = AssertSqlSafe(format!("DELETE FROM {table} WHERE datasetUri = $1"));
                sqlx::query(delete).bind(iri).execute(&mut *transaction).await?;
            }
            sqlx::query("DELETE FROM tabulated WHERE dataset = $1").bind(dataset).execute(&mut *transaction).await?;
            Ok(transaction.commit().await?)
        })
    }

    pub async fn datasets_with_rows(&self) -> Result<Vec<String>> {
        Ok(on!(self.readers, |pool| sqlx::query_scalar("SELECT dataset FROM tabulated").fetch_all(pool).await?))
    }

    /// The WKT of each of a cloud's rows.
    pub async fn patch_boxes(&self, iri: &str) -> Result<Vec<String>> {
        let select = "SELECT geometry FROM PointCloud WHERE datasetUri = $1";
        Ok(on!(self.readers, |pool| sqlx::query_scalar(select).bind(iri).fetch_all(pool).await?))
    }

    /// Each one's name and R2RML.
    pub async fn views(&self) -> Result<Vec<(String, String)>> {
        Ok(on!(self.readers, |pool| sqlx::query_as("SELECT name, mapping FROM views").fetch_all(pool).await?))
    }

    pub async fn put_view(&self, name: &str, mapping: &str) -> Result<()> {
        let upsert = "INSERT INTO views (name, mapping) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET mapping = excluded.mapping";
        on!(self.writer, |pool| sqlx::query(upsert).bind(name).bind(mapping).execute(pool).await.map(drop))?;
        Ok(())
    }

    pub async fn remove_view(&self, name: &str) -> Result<()> {
        on!(self.writer, |pool| sqlx::query("DELETE FROM views WHERE name = $1")
            .bind(name)
            .execute(pool)
            .await
            .map(drop))?;
        Ok(())
    }
}
