//! Getting blobs from whichever holder answers, and storing them as they come.

use std::{
    collections::{HashMap, HashSet},
    time::Duration,
};

use muster_base::{Error, Result, clock, random};
use muster_net::{INBOX_MESSAGES, Network};
use muster_proto::{
    AgentId,
    transfer::{BlobRef, MAX_STREAM_BLOBS, Message, Outcome, Receiver, StreamId},
    wire::Body,
};
use tokio::{sync::mpsc, time::Instant};

use super::{TransferState, Transfers, fetch::FetchJob, progress::Progress};

/// How often to look for a holder while none is in contact.
const HOLDER_POLL: Duration = Duration::from_millis(100);
/// A dataset's `has` triple may arrive a moment after the holder's word that it has it.
const CLAIM_PATIENCE: Duration = Duration::from_secs(2);

pub(super) struct Download<'a> {
    transfers: &'a Transfers,
    network: &'a Network,
    job: &'a FetchJob,
    progress: &'a Progress,
    stored_bytes: u64,
    last_progress: Instant,
    chosen: Option<AgentId>,
    silences: HashMap<AgentId, u32>,
    refusals: HashMap<AgentId, String>,
}

/// Tells the sender to stop if the stream is dropped early.
struct OpenStream<'a> {
    transfers: &'a Transfers,
    network: &'a Network,
    key: (AgentId, StreamId),
    ended: bool,
}

impl Drop for OpenStream<'_> {
    fn drop(&mut self) {
        self.transfers.streams.lock().remove(&self.key);
        if !self.ended {
            self.network
                .send(Some(self.key.0), Body::Transfer(self.key.1, Message::Error("the receiver has stopped".into())));
        }
    }
}

impl<'a> Download<'a> {
    pub(super) fn new(transfers: &'a Transfers, job: &'a FetchJob, progress: &'a Progress) -> Result<Self> {
        Ok(Self {
            transfers,
            network: transfers.connection.network()?,
            job,
            progress,
            stored_bytes: progress.read().done_bytes,
            last_progress: Instant::now(),
            chosen: job.preferred,
            silences: HashMap::new(),
            refusals: HashMap::new(),
        })
    }

    pub(super) fn stored_bytes(&self) -> u64 {
        self.stored_bytes
    }

    pub(super) async fn blobs(&mut self, mut wanted: Vec<BlobRef>) -> Result<()> {
        while !wanted.is_empty() {
            let sender = self.sender().await?;
            self.transfers.looked_at.hurry(&mut wanted);
            match self.stream(sender, &mut wanted).await? {
                Outcome::Complete => {}
                Outcome::Silent => *self.silences.entry(sender).or_default() += 1,
                Outcome::Refused(why) => drop(self.refusals.insert(sender, why)),
            }
        }
        Ok(())
    }

    fn deadline(&self) -> Instant {
        self.last_progress + self.job.timeout.min(Duration::from_secs(u32::MAX.into()))
    }

    /// Waits for a holder to be in contact.
    async fn sender(&mut self) -> Result<AgentId> {
        loop {
            let names = self.transfers.knowledge.names().await?;
            let list = |agents: &[AgentId]| agents.iter().map(|id| names.of(*id)).collect::<Vec<_>>().join(" or ");
            let mut holders = self.job.dataset.current_holders(&self.transfers.knowledge.index());
            holders.retain(|id| *id != self.transfers.knowledge.id() && self.job.from.is_none_or(|from| from == *id));
            let willing: Vec<_> = holders.iter().copied().filter(|id| !self.refusals.contains_key(id)).collect();
            if let Some((holder, why)) = self.refusals.iter().next().filter(|_| willing.is_empty()) {
                return Err(Error::refused(format_args!("{} cannot send it: {why}", names.of(*holder))));
            }
            if holders.is_empty() && self.last_progress.elapsed() > CLAIM_PATIENCE.min(self.job.timeout) {
                let who = self
                    .job
                    .from
                    .map_or("no other agent holds".into(), |from| format!("{} does not hold", names.of(from)));
                return Err(Error::refused(format_args!("{who} a whole copy")));
            }
            if Instant::now() > self.deadline() && !holders.is_empty() && self.last_progress.elapsed() > HOLDER_POLL {
                let (who, secs) = (list(&willing), self.job.timeout.as_secs_f32());
                return Err(Error::refused(format_args!(
                    "no answer from {who} for {secs} s; try again when the link is back"
                )));
            }
            let heard = self.transfers.knowledge.in_contact().await?;
            if let Some(sender) = self.best(willing.iter().copied().filter(|id| heard.contains(id)).collect()).await {
                self.progress.update(|transfer| transfer.sender = Some(names.of(sender)));
                return Ok(sender);
            }
            self.progress.set_state(TransferState::Waiting(format!("for contact with {}", list(&willing))));
            tokio::time::sleep(HOLDER_POLL).await;
        }
    }

