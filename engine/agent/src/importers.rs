//! The kinds of file that can be imported.

use std::path::PathBuf;

use muster_data::import::{BuildingsImporter, CloudImporter, Importer, PhotoImporter, Source};
use muster_links::ros::BagImporter;

/// A path goes to the first that takes it. A file that none knows is refused with a list of them all.
pub(crate) const IMPORTERS: &[&dyn Importer] = &[&CloudImporter, &BagImporter, &PhotoImporter, &BuildingsImporter];

/// Sorts paths that come together into things to import. This reads folders, so it may block.
pub fn sort_sources(paths: &[PathBuf]) -> Vec<Source> {
    Source::sort(paths, IMPORTERS)
}
