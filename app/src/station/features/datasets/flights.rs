//! The order of the list: today's data apart from the rest, and each scan with what the same flight made.

use std::collections::HashMap;

use jiff::{SignedDuration, Timestamp, tz::TimeZone};
use muster_agent::{Dataset, DatasetKind};

use crate::station::context::Shared;

/// What one agent captures over the same ground within this time is of one flight.
const ONE_FLIGHT: SignedDuration = SignedDuration::from_mins(30);
const OF_FLIGHTS: [DatasetKind; 3] = [DatasetKind::Images, DatasetKind::LidarScan, DatasetKind::Victims];

#[derive(Clone, Copy)]
pub(super) struct Row {
    /// In the catalogue.
    pub(super) index: usize,
    /// Whether it stands under the scan of its flight.
    pub(super) is_member: bool,
}

/// How far apart in time the two are, if they are of one flight.
fn apart(cloud: &Dataset, other: &Dataset) -> Option<SignedDuration> {
    if cloud.created_from.contains(&other.id) {
        return Some(SignedDuration::ZERO);
    }
    let time = cloud.captured?.duration_since(other.captured?).abs();
    (time <= ONE_FLIGHT && cloud.bbox?.meets(&other.bbox?)).then_some(time)
}

fn is_current(dataset: &Dataset, shared: &Shared, midnight: Option<Timestamp>) -> bool {
    match shared.datasets.incident {
        Some(_) => !shared.is_reference(dataset),
        None => dataset.captured.is_some() && dataset.captured >= midnight,
    }
}

/// The current datasets and the others, of those whose names, makers or kinds hold every word of the filter.
pub(super) fn rows(shared: &Shared, filter: &str) -> [Vec<Row>; 2] {
    let (zone, filter) = (TimeZone::system(), filter.to_lowercase());
    let midnight = zone.to_timestamp(zone.to_datetime(Timestamp::now()).start_of_day()).ok();
    let matches = |it: &Dataset| {
        let text = || format!("{} {} {}", it.name, it.created_by.as_deref().unwrap_or_default(), it.kind.title());
        filter.split_whitespace().all(|word| text().to_lowercase().contains(word))
    };
    let all = shared.datasets.iter().map(|known| &known.dataset).enumerate().filter(|(_, dataset)| matches(dataset));
    let (current, others): (Vec<_>, _) = all.partition(|(_, dataset)| is_current(dataset, shared, midnight));
    [current, others].map(|datasets| {
        let mut clouds = HashMap::<_, Vec<_>>::new();
        for (index, cloud) in datasets.iter().filter(|(_, it)| it.kind == DatasetKind::PointCloud && !it.is_union) {
            clouds.entry(&cloud.created_by).or_default().push((*index, *cloud));
        }
        let lead = |dataset: &Dataset| {
            let own = clouds.get(&dataset.created_by).filter(|_| OF_FLIGHTS.contains(&dataset.kind))?;
            Some(own.iter().filter_map(|(index, cloud)| Some((apart(cloud, dataset)?, *index))).min()?.1)
        };
        let mut order = Vec::from_iter(
            datasets
                .iter()
                .map(|(index, dataset)| lead(dataset).map_or((*index, false, *index), |lead| (lead, true, *index))),
        );
        order.sort_unstable();
        order.into_iter().map(|(_, is_member, index)| Row { index, is_member }).collect()
    })
}
