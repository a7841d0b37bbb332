//! Work that must outlive a restart: the task nodes that have been begun, and the fetches that have not ended.

use std::collections::BTreeSet;

use muster_proto::task::Run;
use uuid::Uuid;

use super::{Store, on};
use crate::Result;

/// Its id, the dataset's id, the region as WKT, and the sender's id.
pub(crate) type OpenFetch = (i64, String, Option<String>, Option<String>);

impl Store {
    pub(crate) async fn note_run(&self, run: Run) -> Result<()> {
        let insert = "INSERT INTO task_runs (task, node, attempt) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING";
        let (task, node, attempt) = (Uuid::from_u128(run.task).to_string(), run.node as i64, i64::from(run.attempt));
        on!(self.writer, |pool| sqlx::query(insert).bind(task).bind(node).bind(attempt).execute(pool).await.map(drop))?;
        Ok(())
    }

    pub(crate) async fn runs(&self) -> Result<BTreeSet<Run>> {
        let select = "SELECT task, node, attempt FROM task_runs";
        let rows: Vec<(String, i64, i64)> = on!(self.readers, |pool| sqlx::query_as(select).fetch_all(pool).await?);
        let run = |(task, node, attempt): (String, i64, i64)| {
            let task = Uuid::parse_str(&task).ok()?.as_u128();
            Some(Run { task, node: node.try_into().ok()?, attempt: attempt.try_into().ok()? })
        };
        Ok(rows.into_iter().filter_map(run).collect())
    }

    pub(crate) async fn note_fetch(&self, (id, dataset, region, sender): OpenFetch) -> Result<()> {
        let insert = "INSERT INTO fetches (id, dataset, region, sender) VALUES ($1, $2, $3, $4)";
        on!(self.writer, |pool| sqlx::query(insert)
            .bind(id)
            .bind(dataset)
            .bind(region)
            .bind(sender)
            .execute(pool)
            .await
            .map(drop))?;
        Ok(())
    }

    pub(crate) async fn forget_fetch(&self, id: i64) -> Result<()> {
        on!(self.writer, |pool| sqlx::query("DELETE FROM fetches WHERE id = $1")
            .bind(id)
            .execute(pool)
            .await
            .map(drop))?;
        Ok(())
    }

    pub(crate) async fn open_fetches(&self) -> Result<Vec<OpenFetch>> {
        let select = "SELECT id, dataset, region, sender FROM fetches";
        Ok(on!(self.readers, |pool| sqlx::query_as(select).fetch_all(pool).await?))
    }
}
