//! Which ground the team's data covers.

use muster_spatial::Region;

use crate::{Dataset, DatasetKind};

/// The part of a region that none of these datasets has scanned. Only point clouds count.
pub fn unscanned<'a>(region: &Region, datasets: impl IntoIterator<Item = &'a Dataset>) -> Region {
    let clouds = datasets.into_iter().filter(|dataset| dataset.kind == DatasetKind::PointCloud);
    region.uncovered_by(clouds.map(|cloud| &*cloud.footprint))
}

/// Whether a dataset has anything for a region. One whose footprint only shares an edge with it does not.
pub fn overlaps(dataset: &Dataset, region: &Region) -> bool {
    let common = region.intersection(&dataset.footprint);
    common.area_m2() > 0.5 * dataset.footprint.area_m2() || !common.without_slivers().is_empty()
}
