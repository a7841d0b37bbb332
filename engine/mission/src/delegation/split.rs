//! Dividing a large scan among the drones, and into sorties.

use muster_proto::AgentId;
use muster_spatial::Region;

use super::Delegation;
use crate::{
    Task,
    actions::{Action, Concurrent, Land, Sequence},
    flight::{Share, share_out},
    tree::{Area, Constraints},
};

/// A scan is divided among drones only into parts of at least this much ground.
const LEAST_PART_M2: f64 = 15_000.0;

/// The scan in a subtree that does nothing but scan, take off, land and deliver the result. Only the scan may name an agent.
fn lone_scan(task: &Task) -> Option<&Task> {
    let nodes = task.walk();
    let (_, scan) = nodes.iter().find(|(_, node)| matches!(node.action, Action::SearchArea(_)))?;
    let belongs = |node: &Task| match &node.action {
        Action::Seq(_) | Action::Conc(_) | Action::TakeOff(_) | Action::Land(_) => node.common.execunit.is_none(),
        Action::SearchArea(_) => node.common.uuid == scan.common.uuid,
        other => other.data().is_some_and(|data| data.result_of.as_ref() == Some(&scan.common.uuid)),
    };
    nodes.iter().all(|(_, node)| belongs(node)).then_some(scan)
}

impl Delegation<'_> {
    /// Replaces a lone scan by a copy for each sortie, and returns whether it did. With `only`, that drone flies them all.
    /// With `flies_on`, the last copy ends in the air as the scan would have.
    pub(super) fn divide(
        &mut self,
        task: &mut Task,
        limits: &Constraints,
        only: Option<AgentId>,
        flies_on: bool,
    ) -> bool {
        let Some(scan) = lone_scan(task).filter(|scan| !self.done.parts.contains_key(&scan.common.uuid)).cloned()
        else {
            return false;
        };
        let (Some(leg), Some(area), Ok(named)) = (scan.action.leg(), scan.action.area(), self.execunit(&scan)) else {
            return false;
        };
        let (team, only) = (self.team, named.or(only));
        let mut drones = Vec::from_iter(team.bidders().iter().filter(|drone| only.is_none_or(|only| only == drone.id)));
        let is_free = |id: AgentId| !self.done.positions.contains_key(&id.to_string());
        if drones.iter().any(|drone| drone.is_free && is_free(drone.id)) {
            drones.retain(|drone| drone.is_free && is_free(drone.id));
        }
        let start = |id: AgentId| self.done.positions.get(&id.to_string()).filter(|state| state.is_sound());
        let drones =
            Vec::from_iter(drones.into_iter().map(|drone| (drone, start(drone.id).unwrap_or(&drone.state).clone())));
        let (limits, most) = (limits.and(&scan.common.constraints), (area.area_m2() / LEAST_PART_M2) as usize);
        let shared = tokio::task::block_in_place(|| share_out(&leg, &limits, &drones, most, team.surroundings()));
        // If it cannot be divided, each drone's bid for the whole says why.
        let shares = shared.unwrap_or_default();
        if shares.iter().map(|share| share.areas.len()).sum::<usize>() < 2 {
            return false;
        }
        let mut number = 0;
        let mut parts = Vec::new();
        for share in &shares {
            let mut part = self.part(task, share, &mut number, flies_on, named.is_none());
            part.common.label = (!part.children.is_empty()).then(|| format!("Part {}", parts.len() + 1));
            parts.push(part);
        }
        let mut whole = if parts.len() == 1 { parts.remove(0) } else { Task::new(Concurrent {}, parts) };
        // A later node that wants the scan's result gets that of every part.
        (whole.common.uuid, whole.common.label) = (scan.common.uuid, Some(task.label().to_owned()));
        *task = whole;
        true
    }

    /// One drone's sorties, in order. `number` counts those of all drones.
    fn part(&mut self, task: &Task, share: &Share<'_>, number: &mut usize, flies_on: bool, can_move: bool) -> Task {
        let lands = task.walk().iter().any(|(_, node)| matches!(node.action, Action::Land(_)));
        let mut copy = |area: &Region| {
            let mut copy = task.duplicate();
            *number += 1;
            copy.each_mut(&mut |node| {
                if let Action::SearchArea(search) = &mut node.action {
                    search.area = Area(area.clone());
                    search.dataset_name = search.dataset_name.take().map(|name| format!("{name} {number}"));
                    node.common.execunit = Some(share.drone.id.to_string());
                    self.done.parts.insert(node.common.uuid.clone(), can_move);
                }
            });
            copy
        };
        if let [area] = share.areas.as_slice() {
            return copy(area);
        }
        let sortie = |(area, own): (&Region, usize)| {
            let is_last = own == share.areas.len();
            let landing = (!(lands || flies_on && is_last)).then(|| Task::leaf(Land::default()));
            let copy = copy(area);
            let sortie = if landing.is_none() && lands {
                copy
            } else {
                Task::new(Sequence {}, [copy].into_iter().chain(landing).collect())
            };
            sortie.labelled(format!("Sortie {own}"))
        };
        Task::new(Sequence {}, share.areas.iter().zip(1..).map(sortie).collect())
    }
}
