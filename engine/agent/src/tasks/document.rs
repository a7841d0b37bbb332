//! Approved tasks and their events, as triples in the public document `tasks`.

use std::{
    collections::{BTreeMap, HashMap},
    str::FromStr,
    sync::Arc,
};

use muster_proto::{
    AgentId,
    history::Triple,
    task::{self as protocol, Event, Node, NodeId, Order, Outcome, Record, Shape, TaskId},
};
use oxigraph::model::{
    Literal, NamedNode, Term,
    vocab::{rdf, rdfs, xsd},
};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{
    Task,
    course::Course,
    tree::{Action, Constraints},
};
use crate::{
    Agent, Error, Result, clock,
    random::fresh_uuid,
    rdf::{
        Index, triple,
        vocab::{self, aiics},
    },
};

const TASKS: &str = "urn:muster:task:";
const EVENTS: &str = "urn:muster:event:";
/// Approved tasks are stored for good, so a change to their JSON needs a new version.
const VERSION: u32 = 1;
/// The resource that every flight holds.
const VEHICLE: &str = "vehicle";

/// The agent that a node was given to, and what it bid.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Assignment {
    /// An id. It is empty for a `send` whose data will come from several agents.
    pub(super) agent: String,
    pub(super) secs: Option<f64>,
    /// What would be left afterwards.
    pub(super) battery: Option<f64>,
    pub(super) course: Option<Course>,
    /// Why the others that were asked would not.
    pub(super) declined: Vec<String>,
}

impl Assignment {
    pub(super) fn to(agent: AgentId) -> Self {
        Self { agent: agent.to_string(), ..Self::default() }
    }
}

#[derive(Serialize, Deserialize)]
struct Stored<T, A> {
    version: u32,
    tree: T,
    /// By node UUID.
    assignments: A,
}

/// One node of an approved tree, without its children, and with the constraints that it inherits.
#[derive(Clone, Debug)]
pub(super) struct Step {
    pub(super) task: Task,
    pub(super) depth: usize,
    pub(super) assignment: Option<Assignment>,
}

#[derive(Clone, Debug)]
pub(super) struct Approved {
    text: String,
    /// These two are numbered alike.
    pub(super) steps: Vec<Step>,
    pub(super) nodes: Vec<Node>,
}

impl Approved {
    pub(super) fn encode(tree: &Task, assignments: &BTreeMap<String, Assignment>) -> String {
        serde_json::json!(Stored { version: VERSION, tree, assignments }).to_string()
    }

    pub(super) fn decode(text: &str) -> Result<Self, String> {
        let stored: Stored<Task, BTreeMap<String, Assignment>> =
            serde_json::from_str(text).map_err(|error| error.to_string())?;
        if stored.version != VERSION {
            return Err("a newer version of Muster made it".into());
        }
        stored.tree.check()?;
        let mut approved = Self { text: text.to_owned(), steps: Vec::new(), nodes: Vec::new() };
        approved.add(&stored.tree, 0, &Constraints::default(), &stored.assignments);
        Ok(approved)
    }

    fn add(
        &mut self,
        task: &Task,
        depth: usize,
        inherited: &Constraints,
        assignments: &BTreeMap<String, Assignment>,
    ) -> NodeId {
        let (id, limits) = (self.nodes.len(), inherited.and(&task.common.constraints));
        let assignment = assignments.get(&task.common.uuid).cloned();
        self.nodes.push(Node {
            executor: assignment.as_ref().and_then(|assignment| assignment.agent.parse().ok()),
            continues: task.common.continue_on_failure,
            resumable: !task.action.flies(),
            not_before_ms: limits.not_before.map(|time| time.0),
            deadline_ms: limits.deadline.map(|time| time.0),
            resources: limits.resources.iter().cloned().chain(task.action.flies().then(|| VEHICLE.into())).collect(),
            ..Node::new(match task.action {
                Action::Seq {} => Shape::Sequence,
                Action::Conc {} => Shape::Concurrent,
                Action::TestIf { .. } => Shape::Test,
                _ => Shape::Action,
            })
        });
        let mut own = Task { action: task.action.clone(), common: task.common.clone(), children: Vec::new() };
        own.common.constraints = limits.clone();
        self.steps.push(Step { task: own, depth, assignment });
        let children =
            Vec::from_iter(task.children.iter().map(|child| self.add(child, depth + 1, &limits, assignments)));
        for (child, &number) in
            task.children.iter().zip(&children).filter(|(child, _)| matches!(child.action, Action::Send(_)))
        {
            self.nodes[number].shape =
                Shape::Mirror(child.receivers(&task.children).map(|place| children[place]).collect());
        }
        self.nodes[id].children = children;
        id
    }

    pub(super) fn assignment(&self, node: NodeId) -> Option<&Assignment> {
        self.steps[node].assignment.as_ref()
    }
}

/// A task as the document has it now.
pub(super) struct Known {
    pub(super) approved: Arc<Approved>,
    pub(super) task: protocol::Task,
    pub(super) created_by: Option<AgentId>,
    pub(super) created_at: Option<String>,
    /// The ids of the datasets that each node has made.
    pub(super) made: BTreeMap<NodeId, Vec<String>>,
    events: Vec<NamedNode>,
}

impl Known {
    pub(super) fn id(&self) -> String {
        Uuid::from_u128(self.task.id).to_string()
    }

