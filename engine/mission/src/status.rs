//! Tasks as people see them: each node's agent and state, and the reason for that state.

use std::{
    cell::OnceCell,
    collections::{BTreeMap, HashSet},
    sync::Arc,
    time::Duration,
};

use muster_base::{Error, Result, clock};
use muster_data::Description;
use muster_knowledge::{Names, Sightings};
use muster_proto::{
    AgentId,
    flight::{Hold, Step},
    task::{NodeId, Order, Outcome, Shape, Standing, State, Wait},
};
use muster_spatial::{LonLat, Region, flight::Way};
use serde::{Deserialize, Serialize};

use crate::{
    FlightReview, Mission, Proposal, Reason,
    actions::Action,
    approved::Approved,
    known::KnownTask,
    progress::Progress,
    tree::{Sensor, Time},
};

const RESULT_PATIENCE: Duration = Duration::from_secs(5);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TaskStatus {
    pub id: String,
    pub label: String,
    pub state: State,
    /// The name of the agent that approved it.
    pub created_by: Option<String>,
    /// RFC 3339.
    pub created_at: Option<String>,
    /// Whether the last order was to pause.
    pub paused: bool,
    /// Each parent before its children.
    pub nodes: Vec<NodeStatus>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NodeStatus {
    /// Its kind, as in task files.
    pub name: String,
    pub label: String,
    pub uuid: String,
    /// 0 for the root.
    pub depth: usize,
    /// The name of the agent that runs it. A sequence or a concurrent node has none.
    pub agent: Option<String>,
    pub state: State,
    /// Why it failed, was skipped or is waiting.
    pub reason: Option<String>,
    /// The same, for code to branch on.
    #[doc(hidden)]
    #[serde(skip)]
    pub why: Option<Reason>,
    /// In a proposal, whether nobody would take it.
    pub refused: bool,
    /// Why the other agents that were asked would not.
    pub declined: Vec<String>,
    /// The flying time that was bid, for it and all under it.
    pub secs: Option<f64>,
    /// The share of the battery that the bid expects to be left afterwards.
    pub battery: Option<f64>,
    /// From 0 to 1, while a flight is running.
    pub progress: Option<f32>,
    /// The ids of the datasets that it has made, or that it moves.
    pub datasets: Vec<String>,
    /// For a flight, the way that it takes.
    #[serde(skip)]
    pub path: Arc<[LonLat]>,
    /// For a scan, its area. For a transfer, the region that it is limited to.
    #[serde(skip)]
    pub area: Option<Arc<Region>>,
    /// For a scan, what it is flown with.
    #[doc(hidden)]
    #[serde(skip)]
    pub sensor: Sensor,
    /// For a flight, its clearance and its warnings.
    #[doc(hidden)]
    #[serde(default)]
    pub flight: Option<FlightReview>,
    /// For a flight, its path from its start, with its heights.
    #[doc(hidden)]
    #[serde(skip)]
    pub ways: Arc<[Way]>,
}

impl NodeStatus {
    fn set_reason(&mut self, why: Option<Reason>) {
        self.reason = why.as_ref().map(Reason::to_string);
        self.why = why;
    }
}

impl Proposal {
    /// How the task would look before it starts. It has no id.
    #[doc(hidden)]
    pub fn into_status(self) -> TaskStatus {
        TaskStatus {
            id: String::new(),
            label: self.tree.label().into(),
            state: if self.feasible { State::Pending } else { State::Failed },
            created_by: None,
            created_at: None,
            paused: false,
            nodes: self.nodes,
        }
    }
}

impl Approved {
    /// The nodes before anything has happened.
    fn outline(&self, names: &Names) -> Vec<NodeStatus> {
        let nodes = self.steps.iter().zip(&self.nodes).map(|(step, node)| {
            let (task, bid) = (&step.task, step.assignment.as_ref());
            let limited = if let Action::Receive(receive) = &task.action { receive.0.region.as_ref() } else { None };
            NodeStatus {
                name: task.action.name().into(),
                label: task.label().into(),
                uuid: task.common.uuid.clone(),
                depth: step.depth,
                agent: node.executor.map(|id| names.of(id)),
                state: State::Pending,
                reason: None,
                why: None,
                refused: false,
                declined: bid.map(|bid| bid.declined.clone()).unwrap_or_default(),
                secs: bid.and_then(|bid| bid.secs),
                battery: bid.and_then(|bid| bid.battery),
                progress: None,
                datasets: Vec::from_iter(task.action.data().and_then(|data| data.dataset.clone())),
                path: bid.and_then(|bid| bid.course.as_ref()).map(|course| course.path().into()).unwrap_or_default(),
                ways: bid
                    .and_then(|bid| bid.course.as_ref())
                    .map(|course| course.flown().cloned().collect())
                    .unwrap_or_default(),
                flight: bid.and_then(|bid| bid.review.clone()),
                area: task.action.area().or(limited).cloned().map(Arc::new),
                sensor: if let Action::SearchArea(search) = &task.action { search.sensor } else { Sensor::default() },
            }
        });
        let mut nodes: Vec<_> = nodes.collect();
        for (id, node) in self.nodes.iter().enumerate().rev().filter(|(_, node)| !node.children.is_empty()) {
            let times = node.children.iter().filter_map(|&child| nodes[child].secs);
            nodes[id].secs = times.reduce(|a, b| if node.shape == Shape::Sequence { a + b } else { a.max(b) });
        }
        nodes
    }

    /// A failed parent takes the reason of its first failed child.
    fn pass_reasons_up(&self, nodes: &mut [NodeStatus]) {
        for (id, node) in self.nodes.iter().enumerate().rev() {
            let below = if let Shape::Mirror(receivers) = &node.shape { receivers } else { &node.children };
            let same = below.iter().map(|&child| &nodes[child]).filter(|child| child.state == nodes[id].state);
            let reason = same.filter_map(|child| child.why.clone()).next();
            if matches!(nodes[id].state, State::Failed | State::OutOfContact) && nodes[id].why.is_none() {
                nodes[id].set_reason(reason);
            }
        }
    }

    /// `refusals` goes by node UUID. With any, the task fails before it starts.
    pub(crate) fn preview(&self, names: &Names, refusals: &BTreeMap<String, String>) -> Vec<NodeStatus> {
        let mut nodes = self.outline(names);
        for (id, node) in self.nodes.iter().enumerate().rev().filter(|_| !refusals.is_empty()) {
            let reason = refusals.get(&nodes[id].uuid).cloned().map(Reason::NobodyCan);
            let failed = reason.is_some() || node.children.iter().any(|&child| nodes[child].state == State::Failed);
            nodes[id].state = if failed { State::Failed } else { State::Skipped };
            nodes[id].refused = reason.is_some();
            nodes[id].set_reason(reason);
        }
        self.pass_reasons_up(&mut nodes);
        nodes
    }
}

struct Presenter<'a> {
    progress: &'a Progress,
    sightings: &'a Sightings,
    names: Names,
    present: HashSet<AgentId>,
    tasks: &'a [Arc<KnownTask>],
    /// Of every task. They are needed only to say what a node is waiting for.
    all_standings: OnceCell<Vec<Vec<Standing>>>,
}

