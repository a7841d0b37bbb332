//! Dividing a large scan among the drones that are free.

use super::Delegation;
use crate::{
    Task,
    actions::{Action, Concurrent},
    bidding::Capacity,
    tree::{Area, Constraints},
};

/// A scan is divided only into parts of at least this much ground, unless no drone can do it alone.
const LEAST_PART_M2: f64 = 15_000.0;
/// The share of a drone's time that is spent on lanes. Turns, and the way there and back, take the rest.
const TIME_ON_LANES: f64 = 0.7;

/// The scan in a subtree that does nothing but scan, take off, land and deliver the result, with no agent named.
fn lone_scan(task: &Task) -> Option<&Task> {
    let nodes = task.walk();
    let (_, scan) = nodes.iter().find(|(_, node)| matches!(node.action, Action::SearchArea(_)))?;
    let belongs = |node: &Task| match &node.action {
        Action::Seq(_) | Action::Conc(_) | Action::TakeOff(_) | Action::Land(_) => node.common.execunit.is_none(),
        Action::SearchArea(_) => node.common.uuid == scan.common.uuid && node.common.execunit.is_none(),
        other => other.data().is_some_and(|data| data.result_of.as_ref() == Some(&scan.common.uuid)),
    };
    nodes.iter().all(|(_, node)| belongs(node)).then_some(scan)
}

/// Each drone's square metres, such that all finish together, apart from those whose battery ends sooner.
fn shares(drones: &[Capacity], area_m2: f64) -> Vec<f64> {
    let covered = |secs: f64| drones.iter().map(move |drone| drone.m2_per_sec * secs.min(TIME_ON_LANES * drone.secs));
    let (mut short, mut long) = (0.0, drones.iter().map(|drone| drone.secs).fold(0.0, f64::max));
    for _ in 0..30 {
        let middle = (short + long) / 2.0;
        (short, long) = if covered(middle).sum::<f64>() < area_m2 { (middle, long) } else { (short, middle) };
    }
    covered(long).collect()
}

impl Delegation<'_> {
    /// Replaces a lone scan by a copy for each drone, side by side. Any other node is left as it is.
    pub(super) async fn divide(&self, task: &mut Task, limits: &Constraints) {
        let Some(mut scan) = lone_scan(task).cloned() else { return };
        let Some(region) = scan.action.area().cloned() else { return };
        scan.common.constraints = limits.and(&scan.common.constraints);
        let (area_m2, quotes) = (region.area_m2(), self.quotes(self.team.present(), std::slice::from_ref(&scan)).await);
        let alone = quotes.first().is_some_and(|(reply, _)| reply.answer.cost.is_ok());
        let fit = |capacity: &Capacity| capacity.m2_per_sec > 0.0 && capacity.secs > 60.0;
        let free = quotes.iter().filter_map(|(reply, quote)| Some((reply.agent, quote.capacity.filter(fit)?)));
        let most = if alone { (area_m2 / LEAST_PART_M2) as usize } else { usize::MAX };
        let (agents, drones): (Vec<_>, Vec<_>) = free.take(most).unzip();
        if drones.len() < 2 || (!alone && area_m2 < LEAST_PART_M2) {
            return;
        }
        let shares = Vec::from_iter(drones.iter().map(|drone| drone.place).zip(shares(&drones, area_m2)));
        let strips = tokio::task::block_in_place(|| region.divide(&shares));
        let strips = agents.into_iter().zip(strips).filter(|(_, strip)| !strip.is_empty());
        let parts = strips.zip(1..).map(|((agent, strip), number)| {
            let mut part = task.duplicate();
            part.common.label = (!part.children.is_empty()).then(|| format!("Part {number}"));
            part.each_mut(&mut |node| {
                if let Action::SearchArea(search) = &mut node.action {
                    search.area = Area(strip.clone());
                    search.dataset_name = search.dataset_name.take().map(|name| format!("{name} {number}"));
                    node.common.execunit = Some(agent.to_string());
                }
            });
            part
        });
        let mut whole = Task::new(Concurrent {}, parts.collect());
        // A later node that wants the scan's result gets that of every part.
        (whole.common.uuid, whole.common.label) = (scan.common.uuid, Some(task.label().to_owned()));
        *task = whole;
    }
}