    /// The ids of the datasets that a `send` or a `receive` moves.
    pub(super) fn datasets(&self, node: NodeId) -> Vec<String> {
        let steps = &self.approved.steps;
        let Some(source) = steps[node].task.action.source() else { return Vec::new() };
        let maker = steps.iter().position(|step| Some(&step.task.common.uuid) == source.result_of.as_ref());
        let made = maker.into_iter().flat_map(|maker| self.task.subtree(maker)).filter_map(|node| self.made.get(&node));
        source.dataset.iter().chain(made.flatten()).cloned().collect()
    }

    fn read(index: &Index, iri: &NamedNode, old: Option<&Arc<Self>>) -> Option<Arc<Self>> {
        let events = index.subjects(&aiics("task"), iri);
        if let Some(old) = old.filter(|old| old.events == events) {
            return Some(old.clone());
        }
        let decoded = || {
            let approved = Approved::decode(&index.text(iri.as_ref(), &aiics("approved"))?);
            approved.inspect_err(|error| tracing::debug!("leaving {iri} out: {error}")).ok().map(Arc::new)
        };
        let approved = old.map(|old| old.approved.clone()).or_else(decoded)?;
        let (mut record, mut made) = (Record::default(), BTreeMap::<_, Vec<_>>::new());
        for (iri, event) in events.iter().filter_map(|iri| Some((iri, read_event(index, iri)?))) {
            if let Event::Ended { node, .. } = event {
                let datasets = index.links(iri.as_ref(), &aiics("made"));
                made.entry(node)
                    .or_default()
                    .extend(datasets.iter().map(|dataset| vocab::dataset_id(dataset).to_owned()));
            }
            record.add(event);
        }
        let id = Uuid::parse_str(iri.as_str().strip_prefix(TASKS)?).ok()?.as_u128();
        Some(Arc::new(Self {
            task: protocol::Task { id, nodes: approved.nodes.clone(), record },
            created_by: index.links(iri.as_ref(), &aiics("created_by")).iter().find_map(vocab::agent_id),
            created_at: index.value(iri, "created_at"),
            approved,
            made,
            events,
        }))
    }
}

fn task_iri(task: TaskId) -> NamedNode {
    NamedNode::new_unchecked(format!("{TASKS}{}", Uuid::from_u128(task)))
}

fn now() -> Term {
    Literal::new_typed_literal(clock::rfc3339(clock::now().unix_ms).unwrap_or_default(), xsd::DATE_TIME).into()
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
            let word = if order == Order::Go {
                "go"
            } else if order == Order::Pause {
                "pause"
            } else {
                "abort"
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
pub(super) struct Cache {
    version: u64,
    tasks: Arc<Vec<Arc<Known>>>,
}

impl Agent {
    /// Oldest first.
    pub(super) fn known_tasks(&self) -> Arc<Vec<Arc<Known>>> {
        let mut cache = self.0.tasks.cache.lock();
        let index = self.0.sync.index();
        let version = index.version(&vocab::tasks_document());
        if cache.version != version {
            let old: HashMap<_, _> = cache.tasks.iter().map(|known| (task_iri(known.task.id), known)).collect();
            let iris = index.subjects(rdf::TYPE, &aiics("Task"));
            let mut tasks: Vec<_> =
                iris.iter().filter_map(|iri| Known::read(&index, iri, old.get(iri).copied())).collect();
            tasks.sort_by(|a, b| a.created_at.cmp(&b.created_at));
            *cache = Cache { version, tasks: Arc::new(tasks) };
        }
        cache.tasks.clone()
    }

    pub(super) fn known_task(&self, id: &str) -> Result<Arc<Known>> {
        let tasks = self.known_tasks();
        match Vec::from_iter(tasks.iter().filter(|known| !id.is_empty() && known.id().starts_with(id))).as_slice() {
            [known] => Ok(Arc::clone(known)),
            [] => Err(Error::refused(format_args!("there is no task {id}; `muster task list` shows what there is"))),
            _ => Err(Error::refused(format_args!("the ids of several tasks start with {id}; give more of it"))),
        }
    }

    async fn add_to_tasks(&self, triples: impl IntoIterator<Item = Triple>) -> Result<()> {
        self.edit(vocab::tasks_document(), triples.into_iter().map(|triple| (triple, true)).collect()).await.map(drop)
    }

    pub(super) async fn record_task(&self, approved: &Approved) -> Result<String> {
        let id = fresh_uuid();
        let iri = NamedNode::new_unchecked(format!("{TASKS}{id}"));
        let triples = [
            triple(&iri, rdf::TYPE, &aiics("Task")),
            triple(&iri, rdfs::LABEL, &Literal::from(approved.steps[0].task.label())),
            triple(&iri, &aiics("created_by"), &vocab::agent(self.0.id)),
            triple(&iri, &aiics("created_at"), &now()),
            triple(&iri, &aiics("approved"), &Literal::from(approved.text.as_str())),
        ];
        self.add_to_tasks(triples).await.map(|()| id)
    }

    /// Adds events as one revision. `made` holds the ids of the datasets that came of them.
    pub(super) async fn record_events(&self, task: TaskId, events: &[Event], made: &[String]) -> Result<()> {
        let mut triples = Vec::new();
        for event in events {
            let iri = NamedNode::new_unchecked(format!("{EVENTS}{}", fresh_uuid()));
            let own = event_properties(event).into_iter().map(|(property, value)| (property, Term::from(value)));
            let made = made.iter().filter_map(|id| Some(("made", vocab::dataset(id)?.into())));
            let common = [
                ("task", task_iri(task).into()),
                ("created_by", vocab::agent(self.0.id).into()),
                ("created_at", now()),
            ];
            triples
                .extend(own.chain(made).chain(common).map(|(property, value)| triple(&iri, &aiics(property), &value)));
        }
        self.add_to_tasks(triples).await
    }
}