impl Presenter<'_> {
    fn status(&self, known: &KnownTask) -> TaskStatus {
        let standings = self.standings(known);
        let mut nodes = known.approved.outline(&self.names);
        for (id, node) in nodes.iter_mut().enumerate() {
            node.state = standings[id].state;
            node.set_reason(self.reason(known, id, standings[id]));
            node.datasets =
                known.made.get(&id).filter(|made| !made.is_empty()).cloned().unwrap_or_else(|| known.datasets(id));
            let progress = self.progress.of(known.task.id, id);
            node.progress = progress.filter(|_| !node.state.has_ended() && node.state != State::Pending);
        }
        known.approved.pass_reasons_up(&mut nodes);
        TaskStatus {
            id: known.id(),
            label: nodes[0].label.clone(),
            state: nodes[0].state,
            created_by: known.created_by.map(|id| self.names.of(id)),
            created_at: known.created_at.clone(),
            paused: known.task.record.order() == Order::Pause,
            nodes,
        }
    }

    fn standings(&self, known: &KnownTask) -> Vec<Standing> {
        known.task.standings(&|id| self.present.contains(&id))
    }

    fn reason(&self, known: &KnownTask, id: NodeId, standing: Standing) -> Option<Reason> {
        let (node, record) = (&known.task.nodes[id], &known.task.record);
        let label = |node: NodeId| known.approved.steps[node].task.label().to_owned();
        let agent = node.executor.map_or("its agent".into(), |id| self.names.of(id));
        let silent = node.executor.is_some_and(|id| !self.present.contains(&id));
        let scans = known.approved.steps[id].task.action.leg().is_some_and(|leg| leg.scans());
        Some(match (record.outcome(id), standing.state, standing.wait) {
            (Some(Outcome::Failed(why)), ..) => Reason::Failed(why.clone()),
            (Some(Outcome::Replaced), ..) => Reason::Replaced,
            (Some(Outcome::Succeeded(yes)), State::Succeeded, _) if node.shape == Shape::Test => Reason::Answered(*yes),
            (Some(Outcome::Succeeded(_)), ..) if scans && known.made.get(&id).is_none_or(Vec::is_empty) => {
                let keeps_pictures = node.executor.is_some_and(|id| self.sightings.autopilot(id).is_some());
                if keeps_pictures { Reason::AwaitsPictures } else { Reason::FoundNothing }
            }
            (Some(_), ..) => return None,
            (_, State::Skipped, Wait::StoppedBy(other)) => Reason::StoppedBy { node: label(other) },
            (_, State::Skipped, Wait::NotChosen(_)) => Reason::NotChosen,
            (_, State::Pending, Wait::Behind(other)) => Reason::After { node: label(other) },
            (_, State::OutOfContact, _) if silent => Reason::OutOfContact { agent },
            _ if !node.acts() => return None,
            (_, State::Aborted, _) if silent => Reason::AbortNotHeard { agent },
            (_, State::Running | State::Paused, _) if let Some(reason) = self.autopilot(known, id) => reason,
            (_, State::Running, _) if record.order() == Order::Abort => Reason::Stopping,
            (_, State::Pending, _) => match node.not_before_ms.filter(|start| clock::now().unix_ms < *start) {
                Some(start) => Reason::NotBefore(Time(start)),
                None => self
                    .resource_in_use(known, id)
                    .or_else(|| self.hold(known, id))
                    .unwrap_or(Reason::NotStarted { agent }),
            },
            (_, State::Running, _) => self.hold(known, id)?,
            _ => return None,
        })
    }

    /// Why a flight that has begun is not simply being flown, if its drone has an autopilot.
    fn autopilot(&self, known: &KnownTask, id: NodeId) -> Option<Reason> {
        let has_begun = known.open_flights.contains(&id) && known.task.record.has_started(id);
        let drone = known.task.nodes[id].executor.filter(|_| has_begun)?;
        let (autopilot, agent) = (self.sightings.autopilot(drone)?, self.names.of(drone));
        Some(match autopilot.step {
            _ if !autopilot.heard => Reason::AircraftSilent { agent },
            _ if let Some(refusal) = autopilot.refusal => Reason::AutopilotRefuses(refusal),
            _ if known.task.record.order() != Order::Go => return None,
            Step::Uploading => Reason::Uploading { agent },
            Step::AwaitsPilot => Reason::AwaitsPilot { agent },
            Step::AwaitsDisarming => Reason::AwaitsDisarming { agent },
            _ => return None,
        })
    }

    /// Why a flight's drone says that it does not go on.
    fn hold(&self, known: &KnownTask, id: NodeId) -> Option<Reason> {
        let drone = known.task.nodes[id].executor.filter(|_| known.open_flights.contains(&id))?;
        let condition = self.sightings.condition(drone)?;
        let waiting = condition.waiting.iter().find(|flight| (flight.task, flight.node) == (known.task.id, id));
        let hold = waiting.map(|flight| flight.hold).or(condition.paused.then_some(Hold::Paused))?;
        let after =
            &known.approved.assignment(id)?.sortie.as_ref().map(|sortie| sortie.after.clone()).unwrap_or_default();
        let mut unlanded = self.tasks.iter().filter(|_| hold == Hold::Turn).flat_map(|known| known.unlanded());
        let other = unlanded.find(|flight| flight.sortie.as_ref().is_some_and(|sortie| after.contains(&sortie.id)));
        Some(match other.and_then(|flight| flight.agent.parse().ok()) {
            Some(other) => Reason::Turn { other: self.names.of(other), is_in_contact: self.present.contains(&other) },
            None => Reason::Held { agent: self.names.of(drone), hold },
        })
    }

    /// Names a running node that holds a resource which this one needs.
    fn resource_in_use(&self, known: &KnownTask, id: NodeId) -> Option<Reason> {
        let node = &known.task.nodes[id];
        let all = self.all_standings.get_or_init(|| self.tasks.iter().map(|known| self.standings(known)).collect());
        self.tasks.iter().zip(all).find_map(|(other, standings)| {
            other.task.nodes.iter().zip(standings).zip(&other.approved.steps).find_map(|((rival, standing), step)| {
                let active = rival.acts() && matches!(standing.state, State::Running | State::Paused);
                let resource = rival.resources.iter().find(|held| node.resources.contains(held))?;
                let agent = node.executor.filter(|_| active && rival.executor == node.executor)?;
                Some(Reason::ResourceInUse {
                    agent: self.names.of(agent),
                    resource: resource.clone(),
                    node: step.task.label().into(),
                })
            })
        })
    }
}

