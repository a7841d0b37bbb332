//! Reading and writing the team's markers and named regions.

use std::{collections::HashSet, sync::Arc};

use anyhow::Context;
use muster_agent::{Agent, Annotation, Ask, Term};
use tokio::sync::watch;

use super::{Backend, Bells, Event, Post};
use crate::station::{marks::KnownMark, model::Past};

/// Posts them when they have changed, or when the map is sent to another time.
pub(super) async fn follow(
    agent: Agent,
    bells: Arc<Bells>,
    mut past: watch::Receiver<Option<Past>>,
    post: Post,
) -> anyhow::Result<()> {
    loop {
        let then = past.borrow_and_update().clone();
        let read = read(&agent, then.as_ref()).await;
        post.send(read.unwrap_or_else(|error| Event::Failed(format!("The markers cannot be read: {error}"))));
        tokio::select! {
            moved = past.changed() => moved?,
            () = bells.marks_changed.notified() => {}
        }
    }
}

async fn read(agent: &Agent, past: Option<&Past>) -> anyhow::Result<Event> {
    let annotations = agent.annotations(past.map(|past| past.revision.as_str())).await?;
    let marks = tokio::task::block_in_place(|| annotations.into_iter().map(KnownMark::from).collect());
    let Some(past) = past.filter(|past| past.doc == "datasets") else { return Ok(Event::Marks(marks, None)) };
    let mut ask = Ask::default();
    ask.at = Some(past.revision.clone());
    let (_, rows) = agent.ask(&muster_agent::dataset_query(None, None), &ask).await?.answer.into_table();
    let iri = |term| if let Some(Term::NamedNode(iri)) = term { Some(iri.into_string()) } else { None };
    Ok(Event::Marks(marks, Some(HashSet::from_iter(rows.into_iter().flatten().filter_map(iri)))))
}

impl Backend {
    /// Or removes it, unless `keep`.
    pub(in crate::station) fn annotate(&mut self, annotation: Annotation, keep: bool) {
        let (agent, bells, earlier) = (self.agent().clone(), self.bells.clone(), self.last_mark.take());
        let (done, later) = tokio::sync::oneshot::channel::<()>();
        self.last_mark = Some(later);
        self.spawn(|_| async move {
            // Two quick changes to one marker must be stored in the order in which they were made.
            let _done = done;
            if let Some(earlier) = earlier {
                earlier.await.ok();
            }
            let stored =
                if keep { agent.annotate(&annotation).await } else { agent.remove_annotation(&annotation).await };
            bells.marks_changed.notify_one();
            stored.with_context(|| format!("“{}” is unchanged", annotation.name))
        });
    }

    pub(in crate::station) fn trace(&mut self, annotation: Annotation) {
        let agent = self.agent().clone();
        self.spawn(|post| async move {
            let revision = agent.revision_that_added(&annotation).await?.context("Its revision is not here yet")?;
            post.send(Event::Traced { doc: annotation.document().into(), revision });
            Ok(())
        });
    }

    pub(in crate::station) fn look_back(&self, past: Option<Past>) {
        self.past.send_replace(past);
    }
}
