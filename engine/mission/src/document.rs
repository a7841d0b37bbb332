//! Approved tasks and their events, as triples in the public document `tasks`.

use std::{collections::HashMap, str::FromStr, sync::Arc};

use muster_base::{Error, Remedy, Result, clock, random::fresh_uuid};
use muster_knowledge::rdf::{
    Index, triple,
    vocab::{self, aiics},
};
use muster_proto::{
    AgentId,
    history::Triple,
    task::{Event, NodeId, Order, Outcome, TaskId},
};
use oxrdf::{
    Literal, NamedNode, Term,
    vocab::{rdf, rdfs, xsd},
};
use uuid::Uuid;

use crate::{
    Mission,
    approved::Approved,
    known::{Entry, KnownTask},
};

const TASKS: &str = "urn:muster:task:";
const EVENTS: &str = "urn:muster:event:";

/// Reads a task, or gives `old` back if it has no new events.
fn read_task(index: &Index, iri: &NamedNode, old: Option<&Arc<KnownTask>>) -> Option<Arc<KnownTask>> {
    let events = index.subjects(&aiics("task"), iri);
    if let Some(old) = old.filter(|old| old.events == events) {
        return Some(old.clone());
    }
    let decoded = || {
        let approved = Approved::decode(&index.text(iri.as_ref(), &aiics("approved"))?);
        approved.inspect_err(|error| tracing::debug!("leaving {iri} out: {error}")).ok().map(Arc::new)
    };
    let approved = old.map(|old| old.first_approved.clone()).or_else(decoded)?;
    let id = Uuid::parse_str(iri.as_str().strip_prefix(TASKS)?).ok()?.as_u128();
    let entries = Vec::from_iter(events.iter().filter_map(|iri| read_entry(index, iri)));
    Some(Arc::new(KnownTask {
        created_by: index.links(iri.as_ref(), &aiics("created_by")).iter().find_map(vocab::agent_id),
        created_at: index.value(iri, "created_at"),
        events,
        ..KnownTask::new(id, approved, &entries)
    }))
}

/// As the API and people know it.
pub(crate) fn id_text(task: TaskId) -> String {
    Uuid::from_u128(task).to_string()
}

pub(crate) fn fresh_task_id() -> TaskId {
    Uuid::parse_str(&fresh_uuid()).unwrap_or_default().as_u128()
}

fn task_iri(task: TaskId) -> NamedNode {
    NamedNode::new_unchecked(format!("{TASKS}{}", Uuid::from_u128(task)))
}

fn now() -> Term {
    Literal::new_typed_literal(clock::rfc3339(clock::now().unix_ms).unwrap_or_default(), xsd::DATE_TIME).into()
}

fn read_entry(index: &Index, iri: &NamedNode) -> Option<Entry> {
    Some(match index.value::<String>(iri, "event")?.as_str() {
        "landed" => Entry::Landed(index.value(iri, "sortie")?),
        "replanned" => Entry::Replanned(index.value(iri, "plan")?),
        _ => {
            let made = index.links(iri.as_ref(), &aiics("made"));
            Entry::Event(
                read_event(index, iri)?,
                made.iter().map(|dataset| vocab::dataset_id(dataset).to_owned()).collect(),
            )
        }
    })
}

fn read_event(index: &Index, iri: &NamedNode) -> Option<Event> {
    fn of<T: FromStr>(index: &Index, iri: &NamedNode) -> Option<(NodeId, T)> {
        index.value(iri, "node").zip(index.value(iri, "attempt"))
    }
    let ordered = |order| Some(Event::Ordered { number: index.value(iri, "number")?, order });
    let ended = |outcome| of(index, iri).map(|(node, attempt)| Event::Ended { node, attempt, outcome });
    match index.value::<String>(iri, "event")?.as_str() {
        "go" => ordered(Order::Go),
        "pause" => ordered(Order::Pause),
        "abort" => ordered(Order::Abort),
        "retried" => of(index, iri).map(|(node, attempt)| Event::Retried { node, attempt }),
        "started" => of(index, iri).map(|(node, attempt)| Event::Started { node, attempt }),
        "succeeded" => ended(Outcome::Succeeded(index.value(iri, "answer").unwrap_or(true))),
        "failed" => ended(Outcome::Failed(index.value(iri, "reason").unwrap_or_default())),
        "aborted" => ended(Outcome::Aborted),
        "replaced" => ended(Outcome::Replaced),
        _ => None,
    }
}

fn event_properties(event: &Event) -> Vec<(&'static str, Literal)> {
    let of = |node: NodeId, attempt: u32| vec![("node", (node as u64).into()), ("attempt", attempt.into())];
    let (word, mut properties, detail) = match *event {
        Event::Ordered { number, order } => {
            let word = match order {
                Order::Go => "go",
                Order::Pause => "pause",
                Order::Abort => "abort",
            };
            (word, vec![("number", number.into())], None)
        }
        Event::Retried { node, attempt } => ("retried", of(node, attempt), None),
        Event::Started { node, attempt } => ("started", of(node, attempt), None),
        Event::Ended { node, attempt, ref outcome } => match outcome {
            Outcome::Succeeded(answer) => ("succeeded", of(node, attempt), Some(("answer", (*answer).into()))),
            Outcome::Failed(why) => ("failed", of(node, attempt), Some(("reason", why.as_str().into()))),
            Outcome::Aborted => ("aborted", of(node, attempt), None),
            Outcome::Replaced => ("replaced", of(node, attempt), None),
        },
    };
    properties.extend(detail.into_iter().chain([("event", word.into())]));
    properties
}

