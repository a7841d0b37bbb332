//! Reading what one revision of the document `tasks` says.

use std::{collections::BTreeMap, str::FromStr, sync::Arc};

use muster_knowledge::rdf::vocab::{self, aiics};
use muster_proto::{
    AgentId,
    history::{Revision, Triple},
    task::{Event, NodeId, Order, Outcome, TaskId},
};
use oxrdf::{NamedNode, Term};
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

/// One subject's predicates and objects, in N-Triples.
struct Properties<'a>(Vec<(&'a str, &'a str)>);

fn parts(triple: &Triple) -> Option<(&str, (&str, &str))> {
    let (subject, rest) = triple.as_str().split_once(' ')?;
    Some((subject.strip_prefix('<')?.strip_suffix('>')?, rest.split_once(' ')?))
}

fn task_id(iri: &str) -> Option<TaskId> {
    Some(Uuid::parse_str(iri.strip_prefix(TASKS)?).ok()?.as_u128())
}

/// The task that this triple is the approval of.
pub(crate) fn approved_task(triple: &Triple) -> Option<TaskId> {
    let (subject, (predicate, _)) = parts(triple)?;
    let is_approval = predicate.trim_matches(['<', '>']) == aiics("approved").as_str();
    task_id(subject).filter(|_| is_approval)
}

impl Properties<'_> {
    fn terms(&self, property: &str) -> impl Iterator<Item = Term> {
        let predicate = aiics(property).to_string();
        self.0.iter().filter(move |(own, _)| *own == predicate).filter_map(|(_, object)| object.parse().ok())
    }

    fn links(&self, property: &str) -> impl Iterator<Item = NamedNode> {
        self.terms(property).filter_map(|term| term.try_into().ok())
    }

    fn value<T: FromStr>(&self, property: &str) -> Option<T> {
        self.terms(property).find_map(|term| oxrdf::Literal::try_from(term).ok())?.value().parse().ok()
    }

    fn approval(&self, iri: &str) -> Option<Approval> {
        let approved = Approved::decode(&self.value::<String>("approved")?);
        Some(Approval {
            approved: approved.inspect_err(|error| tracing::debug!("leaving {iri} out: {error}")).ok()?.into(),
            created_by: self.links("created_by").find_map(|agent| vocab::agent_id(&agent)),
            created_at: self.value("created_at"),
        })
    }

    fn entry(&self) -> Option<Entry> {
        let of_node = || self.value::<NodeId>("node").zip(self.value::<u32>("attempt"));
        let ordered = |order| Some(Event::Ordered { number: self.value("number")?, order });
        let ended = |outcome| of_node().map(|(node, attempt)| Event::Ended { node, attempt, outcome });
        let event = match self.value::<String>("event")?.as_str() {
            "landed" => return self.value("sortie").map(Entry::Landed),
            "replanned" => return self.value("plan").map(Entry::Replanned),
            "go" => ordered(Order::Go),
            "pause" => ordered(Order::Pause),
            "abort" => ordered(Order::Abort),
            "retried" => of_node().map(|(node, attempt)| Event::Retried { node, attempt }),
            "started" => of_node().map(|(node, attempt)| Event::Started { node, attempt }),
            "succeeded" => ended(Outcome::Succeeded(self.value("answer").unwrap_or(true))),
            "failed" => ended(Outcome::Failed(self.value("reason").unwrap_or_default())),
            "aborted" => ended(Outcome::Aborted),
            "replaced" => ended(Outcome::Replaced),
            _ => None,
        };
        Some(Entry::Event(event?, self.links("made").map(|dataset| vocab::dataset_id(&dataset).to_owned()).collect()))
    }
}

/// An approval or an event is read from the one revision that inserts it. Nothing that is added to it or taken from it
/// later changes it.
pub(crate) fn read(revision: &Revision) -> Vec<Arc<Written>> {
    let (author, mut subjects) = (revision.author().id(), BTreeMap::<_, Properties<'_>>::new());
    for (subject, property) in revision.delta().inserted().iter().filter_map(parts) {
        subjects.entry(subject).or_insert(Properties(Vec::new())).0.push(property);
    }
    let read = |(iri, properties): (&str, Properties<'_>)| {
        let (task, said) = match task_id(iri) {
            Some(task) => (task, Said::Approval(properties.approval(iri)?)),
            None => (task_id(properties.links("task").next()?.as_str())?, Said::Entry(iri.into(), properties.entry()?)),
        };
        Some(Arc::new(Written { task, author, said }))
    };
    subjects.into_iter().filter_map(read).collect()
}
