//! Comparing the drawn region's data from today with its reference.

use anyhow::{Result, bail};
use jiff::Timestamp;
use muster_agent::{Dataset, DatasetKind, Fetch, Holding, coverage, tree::Sensor};
use muster_spatial::Region;

use super::ChangeCommand;
use crate::{
    format,
    station::context::{Catalogue, Covered, Shared, Update},
};

/// The reference is the clouds from before the incident, or if there is none, the finest elevation model.
fn sides(catalogue: &Catalogue, region: &Region) -> Result<[Vec<Dataset>; 2]> {
    let Some(since) = catalogue.since() else {
        bail!("Start an incident first. Data from before it is the reference that today's is compared with.");
    };
    let near = catalogue.iter().map(|known| &known.dataset).filter(|dataset| {
        let is_near =
            || dataset.bbox.is_some_and(|bounds| region.touches(&bounds)) && coverage::overlaps(dataset, region);
        dataset.kind.is_terrain() && !dataset.is_union && !dataset.holders.is_empty() && is_near()
    });
    let (before, after): (Vec<_>, Vec<_>) =
        near.cloned().partition(|dataset| coverage::is_reference(dataset, Some(since)));
    let best = |mut side: Vec<Dataset>| {
        if side.iter().any(|dataset| dataset.kind == DatasetKind::PointCloud) {
            side.retain(|dataset| dataset.kind == DatasetKind::PointCloud);
            return side;
        }
        Vec::from_iter(
            side.into_iter()
                .min_by(|a, b| a.resolution_m.unwrap_or(f64::MAX).total_cmp(&b.resolution_m.unwrap_or(f64::MAX))),
        )
    };
    match [before, after].map(best) {
        [before, _] if before.is_empty() => {
            bail!("The team has no cloud or elevation model of the region from before the incident.")
        }
        [_, after] if after.is_empty() => {
            bail!("The region has not been scanned since the incident began. Cover it first.")
        }
        sides => Ok(sides),
    }
}

/// Whether the region's scans are here, there may be an older survey of it, and no comparison is on show.
pub(super) fn is_next_step(shared: &Shared) -> bool {
    let bounds = shared.drawn_region().and_then(Region::bounds);
    let is_older = |dataset: &Dataset| {
        let is_near = dataset.bbox.zip(bounds).is_some_and(|(own, region)| own.meets(&region));
        is_near && dataset.kind.is_terrain() && shared.is_reference(dataset)
    };
    let is_scanned = matches!(shared.covered, Some(Covered::Part | Covered::All)) && shared.sensor == Sensor::Lidar;
    let is_coming = |id: &String| shared.team.transfer_of(id).is_some();
    let is_here = is_scanned && shared.fetchable().next().is_none() && !shared.found.iter().any(is_coming);
    is_here && shared.differences.is_none() && shared.datasets.iter().any(|known| is_older(&known.dataset))
}

/// What is not here is fetched first.
pub(super) fn start(cx: &mut Update<'_>) {
    let (Some(region), catalogue) = (cx.shared.drawn_region().cloned(), cx.shared.datasets.clone()) else { return };
    cx.jobs.spawn_with_progress("Comparing".into(), |job, progress| async move {
        let sides = match tokio::task::block_in_place(|| sides(&catalogue, &region)) {
            Ok(sides) => sides,
            Err(why) => {
                job.notify(why.to_string());
                return Ok(());
            }
        };
        let mut fetch = Fetch::default();
        fetch.region = Some(region.clone());
        for dataset in sides.iter().flatten().filter(|dataset| dataset.held != Holding::Whole) {
            progress.lock().words = format!("Fetching {}, to compare it", dataset.name);
            job.agent.fetch(&dataset.id, &fetch).await?;
        }
        progress.lock().words = "Comparing".into();
        let [before, after] = sides.map(|side| Vec::from_iter(side.into_iter().map(|dataset| dataset.id)));
        let name = format!("Changes at {}", format::local_time(Timestamp::now()));
        let name = job.agent.unused_name(&name);
        let report = |share| progress.lock().share = Some(share);
        let compared = job.agent.compare([&before, &after], Some(&region), Some(&name), report).await?;
        job.send(ChangeCommand::Show(compared.dataset.into()));
        Ok(())
    });
}
