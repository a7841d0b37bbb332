//! Keeping the station's picture of the team, the datasets, the tasks and one document's history fresh.

use std::{
    sync::{Arc, atomic::Ordering},
    time::{Duration, Instant},
};

use muster_agent::{Agent, Status, TaskState};
use tokio::sync::watch;

use super::{Bells, Event, Post};
use crate::station::{Team, catalogue::Catalogue, revisions::News, tasks::TaskEvent};

const IDLE: Duration = Duration::from_millis(700);
const BUSY: Duration = Duration::from_millis(120);
/// How soon the window is drawn after a poll with news, and one without. Drawing is most of what an idle station costs.
const NEWS: Duration = Duration::from_millis(1);
const NO_NEWS: Duration = Duration::from_secs(2);
const AFTER_FAILURE: Duration = Duration::from_secs(5);
const HISTORY: Duration = Duration::from_millis(150);
/// Revisions handed to the UI thread at once.
const HISTORY_BATCH: usize = 4096;

/// After a failure, such as a store that cannot be read for a while, it says so and goes on.
pub(super) async fn team(
    team: Team,
    datasets: watch::Sender<Arc<Catalogue>>,
    bells: Arc<Bells>,
    post: Post,
) -> anyhow::Result<()> {
    loop {
        if let Err(error) = follow_team(&team, &datasets, &bells, &post).await {
            post.send(Event::Failed(format!("What the station shows may be out of date: {error}")));
        }
        tokio::time::sleep(AFTER_FAILURE).await;
    }
}

/// What the title bar and the team's list show of a status.
fn at_a_glance(status: &Status) -> impl PartialEq + use<> {
    let peers = status.peers.iter().map(|peer| (peer.name.clone(), peer.signal, peer.telemetry));
    let documents = status.documents.iter().map(|doc| (doc.in_sync, doc.master.clone()));
    (Vec::from_iter(peers), status.absent.clone(), Vec::from_iter(documents))
}

async fn follow_team(
    team: &Team,
    datasets: &watch::Sender<Arc<Catalogue>>,
    Bells { hurry, marks_changed, relist }: &Bells,
    post: &Post,
) -> anyhow::Result<()> {
    let (agent, mut listed, mut marked, mut shown) = (&team.agents()[0], None, Vec::new(), None);
    loop {
        let mut statuses = Vec::new();
        for agent in team.agents() {
            statuses.push(agent.status().await?);
        }
        let (transfers, tasks) = (agent.transfers(), agent.tasks().await?);
        let flying =
            statuses[0].peers.iter().any(|peer| peer.telemetry.is_some_and(|at| at.height_above_ground_m > 0.0));
        let busy = flying
            || transfers.iter().any(|transfer| !transfer.state.has_ended())
            || tasks.iter().any(|task| task.state == TaskState::Running);
        let now = Some((at_a_glance(&statuses[0]), transfers.clone(), tasks.clone()));
        let delay = if std::mem::replace(&mut shown, now) != shown || busy { NEWS } else { NO_NEWS };
        post.send_within(delay, Event::Task(TaskEvent::Listed(tasks)));
        // The list changes with the descriptions and names, and when the first bytes of a dataset arrive.
        // Sending it also runs the generated query again, which buildings and victims matter to.
        let heads = |names: &[&str]| {
            let documents = statuses[0].documents.iter().filter(|doc| names.contains(&doc.name.as_str()));
            Vec::from_iter(documents.map(|doc| doc.head.clone()))
        };
        let begun = transfers.iter().map(|transfer| (transfer.id, transfer.done_bytes > 0, transfer.state.has_ended()));
        let state = Some((heads(&["datasets", "team", "buildings", "victims"]), Vec::from_iter(begun)));
        if std::mem::replace(&mut marked, heads(&["markers", "regions", "team"])) != marked {
            marks_changed.notify_one();
        }
        post.send_within(delay, Event::Polled { statuses, transfers, at: Instant::now() });
        if relist.swap(false, Ordering::Relaxed) || listed != state {
            let (found, old) = (agent.datasets(None, None).await?, datasets.borrow().clone());
            let known = Arc::new(tokio::task::block_in_place(|| Catalogue::new(found, &old)));
            datasets.send_replace(known.clone());
            post.send(Event::Datasets(known));
            listed = state;
        }
        if tokio::time::timeout(if busy { BUSY } else { IDLE }, hurry.notified()).await.is_ok() {
            // Gives the command that asked time to take effect.
            tokio::time::sleep(BUSY / 4).await;
        }
    }
}

pub(super) async fn history(agents: Vec<Agent>, doc: String, whole_team: bool, post: Post) -> anyhow::Result<()> {
    let (mut seen, mut shown_local) = (vec![0; agents.len()], Vec::new());
    loop {
        let (mut published, mut local) = (Vec::new(), Vec::new());
        for (agent, seen) in agents.iter().zip(&mut seen) {
            // An agent that has not heard of the document yet has nothing to add.
            let log = agent.log(&doc, *seen).await.unwrap_or_default();
            *seen += log.published.len();
            published.extend(log.published);
            local.extend(log.local);
        }
        while !published.is_empty() || local != shown_local {
            shown_local.clone_from(&local);
            let published = published.drain(..published.len().min(HISTORY_BATCH)).collect();
            post.send_within(
                NEWS,
                Event::History(News { doc: doc.clone(), whole_team, published, local: local.clone() }),
            );
            tokio::time::sleep(Duration::from_millis(16)).await;
        }
        tokio::time::sleep(HISTORY).await;
    }
}