#[derive(Default)]
pub(crate) struct Cache {
    version: u64,
    tasks: Arc<Vec<Arc<KnownTask>>>,
}

impl Cache {
    pub(crate) fn unended(&self) -> Vec<TaskId> {
        self.tasks.iter().filter(|known| !known.has_ended).map(|known| known.task.id).collect()
    }

    pub(crate) fn has(&self, task: TaskId) -> bool {
        self.tasks.iter().rev().any(|known| known.task.id == task)
    }
}

impl Mission {
    /// Oldest first.
    pub(crate) fn known_tasks(&self) -> Arc<Vec<Arc<KnownTask>>> {
        let mut cache = self.cache.lock();
        let index = self.knowledge.index();
        let version = index.version(&vocab::tasks_document());
        if cache.version != version {
            let old: HashMap<_, _> = cache.tasks.iter().map(|known| (task_iri(known.task.id), known)).collect();
            let iris = index.subjects(rdf::TYPE, &aiics("Task"));
            let mut tasks: Vec<_> =
                iris.iter().filter_map(|iri| read_task(&index, iri, old.get(iri).copied())).collect();
            tasks.sort_by(|a, b| a.created_at.cmp(&b.created_at));
            *cache = Cache { version, tasks: Arc::new(tasks) };
        }
        cache.tasks.clone()
    }

    pub(crate) fn known_task(&self, id: &str) -> Result<Arc<KnownTask>> {
        let tasks = self.known_tasks();
        match Vec::from_iter(tasks.iter().filter(|known| !id.is_empty() && known.id().starts_with(id))).as_slice() {
            [known] => Ok(Arc::clone(known)),
            [] => Err(Error::refused(format_args!("there is no task {id}")).with(Remedy::ListTasks)),
            _ => Err(Error::refused(format_args!("the ids of several tasks start with {id}; give more of it"))),
        }
    }

    async fn add_to_tasks(&self, triples: impl IntoIterator<Item = Triple>) -> Result<()> {
        self.knowledge
            .edit(vocab::tasks_document(), triples.into_iter().map(|triple| (triple, true)).collect())
            .await
            .map(drop)
    }

    pub(crate) async fn record_task(&self, id: TaskId, approved: &Approved) -> Result<String> {
        let iri = task_iri(id);
        let triples = [
            triple(&iri, rdf::TYPE, &aiics("Task")),
            triple(&iri, rdfs::LABEL, &Literal::from(approved.steps[0].task.label())),
            triple(&iri, &aiics("created_by"), &vocab::agent(self.knowledge.id())),
            triple(&iri, &aiics("created_at"), &now()),
            triple(&iri, &aiics("approved"), &Literal::from(approved.text.as_str())),
        ];
        self.add_to_tasks(triples).await.map(|()| id_text(id))
    }

    /// Adds entries as one revision.
    pub(crate) async fn record(&self, task: TaskId, entries: &[Entry]) -> Result<()> {
        let mut triples = Vec::new();
        for entry in entries {
            let iri = NamedNode::new_unchecked(format!("{EVENTS}{}", fresh_uuid()));
            let (own, made) = match entry {
                Entry::Event(event, made) => (event_properties(event), made.as_slice()),
                Entry::Landed(sortie) => {
                    (vec![("event", "landed".into()), ("sortie", sortie.as_str().into())], &[][..])
                }
                Entry::Replanned(plan) => {
                    (vec![("event", "replanned".into()), ("plan", plan.as_str().into())], &[][..])
                }
            };
            let own = own.into_iter().map(|(property, value)| (property, Term::from(value)));
            let made = made.iter().filter_map(|id| Some(("made", vocab::dataset(id)?.into())));
            let all = own.chain(made).chain([("task", task_iri(task).into())]).chain(self.stamp());
            triples.extend(all.map(|(property, value)| triple(&iri, &aiics(property), &value)));
        }
        self.add_to_tasks(triples).await
    }

    /// Only for the record: a recall takes effect by a direct message.
    pub(crate) async fn record_recall(&self, agents: &[AgentId]) -> Result<()> {
        let iri = NamedNode::new_unchecked(format!("{EVENTS}{}", fresh_uuid()));
        let agents = agents.iter().map(|agent| ("recalled", vocab::agent(*agent).into()));
        let all = agents.chain([("event", Literal::from("recall").into())]).chain(self.stamp());
        self.add_to_tasks(Vec::from_iter(all.map(|(property, value)| triple(&iri, &aiics(property), &value)))).await
    }

    fn stamp(&self) -> [(&'static str, Term); 2] {
        [("created_by", vocab::agent(self.knowledge.id()).into()), ("created_at", now())]
    }
}
