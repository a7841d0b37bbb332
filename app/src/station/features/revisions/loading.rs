//! Following the documents' logs, and reading a revision's delta.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
    time::{Duration, Instant},
};

use jiff::Timestamp;
use muster_agent::{Agent, LogEntry, Moment};
use tokio::sync::watch;

use super::{
    Filter, RevisionMessage,
    timeline::{Arrivals, Revision, Timeline},
};
use crate::station::context::{Job, Team, TeamEvents};

/// Revisions that come sooner than this after a reading are read together.
const LEAST_GAP: Duration = Duration::from_millis(100);
/// A long history is laid out less often, so that this takes no more than about a tenth of a core.
const REST_OVER_WORK: u32 = 9;
/// Any delay above zero has the window drawn once rather than twice.
pub(super) const DRAW_WITHIN: Duration = Duration::from_millis(1);

/// All that the strip and the view draw.
#[derive(Default)]
pub(super) struct Laid {
    pub(super) all: Arc<Timeline>,
    /// Of the chosen document, or else the same as `all`.
    pub(super) shown: Arc<Timeline>,
    /// The rows of `shown` that are by the chosen author.
    pub(super) listed: Vec<usize>,
    /// Their names, by id.
    pub(super) authors: BTreeMap<String, String>,
}

/// One document, as all the agents that are followed have it.
#[derive(Default)]
struct Document {
    /// The published revisions, and then the local ones.
    arrivals: Arrivals,
    published: usize,
    numbers: HashMap<String, usize>,
    /// How many published revisions have been read, by agent.
    read: HashMap<usize, usize>,
}

impl Document {
    fn add(&mut self, doc: &Arc<str>, entry: LogEntry, is_here: bool, now_ms: i64) {
        if let Some(known) = self.numbers.get(&entry.hash) {
            self.arrivals[*known].1 |= is_here;
            return;
        }
        let parents: Option<Vec<_>> = entry.parents.iter().map(|parent| self.numbers.get(parent).copied()).collect();
        let Some(parents) = parents else { return };
        let own_ms = entry.time.as_ref().and_then(|time| time.parse().ok()).map_or(i64::MAX, Timestamp::as_millisecond);
        let moment = match parents.is_empty() {
            true => Moment::ROOT,
            false => Moment::of(own_ms, parents.iter().map(|parent| self.arrivals[*parent].0.moment), now_ms),
        };
        self.numbers.insert(entry.hash.clone(), self.arrivals.len());
        self.arrivals.push((Arc::new(Revision { doc: doc.clone(), entry, moment, parents }), is_here));
    }

    /// Returns whether anything is new.
    async fn catch_up(&mut self, doc: &str, agents: &[Agent], authors: &mut BTreeMap<String, String>) -> bool {
        let (mut published, mut local) = (Vec::new(), Vec::new());
        for (number, agent) in agents.iter().enumerate() {
            let read = self.read.entry(number).or_default();
            // An agent that has not heard of the document yet has nothing to add.
            let log = agent.log(doc, *read).await.unwrap_or_default();
            *read += log.published.len();
            published.extend(log.published.into_iter().map(|entry| (entry, number == 0)));
            local.extend(log.local.into_iter().map(|entry| (entry, number == 0)));
        }
        let shown_local = self.arrivals[self.published..].iter().map(|(revision, _)| &revision.entry.hash);
        if published.is_empty() && shown_local.eq(local.iter().map(|(entry, _)| &entry.hash)) {
            return false;
        }
        tokio::task::block_in_place(|| {
            for (entry, _) in published.iter().chain(&local) {
                authors.extend(entry.author_id.clone().zip(entry.author.clone()));
            }
            for (revision, _) in self.arrivals.split_off(self.published) {
                self.numbers.remove(&revision.entry.hash);
            }
            let (doc, now_ms) = (doc.into(), Timestamp::now().as_millisecond());
            published.into_iter().for_each(|(entry, is_here)| self.add(&doc, entry, is_here, now_ms));
            self.published = self.arrivals.len();
            local.into_iter().for_each(|(entry, is_here)| self.add(&doc, entry, is_here, now_ms));
        });
        true
    }
}

fn lay_out(documents: &BTreeMap<String, Document>, filter: &Filter, authors: BTreeMap<String, String>) -> Laid {
    let timeline = |only: Option<&String>| {
        let chosen = documents.iter().filter(|(doc, it)| only.is_none_or(|only| only == *doc) && it.published > 0);
        Arc::new(Timeline::of(&Vec::from_iter(chosen.map(|(_, document)| &document.arrivals))))
    };
    let all = timeline(None);
    let shown = if filter.doc.is_some() { timeline(filter.doc.as_ref()) } else { all.clone() };
    let listed = shown.edits().filter(|row| filter.admits(&shown.rows[*row].revision)).collect();
    Laid { all, shown, listed, authors }
}

pub(super) async fn follow(job: Job, agents: Vec<Agent>, mut filter: watch::Receiver<Filter>) -> anyhow::Result<()> {
    let (mut events, mut changed) = (TeamEvents::of(&agents), Vec::new());
    for agent in &agents {
        changed.extend(agent.status().await?.documents.into_iter().map(|document| document.name));
    }
    let (mut documents, mut authors, mut is_stale) = (BTreeMap::<_, Document>::new(), BTreeMap::new(), true);
    loop {
        for doc in std::mem::take(&mut changed) {
            is_stale |= documents.entry(doc.clone()).or_default().catch_up(&doc, &agents, &mut authors).await;
        }
        let began = Instant::now();
        if std::mem::take(&mut is_stale) {
            let filter = filter.borrow_and_update().clone();
            let laid = tokio::task::block_in_place(|| lay_out(&documents, &filter, authors.clone()));
            // A job that has been replaced meanwhile ends here.
            tokio::task::yield_now().await;
            job.send_within(DRAW_WITHIN, RevisionMessage::Laid(laid));
        }
        let rest = tokio::time::sleep(LEAST_GAP.max(REST_OVER_WORK * began.elapsed()));
        tokio::select! {
            chosen = filter.changed() => is_stale = chosen.map(|()| true)?,
            documents = async { rest.await; events.changed_documents().await } => changed = documents,
        }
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
