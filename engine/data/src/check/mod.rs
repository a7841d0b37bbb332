//! Verifying everything in the store, and getting what is damaged again.

mod patches;
mod revisions;

use std::time::Duration;

use muster_base::{Failure, Remedy, Result};
use muster_knowledge::Knowledge;
use muster_net::Connection;
use muster_store::Store;
use serde::{Deserialize, Serialize};

use crate::{Datasets, transfer::Transfers};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Checked {
    pub revisions: u64,
    /// Manifests included.
    pub patches: u64,
    /// What is wrong now.
    pub damaged: Vec<Damage>,
    pub repaired: Vec<Damage>,
    /// What [`Repair::salvage`] gave up.
    pub lost: Vec<Damage>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Damage {
    pub kind: DamageKind,
    pub hash: Option<String>,
    /// The name of its document or dataset.
    pub part_of: Option<String>,
    /// A sentence for the operator.
    pub problem: String,
    /// Why a repair failed.
    pub obstacle: Option<String>,
    /// What would remove the obstacle.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub remedy: Option<Remedy>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DamageKind {
    Revision,
    Patch,
    /// SQLite's own pages or indexes.
    Database,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Repair {
    /// How long to wait for the team without progress.
    pub timeout: Duration,
    /// Gives up what nobody sends: damaged patches are removed, and the edits after a lost revision are made again.
    pub salvage: bool,
}

impl Default for Repair {
    fn default() -> Self {
        Self { timeout: Duration::from_secs(30), salvage: false }
    }
}

impl Damage {
    fn new(kind: DamageKind, hash: impl ToString, part_of: Option<&str>, state: &str) -> Self {
        let (hash, noun) = (hash.to_string(), if kind == DamageKind::Patch { "patch" } else { "revision" });
        let problem = format!("{noun} {hash:.12} of {} {state}", part_of.unwrap_or("no known dataset"));
        Self { kind, hash: Some(hash), part_of: part_of.map(str::to_owned), problem, obstacle: None, remedy: None }
    }
}

impl Checked {
    /// Files the result of one repair. `Ok(false)` means that it was given up.
    fn settle(&mut self, damage: Damage, mended: Result<bool, Failure>) {
        match mended {
            Ok(true) => self.repaired.push(damage),
            Ok(false) => self.lost.push(damage),
            Err(obstacle) => {
                self.damaged.push(Damage { obstacle: Some(obstacle.message), remedy: obstacle.remedy, ..damage })
            }
        }
    }
}

pub struct Checker<'a> {
    knowledge: &'a Knowledge,
    store: &'a Store,
    connection: &'a Connection,
    datasets: &'a Datasets,
    transfers: &'a Transfers,
}

impl<'a> Checker<'a> {
    /// Repairs are fetched through `transfers`.
    pub fn new(transfers: &'a Transfers) -> Self {
        let datasets = &transfers.datasets;
        Self {
            knowledge: &datasets.knowledge,
            store: &datasets.store,
            connection: &transfers.connection,
            datasets,
            transfers,
        }
    }

    /// Reads the whole store, and verifies every hash, signature and claim to hold a dataset. With `repair`, it then gets
    /// what is damaged from the team. Nothing is removed before its replacement is here.
    pub async fn check(&self, repair: Option<&Repair>) -> Result<Checked> {
        let mut checked = Checked::default();
        let mut complaints = self.store.structural_damage().await;
        let of_file = |complaint: &String| Damage {
            kind: DamageKind::Database,
            hash: None,
            part_of: None,
            problem: format!("the database file is damaged: {}", complaint.replace('\n', " ")),
            obstacle: None,
            remedy: None,
        };
        if repair.is_some() && !complaints.is_empty() && self.store.rebuild_indexes().await.is_ok() {
            let before = std::mem::replace(&mut complaints, self.store.structural_damage().await);
            checked.repaired.extend(before.iter().filter(|it| !complaints.contains(it)).map(of_file));
        }
        let obstacle = repair.map(|_| "it cannot be repaired".to_owned());
        let remedy = repair.map(|_| Remedy::SaveWhatIsLeft);
        checked.damaged.extend(complaints.iter().map(|it| Damage {
            obstacle: obstacle.clone(),
            remedy: remedy.clone(),
            ..of_file(it)
        }));

        // Revisions come first, since they say which patches should be here.
        let rest = async {
            self.check_revisions(repair, &mut checked).await?;
            self.check_patches(repair, &mut checked).await
        };
        match rest.await {
            Err(error) if complaints.is_empty() => Err(error),
            _ => Ok(checked),
        }
    }
}
