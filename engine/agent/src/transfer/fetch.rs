//! Getting a dataset: first its manifest, then the patches that are wanted and not yet here.

use std::{collections::HashSet, time::Duration};

use muster_proto::{AgentId, BlobHash, task};
use muster_spatial::Region;
use serde::{Deserialize, Serialize};
use tokio::sync::watch;

use super::{TransferControl, TransferState, progress::Progress, pull::Pull};
use crate::{
    Agent, Dataset, Error, Result,
    datasets::{Description, Manifest},
    rdf::vocab,
};

/// A dataset that was made a moment ago elsewhere may be asked for before its description has arrived.
const DESCRIPTION_PATIENCE: Duration = Duration::from_secs(3);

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
pub(crate) struct Steering {
    /// The holder to ask first.
    pub(crate) sender: Option<AgentId>,
    pub(crate) orders: Option<watch::Receiver<task::Order>>,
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

/// A fetch with its names resolved.
#[derive(Clone)]
pub(super) struct Order {
    pub(super) dataset: Description,
    pub(super) region: Option<Region>,
    pub(super) from: Option<AgentId>,
    pub(super) preferred: Option<AgentId>,
    /// For a repair: no patches but these.
    pub(super) only: Option<HashSet<BlobHash>>,
    pub(super) timeout: Duration,
}

impl Agent {
    /// Fetches a dataset, waiting out lost links. Dropping the future cancels it; what has arrived is kept. If the agent
    /// stops first, it goes on at the next start.
    pub async fn fetch(&self, dataset: &str, fetch: &Fetch) -> Result<Dataset> {
        self.network()?;
        let dataset = self.await_description(dataset).await?;
        let _note = if fetch.to.is_empty() { Some(self.note_fetch(&dataset, fetch).await?) } else { None };
        self.steered_fetch(dataset.id(), fetch, &Steering::default()).await
    }

    pub(crate) async fn steered_fetch(&self, dataset: &str, fetch: &Fetch, steering: &Steering) -> Result<Dataset> {
        let (dataset, names) = (self.await_description(dataset).await?, self.names().await?);
        let from = fetch.from.as_deref().map(|agent| names.find(agent)).transpose()?;
        let mut receivers = fetch.to.iter().map(|agent| names.find(agent)).collect::<Result<Vec<_>>>()?;
        receivers.extend(receivers.is_empty().then_some(self.0.id));
        let (preferred, timeout) = (steering.sender, fetch.timeout);
        let order = |dataset| Order { dataset, region: fetch.region.clone(), from, preferred, only: None, timeout };
        let orders = Vec::from_iter(dataset.parts(&self.0.sync.index()).into_iter().map(order));
        let mut deliveries = Vec::new();
        for (order, &to) in orders.iter().flat_map(|order| std::iter::repeat(order).zip(&receivers)) {
            let progress = self.0.transfers.board.begin(&order.dataset, names.of(to));
            deliveries.push(async move {
                tokio::select! {
                    result = self.run_transfer(order, to, &progress) => result,
                    never = steering.steer(&progress) => never,
                }
            });
        }
        futures_util::future::join_all(deliveries).await.into_iter().collect::<Result<()>>()?;
        self.dataset(dataset.id()).await
    }

    pub(crate) async fn await_description(&self, dataset: &str) -> Result<Description> {
        let described = self.0.sync.wait_for(|index| Description::find(index, dataset).ok());
        match tokio::time::timeout(DESCRIPTION_PATIENCE, described).await {
            Ok(description) => description,
            Err(_) => Description::find(&self.0.sync.index(), dataset),
        }
    }

    /// Runs one receiver's transfer under the operator's control, and records how it ends.
    pub(super) async fn run_transfer(&self, order: &Order, to: AgentId, progress: &Progress) -> Result<()> {
        let failed = |cause| Error::Transfer { dataset: order.dataset.name.clone(), cause };
        let work = async || {
            if to == self.0.id {
                self.receive(order, progress).await
            } else {
                self.send_errand(order, to, progress).await
            }
        };
        loop {
            tokio::select! {
                result = work() => {
                    let result = result.map_err(|error| error.to_string());
                    progress.set_state(result.clone().map_or_else(TransferState::Failed, |()| TransferState::Done));
                    return result.map_err(failed);
                }
                _ = progress.told(|control| control != TransferControl::Resume) => progress.set_state(TransferState::Paused),
            }
            if progress.told(|control| control != TransferControl::Pause).await == TransferControl::Cancel {
                progress.set_state(TransferState::Cancelled);
                return Err(failed("it was cancelled".into()));
            }
        }
    }