    /// Of the holders that have let this transfer down least: the one in use, or else the best bidder.
    async fn best(&mut self, mut holders: Vec<AgentId>) -> Option<AgentId> {
        let least = holders.iter().map(|id| self.silences.get(id)).min()?;
        holders.retain(|id| self.silences.get(id) == least);
        self.chosen = match self.chosen.filter(|id| holders.contains(id)) {
            None if holders.len() > 1 => {
                self.transfers.rank_senders(&holders, self.job.dataset.id()).await.first().map(|reply| reply.agent)
            }
            chosen => chosen.or(holders.pop()),
        };
        self.chosen
    }

    /// Runs one stream, and takes what it brings off `wanted`.
    async fn stream(&mut self, sender: AgentId, wanted: &mut Vec<BlobRef>) -> Result<Outcome> {
        let asked = wanted[..wanted.len().min(MAX_STREAM_BLOBS)].to_vec();
        let (link, queued) = (self.transfers.link_from(sender), Instant::now());
        self.progress.set_state(TransferState::Waiting("for its turn on the link".into()));
        let _places = link.admit(&asked).await;
        self.last_progress += queued.elapsed();
        if queued.elapsed() > HOLDER_POLL && !self.transfers.knowledge.in_contact().await?.contains(&sender) {
            return Ok(Outcome::Silent);
        }
        self.progress.set_state(TransferState::Running);
        let mut receiver = Receiver::new(clock::now().ms, asked, link.delays())
            .ok_or_else(|| Error::refused("its patches are past the size limit"))?;
        let (inbox, mut messages) = mpsc::channel(INBOX_MESSAGES);
        let mut stream = OpenStream {
            transfers: self.transfers,
            network: self.network,
            key: (sender, random::number()),
            ended: false,
        };
        self.transfers.streams.lock().insert(stream.key, inbox);
        let mut burst = Vec::new();
        loop {
            for message in receiver.poll(clock::now().ms) {
                self.network.send(Some(sender), Body::Transfer(stream.key.1, message));
            }
            link.note_delays(receiver.delays());
            if let Some(outcome) = receiver.outcome() {
                stream.ended = *outcome != Outcome::Silent;
                return Ok(outcome.clone());
            }
            tokio::select! {
                _ = messages.recv_many(&mut burst, INBOX_MESSAGES) => {}
                () = tokio::time::sleep_until(clock::instant(receiver.next_wake())) => {
                    if Instant::now() > self.deadline() {
                        return Ok(Outcome::Silent);
                    }
                }
            }
            for message in burst.drain(..) {
                if matches!(message, Message::Data { .. }) {
                    self.last_progress = Instant::now();
                }
                receiver.handle(clock::now().ms, message);
            }
            let verified = receiver.take_verified();
            let arrived: HashSet<_> = verified.iter().map(|(hash, _)| *hash).collect();
            self.stored_bytes += verified.iter().map(|(_, bytes)| bytes.len() as u64).sum::<u64>();
            self.transfers.datasets.store.put_blobs(verified).await?;
            if !arrived.is_empty() {
                wanted.retain(|blob| !arrived.contains(&blob.hash));
                // A stream's order is fixed, so another takes its place. Between two patches, that loses least.
                if self.transfers.looked_at.hurry(wanted) {
                    return Ok(Outcome::Complete);
                }
            }
            self.progress.update(|transfer| transfer.done_bytes = self.stored_bytes + receiver.partial_bytes());
        }
    }
}
