//! Goal nodes, which stand for a subtree that depends on what the team has.

use std::{collections::HashSet, time::Duration};

use futures_util::future::BoxFuture;
use muster_spatial::Region;

use super::{
    Task,
    tree::{Action, Area, Common, Delivery, Source},
};
use crate::{Agent, DatasetKind, Holding, Result, error::blocking};

/// Choices for [`Agent::plan`].
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Plan {
    /// Fetch only the patches that reach into the region, instead of whole datasets.
    pub region_only: bool,
    /// The name for the new cloud.
    pub dataset_name: Option<String>,
    /// The only drone that may scan. By default delegation picks one or several.
    pub drone: Option<String>,
    /// How long each fetch waits without progress. By default a minute.
    pub timeout: Option<Duration>,
}

/// The paper's tree for a transfer. With nobody in `to`, the task's own agent receives.
fn transfer(name: &str, delivery: &Delivery, from: Option<String>, to: &[String]) -> Task {
    let node = |action, verb, execunit| {
        let mut node = Task::new(action, Vec::new()).labelled(format!("{verb} {name}"));
        node.common.execunit = execunit;
        node
    };
    let receivers = to.iter().cloned().map(Some).chain(to.is_empty().then_some(None));
    let receives = receivers.map(|to| node(Action::Receive(delivery.clone()), "Receive", to));
    let children = std::iter::once(node(Action::Send(delivery.source.clone()), "Send", from)).chain(receives);
    Task::new(Action::Conc {}, children.collect()).labelled(format!("Fetch {name}"))
}

fn continuing(mut task: Task) -> Task {
    task.common.continue_on_failure = true;
    task
}

impl Plan {
    fn delivery(&self, source: Source, region: Option<Region>) -> Delivery {
        Delivery { source, region, timeout_secs: self.timeout.map(|timeout| timeout.as_secs_f64()) }
    }

    /// A task that scans an area whatever the team has there, and fetches the result while the drone goes home.
    #[doc(hidden)]
    pub fn scan(&self, area: Region) -> Task {
        let (area, dataset_name) = (Area(area), self.dataset_name.clone());
        let mut scan = Task::new(Action::SearchArea { area, speed: None, altitude: None, dataset_name }, Vec::new());
        scan.common.execunit.clone_from(&self.drone);
        let result = self.delivery(Source { dataset: None, result_of: Some(scan.common.uuid.clone()) }, None);
        let fetch = continuing(transfer(self.dataset_name.as_deref().unwrap_or("the scan"), &result, None, &[]));
        let home = Task::new(Action::Conc {}, vec![fetch, Task::new(Action::Land { waypoint: None }, Vec::new())]);
        Task::new(Action::Seq {}, vec![scan, home.labelled("Deliver and go home")]).labelled("Scan and fetch")
    }
}

impl Agent {
    /// A task that gets a region covered: it fetches all that the team has there and this agent lacks, then scans only
    /// the remainder and fetches that.
    pub async fn plan(&self, region: &Region, plan: &Plan) -> Result<Task> {
        let (mut datasets, region) = (self.datasets(Some(region), None).await?, region.clone());
        datasets.retain(|dataset| !dataset.holders.is_empty() && !dataset.is_union);
        let included: HashSet<_> = datasets.iter().flat_map(|dataset| dataset.includes.clone()).collect();
        let plan = plan.clone();
        blocking(move || {
            let clouds = datasets.iter().filter(|dataset| dataset.kind == DatasetKind::PointCloud);
            let remainder = region.uncovered_by(clouds.map(|dataset| &*dataset.footprint));
            // A footprint that only shares an edge with the region has nothing for it.
            datasets.retain(|dataset| {
                let common = || region.intersection(&dataset.footprint);
                let overlaps =
                    || common().area_m2() > 0.5 * dataset.footprint.area_m2() || !common().without_slivers().is_empty();
                dataset.held != Holding::Whole && !included.contains(&dataset.id) && overlaps()
            });
            let fetches = datasets.into_iter().map(|dataset| {
                let source = Source { dataset: Some(dataset.id), result_of: None };
                continuing(transfer(
                    &dataset.name,
                    &plan.delivery(source, plan.region_only.then(|| region.clone())),
                    None,
                    &[],
                ))
            });
            let fetches = Task::new(Action::Conc {}, fetches.collect()).labelled("Fetch what the team has");
            let scan = (!remainder.is_empty()).then(|| plan.scan(remainder).labelled("Scan the rest"));
            let steps = Some(fetches).filter(|fetches| !fetches.children.is_empty()).into_iter().chain(scan);
            let label = plan.dataset_name.as_ref().map_or("Cover the region".into(), |name| format!("Cover {name}"));
            Ok(Task::new(Action::Seq {}, steps.collect()).labelled(label))
        })
        .await
    }

    /// The task with each goal replaced by its subtree, and each dataset named by its id.
    pub(super) fn expanded(&self, mut task: Task) -> BoxFuture<'_, Result<Task>> {
        Box::pin(async move {
            let mut name = "the scan".to_owned();
            if let Some(dataset) = task.action.source_mut().and_then(|source| source.dataset.as_mut()) {
                let found = self.await_description(dataset).await?;
                (*dataset, name) = (found.id().to_owned(), found.name);
            }
            let subtree = match &task.action {
                Action::Fetch { delivery, to } => transfer(&name, delivery, task.common.execunit.take(), to),
                Action::CoverRegion { area, region_only, dataset_name, timeout_secs } => {
                    let timeout = timeout_secs.and_then(|secs| Duration::try_from_secs_f64(secs).ok());
                    let (dataset_name, drone) = (dataset_name.clone(), task.common.execunit.take());
                    self.plan(&area.0, &Plan { region_only: *region_only, dataset_name, drone, timeout }).await?
                }
                action => {
                    if action.source().is_some() {
                        task.common.label.get_or_insert(format!("{} {name}", action.names().1));
                    }
                    for child in std::mem::take(&mut task.children) {
                        task.children.push(self.expanded(child).await?);
                    }
                    return Ok(task);
                }
            };
            let label = task.common.label.or(subtree.common.label);
            Ok(Task { common: Common { label, ..task.common }, ..subtree })
        })
    }
}