    async fn receive(&self, order: &Order, progress: &Progress) -> Result<()> {
        let dataset = &order.dataset;
        let root = dataset.manifest.ok_or_else(|| Error::refused("its description names no data"))?;
        let turn = self.0.transfers.turn(dataset.id());
        progress.set_state(TransferState::Waiting("for another transfer of this dataset".into()));
        let _turn = turn.lock().await;

        let mut pull = Pull::new(self, order, progress)?;
        if self.0.store.sound(&[root.hash]).await?.is_empty() {
            pull.blobs(vec![root]).await?;
        }
        let manifest =
            self.manifest(dataset).await?.ok_or_else(|| Error::refused("its manifest has gone from the store"))?;
        let mut wanted =
            Vec::from_iter(manifest.within(order.region.as_ref()).into_iter().map(|node| manifest.patches[node]));
        wanted.retain(|patch| order.only.as_ref().is_none_or(|only| only.contains(&patch.hash)));
        let hashes = Vec::from_iter(wanted.iter().map(|patch| patch.hash));
        // What an earlier fetch left is verified before a claim rests on it.
        let mut sound =
            if self.claims(dataset) { self.0.store.held(&hashes).await? } else { self.0.store.sound(&hashes).await? };
        wanted.retain(|patch| sound.insert(patch.hash));
        progress.update(|transfer| {
            transfer.total_bytes = pull.stored_bytes() + wanted.iter().map(|patch| u64::from(patch.bytes)).sum::<u64>()
        });
        // A cloud's rows need only the manifest, and show each patch as it arrives.
        self.tabulate(dataset, &manifest).await?;
        pull.blobs(wanted).await?;
        if manifest.cloud().is_none() {
            self.tabulate(dataset, &manifest).await?;
        }
        self.claim_if_whole(dataset, &manifest, &sound).await.map(drop)
    }

    fn claims(&self, dataset: &Description) -> bool {
        dataset.current_holders(&self.0.sync.index()).contains(&self.0.id)
    }

    /// Tells the team that a dataset is here, if all of it is. The patches in `sound` have been verified already.
    pub(crate) async fn claim_if_whole(
        &self,
        dataset: &Description,
        manifest: &Manifest,
        sound: &HashSet<BlobHash>,
    ) -> Result<bool> {
        if self.claims(dataset) {
            return Ok(true);
        }
        let rest = Vec::from_iter(&HashSet::from_iter(manifest.hashes()) - sound);
        let whole =
            self.0.store.held(&rest).await?.len() == rest.len() && self.0.store.sound(&rest).await?.len() == rest.len();
        if whole {
            self.edit(vocab::datasets_document(), [(self.has(dataset), true)].into_iter().collect()).await?;
        }
        Ok(whole)
    }

    pub(crate) async fn withdraw_claim(&self, dataset: &Description) -> Result<()> {
        self.edit(vocab::datasets_document(), [(self.has(dataset), false)].into_iter().collect()).await.map(drop)
    }

    /// Fetches a dataset's damaged patches, and if it was held whole, its missing ones. It is not claimed meanwhile.
    pub(crate) async fn mend(
        &self,
        dataset: &Description,
        damaged: HashSet<BlobHash>,
        timeout: Duration,
    ) -> Result<()> {
        self.network()?;
        let only = (!self.claims(dataset)).then_some(damaged);
        self.withdraw_claim(dataset).await?;
        let order = Order { dataset: dataset.clone(), region: None, from: None, preferred: None, only, timeout };
        self.run_transfer(&order, self.0.id, &self.0.transfers.board.begin(dataset, self.name().to_owned())).await
    }
}
