//! The revisions in words. Only those that come into view are read.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    sync::Arc,
};

use anyhow::Context;

use super::{Revisions, loading::DRAW_WITHIN, timeline::Revision};
use crate::station::context::{Cx, Job, Message, Team, Update};

const MOST_KEPT: usize = 5000;

/// By hash.
#[derive(Default)]
pub(super) struct Summaries {
    known: HashMap<String, String>,
    asked: HashSet<String>,
}

impl Summaries {
    /// Until the words are here, it is the author's name.
    pub(super) fn of(&self, revision: &Arc<Revision>, cx: &mut Cx<'_>) -> String {
        if !self.asked.contains(&revision.entry.hash) {
            cx.send(SummaryMessage::Wanted(revision.clone()));
        }
        let waiting = || format!("{} …", revision.entry.author.as_deref().unwrap_or_default());
        self.known.get(&revision.entry.hash).cloned().unwrap_or_else(waiting)
    }

    pub(super) fn has(&self, revision: &Revision) -> bool {
        self.known.contains_key(&revision.entry.hash)
    }

    /// Has those in view read again, since names and rights may have changed.
    pub(super) fn refresh(&mut self) {
        self.asked.clear();
    }
}

enum SummaryMessage {
    Wanted(Arc<Revision>),
    Read(Vec<(String, String)>),
}

impl Message for SummaryMessage {
    type Owner = Revisions;

    fn apply(self, Revisions { summaries, to_summarise, .. }: &mut Revisions, _: &mut Update<'_>) {
        match self {
            Self::Wanted(revision) if summaries.asked.insert(revision.entry.hash.clone()) => {
                to_summarise.send(revision).ok();
            }
            Self::Wanted(_) => {}
            Self::Read(read) => {
                if summaries.known.len() > MOST_KEPT {
                    *summaries = Summaries::default();
                }
                summaries.known.extend(read);
            }
        }
    }
}

/// In the demo the graph may show a revision that only a drone has, so each agent is asked in turn.
pub(super) async fn keep_reading(
    job: Job,
    team: Team,
    mut wanted: tokio::sync::mpsc::UnboundedReceiver<Arc<Revision>>,
) -> anyhow::Result<()> {
    let mut revisions = Vec::new();
    while wanted.recv_many(&mut revisions, MOST_KEPT).await > 0 {
        let mut by_document = BTreeMap::<_, Vec<_>>::new();
        for revision in revisions.drain(..) {
            by_document.entry(revision.doc.clone()).or_default().push(revision.entry.hash.clone());
        }
        for (doc, mut hashes) in by_document {
            let mut fault = None;
            for agent in team.agents() {
                if !hashes.is_empty() {
                    let read = agent.summaries(&doc, &hashes).await.context("This revision cannot be read");
                    let read =
                        read.map_err(|error| fault = Some(crate::hints::for_station(&error))).unwrap_or_default();
                    let done = HashSet::<_>::from_iter(read.iter().map(|(hash, _)| hash));
                    hashes.retain(|hash| !done.contains(hash));
                    job.send_within(DRAW_WITHIN, SummaryMessage::Read(read));
                }
            }
            if let Some(fault) = fault {
                job.send(SummaryMessage::Read(hashes.into_iter().map(|hash| (hash, fault.clone())).collect()));
            }
        }
    }
    Ok(())
}
