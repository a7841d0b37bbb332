//! Getting a dataset: first its manifest, then the patches that are wanted and not yet here.

use std::{collections::HashSet, time::Duration};

use muster_base::{Error, Event, Failure, Result};
use muster_proto::{AgentId, BlobHash, task};
use muster_spatial::Region;
use serde::{Deserialize, Serialize};
use tokio::sync::watch;

use super::{TransferControl, TransferState, Transfers, download::Download, progress::Progress};
use crate::{CloudValue, Dataset, Description};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fetch {
    /// Only the patches that reach into this region.
    pub region: Option<Region>,
    /// The only agent to ask. By default any holder will do.
    pub from: Option<String>,
    /// The agents that should get the data. By default, this one.
    pub to: Vec<String>,
    /// How long to wait without progress.
    pub timeout: Duration,
}

impl Default for Fetch {
    fn default() -> Self {
        Self { region: None, from: None, to: Vec::new(), timeout: Duration::from_secs(60) }
    }
}

/// What a task adds to a fetch.
#[derive(Default)]
pub struct Steering {
    /// The holder to ask first.
    pub sender: Option<AgentId>,
    pub orders: Option<watch::Receiver<task::Order>>,
}

impl Steering {
    /// Passes the task's orders on to a transfer, for ever.
    async fn steer(&self, progress: &Progress) -> Result<()> {
        if let Some(mut orders) = self.orders.clone() {
            orders.mark_changed();
            while orders.changed().await.is_ok() {
                progress.tell(match *orders.borrow_and_update() {
                    task::Order::Go => TransferControl::Resume,
                    task::Order::Pause => TransferControl::Pause,
                    task::Order::Abort => TransferControl::Cancel,
                });
            }
        }
        std::future::pending().await
    }
}

/// Which of the patches in a fetch's region are wanted.
#[derive(Clone)]
pub(super) enum Only {
    All,
    Previews,
    Patches(HashSet<BlobHash>),
}

/// A fetch with its names resolved.
#[derive(Clone)]
pub(super) struct FetchJob {
    pub(super) dataset: Description,
    pub(super) region: Option<Region>,
    pub(super) from: Option<AgentId>,
    pub(super) preferred: Option<AgentId>,
    pub(super) only: Only,
    pub(super) timeout: Duration,
}

/// Why a fetch failed, without the dataset's name.
pub fn cause_of(error: Error) -> Failure {
    match error.inner() {
        Error::Transfer { cause, .. } => Failure { message: cause.clone(), remedy: error.remedy() },
        _ => error.into(),
    }
}

impl Transfers {
    /// Fetches a dataset, waiting out lost links. Dropping the future cancels it; what has arrived is kept. If the agent
    /// stops first, it goes on at the next start.
    pub async fn fetch(&self, dataset: &str, fetch: &Fetch) -> Result<Dataset> {
        self.connection.network()?;
        let dataset = self.datasets.await_description(dataset).await?;
        let _note = if fetch.to.is_empty() { Some(self.note_fetch(&dataset, fetch).await?) } else { None };
        self.steered_fetch(dataset.id(), fetch, &Steering::default()).await
    }

    /// Fetches what a cloud value needs, such as one from another agent's answer. `fetch.region` is not used.
    pub async fn fetch_cloud(&self, cloud: &CloudValue, fetch: &Fetch) -> Result<Vec<Dataset>> {
        let fetches = cloud.datasets().into_iter().map(async |dataset| {
            self.fetch(dataset, &Fetch { region: cloud.region_in(dataset), ..fetch.clone() }).await
        });
        futures_util::future::join_all(fetches).await.into_iter().collect()
    }

    pub async fn steered_fetch(&self, dataset: &str, fetch: &Fetch, steering: &Steering) -> Result<Dataset> {
        let (dataset, names) = (self.datasets.await_description(dataset).await?, self.knowledge.names().await?);
        let from = fetch.from.as_deref().map(|agent| names.find(agent)).transpose()?;
        let mut receivers = fetch.to.iter().map(|agent| names.find(agent)).collect::<Result<Vec<_>>>()?;
        receivers.extend(receivers.is_empty().then_some(self.knowledge.id()));
        let (preferred, timeout) = (steering.sender, fetch.timeout);
        let job =
            |dataset| FetchJob { dataset, region: fetch.region.clone(), from, preferred, only: Only::All, timeout };
        let jobs = Vec::from_iter(dataset.parts(&self.knowledge.index()).into_iter().map(job));
        let mut deliveries = Vec::new();
        for (job, &to) in jobs.iter().flat_map(|job| std::iter::repeat(job).zip(&receivers)) {
            let progress = self.list.begin(&job.dataset, names.of(to));
            deliveries.push(async move {
                tokio::select! {
                    result = self.run_transfer(job, to, &progress) => result,
                    never = steering.steer(&progress) => never,
                }
            });
        }
        futures_util::future::join_all(deliveries).await.into_iter().collect::<Result<()>>()?;
        self.datasets.dataset(dataset.id()).await
    }

