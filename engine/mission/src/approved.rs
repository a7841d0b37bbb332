//! A tree with an agent for each node, as it is approved and stored.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use muster_proto::{
    AgentId,
    flight::Ticket,
    task::{Node, NodeId, Shape},
};
use muster_spatial::flight::{Chart, SIDEWAYS_M};
use serde::{Deserialize, Serialize};

use crate::{
    Task,
    actions::Action,
    flight::{Course, FlightReview},
    tree::Constraints,
};

/// Approved tasks are stored for good, so a change to their JSON needs a new version.
const VERSION: u32 = 1;
/// The resource that every flight holds.
const VEHICLE: &str = "vehicle";

/// The agent that a node was given to, and what it bid.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Assignment {
    /// An id. It is empty for a `send` whose data will come from several agents.
    pub(crate) agent: String,
    pub(crate) secs: Option<f64>,
    /// What would be left afterwards.
    pub(crate) battery: Option<f64>,
    pub(crate) course: Option<Course>,
    /// Why the others that were asked would not.
    pub(crate) declined: Vec<String>,
    /// For a flight, unless it is from before there were sorties.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) sortie: Option<Sortie>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) review: Option<FlightReview>,
    /// Whether a retry may give it to another drone without being told to.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) can_move: bool,
    /// That of the plan which it is part of.
    #[serde(skip)]
    pub(crate) chart: Option<Arc<Chart>>,
}

/// One drone's flights from a take-off to a landing. They have their airspace until the drone says that it has landed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Sortie {
    pub(crate) id: String,
    /// From the drone's bid.
    pub(crate) ticket: Ticket,
    /// The ids of the sorties that must have landed before it takes off.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) after: Vec<String>,
}

/// The flights of a task as a retry has planned them anew.
#[derive(Serialize, Deserialize)]
pub(crate) struct Replan {
    pub(crate) flights: Vec<Replanned>,
    pub(crate) chart: Option<Arc<Chart>>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Replanned {
    pub(crate) node: NodeId,
    pub(crate) attempt: u32,
    pub(crate) assignment: Assignment,
}

impl Assignment {
    pub(crate) fn to(agent: AgentId) -> Self {
        Self { agent: agent.to_string(), ..Self::default() }
    }
}

#[derive(Serialize, Deserialize)]
struct Stored<T, A> {
    version: u32,
    tree: T,
    /// By node UUID.
    assignments: A,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    chart: Option<Arc<Chart>>,
}

/// One node of an approved tree, without its children, and with the constraints that it inherits.
#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub(crate) task: Task,
    pub(crate) depth: usize,
    pub(crate) assignment: Option<Assignment>,
}

#[derive(Clone, Debug)]
pub(crate) struct Approved {
    pub(crate) text: String,
    /// These two are numbered alike.
    pub(crate) steps: Vec<Step>,
    pub(crate) nodes: Vec<Node>,
}

impl Approved {
    pub(crate) fn encode(tree: &Task, assignments: &BTreeMap<String, Assignment>, chart: Option<Arc<Chart>>) -> String {
        serde_json::json!(Stored { version: VERSION, tree, assignments, chart }).to_string()
    }

    pub(crate) fn decode(text: &str) -> Result<Self, String> {
        let mut stored: Stored<Task, BTreeMap<String, Assignment>> =
            serde_json::from_str(text).map_err(|error| error.to_string())?;
        if stored.version != VERSION {
            return Err("a newer version of Muster made it".into());
        }
        stored.tree.check()?;
        for assignment in stored.assignments.values_mut() {
            assignment.chart.clone_from(&stored.chart);
        }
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
            ..Node::new(task.action.shape())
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

    /// The same task, with each sortie waiting for those of `others` that come near it. It is for sorties that were approved
    /// after this was planned.
    pub(crate) fn waiting_for<'a>(&self, others: impl IntoIterator<Item = &'a Assignment>) -> Result<Self, String> {
        let mut stored: Stored<Task, BTreeMap<String, Assignment>> =
            serde_json::from_str(&self.text).map_err(|error| error.to_string())?;
        let reach = |flight: &Assignment| Some(flight.course.as_ref()?.bounds()?.widened(SIDEWAYS_M));
        let mut waits = BTreeSet::new();
        for other in others {
            let is_near = |own: &&Assignment| {
                own.agent != other.agent && reach(own).zip(reach(other)).is_some_and(|(a, b)| a.meets(&b))
            };
            let near = stored.assignments.values().filter(is_near);
            waits.extend(
                near.filter_map(|own| Some((own.sortie.as_ref()?.id.clone(), other.sortie.as_ref()?.id.clone()))),
            );
        }
        for sortie in stored.assignments.values_mut().filter_map(|flight| flight.sortie.as_mut()) {
            sortie.after.extend(waits.iter().filter(|(own, _)| *own == sortie.id).map(|(_, other)| other.clone()));
        }
        Self::decode(&serde_json::json!(stored).to_string())
    }

    /// Gives a flight to the agent that a retry has found. Returns the assignment that it had.
    pub(crate) fn reassign(&mut self, node: NodeId, assignment: Assignment) -> Option<Assignment> {
        let (uuid, agent) = (self.steps[node].task.common.uuid.clone(), assignment.agent.parse().ok());
        for (step, other) in self.steps.iter().zip(&mut self.nodes) {
            let sends_result =
                matches!(&step.task.action, Action::Send(send) if send.0.result_of.as_ref() == Some(&uuid));
            if sends_result && step.task.common.execunit.is_none() {
                other.executor = agent;
            }
        }
        self.nodes[node].executor = agent;
        self.steps[node].assignment.replace(assignment)
    }

    pub(crate) fn assignment(&self, node: NodeId) -> Option<&Assignment> {
        self.steps[node].assignment.as_ref()
    }
}
