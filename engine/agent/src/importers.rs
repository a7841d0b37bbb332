//! The kinds of file that can be imported.

use std::path::PathBuf;

use muster_data::import::{
    BaseMapImporter, BuildingsImporter, CloudImporter, Importer, PhotoImporter, RasterImporter, Source,
};
use muster_links::{mavlink::TelemetryLogImporter, ros::BagImporter};

/// A path goes to the first that takes it. A file that none knows is refused with a list of them all.
pub(crate) const IMPORTERS: &[&dyn Importer] = &[
    &CloudImporter,
    &RasterImporter,
    &BagImporter,
    &TelemetryLogImporter,
    &PhotoImporter,
    &BuildingsImporter,
    &BaseMapImporter,
];

/// Sorts paths that come together into things to import. This reads folders, so it may block.
pub fn sort_sources(paths: &[PathBuf]) -> Vec<Source> {
    Source::sort(paths, IMPORTERS)
}
