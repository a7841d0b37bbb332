//! Following a document's log, and reading a revision's delta.

use std::time::Duration;

use muster_agent::Agent;

use super::{RevisionMessage, history::LogBatch};
use crate::station::context::{Job, Team, TeamEvents};

/// Revisions that come sooner than this after a reading are read together.
const LEAST_GAP: Duration = Duration::from_millis(100);
/// Revisions handed to the UI thread at once.
const BATCH: usize = 4096;
/// Any delay above zero has the window drawn once rather than twice.
const DRAW_WITHIN: Duration = Duration::from_millis(1);

pub(super) async fn follow_log(job: Job, agents: Vec<Agent>, doc: String, whole_team: bool) -> anyhow::Result<()> {
    let mut events = TeamEvents::of(&agents);

    let mut seen = vec![0; agents.len()];
    let mut shown_local = Vec::new();
    loop {
        let mut published = Vec::new();
        let mut local = Vec::new();
        for (agent, seen) in agents.iter().zip(&mut seen) {
            // An agent that has not heard of the document yet has nothing to add.
            let log = agent.log(&doc, *seen).await.unwrap_or_default();
            *seen += log.published.len();
            published.extend(log.published);
            local.extend(log.local);
        }
        while !published.is_empty() || local != shown_local {
            shown_local.clone_from(&local);
            let published = published.drain(..published.len().min(BATCH)).collect();
            let batch = LogBatch { doc: doc.clone(), whole_team, published, local: local.clone() };
            job.send_within(DRAW_WITHIN, RevisionMessage::Logged(batch));
            tokio::time::sleep(Duration::from_millis(16)).await;
        }
        tokio::time::sleep(LEAST_GAP).await;
        events.change_to(&[&doc]).await;
    }
}

/// In the demo the graph may show a revision that only a drone has, so each agent is asked in turn.
pub(super) async fn read_delta(job: Job, team: Team, revision: String, parent: usize) -> anyhow::Result<()> {
    let mut delta = job.agent.delta(&revision, parent).await;
    for drone in &team.agents()[1..] {
        if delta.is_err() {
            delta = drone.delta(&revision, parent).await;
        }
    }
    job.send(RevisionMessage::Delta(delta?));
    Ok(())
}
