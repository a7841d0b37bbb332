//! Approved tasks and their events, as triples in the public document `tasks`.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    sync::Arc,
};

use muster_base::{Error, Remedy, Result, clock, random::fresh_uuid};
use muster_knowledge::{
    Records,
    rdf::{
        triple,
        vocab::{self, aiics},
    },
};
use muster_proto::{
    AgentId, Tag,
    history::Triple,
    members::Role,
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
    entitled::{self, Deed},
    known::{Entry, KnownTask},
    written::{self, Written, approved_task},
};

pub(crate) const TASKS: &str = "urn:muster:task:";
const EVENTS: &str = "urn:muster:event:";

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
    records: Arc<Records>,
    /// What each revision says, if it counts for anything.
    written: HashMap<Tag, Vec<Arc<Written>>>,
    tasks: Arc<Vec<Arc<KnownTask>>>,
}

/// The tasks whose approval an operator has deleted.
fn deleted(Records { roll, tasks, .. }: &Records) -> BTreeSet<TaskId> {
    let by_operator = |edit: &_| roll.rights(edit).is_some_and(|it| it.role == Role::Operator && !it.is_revoked);
    let removals = tasks.edits().filter(|edit| !edit.delta().removed().is_empty() && by_operator(edit));
    let mut deleted = BTreeSet::from_iter(removals.flat_map(|edit| edit.delta().removed()).filter_map(approved_task));
    if !deleted.is_empty() {
        let left = tasks.content(|edit, triple, _| approved_task(triple).is_some() && by_operator(edit));
        deleted = &deleted - &left.iter().filter_map(approved_task).collect();
    }
    deleted
}

impl Cache {
    fn read(&mut self, records: Arc<Records>) {
        let (mut before, mut by_task) = (std::mem::take(&mut self.written), BTreeMap::<TaskId, Vec<Deed>>::new());
        for (edit, rights) in records.tasks.edits().filter_map(|edit| Some((edit, records.roll.rights(edit)?))) {
            let said = before.remove(&edit.hash().tag()).unwrap_or_else(|| written::read(edit));
            said.iter().for_each(|written| by_task.entry(written.task).or_default().push((written.clone(), rights)));
            self.written.insert(edit.hash().tag(), said);
        }
        deleted(&records).iter().for_each(|task| drop(by_task.remove(task)));
        let old: HashMap<_, _> = self.tasks.iter().map(|known| (known.task.id, known)).collect();
        let is_same = |a: &[Deed], b: &[Deed]| {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| Arc::ptr_eq(&a.0, &b.0) && a.1 == b.1)
        };
        let read = |(id, deeds): (TaskId, Vec<Deed>)| match old.get(&id).filter(|old| is_same(&old.deeds, &deeds)) {
            Some(old) => Some(Arc::clone(old)),
            None => entitled::known_task(id, deeds).map(Arc::new),
        };
        let mut tasks = Vec::from_iter(by_task.into_iter().filter_map(read));
        tasks.sort_by(|a, b| a.created_at.cmp(&b.created_at));
        (self.records, self.tasks) = (records, Arc::new(tasks));
    }

    pub(crate) fn unended(&self) -> Vec<TaskId> {
        self.tasks.iter().filter(|known| !known.has_ended).map(|known| known.task.id).collect()
    }

    /// `None` if there is no such node, or nobody runs it.
    pub(crate) fn executor(&self, task: TaskId, node: NodeId) -> Option<AgentId> {
        self.tasks.iter().rfind(|known| known.task.id == task)?.task.nodes.get(node)?.executor
    }
}

impl Mission {
    /// Oldest first.
    pub(crate) fn known_tasks(&self) -> Arc<Vec<Arc<KnownTask>>> {
        let mut cache = self.cache.lock();
        let records = self.knowledge.records();
        if !Arc::ptr_eq(&cache.records, &records) {
            cache.read(records);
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
        let delta = triples.into_iter().map(|triple| (triple, true)).collect();
        self.knowledge.write_in_ledger(vocab::tasks_document(), delta).await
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
