//! Checking and mending revisions.
//!
//! An agent reads no damaged revision into memory, so synchronisation asks the team for it as for any other that is
//! missing. A repair waits for that, and writes what is in memory over what is on disk.

use std::{collections::HashSet, sync::Arc, time::Duration};

use futures_util::TryStreamExt;
use muster_base::{Result, blocking};
use muster_proto::{
    DocName, RevisionHash,
    history::{Access, Journal, Revision, Standing, Write, root_hash},
    sync::Node,
};
use muster_store::StoredRevision;
use rayon::prelude::*;
use tokio::time::Instant;

use super::{Checked, Checker, Damage, DamageKind, Repair};

const ROWS_AT_ONCE: usize = 256;
const POLL: Duration = Duration::from_millis(100);

#[derive(Clone)]
struct Fault {
    document: String,
    hash: RevisionHash,
    /// The damaged row, if there is one.
    row: Option<i64>,
    /// A rebase has copied it, so nothing depends on it.
    spare: bool,
}

impl Fault {
    fn of(row: &StoredRevision) -> Option<Self> {
        let genuine = row.read(false).map(|(_, revision)| revision.hash());
        (genuine != Some(row.hash) || row.standing.is_none()).then(|| Self {
            document: row.document.clone(),
            hash: genuine.unwrap_or(row.hash),
            row: Some(row.arrival),
            spare: row.standing == Some(Standing::Replaced),
        })
    }

    fn damage(&self) -> Damage {
        let state = if self.row.is_some() { "has a wrong hash or signature" } else { "is missing" };
        Damage::new(DamageKind::Revision, self.hash, Some(&self.document), state)
    }

    /// Every document is searched, since the row may name the wrong one.
    fn good_copy(&self, node: &Node) -> Option<(DocName, Arc<Revision>, Standing)> {
        node.replicas().iter().find_map(|(doc, replica)| {
            replica
                .document()
                .revision(&self.hash)
                .map(|(revision, standing)| (doc.clone(), revision.clone(), standing))
        })
    }

    fn can_come(&self, node: &Node) -> bool {
        let replica = self.document.parse::<DocName>().ok().and_then(|doc| node.replicas().get(&doc));
        !self.spare && replica.is_none_or(|replica| replica.access() == Access::Subscribed)
    }
}

impl Checker<'_> {
    pub(super) async fn check_revisions(&self, repair: Option<&Repair>, checked: &mut Checked) -> Result<()> {
        let faults;
        (checked.revisions, faults) = self.revision_faults().await?;
        let Some(repair) = repair.filter(|_| !faults.is_empty()) else {
            checked.damaged.extend(faults.iter().map(Fault::damage));
            return Ok(());
        };
        let faults = Arc::new(faults);
        if self.connection.is_online() {
            self.await_copies(&faults, repair.timeout).await?;
        }
        for fault in faults.iter() {
            let sought = fault.clone();
            let (copy, can_come) =
                self.knowledge.call(move |node, _| (sought.good_copy(node), sought.can_come(node))).await?;
            let mended = match (copy, self.connection.network()) {
                (Some((doc, revision, standing)), _) => {
                    let journal = Journal { writes: vec![Write::Revision(revision, standing)], changes: Vec::new() };
                    self.store.commit(&[(doc, journal)]).await.map(|()| Ok(true))?
                }
                (None, _) if fault.spare || repair.salvage => Ok(false),
                (None, _) if !can_come => Err("the team is not asked for a private or unsubscribed document".into()),
                (None, Ok(_)) => Err("no agent in contact has sent it".into()),
                (None, Err(not_running)) => Err(not_running.into()),
            };
            if let Some((row, kept)) = fault.row.zip(mended.clone().ok()) {
                self.store.remove_row(row, kept.then_some(fault.hash)).await?;
            }
            checked.settle(fault.damage(), mended);
        }
        if repair.salvage {
            let _turn = self.knowledge.turn(false).await?;
            let made_again = self.knowledge.call(|node, _| node.salvage()).await?;
            self.store.remove_revisions(&made_again).await?;
        }
        Ok(())
    }

    /// The number of rows, and what is wrong with them.
    async fn revision_faults(&self) -> Result<(u64, Vec<Fault>)> {
        // Taken before the rows are read, so that all of these must be among them.
        let expected = self.knowledge.call(|node, _| {
            let hashes = |(doc, replica): (&DocName, &muster_proto::sync::Replica)| {
                let (document, root) = (replica.document(), root_hash(doc));
                (doc.clone(), Vec::from_iter(document.hashes().filter(|hash| *hash != root).chain(document.lacking())))
            };
            Vec::from_iter(node.replicas().iter().map(hashes))
        });
        let (expected, mut seen, mut faults, mut count) = (expected.await?, HashSet::new(), Vec::new(), 0);
        let mut batches = self.store.revisions().try_chunks(ROWS_AT_ONCE);
        while let Some(rows) = batches.try_next().await.map_err(|error| error.1)? {
            count += rows.len() as u64;
            seen.extend(rows.iter().map(|row| row.hash));
            faults.extend(blocking(move || Ok(rows.par_iter().filter_map(Fault::of).collect::<Vec<_>>())).await?);
        }
        seen.extend(faults.iter().map(|fault| fault.hash));
        for (doc, hashes) in expected {
            let missing = hashes.into_iter().filter(|hash| seen.insert(*hash));
            faults.extend(missing.map(|hash| Fault { document: doc.to_string(), hash, row: None, spare: false }));
        }
        Ok((count, faults))
    }

    async fn await_copies(&self, faults: &Arc<Vec<Fault>>, timeout: Duration) -> Result<()> {
        let (mut least, mut last_progress) = (usize::MAX, Instant::now());
        while last_progress.elapsed() < timeout {
            let faults = faults.clone();
            let awaited = move |node: &mut Node, _| {
                faults.iter().filter(|fault| fault.can_come(node) && fault.good_copy(node).is_none()).count()
            };
            match self.knowledge.call(awaited).await? {
                0 => break,
                awaited if awaited < least => (least, last_progress) = (awaited, Instant::now()),
                _ => tokio::time::sleep(POLL).await,
            }
        }
        Ok(())
    }
}
