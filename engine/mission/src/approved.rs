//! A tree with an agent for each node, as it is approved and stored.

use std::collections::BTreeMap;

use muster_proto::{
    AgentId,
    task::{Node, NodeId, Shape},
};
use serde::{Deserialize, Serialize};

use crate::{Task, actions::Action, course::Course, tree::Constraints};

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
    pub(crate) fn encode(tree: &Task, assignments: &BTreeMap<String, Assignment>) -> String {
        serde_json::json!(Stored { version: VERSION, tree, assignments }).to_string()
    }

    pub(crate) fn decode(text: &str) -> Result<Self, String> {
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

    pub(crate) fn assignment(&self, node: NodeId) -> Option<&Assignment> {
        self.steps[node].assignment.as_ref()
    }
}
