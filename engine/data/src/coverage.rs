//! Which ground has been searched. Plans, the command line and the station all take it from here.

use jiff::Timestamp;
use muster_base::{Result, blocking};
use muster_spatial::Region;
use serde::{Deserialize, Serialize};

use crate::{Dataset, DatasetKind, Datasets};

/// The data that counts as having searched some ground.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Search {
    /// One of [`Self::KINDS`].
    pub kind: DatasetKind,
    /// With none, data of any age counts.
    pub since: Option<Timestamp>,
}

#[derive(Clone, Debug)]
pub struct Coverage {
    pub search: Search,
    pub area_m2: f64,
    pub covered_m2: f64,
    pub missing: Region,
    pub ages: Ages,
}

/// Of the datasets of the search's kind that reach into the region.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Ages {
    /// Among those that count.
    pub oldest: Option<Timestamp>,
    /// How many count although their age is unknown.
    pub undated: usize,
    /// How many do not count, since they are too old or of unknown age.
    pub reference: usize,
}

/// Whether a dataset is from before a time, or of unknown age.
pub fn is_reference(dataset: &Dataset, since: Option<Timestamp>) -> bool {
    since.is_some() && dataset.captured < since
}

/// Whether a dataset has anything for a region. One whose footprint only shares an edge with it does not.
pub fn overlaps(dataset: &Dataset, region: &Region) -> bool {
    let common = region.intersection(&dataset.footprint);
    common.area_m2() > 0.5 * dataset.footprint.area_m2() || !common.without_slivers().is_empty()
}

impl Search {
    pub const KINDS: [DatasetKind; 2] = [DatasetKind::PointCloud, DatasetKind::Images];

    /// Data that nobody has any more cannot be looked at. A union counts through its members, each by its own age.
    fn is_of_use(&self, dataset: &Dataset) -> bool {
        dataset.kind.counts_as(self.kind) && !dataset.holders.is_empty() && !dataset.is_union
    }

    /// The part of a region that none of these datasets covers.
    pub fn missing<'a>(&self, region: &Region, datasets: impl IntoIterator<Item = &'a Dataset>) -> Region {
        let counted =
            datasets.into_iter().filter(|dataset| self.is_of_use(dataset) && !is_reference(dataset, self.since));
        region.uncovered_by(counted.map(|dataset| &*dataset.seen))
    }

    pub fn coverage<'a>(self, region: &Region, datasets: impl IntoIterator<Item = &'a Dataset>) -> Coverage {
        let is_near = |dataset: &Dataset| dataset.seen.bounds().is_some_and(|bounds| region.touches(&bounds));
        let near = Vec::from_iter(datasets.into_iter().filter(|dataset| self.is_of_use(dataset) && is_near(dataset)));
        let mut ages = Ages::default();
        for dataset in near.iter().filter(|dataset| !region.intersection(&dataset.seen).is_empty()) {
            match dataset.captured {
                _ if is_reference(dataset, self.since) => ages.reference += 1,
                Some(time) => ages.oldest = Some(ages.oldest.map_or(time, |oldest| oldest.min(time))),
                None => ages.undated += 1,
            }
        }
        let (area_m2, missing) = (region.area_m2(), self.missing(region, near));
        Coverage { search: self, area_m2, covered_m2: (area_m2 - missing.area_m2()).max(0.0), missing, ages }
    }
}

impl Coverage {
    /// Rounded down, so that it is 100 only when nothing is missing.
    pub fn percent(&self) -> u8 {
        if self.missing.is_empty() { 100 } else { ((100.0 * self.covered_m2 / self.area_m2) as u8).min(99) }
    }
}

impl Datasets {
    /// For clouds unless `kind` is given, and since the incident's start unless `since` is.
    pub fn search_for(&self, kind: Option<DatasetKind>, since: Option<Timestamp>) -> Search {
        let since = since.or_else(|| self.incident().map(|incident| incident.since));
        Search { kind: kind.unwrap_or(DatasetKind::PointCloud), since }
    }

    pub async fn coverage(&self, region: Region, search: Search) -> Result<Coverage> {
        self.upgrade_descriptions().await;
        let datasets = self.search_kinds(&region, |kind| kind.counts_as(search.kind)).await?;
        blocking(move || Ok(search.coverage(&region, &datasets))).await
    }
}
