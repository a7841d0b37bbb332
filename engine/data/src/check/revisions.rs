//! Checking and mending revisions.
//!
//! A repair has the state machine write a good copy over the damaged one: from the row itself if only its labels are wrong,
//! from memory, or from the team. A start that met the damage has left the revision out, and synchronisation asks for it.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
    time::Duration,
};

use futures_util::TryStreamExt;
use muster_base::{Result, blocking};
use muster_proto::{
    DocName, RevisionHash,
    history::{Access, Revision, Standing, root_hash},
    sync::Node,
};
use muster_store::StoredRevision;
use rayon::prelude::*;
use tokio::time::Instant;

use super::{Checked, Checker, Damage, DamageKind, Repair};

const ROWS_AT_ONCE: usize = 256;
const POLL: Duration = Duration::from_millis(250);

#[derive(Clone)]
struct Fault {
    document: String,
    hash: RevisionHash,
    /// The damaged row, if there is one.
    row: Option<i64>,
    /// A rebase has copied it, so nothing depends on it.
    spare: bool,
    /// What the row holds, if that is genuine.
    copy: Option<Arc<Revision>>,
}

impl Fault {
    fn of(row: &StoredRevision) -> Option<Self> {
        let copy = row.read(false).map(|(_, revision)| Arc::new(revision));
        let genuine = copy.as_ref().map(|revision| revision.hash());
        (genuine != Some(row.hash) || row.standing.is_none()).then(|| Self {
            document: row.document.clone(),
            hash: genuine.unwrap_or(row.hash),
            row: Some(row.arrival),
            spare: row.standing == Some(Standing::Replaced),
            copy,
        })
    }

    fn damage(&self) -> Damage {
        let state = if self.row.is_some() { "has a wrong hash or signature" } else { "is missing" };
        Damage::new(DamageKind::Revision, self.hash, Some(&self.document), state)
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
        let Some(repair) = repair else {
            checked.damaged.extend(faults.iter().map(Fault::damage));
            return Ok(());
        };
        let unmended = self.mend(faults.clone(), repair.timeout).await?;
        for fault in &faults {
            let mended = match (unmended.get(&fault.hash), self.connection.network()) {
                (None, _) => Ok(true),
                _ if fault.spare || repair.salvage => Ok(false),
                (Some(false), _) => Err("the team is not asked for a private or unsubscribed document".into()),
                (_, Ok(_)) => Err("no agent in contact has sent it".into()),
                (_, Err(not_running)) => Err(not_running.into()),
            };
            if let Some((row, kept)) = fault.row.zip(mended.clone().ok()) {
                self.store.remove_row(row, kept.then_some(fault.hash)).await?;
            }
            checked.settle(fault.damage(), mended);
        }
        // Replaying past damage that is to stay would take away what the saved present still has right.
        let is_sound = faults.iter().all(|fault| fault.spare || !unmended.contains_key(&fault.hash));
        let rebuilds = if is_sound { self.knowledge.has_saved_present() } else { repair.salvage };
        if rebuilds {
            self.knowledge.rebuild().await?;
        }
        if repair.salvage && !faults.is_empty() {
            self.store.remove_revisions(&self.knowledge.salvage().await?).await?;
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
        let mut batches = self.store.revisions_after(i64::MIN).try_chunks(ROWS_AT_ONCE);
        while let Some(rows) = batches.try_next().await.map_err(|error| error.1)? {
            count += rows.len() as u64;
            seen.extend(rows.iter().map(|row| row.hash));
            faults.extend(blocking(move || Ok(rows.par_iter().filter_map(Fault::of).collect::<Vec<_>>())).await?);
        }
        seen.extend(faults.iter().map(|fault| fault.hash));
        for (doc, hashes) in expected {
            let missing = hashes.into_iter().filter(|hash| seen.insert(*hash));
            faults.extend(missing.map(|hash| Fault {
                document: doc.to_string(),
                hash,
                row: None,
                spare: false,
                copy: None,
            }));
        }
        Ok((count, faults))
    }

    /// Returns the revisions that are still damaged after `timeout` without progress, and whether the team could send each.
    async fn mend(&self, mut faults: Vec<Fault>, timeout: Duration) -> Result<HashMap<RevisionHash, bool>> {
        let mut last_progress = Instant::now();
        loop {
            let asked = faults.clone();
            let can_come = self.knowledge.call(move |node, _| {
                asked.iter().for_each(|fault| node.mend(fault.hash, fault.copy.clone()));
                HashMap::<_, _>::from_iter(asked.iter().map(|fault| (fault.hash, fault.can_come(node))))
            });
            let mut unmended = can_come.await?;
            let rows = self.store.rows_of(&Vec::from_iter(unmended.keys().copied())).await?;
            for sound in rows.iter().filter(|row| Fault::of(row).is_none()) {
                unmended.remove(&sound.hash);
                last_progress = Instant::now();
            }
            let can_wait = self.connection.is_online() && last_progress.elapsed() < timeout;
            if !can_wait || !unmended.values().any(|can_come| *can_come) {
                return Ok(unmended);
            }
            faults.retain(|fault| unmended.contains_key(&fault.hash));
            tokio::time::sleep(POLL).await;
        }
    }
}
