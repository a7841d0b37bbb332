//! Turning goals into trees, by what the team has.

use std::{collections::HashSet, time::Duration};

use futures_util::future::BoxFuture;
use muster_base::{Error, Result, blocking};
use muster_data::{
    Dataset, DatasetKind, Holding,
    coverage::{self, Search},
};
use muster_spatial::Region;

use crate::{
    Mission, Task,
    actions::{Action, Concurrent, Land, Role, SearchArea, Sequence, transfer_tree},
    flight::CAMERA,
    tree::{Area, Common, DataRef, Delivery, Sensor},
};

/// Choices for `Agent::plan`.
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
    #[doc(hidden)]
    #[serde(default)]
    pub sensor: Sensor,
    /// Older data covers nothing. By default it is the incident's start.
    #[doc(hidden)]
    pub since: Option<jiff::Timestamp>,
    /// Above the ground.
    #[doc(hidden)]
    pub height_m: Option<f64>,
    /// The share of a swath that the next lane sees too.
    #[doc(hidden)]
    pub overlap: Option<f64>,
    /// Whether to search none of the ground that a pilot has been given a mission file for.
    #[doc(hidden)]
    #[serde(default)]
    pub skips_planned: bool,
}

impl Plan {
    /// A task that gets a region covered. `datasets` are those that the team has described there.
    pub(crate) fn cover(&self, region: &Region, mut datasets: Vec<Dataset>, planned: &[Region]) -> Task {
        // The search must not wait for an old survey to cross the radio, nor a camera search for clouds.
        datasets.retain(|dataset| {
            let is_wanted = dataset.kind.counts_as(self.sensor.kind())
                || self.sensor == Sensor::Lidar && dataset.kind != DatasetKind::BaseMap;
            is_wanted
                && !coverage::is_reference(dataset, self.since)
                && !dataset.holders.is_empty()
                && !dataset.is_union
        });
        let subsets: HashSet<_> = datasets.iter().flat_map(|dataset| &dataset.includes).collect();
        let wanted = datasets.iter().filter(|dataset| {
            dataset.held != Holding::Whole && !subsets.contains(&dataset.id) && coverage::overlaps(dataset, region)
        });
        let fetches = Vec::from_iter(wanted.map(|dataset| {
            let data = DataRef { dataset: Some(dataset.id.clone()), result_of: None };
            self.fetch(
                &dataset.name,
                data,
                (self.region_only || dataset.kind == DatasetKind::Elevation).then(|| region.clone()),
            )
        }));
        let remainder = Search { kind: self.sensor.kind(), since: self.since }.missing(region, &datasets);
        let remainder = remainder.uncovered_by(planned);

        let mut steps = Vec::new();
        if !fetches.is_empty() {
            steps.push(Task::new(Concurrent {}, fetches).labelled("Fetch what the team has"));
        }
        if !remainder.is_empty() {
            steps.push(self.scan(remainder).labelled(if self.sensor == Sensor::Camera {
                "Photograph the rest"
            } else {
                "Scan the rest"
            }));
        }
        let label = self.dataset_name.as_ref().map_or("Cover the region".into(), |name| format!("Cover {name}"));
        Task::new(Sequence {}, steps).labelled(label)
    }

    /// A task that scans an area whatever the team has there, and fetches the result while the drone goes home.
    #[doc(hidden)]
    pub fn scan(&self, area: Region) -> Task {
        let search = SearchArea {
            area: Area(area),
            dataset_name: self.dataset_name.clone(),
            sensor: self.sensor,
            altitude: self.height_m,
            overlap: self.overlap,
            ..SearchArea::default()
        };
        let mut scan = Task::leaf(search);
        scan.common.execunit.clone_from(&self.drone);
        if self.sensor == Sensor::Camera {
            scan.common.label = Some("Camera search".into());
            // This also reaches agents that do not know the parameter.
            scan.common.constraints.sensors.push(CAMERA.into());
        }
        let result = DataRef { dataset: None, result_of: Some(scan.common.uuid.clone()) };
        let fetch = self.fetch(self.dataset_name.as_deref().unwrap_or("the scan"), result, None);
        let home = Task::new(Concurrent {}, vec![fetch, Task::leaf(Land::default())]);
        Task::new(Sequence {}, vec![scan, home.labelled("Deliver and go home")]).labelled("Scan and fetch")
    }

    /// A transfer to the task's own agent. If it fails, the rest of the task goes on.
    fn fetch(&self, name: &str, data: DataRef, region: Option<Region>) -> Task {
        let delivery = Delivery { data, region, timeout_secs: self.timeout.map(|timeout| timeout.as_secs_f64()) };
        let mut task = transfer_tree(name, &delivery, None, &[]);
        task.common.continue_on_failure = true;
        task
    }
}

impl Mission {
    /// A task that fetches all that the team has in a region and this agent lacks, then scans the rest and fetches that.
    pub async fn plan(&self, region: &Region, plan: &Plan) -> Result<Task> {
        let trial = SearchArea { altitude: plan.height_m, overlap: plan.overlap, ..SearchArea::default() };
        if let Some(fault) = Action::from(trial).fault() {
            return Err(Error::refused(format_args!("the search cannot be planned: {fault}")));
        }
        self.datasets.upgrade_descriptions().await;
        let datasets = self.datasets.search(Some(region), None, None).await?;
        let (region, plan) =
            (region.clone(), Plan { since: self.datasets.search_for(None, plan.since).since, ..plan.clone() });
        let planned = if plan.skips_planned { self.planned_sorties().await? } else { Vec::new() };
        let planned = Vec::from_iter(planned.into_iter().map(|sortie| sortie.saved.area));
        blocking(move || Ok(plan.cover(&region, datasets, &planned))).await
    }

    /// The task with each goal replaced by its subtree, and each dataset named by its id.
    pub fn expanded(&self, mut task: Task) -> BoxFuture<'_, Result<Task>> {
        Box::pin(async move {
            let mut data_name = "the scan".to_owned();
            if let Some(dataset) = task.action.data_mut().and_then(|data| data.dataset.as_mut()) {
                let found = self.datasets.await_description(dataset).await?;
                *dataset = found.id().to_owned();
                data_name = found.name;
            }
            if let Role::Goal(goal) = task.action.role() {
                let subtree = goal.expand(self, task.common.execunit.take(), &data_name).await?;
                let label = task.common.label.or(subtree.common.label);
                return Ok(Task { common: Common { label, ..task.common }, ..subtree });
            }
            if task.action.data().is_some() {
                task.common.label.get_or_insert(format!("{} {data_name}", task.action.label()));
            }
            for child in std::mem::take(&mut task.children) {
                task.children.push(self.expanded(child).await?);
            }
            Ok(task)
        })
    }
}