impl Mission {
    /// Oldest first.
    async fn statuses(&self, wanted: impl Fn(&KnownTask) -> bool) -> Result<Vec<TaskStatus>> {
        let present = self.knowledge.in_contact().await?.into_iter().chain([self.knowledge.id()]).collect();
        let names = self.knowledge.names().await?;
        let tasks = self.known_tasks();
        let presenter = Presenter {
            progress: &self.progress,
            sightings: &self.sightings,
            names,
            present,
            tasks: &tasks,
            all_standings: OnceCell::new(),
        };
        Ok(tasks.iter().filter(|known| wanted(known)).map(|known| presenter.status(known)).collect())
    }

    /// The tasks with these whole ids, leaving out any that are not there.
    pub async fn tasks_among(&self, ids: &HashSet<String>) -> Result<Vec<TaskStatus>> {
        self.statuses(|known| ids.contains(&known.id())).await
    }

    /// Every task that has been approved anywhere in the team, oldest first.
    pub async fn tasks(&self) -> Result<Vec<TaskStatus>> {
        self.statuses(|_| true).await
    }

    /// Waits a moment for the datasets that a task has made and moved. They are described in another document than its
    /// events, and so can arrive after them.
    pub async fn await_results(&self, task: &str) -> Result<()> {
        let known = self.known_task(task)?;
        let mut awaited = Vec::from_iter(known.made.values().flatten().map(|dataset| (dataset.clone(), None)));
        for (node, step) in known.approved.steps.iter().enumerate() {
            let whole = matches!(&step.task.action, Action::Receive(receive) if receive.0.region.is_none());
            if whole && matches!(known.task.record.outcome(node), Some(Outcome::Succeeded(_))) {
                awaited
                    .extend(known.datasets(node).into_iter().map(|dataset| (dataset, known.task.nodes[node].executor)));
            }
        }
        let arrived = self.knowledge.wait_for(|index| {
            let here = |(dataset, holder): &(String, Option<AgentId>)| {
                let found = Description::find(index, dataset);
                found.is_ok_and(|found| holder.is_none_or(|holder| found.whole_holders(index).contains(&holder)))
            };
            awaited.iter().all(here).then_some(())
        });
        tokio::time::timeout(RESULT_PATIENCE, arrived).await.unwrap_or(Ok(()))
    }

    /// One task, by its id or the start of it.
    pub async fn task(&self, task: &str) -> Result<TaskStatus> {
        let id = self.known_task(task)?.task.id;
        self.statuses(|known| known.task.id == id).await?.pop().ok_or(Error::Stopped)
    }
}
