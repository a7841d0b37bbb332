//! What the station knows of tasks.

use std::sync::Arc;

use muster_agent::{
    Holding, NodeStatus, Plan, Proposal, TaskState, TaskStatus,
    actions::{ReceiveData, SendData},
    coverage::Search,
    tree::Sensor,
};
use muster_spatial::Region;

use super::{draft::Draft, review::Settings};
use crate::station::{
    context::{Catalogue, JobSlot, Selection},
    ui::shape::RegionShape,
};

#[derive(Clone, Default, PartialEq)]
pub(super) enum Shown {
    /// The draft, or the proposal that was made of it.
    #[default]
    Draft,
    Task(String),
}

/// Ground that a failed node has left without data.
pub(super) struct Gap {
    pub(super) task: String,
    pub(super) node: usize,
    pub(super) words: String,
    pub(super) sensor: Sensor,
    pub(super) shape: RegionShape,
}

#[derive(Default)]
pub(crate) struct Board {
    /// Oldest first.
    pub(super) tasks: Arc<[Arc<TaskStatus>]>,
    /// The list in the last snapshot. A task that is approved here joins `tasks` before a snapshot has it.
    pub(super) reported: Option<Arc<[Arc<TaskStatus>]>>,
    pub(super) shown: Shown,
    pub(super) draft: Draft,
    pub(super) proposal: Option<Arc<Proposal>>,
    /// Whether the team is being asked about the draft.
    pub(super) asking: bool,
    pub(super) proposing: JobSlot,
    /// What the draft was planned from, unless it has been edited since.
    pub(super) origin: Option<(Region, Plan)>,
    /// While the team is asked about a change to the proposal, the settings that it is asked about.
    pub(super) adjusting: Option<Settings>,
    /// The failed node that the draft stands in for: a task's id, and the node's index.
    pub(super) replaces: Option<(String, usize)>,
    /// The node whose waypoint the next click on the map sets.
    pub(super) picking: Option<String>,
    /// Whether a plan fetches only the parts of datasets that reach into its region.
    pub(super) region_only: bool,
    /// Whether a plan for the drawn region awaits approval or is running, so that none is offered.
    pub(super) region_planned: bool,
    pub(super) gaps: Vec<Gap>,
    /// Whether the first list has come. Failures in it are old news.
    pub(super) listed: bool,
}

impl Board {
    fn all(&self) -> impl Iterator<Item = &TaskStatus> {
        self.tasks.iter().map(|task| &**task)
    }

    pub(super) fn shown_task(&self) -> Option<&TaskStatus> {
        self.all().find(|task| matches!(&self.shown, Shown::Task(id) if *id == task.id))
    }

    /// The nodes on show, unless that is the draft.
    pub(super) fn shown_nodes(&self) -> Option<&[NodeStatus]> {
        match self.shown {
            Shown::Draft => self.proposal.as_ref().map(|proposal| proposal.nodes.as_slice()),
            Shown::Task(_) => self.shown_task().map(|task| task.nodes.as_slice()),
        }
    }

    /// The selected node of the draft, unless that is its root.
    pub(super) fn movable_node(&self, selection: &Selection) -> Option<String> {
        let Selection::Node(uuid) = selection else { return None };
        let tree = &self.draft.tree;
        (self.shown_nodes().is_none() && *uuid != tree.common.uuid && tree.find(uuid).is_some()).then(|| uuid.clone())
    }

    pub(super) fn active(&self) -> impl Iterator<Item = &TaskStatus> {
        self.all().filter(|task| !task.state.has_ended())
    }

    pub(super) fn gap(&self, task: &str, node: usize) -> Option<&Gap> {
        self.gaps.iter().find(|gap| gap.task == task && gap.node == node)
    }

    /// Each failed scan or transfer, with its task and its index there.
    pub(super) fn failures(&self) -> impl Iterator<Item = (&TaskStatus, usize, &NodeStatus)> {
        let nodes = self.all().flat_map(|task| task.nodes.iter().enumerate().map(move |(at, node)| (task, at, node)));
        nodes
            .filter(|(.., node)| node.state == TaskState::Failed && node.agent.is_some() && node.name != SendData::NAME)
    }

    pub(super) fn find_gaps(&mut self, catalogue: &Catalogue) {
        let datasets = || catalogue.iter().map(|known| &known.dataset);
        let search = |sensor: Sensor| Search { kind: sensor.kind(), since: catalogue.since() };
        let gap = |(task, at, node): (&TaskStatus, usize, &NodeStatus)| {
            let (words, sensor, left) = if node.name == ReceiveData::NAME {
                let moved = |sensor: Sensor| {
                    datasets().filter(move |it| it.kind == sensor.kind() && node.datasets.contains(&it.id))
                };
                let sensor =
                    [Sensor::Lidar, Sensor::Camera].into_iter().find(|sensor| moved(*sensor).next().is_some())?;
                let ground = Region::union(moved(sensor).map(|dataset| &*dataset.seen));
                let ground = node.area.as_ref().map(|limit| ground.intersection(limit)).unwrap_or(ground);
                let here = datasets().filter(|dataset| dataset.held == Holding::Whole);
                (
                    format!("{} did not arrive", moved(sensor).next()?.name),
                    sensor,
                    search(sensor).missing(&ground, here),
                )
            } else {
                ("Not scanned".into(), node.sensor, search(node.sensor).missing(node.area.as_ref()?, datasets()))
            };
            (!left.is_empty()).then(|| Gap { task: task.id.clone(), node: at, words, sensor, shape: left.into() })
        };
        self.gaps = self.failures().filter_map(gap).collect();
    }
}
