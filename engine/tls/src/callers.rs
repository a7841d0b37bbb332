//! The handshakes under way on one listener. Nobody in them has proved anything yet.

use std::{collections::HashMap, net::IpAddr, time::Duration};

use tokio::task::{AbortHandle, JoinSet};
use zenoh_link_commons::{LinkUnicast, NewLinkChannelSender};
use zenoh_result::ZResult;

pub(crate) const HANDSHAKE: Duration = Duration::from_secs(10);
const MAX_HANDSHAKES: usize = 256;

pub(crate) struct Callers {
    arrivals: NewLinkChannelSender,
    tasks: JoinSet<()>,
    /// Oldest first.
    waiting: Vec<(IpAddr, AbortHandle)>,
}

impl Callers {
    pub(crate) fn new(arrivals: NewLinkChannelSender) -> Self {
        Self { arrivals, tasks: JoinSet::new(), waiting: Vec::new() }
    }

    pub(crate) fn count(&mut self) -> usize {
        while self.tasks.try_join_next().is_some() {}
        self.waiting.retain(|(_, task)| !task.is_finished());
        self.waiting.len()
    }

    /// A new caller never waits. With no room, the oldest handshake from the address that has most is given up: a member's
    /// takes a moment, and one that stays idle does not end by itself.
    pub(crate) async fn greet(
        &mut self,
        from: IpAddr,
        handshake: impl Future<Output = ZResult<LinkUnicast>> + Send + 'static,
    ) {
        if self.count() >= MAX_HANDSHAKES {
            let mut counts = HashMap::<IpAddr, usize>::new();
            self.waiting.iter().for_each(|(address, _)| *counts.entry(*address).or_default() += 1);
            let most = counts.values().max();
            let oldest = self.waiting.iter().position(|(address, _)| counts.get(address) == most);
            self.waiting.remove(oldest.unwrap_or(0)).1.abort();
            // Its socket is closed before the next is opened.
            self.tasks.join_next().await;
        }
        let arrivals = self.arrivals.clone();
        let task = self.tasks.spawn(async move {
            match tokio::time::timeout(HANDSHAKE, handshake).await {
                Ok(Ok(link)) => drop(arrivals.send_async(link).await),
                Ok(Err(error)) => tracing::debug!("a caller was not let in: {error}"),
                Err(_) => {}
            }
        });
        self.waiting.push((from, task));
    }
}
