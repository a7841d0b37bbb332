//! Reading what one revision of the document `tasks` says.

use std::sync::Arc;

use muster_knowledge::rdf::{
    Properties, parts,
    vocab::{self, aiics},
};
use muster_proto::{
    AgentId,
    history::{Revision, Triple},
    task::{Event, NodeId, Order, Outcome, TaskId},
};
use uuid::Uuid;

use crate::{approved::Approved, document::TASKS, known::Entry};

pub(crate) struct Approval {
    pub(crate) approved: Arc<Approved>,
    /// What it says of itself. The revision's author is what counts.
    pub(crate) created_by: Option<AgentId>,
    pub(crate) created_at: Option<String>,
}

pub(crate) enum Said {
    Approval(Approval),
    /// With its IRI.
    Entry(String, Entry),
}

pub(crate) struct Written {
    pub(crate) task: TaskId,
    pub(crate) author: AgentId,
    pub(crate) said: Said,
}

pub(crate) fn task_id(iri: &str) -> Option<TaskId> {
    Some(Uuid::parse_str(iri.strip_prefix(TASKS)?).ok()?.as_u128())
}

/// The task that this triple is the approval of.
pub(crate) fn approved_task(triple: &Triple) -> Option<TaskId> {
    let (subject, predicate, _) = parts(triple)?;
    task_id(subject).filter(|_| predicate == aiics("approved").as_str())
}

fn approval(iri: &str, said: &Properties<'_>) -> Option<Approval> {
    let approved = Approved::decode(&said.value::<String>("approved")?);
    Some(Approval {
        approved: approved.inspect_err(|error| tracing::debug!("leaving {iri} out: {error}")).ok()?.into(),
        created_by: said.links("created_by").find_map(|agent| vocab::agent_id(&agent)),
        created_at: said.value("created_at"),
    })
}

pub(crate) fn entry(said: &Properties<'_>) -> Option<(TaskId, Entry)> {
    let task = task_id(said.links("task").next()?.as_str())?;
    let of_node = || said.value::<NodeId>("node").zip(said.value::<u32>("attempt"));
    let ordered = |order| Some(Event::Ordered { number: said.value("number")?, order });
    let ended = |outcome| of_node().map(|(node, attempt)| Event::Ended { node, attempt, outcome });
    let event = match said.value::<String>("event")?.as_str() {
        "landed" => return Some((task, Entry::Landed(said.value("sortie")?))),
        "replanned" => return Some((task, Entry::Replanned(said.value("plan")?))),
        "go" => ordered(Order::Go),
        "pause" => ordered(Order::Pause),
        "abort" => ordered(Order::Abort),
        "retried" => of_node().map(|(node, attempt)| Event::Retried { node, attempt }),
        "started" => of_node().map(|(node, attempt)| Event::Started { node, attempt }),
        "succeeded" => ended(Outcome::Succeeded(said.value("answer").unwrap_or(true))),
        "failed" => ended(Outcome::Failed(said.value("reason").unwrap_or_default())),
        "aborted" => ended(Outcome::Aborted),
        "replaced" => ended(Outcome::Replaced),
        _ => None,
    };
    let made = said.links("made").map(|dataset| vocab::dataset_id(&dataset).to_owned());
    Some((task, Entry::Event(event?, made.collect())))
}

/// An approval or an event is read from the one revision that inserts it. Nothing that is added to it or taken from it
/// later changes it.
pub(crate) fn read(revision: &Revision) -> Vec<Arc<Written>> {
    let author = revision.author().id();
    let read = |(iri, properties): (&str, Properties<'_>)| {
        let (task, said) = match task_id(iri) {
            Some(task) => (task, Said::Approval(approval(iri, &properties)?)),
            None => entry(&properties).map(|(task, entry)| (task, Said::Entry(iri.into(), entry)))?,
        };
        Some(Arc::new(Written { task, author, said }))
    };
    Properties::of(revision.delta().inserted()).into_iter().filter_map(read).collect()
}
