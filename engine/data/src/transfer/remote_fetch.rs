//! Having another agent fetch a dataset, and doing so for others. The protocol calls that an errand.

use std::{collections::HashMap, sync::Arc, time::Duration};

use muster_base::{Error, Result, random};
use muster_proto::{
    AgentId,
    transfer::{Errand, ErrandId},
    wire::Body,
};
use muster_spatial::Region;
use parking_lot::Mutex;
use tokio::{sync::watch, time::Instant};

use super::{TransferState, Transfers, cause_of, fetch::FetchJob, progress::Progress};

const REPEAT: Duration = Duration::from_millis(250);
/// How long the outcome of an errand is kept, for an asker whose link is down.
const OUTCOME_KEPT: Duration = Duration::from_secs(600);
/// Those that have ended count too, for as long as they are remembered.
const MAX_ERRANDS: usize = 16_384;
const MAX_RUNNING_PER_PEER: usize = 256;
/// How long to wait, once the receiver is done, for its claim to arrive.
const CLAIM_PATIENCE: Duration = Duration::from_secs(5);

/// The other agent, and the errand's number.
type Key = (AgentId, ErrandId);

enum State {
    Starting,
    Running(Arc<Progress>),
    Ended(Errand),
}

#[derive(Default)]
pub(super) struct Errands {
    asked: Mutex<HashMap<Key, watch::Sender<Option<Errand>>>>,
    taken: Mutex<HashMap<Key, State>>,
}

impl Transfers {
    pub(super) async fn send_errand(&self, job: &FetchJob, to: AgentId, progress: &Progress) -> Result<()> {
        let (id, (reports, mut report)) = (random::number(), watch::channel(None));
        {
            let mut asked = self.errands.asked.lock();
            asked.retain(|_, reports| !reports.is_closed());
            asked.insert((to, id), reports);
        }
        let errand = Errand::Order {
            dataset: job.dataset.id().to_owned(),
            region_wkt: job.region.as_ref().map(Region::wkt),
            from: job.from,
            timeout_ms: job.timeout.as_millis().try_into().unwrap_or(u64::MAX),
        };
        let (receiver, mut last_heard) = (progress.read().receiver, Instant::now());
        progress.set_state(TransferState::Waiting(format!("for {receiver} to answer")));
        loop {
            self.connection.network()?.send(Some(to), Body::Errand(id, errand.clone()));
            tokio::time::sleep(REPEAT).await;
            if report.has_changed().unwrap_or(false) {
                last_heard = Instant::now();
            } else if last_heard.elapsed() > job.timeout {
                return Err(Error::refused(format_args!(
                    "no answer from {receiver} for {} s",
                    job.timeout.as_secs_f32()
                )));
            }
            let latest = report.borrow_and_update().clone();
            match latest {
                Some(Errand::Working { done_bytes, total_bytes }) => {
                    progress.update(|t| {
                        (t.done_bytes, t.total_bytes, t.state) = (done_bytes, total_bytes, TransferState::Running)
                    });
                }
                Some(Errand::Failed(why)) => return Err(Error::refused(format_args!("{receiver} reports: {why}"))),
                Some(Errand::Done) => break,
                Some(Errand::Order { .. }) | None => {}
            }
        }
        progress.update(|transfer| transfer.done_bytes = transfer.total_bytes);
        if job.region.is_none() {
            let claimed =
                self.knowledge.wait_for(|index| job.dataset.current_holders(index).contains(&to).then_some(()));
            tokio::time::timeout(CLAIM_PATIENCE, claimed).await.ok();
        }
        Ok(())
    }

    /// Takes a message from the network: an order to fetch, or a report on one that this agent has given.
    pub fn deliver_errand(self: &Arc<Self>, from: AgentId, id: ErrandId, errand: Errand) {
        let key = (from, id);
        let Errand::Order { dataset, region_wkt, from: holder, timeout_ms } = errand else {
            if let Some(reports) = self.errands.asked.lock().get(&key) {
                reports.send_replace(Some(errand));
            }
            return;
        };
        let mut taken = self.errands.taken.lock();
        let running = |(key, state): &(&Key, &State)| key.0 == from && !matches!(state, State::Ended(_));
        let report = match taken.get(&key) {
            Some(State::Ended(outcome)) => outcome.clone(),
            Some(State::Running(progress)) => {
                let transfer = progress.read();
                Errand::Working { done_bytes: transfer.done_bytes, total_bytes: transfer.total_bytes }
            }
            Some(State::Starting) => return,
            None if taken.len() >= MAX_ERRANDS || taken.iter().filter(running).count() >= MAX_RUNNING_PER_PEER => {
                Errand::Failed("it has too many transfers".into())
            }
            None => {
                taken.insert(key, State::Starting);
                let transfers = self.clone();
                return self.datasets.background.spawn(async move {
                    let timeout = Duration::from_millis(timeout_ms);
                    let outcome = match transfers.run_errand(key, &dataset, region_wkt, holder, timeout).await {
                        Ok(()) => Errand::Done,
                        Err(error) => Errand::Failed(cause_of(error).message),
                    };
                    transfers.errands.taken.lock().insert(key, State::Ended(outcome));
                    tokio::time::sleep(OUTCOME_KEPT).await;
                    transfers.errands.taken.lock().remove(&key);
                });
            }
        };
        self.connection.send(Some(from), Body::Errand(id, report));
    }

    async fn run_errand(
        &self,
        key: Key,
        dataset: &str,
        region_wkt: Option<String>,
        from: Option<AgentId>,
        timeout: Duration,
    ) -> Result<()> {
        let region = region_wkt.as_deref().map(Region::from_wkt).transpose().map_err(Error::refused)?;
        let dataset = self.datasets.await_description(dataset).await?;
        let progress = Arc::new(self.list.begin(&dataset, self.knowledge.name().to_owned()));
        self.errands.taken.lock().insert(key, State::Running(progress.clone()));
        let job = FetchJob { dataset, region, from, preferred: None, only: super::fetch::Only::All, timeout };
        self.run_transfer(&job, self.knowledge.id(), &progress).await
    }
}
