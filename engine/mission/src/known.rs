//! A task with all that has happened to it.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use muster_proto::{
    AgentId,
    task::{self as protocol, Event, NodeId, Outcome, Record, State, TaskId},
};

use crate::{
    approved::{Approved, Assignment, Replan, Replanned},
    document::id_text,
    entitled::Deed,
};

/// Something that has happened to a task. Entries are only ever added, and their order makes no difference.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Entry {
    /// With the ids of the datasets that came of it.
    Event(Event, Vec<String>),
    /// The sortie with this id has done with its airspace.
    Landed(String),
    /// A [`Replan`], as JSON. It starts new attempts, as a retry does.
    Replanned(String),
}

impl From<Event> for Entry {
    fn from(event: Event) -> Self {
        Self::Event(event, Vec::new())
    }
}

pub(crate) struct KnownTask {
    /// With the flights as they were last planned.
    pub(crate) approved: Arc<Approved>,
    pub(crate) first_approved: Arc<Approved>,
    pub(crate) task: protocol::Task,
    pub(crate) created_by: Option<AgentId>,
    pub(crate) created_at: Option<String>,
    /// The ids of the datasets that each node has made.
    pub(crate) made: BTreeMap<NodeId, Vec<String>>,
    pub(crate) has_ended: bool,
    /// The flights that have not ended.
    pub(crate) open_flights: Vec<NodeId>,
    /// The ids of sorties.
    pub(crate) landed: BTreeSet<String>,
    /// Flights as they were planned before a retry. Their drones may still be up.
    pub(crate) superseded: Vec<Assignment>,
    /// Whether it was set going by someone who has been revoked. If it had not ended, it is then aborted for good.
    pub(crate) is_revoked: bool,
    /// The IRIs of the entries that do not count, since their authors were not entitled to them.
    pub(crate) void: BTreeSet<String>,
    /// What it was read from.
    pub(crate) deeds: Vec<Deed>,
}

impl KnownTask {
    pub(crate) fn new(id: TaskId, first_approved: Arc<Approved>, entries: &[Entry]) -> Self {
        let (mut record, mut made) = (Record::default(), BTreeMap::<_, Vec<String>>::new());
        let (mut landed, mut replanned) = (BTreeSet::new(), Vec::new());
        for entry in entries {
            match entry {
                Entry::Event(event, datasets) => {
                    if let Event::Ended { node, .. } = event {
                        let own = made.entry(*node).or_default();
                        // An end may be written twice, if the first write seemed to fail.
                        own.extend(Vec::from_iter(datasets.iter().filter(|dataset| !own.contains(dataset)).cloned()));
                    }
                    record.add(event.clone());
                }
                Entry::Landed(sortie) => drop(landed.insert(sortie.clone())),
                Entry::Replanned(json) => replanned.extend(read_replan(json, &first_approved)),
            }
        }
        // Of two retries that were made out of contact, every agent takes the same.
        replanned.sort_by_key(|flight| (flight.attempt, flight.assignment.sortie.as_ref().map(|it| it.id.clone())));
        let (mut approved, mut superseded) = (first_approved.clone(), Vec::new());
        for Replanned { node, attempt, assignment } in replanned {
            record.add(Event::Retried { node, attempt });
            superseded.extend(Arc::make_mut(&mut approved).reassign(node, assignment));
        }
        let task = protocol::Task { id, nodes: approved.nodes.clone(), record };
        let standings = task.standings(&|_| true);
        let is_open = |node: &NodeId| approved.steps[*node].task.action.flies() && !standings[*node].state.has_ended();
        Self {
            has_ended: standings[0].state.has_ended(),
            open_flights: (0..standings.len()).filter(is_open).collect(),
            approved,
            first_approved,
            task,
            created_by: None,
            created_at: None,
            made,
            landed,
            superseded,
            is_revoked: false,
            void: BTreeSet::new(),
            deeds: Vec::new(),
        }
    }

    pub(crate) fn id(&self) -> String {
        id_text(self.task.id)
    }

    /// The flights of the sorties that still have their airspace.
    pub(crate) fn unlanded(&self) -> impl Iterator<Item = &Assignment> {
        let all = self.superseded.iter().chain(self.approved.steps.iter().filter_map(|step| step.assignment.as_ref()));
        all.filter(|flight| flight.sortie.as_ref().is_some_and(|sortie| !self.landed.contains(&sortie.id)))
    }

    /// The node whose result a `send` or a `receive` moves.
    fn maker(&self, node: NodeId) -> Option<NodeId> {
        let uuid = self.approved.steps[node].task.action.data()?.result_of.as_ref()?;
        self.approved.steps.iter().position(|step| step.task.common.uuid == *uuid)
    }

    /// Whether that node is a scan, or has one under it, and has succeeded.
    pub(crate) fn maker_has_succeeded(&self, node: NodeId) -> bool {
        let scans = |node: NodeId| {
            let is_scan = self.approved.steps[node].task.action.leg().is_some_and(|leg| leg.scans());
            is_scan && matches!(self.task.record.outcome(node), Some(Outcome::Succeeded(_)))
        };
        self.maker(node).is_some_and(|maker| {
            self.task.standings(&|_| true)[maker].state == State::Succeeded
                && self.task.subtree(maker).into_iter().any(scans)
        })
    }

    /// The ids of the datasets that a `send` or a `receive` moves.
    pub(crate) fn datasets(&self, node: NodeId) -> Vec<String> {
        let Some(data) = self.approved.steps[node].task.action.data() else { return Vec::new() };
        let makers = self.maker(node).into_iter().flat_map(|maker| self.task.subtree(maker));
        data.dataset.iter().chain(makers.filter_map(|node| self.made.get(&node)).flatten()).cloned().collect()
    }
}

pub(crate) fn read_replan(json: &str, approved: &Approved) -> Vec<Replanned> {
    let Ok(Replan { mut flights, chart }) = serde_json::from_str(json) else { return Vec::new() };
    flights.retain(|flight| approved.steps.get(flight.node).is_some_and(|step| step.task.action.flies()));
    for flight in &mut flights {
        flight.assignment.chart.clone_from(&chart);
    }
    flights
}

/// The ids of the sorties that still have their airspace.
pub(crate) fn unlanded_sorties(tasks: &[Arc<KnownTask>]) -> BTreeSet<String> {
    let flights = tasks.iter().flat_map(|known| known.unlanded());
    flights.filter_map(|flight| Some(flight.sortie.as_ref()?.id.clone())).collect()
}

/// The flights of any other sorties than these that have airspace.
pub(crate) fn flights_but<'a>(
    tasks: &'a [Arc<KnownTask>],
    sorties: &'a BTreeSet<String>,
) -> impl Iterator<Item = &'a Assignment> {
    let flights = tasks.iter().flat_map(|known| known.unlanded());
    flights.filter(|flight| flight.sortie.as_ref().is_some_and(|sortie| !sorties.contains(&sortie.id)))
}