    /// Runs one receiver's transfer under the operator's control, and records how it ends.
    pub(super) async fn run_transfer(&self, job: &FetchJob, to: AgentId, progress: &Progress) -> Result<()> {
        let failed = |cause| Error::Transfer { dataset: job.dataset.name.clone(), cause };
        let work = async || {
            if to == self.knowledge.id() {
                self.receive(job, progress).await
            } else {
                self.send_errand(job, to, progress).await
            }
        };
        loop {
            tokio::select! {
                result = work() => {
                    progress.set_state(match &result {
                        Ok(()) => TransferState::Done,
                        Err(error) => TransferState::Failed(error.to_string()),
                    });
                    return result.map_err(|error| error.reworded(failed));
                }
                _ = progress.await_control(|control| control != TransferControl::Resume) => progress.set_state(TransferState::Paused),
            }
            if progress.await_control(|control| control != TransferControl::Pause).await == TransferControl::Cancel {
                progress.set_state(TransferState::Cancelled);
                return Err(failed("it was cancelled".into()));
            }
        }
    }

    async fn receive(&self, job: &FetchJob, progress: &Progress) -> Result<()> {
        let dataset = &job.dataset;
        let root = dataset.manifest.ok_or_else(|| Error::refused("its description names no data"))?;
        let lock = self.datasets.lock_of(dataset.id());
        progress.set_state(TransferState::Waiting("for another transfer of this dataset".into()));
        let _held = lock.lock().await;

        let mut download = Download::new(self, job, progress)?;
        if self.datasets.store.verified_blobs(&[root.hash]).await?.is_empty() {
            download.blobs(vec![root]).await?;
            self.datasets.announcer.announce(Event::Holdings);
        }
        let manifest = self
            .datasets
            .manifest(dataset)
            .await?
            .ok_or_else(|| Error::refused("its manifest has gone from the store"))?;
        let mut wanted =
            Vec::from_iter(manifest.within(job.region.as_ref()).into_iter().map(|node| manifest.patches[node]));
        let previews = HashSet::<_>::from_iter(manifest.previews().iter().map(|patch| patch.hash));
        match &job.only {
            Only::All => {}
            Only::Previews => wanted.retain(|patch| previews.contains(&patch.hash)),
            Only::Patches(only) => wanted.retain(|patch| only.contains(&patch.hash)),
        }
        let hashes = Vec::from_iter(wanted.iter().map(|patch| patch.hash));
        // What an earlier fetch left is verified before a claim rests on it.
        let mut verified = if self.datasets.claims(dataset) {
            self.datasets.store.held_blobs(&hashes).await?
        } else {
            self.datasets.store.verified_blobs(&hashes).await?
        };
        wanted.retain(|patch| verified.insert(patch.hash));
        progress.update(|transfer| {
            transfer.total_bytes =
                download.stored_bytes() + wanted.iter().map(|patch| u64::from(patch.bytes)).sum::<u64>()
        });
        // A cloud's rows need only the manifest, and show each patch as it arrives.
        self.datasets.fill_tables(dataset, &manifest).await?;
        // They go by themselves, so that no photo is hurried past them.
        download.blobs(wanted.extract_if(.., |patch| previews.contains(&patch.hash)).collect()).await?;
        download.blobs(wanted).await?;
        if manifest.cloud().is_none() {
            self.datasets.fill_tables(dataset, &manifest).await?;
        }
        self.datasets.claim_if_whole(dataset, &manifest, &verified).await.map(drop)
    }

    /// Fetches a dataset's damaged patches, and if it was held whole, its missing ones. It is not claimed meanwhile.
    pub(crate) async fn mend(
        &self,
        dataset: &Description,
        damaged: HashSet<BlobHash>,
        timeout: Duration,
    ) -> Result<()> {
        self.connection.network()?;
        let only = if self.datasets.claims(dataset) { Only::All } else { Only::Patches(damaged) };
        self.datasets.withdraw_claim(dataset).await?;
        let job = FetchJob { dataset: dataset.clone(), region: None, from: None, preferred: None, only, timeout };
        self.run_transfer(&job, self.knowledge.id(), &self.list.begin(dataset, self.knowledge.name().to_owned())).await
    }
}
