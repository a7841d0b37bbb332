//! Work that must outlive a restart: the task nodes that have been begun, and the fetches that have not ended.

use std::collections::BTreeSet;

use muster_proto::task::Run;
use uuid::Uuid;

use super::Store;
use crate::Result;

/// Its id, the dataset's id, the region as WKT, and the sender's id.
pub(crate) type OpenFetch = (i64, String, Option<String>, Option<String>);

impl Store {
    pub(crate) async fn note_run(&self, run: Run) -> Result<()> {
        let insert =
            sqlx::query("INSERT INTO task_runs (task, node, attempt) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING");
        let insert = insert.bind(Uuid::from_u128(run.task).to_string()).bind(run.node as i64);
        insert.bind(i64::from(run.attempt)).execute(&self.writer).await?;
        Ok(())
    }

    pub(crate) async fn runs(&self) -> Result<BTreeSet<Run>> {
        let select = sqlx::query_as("SELECT task, node, attempt FROM task_runs");
        let rows: Vec<(String, i64, i64)> = select.fetch_all(&self.readers).await?;
        let run = |(task, node, attempt): (String, i64, i64)| {
            let task = Uuid::parse_str(&task).ok()?.as_u128();
            Some(Run { task, node: node.try_into().ok()?, attempt: attempt.try_into().ok()? })
        };
        Ok(rows.into_iter().filter_map(run).collect())
    }

    pub(crate) async fn note_fetch(&self, (id, dataset, region, sender): OpenFetch) -> Result<()> {
        let insert = sqlx::query("INSERT INTO fetches (id, dataset, region, sender) VALUES ($1, $2, $3, $4)");
        insert.bind(id).bind(dataset).bind(region).bind(sender).execute(&self.writer).await?;
        Ok(())
    }

    pub(crate) async fn forget_fetch(&self, id: i64) -> Result<()> {
        sqlx::query("DELETE FROM fetches WHERE id = $1").bind(id).execute(&self.writer).await?;
        Ok(())
    }

    pub(crate) async fn open_fetches(&self) -> Result<Vec<OpenFetch>> {
        Ok(sqlx::query_as("SELECT id, dataset, region, sender FROM fetches").fetch_all(&self.readers).await?)
    }
}
