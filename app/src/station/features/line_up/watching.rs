//! Checking in the background whether the scans that are here agree.

use std::{cmp::Reverse, collections::HashMap, sync::Arc, time::Duration};

use muster_agent::{Alignment, Dataset, DatasetKind, Holding};
use tokio::sync::watch;

use super::LineUpCommand;
use crate::station::context::{Catalogue, Job};

/// Only the newest are checked, since each takes a moment.
const MOST_CHECKED: usize = 24;
/// Datasets often change several times in a row.
const SETTLING: Duration = Duration::from_millis(500);

/// The clouds around one, itself included, as they were when it was checked.
type Surroundings = Vec<(String, Holding)>;

pub(super) async fn keep_checked(job: Job, mut catalogue: watch::Receiver<Arc<Catalogue>>) -> anyhow::Result<()> {
    let mut checked = HashMap::<String, (Surroundings, Option<Alignment>)>::new();
    let (mut offered, mut version) = (Vec::new(), String::new());
    loop {
        catalogue.changed().await?;
        tokio::time::sleep(SETTLING).await;
        // A check sees the corrections as they are, which the catalogue may not show yet.
        if std::mem::replace(&mut version, job.agent.corrections_version()) != version {
            checked.clear();
        }
        let known = catalogue.borrow_and_update().clone();
        let is_here = |dataset: &&Dataset| {
            dataset.kind == DatasetKind::PointCloud && !dataset.is_union && dataset.held != Holding::None
        };
        let clouds = Vec::from_iter(known.iter().map(|known| &known.dataset).filter(is_here));
        let mut newest = Vec::from_iter(clouds.iter().filter(|cloud| cloud.aligned.is_none()));
        newest.sort_by_key(|cloud| Reverse(&cloud.created_at));
        let mut earlier = std::mem::take(&mut checked);
        for cloud in newest.into_iter().take(MOST_CHECKED) {
            let near = clouds.iter().filter(|other| other.bbox.zip(cloud.bbox).is_some_and(|(a, b)| a.meets(&b)));
            let around = Vec::from_iter(near.map(|other| (other.id.clone(), other.held)));
            let offer = match earlier.remove(&cloud.id) {
                Some((then, offer)) if then == around => offer,
                _ if around.len() < 2 => None,
                _ => job.agent.disagreement(cloud).await,
            };
            checked.insert(cloud.id.clone(), (around, offer));
        }
        if job.agent.corrections_version() != version {
            continue;
        }
        let mut offers = Vec::from_iter(checked.values().filter_map(|(_, offer)| offer.clone()));
        offers.sort_by(|a, b| a.name.cmp(&b.name));
        // What was offered may have been applied and undone meanwhile.
        if !(offers.is_empty() && offered.is_empty()) {
            job.send(LineUpCommand::Offers(offers.clone()));
        }
        offered = offers;
    }
}
