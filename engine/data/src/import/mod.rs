//! Making datasets of files. Each kind of file has an [`Importer`], and the agent lists them all in one place.

mod base_map;
mod buildings;
mod cloud;
mod photos;
mod raster;
mod source;

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
    time::Duration,
};

pub use base_map::BaseMapImporter;
pub use buildings::BuildingsImporter;
pub use cloud::CloudImporter;
use futures_util::future::BoxFuture;
use muster_base::{Error, Remedy, Result};
use muster_spatial::cloud::{CloudError, Placement};
pub use photos::PhotoImporter;
pub use raster::RasterImporter;
pub use source::{Source, has_extension};

use crate::{Dataset, Datasets, Origin};

/// How often an import says how far it has come.
pub const REPORT_PERIOD: Duration = Duration::from_millis(50);

pub trait Importer: Sync {
    /// What it reads, to follow "it is not": such as `a JPEG photo`.
    fn description(&self) -> String;

    /// Whether a file, or a folder as a whole, is its kind of thing. This goes by names, and must be quick.
    fn takes(&self, path: &Path) -> bool;

    /// The same for a path that has appeared in a watched folder, where nobody has chosen it.
    fn takes_unasked(&self, path: &Path) -> bool {
        self.takes(path)
    }

    /// Whether its files in one folder make one dataset together.
    fn groups_files(&self) -> bool {
        false
    }

    /// Dropping the future must cancel the work.
    fn import<'a>(&self, import: Import<'a>) -> BoxFuture<'a, Result<Imported>>;
}

/// One source to import, and the means to do it.
pub struct Import<'a> {
    pub source: &'a Source,
    /// For the dataset, in place of the source's own.
    pub given_name: Option<&'a str>,
    pub placement: Placement,
    pub origin: &'a Origin,
    pub datasets: &'a Datasets,
    pub scratch_folder: &'a Path,
    /// Takes the share that is done, from 0 to 1.
    pub report: &'a mut (dyn FnMut(f32) + Send),
}

impl<'a> Import<'a> {
    pub fn name(&self) -> &'a str {
        self.given_name.unwrap_or(self.source.name())
    }
}

/// What came of an import.
#[derive(Debug, Default)]
pub struct Imported {
    pub datasets: Vec<Dataset>,
    /// One for each file that was left out, such as a photo with no position.
    pub skipped: Vec<Error>,
    /// The warnings of its datasets, each once and with the name of its file.
    pub warnings: Vec<String>,
}

impl From<Dataset> for Imported {
    fn from(dataset: Dataset) -> Self {
        Self { datasets: vec![dataset], ..Self::default() }
    }
}

/// Finds the importer for each file, and runs it.
#[derive(Clone)]
pub struct Importers {
    /// A path goes to the first that takes it.
    all: &'static [&'static dyn Importer],
    datasets: Datasets,
    scratch_folder: PathBuf,
}

impl Importers {
    pub fn new(all: &'static [&'static dyn Importer], datasets: Datasets, scratch_folder: PathBuf) -> Self {
        Self { all, datasets, scratch_folder }
    }

    pub fn all(&self) -> &'static [&'static dyn Importer] {
        self.all
    }

    /// `report` is told the share that is done, from 0 to 1. Dropping the future cancels the import. `placement` is for
    /// clouds, and [`Error::why_unplaced`] tells when another is needed.
    pub async fn import(
        &self,
        source: &Source,
        given_name: Option<&str>,
        placement: Placement,
        origin: &Origin,
        mut report: impl FnMut(f32) + Send,
    ) -> Result<Imported> {
        let mut origin = origin.clone();
        origin.warnings.extend(source.left_out().map(|names| format!("other files left out: {names}")));
        let import = Import {
            source,
            given_name,
            placement,
            origin: &origin,
            datasets: &self.datasets,
            scratch_folder: &self.scratch_folder,
            report: &mut report,
        };
        let mut imported = match source.importer() {
            Some(importer) => importer.import(import).await?,
            None => self.import_unknown(import).await?,
        };
        let warnings = BTreeSet::from_iter(imported.datasets.iter().flat_map(|dataset| &dataset.warnings));
        imported.warnings =
            warnings.into_iter().map(|warning| format!("{}: {warning}", source.place().display())).collect();
        Ok(imported)
    }

    /// For files that come with no person to tell: what is wrong with parts of them goes to the log.
    pub async fn import_unattended(
        &self,
        source: &Source,
        given_name: Option<&str>,
        placement: Placement,
        origin: &Origin,
    ) -> Result<Vec<Dataset>> {
        let imported = self.import(source, given_name, placement, origin, |_| {}).await?;
        for fault in imported.skipped.iter().map(Error::to_string).chain(imported.warnings) {
            tracing::warn!("{fault}");
        }
        Ok(imported.datasets)
    }

    /// Clouds are told by their content, so a file with a strange name may still be one.
    async fn import_unknown(&self, import: Import<'_>) -> Result<Imported> {
        let path = import.source.path();
        if path.is_dir() {
            let only = import.source.left_out().map(|names| format!(", only {names}")).unwrap_or_default();
            return Err(Error::file(
                path,
                format_args!("the folder holds no JPEG photos and is no bag{only}; name other files one by one"),
            ));
        }
        if has_extension(path, source::HEIF) {
            return Err(Error::file(path, source::HEIF_ADVICE));
        }
        if has_extension(path, &["cot"]) {
            return Err(Error::file(path, "a mark is no dataset").with(Remedy::ImportMarks));
        }
        if import.source.may_be_region() {
            return Err(Error::file(path, "a region is not imported").with(Remedy::UseAsRegion));
        }
        match CloudImporter.import(import).await {
            Err(Error::Cloud(error)) if CloudError::is_unknown_format(&error) => {
                let known = Vec::from_iter(self.all.iter().map(|importer| importer.description()));
                Err(Error::file(path, format_args!("it is not a known file: not {}", known.join("; not "))))
            }
            result => result,
        }
    }
}
