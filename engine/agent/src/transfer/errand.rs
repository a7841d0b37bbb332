//! Having another agent fetch a dataset, and doing so for others.

use std::{collections::HashMap, sync::Arc, time::Duration};

use muster_proto::{
    AgentId,
    transfer::{Errand, ErrandId},
    wire::Body,
};
use muster_spatial::Region;
use parking_lot::Mutex;
use tokio::{sync::watch, time::Instant};

use super::{TransferState, fetch::Order, progress::Progress};
use crate::{Agent, Error, Result, random};

const REPEAT: Duration = Duration::from_millis(250);
/// How long the outcome of an errand is kept, for an asker whose link is down.
const MEMORY: Duration = Duration::from_secs(600);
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

impl Agent {
    pub(super) async fn send_errand(&self, order: &Order, to: AgentId, progress: &Progress) -> Result<()> {
        let (id, (reports, mut report)) = (random::number(), watch::channel(None));
        {
            let mut asked = self.0.transfers.errands.asked.lock();
            asked.retain(|_, reports| !reports.is_closed());
            asked.insert((to, id), reports);
        }
        let errand = Errand::Order {
            dataset: order.dataset.id().to_owned(),
            region_wkt: order.region.as_ref().map(Region::wkt),
            from: order.from,
            timeout_ms: order.timeout.as_millis().try_into().unwrap_or(u64::MAX),
        };
        let (receiver, mut last_heard) = (progress.read().receiver, Instant::now());
        progress.set_state(TransferState::Waiting(format!("for {receiver} to answer")));
        loop {
            self.network()?.send(Some(to), Body::Errand(id, errand.clone()));
            tokio::time::sleep(REPEAT).await;
            if report.has_changed().unwrap_or(false) {
                last_heard = Instant::now();
            } else if last_heard.elapsed() > order.timeout {
                return Err(Error::refused(format_args!(
                    "no answer from {receiver} for {} s",
                    order.timeout.as_secs_f32()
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
        if order.region.is_none() {
            let claimed =
                self.0.sync.wait_for(|index| order.dataset.current_holders(index).contains(&to).then_some(()));
            tokio::time::timeout(CLAIM_PATIENCE, claimed).await.ok();
        }
        Ok(())
    }

    pub(crate) fn handle_errand(&self, asker: AgentId, id: ErrandId, errand: Errand) {
        let errands = &self.0.transfers.errands;
        let Errand::Order { dataset, region_wkt, from, timeout_ms } = errand else {
            return drop(errands.asked.lock().get(&(asker, id)).map(|reports| reports.send_replace(Some(errand))));
        };
        let mut taken = errands.taken.lock();
        let running = |(key, state): &(&Key, &State)| key.0 == asker && !matches!(state, State::Ended(_));
        let report = match taken.get(&(asker, id)) {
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
                taken.insert((asker, id), State::Starting);
                let agent = self.clone();
                return self.spawn(async move {
                    let set = |state| agent.0.transfers.errands.taken.lock().insert((asker, id), state);
                    let run = async {
                        let region = region_wkt.as_deref().map(Region::from_wkt).transpose().map_err(Error::refused)?;
                        let dataset = agent.await_description(&dataset).await?;
                        let progress = Arc::new(agent.0.transfers.board.begin(&dataset, agent.name().to_owned()));
                        set(State::Running(progress.clone()));
                        let order = Order {
                            dataset,
                            region,
                            from,
                            preferred: None,
                            only: None,
                            timeout: Duration::from_millis(timeout_ms),
                        };
                        agent.run_transfer(&order, agent.0.id, &progress).await
                    };
                    set(State::Ended(match run.await {
                        Ok(()) => Errand::Done,
                        Err(Error::Transfer { cause, .. }) => Errand::Failed(cause),
                        Err(other) => Errand::Failed(other.to_string()),
                    }));
                    tokio::time::sleep(MEMORY).await;
                    agent.0.transfers.errands.taken.lock().remove(&(asker, id));
                });
            }
        };
        if let Ok(network) = self.network() {
            network.send(Some(asker), Body::Errand(id, report));
        }
    }
}
