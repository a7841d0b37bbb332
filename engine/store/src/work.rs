//! Work that must outlive a restart: the task nodes that have been begun, and the fetches that have not ended.

use std::collections::BTreeSet;

use muster_base::Result;
use muster_proto::task::Run;
use uuid::Uuid;

use crate::{Store, on};

pub struct OpenFetch {
    pub id: i64,
    /// The dataset's id.
    pub dataset: String,
    pub region_wkt: Option<String>,
    /// The only agent to ask.
    pub sender: Option<String>,
}

impl Store {
    pub async fn note_run(&self, run: Run) -> Result<()> {
        let insert = "INSERT INTO task_runs (task, node, attempt) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING";
        let (task, node, attempt) = (Uuid::from_u128(run.task).to_string(), run.node as i64, i64::from(run.attempt));
        on!(self.writer, |pool| sqlx::query(insert).bind(task).bind(node).bind(attempt).execute(pool).await.map(drop))?;
        Ok(())
    }

    pub async fn runs(&self) -> Result<BTreeSet<Run>> {
        let select = "SELECT task, node, attempt FROM task_runs";
        let rows: Vec<(String, i64, i64)> = on!(self.readers, |pool| sqlx::query_as(select).fetch_all(pool).await?);
        let run = |(task, node, attempt): (String, i64, i64)| {
            let task = Uuid::parse_str(&task).ok()?.as_u128();
            Some(Run { task, node: node.try_into().ok()?, attempt: attempt.try_into().ok()? })
        };
        Ok(rows.into_iter().filter_map(run).collect())
    }

    pub async fn note_fetch(&self, fetch: OpenFetch) -> Result<()> {
        let insert = "INSERT INTO fetches (id, dataset, region, sender) VALUES ($1, $2, $3, $4)";
        on!(self.writer, |pool| sqlx::query(insert)
            .bind(fetch.id)
            .bind(fetch.dataset)
            .bind(fetch.region_wkt)
            .bind(fetch.sender)
            .execute(pool)
            .await
            .map(drop))?;
        Ok(())
    }

    pub async fn forget_fetch(&self, id: i64) -> Result<()> {
        on!(self.writer, |pool| sqlx::query("DELETE FROM fetches WHERE id = $1")
            .bind(id)
            .execute(pool)
            .await
            .map(drop))?;
        Ok(())
    }

    pub async fn open_fetches(&self) -> Result<Vec<OpenFetch>> {
        let select = "SELECT id, dataset, region, sender FROM fetches";
        let rows = on!(self.readers, |pool| sqlx::query_as(select).fetch_all(pool).await?);
        Ok(rows
            .into_iter()
            .map(|(id, dataset, region_wkt, sender)| OpenFetch { id, dataset, region_wkt, sender })
            .collect())
    }
}
