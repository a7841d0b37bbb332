//! Point clouds. In memory, on disk and on the wire they are LAS point records, so nothing of a source is lost.

mod corrected;
mod display;
mod export;

mod index;
mod las_write;
mod merge;
mod octree;
mod patch;
mod pile;
mod place;
mod ply_write;
mod read;
mod schema;
mod seal;
mod spread;
mod summary;
mod workspace;

use std::path::PathBuf;

use rayon::prelude::*;
pub use schema::Point;
pub(crate) use workspace::on_own_threads;

#[doc(hidden)]
pub use self::{
    display::{DisplayPatch, DisplayPoint},
    export::{ExportPart, Exported, Exporter},
    index::{CloudIndex, Node},
    patch::{guarded, is_catching_panics},
    read::{format_extensions, format_names},
    schema::Schema,
    seal::SealedCloud,
    summary::{Measures, Summary},
    workspace::{Spooled, Workspace},
};
use crate::{Crs, CrsError, LonLat, Region};

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CloudError {
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: Box<CloudError> },
    #[error("{}", if .0.kind() == std::io::ErrorKind::NotFound { "no such file or folder".into() } else { .0.to_string() })]
    Io(#[from] std::io::Error),
    #[error("the file is empty")]
    EmptyFile,
    #[error("it is not a {0} file")]
    NotA(&'static str),
    #[error("{0}")]
    Unsuited(String),
    #[error("line {line}: {cause}")]
    Line { line: u64, cause: String },
    #[error("the file is truncated: {0}; copy it again")]
    Truncated(String),
    #[error("it is damaged: {0}")]
    Damaged(String),
    #[error("it holds no points")]
    NoPoints,
    #[error("{0}")]
    Unplaced(String),
    #[error("{0}")]
    Crs(#[from] CrsError),
    #[error("{0}")]
    Unwritable(String),
    #[error("there is no room to sort its points in {}: {cause}", folder.display())]
    Scratch { folder: PathBuf, cause: std::io::Error },
    #[error("the import was cancelled")]
    Cancelled,
}

impl CloudError {
    /// Names the file that the error is about.
    #[doc(hidden)]
    pub fn in_file(self, path: &std::path::Path) -> Self {
        Self::File { path: path.to_owned(), cause: Box::new(self) }
    }

    /// Why the cloud has no position, if that is the fault. Another [`Placement`] may then mend it.
    #[doc(hidden)]
    pub fn why_unplaced(&self) -> Option<String> {
        match self {
            Self::File { cause, .. } => cause.why_unplaced(),
            Self::Unplaced(why) => Some(why.clone()),
            Self::Crs(why) => Some(why.to_string()),
            _ => None,
        }
    }

    #[doc(hidden)]
    pub fn has_no_points(&self) -> bool {
        match self {
            Self::File { cause, .. } => cause.has_no_points(),
            other => matches!(other, Self::NoPoints),
        }
    }

    /// Whether the file is in none of the formats that are read.
    #[doc(hidden)]
    pub fn is_unknown_format(&self) -> bool {
        match self {
            Self::File { cause, .. } => cause.is_unknown_format(),
            Self::NotA(formats) => *formats == format_names(),
            _ => false,
        }
    }

    #[doc(hidden)]
    pub fn misplaced(crs: &Crs) -> Self {
        Self::Unplaced(format!("its coordinates are nowhere on Earth in {}", crs.name()))
    }
}

/// How to place a file on the map.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Placement {
    #[default]
    AsDeclared,
    Crs(Crs),
    /// The file is in metres east, north and up from this place and height.
    Origin(LonLat, f64),
}

/// A whole cloud in memory.
#[derive(Clone)]
pub struct Cloud {
    schema: Schema,
    records: Vec<u8>,
}

impl Cloud {
    /// A cloud with centimetre resolution around its first point. `crs` must be in metres.
    pub fn from_points(crs: Crs, points: &[Point]) -> Self {
        let mut schema = Schema::coloured(crs, points.first().map_or([0.0; 3], |point| point.position.map(f64::round)));
        if points.iter().all(|point| point.rgb.is_none()) {
            schema.colour = schema::ColourDepth::None;
        }
        let mut records = vec![0; points.len() * schema.record_bytes()];
        records
            .chunks_exact_mut(schema.record_bytes())
            .zip(points)
            .for_each(|(record, point)| schema.fill(record, point));
        Self { schema, records }
    }

    pub fn crs(&self) -> &Crs {
        &self.schema.crs
    }

    pub fn len(&self) -> usize {
        self.records.len() / self.schema.record_bytes()
    }

    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    pub fn points(&self) -> impl Iterator<Item = Point> {
        self.records().map(|record| self.schema.point(record))
    }

    /// The points whose number passes the test, unchanged.
    #[doc(hidden)]
    pub fn select(&self, keep: impl Fn(usize) -> bool + Sync) -> Self {
        let kept = self.records.par_chunks(self.schema.record_bytes()).enumerate().filter(|(point, _)| keep(*point));
        Self { schema: self.schema.clone(), records: kept.map(|(_, record)| record).collect::<Vec<_>>().concat() }
    }

    /// The points that lie at a place which passes the test, unchanged.
    #[doc(hidden)]
    pub fn clip(&self, inside: impl Fn(LonLat) -> bool + Sync) -> Result<Self, CloudError> {
        let projector = self.crs().projector()?;
        Ok(self.select(|point| {
            let [x, y, _] = self.position(point);
            projector.lon_lat_from([x, y]).is_some_and(&inside)
        }))
    }

    /// The points in any of some regions, unchanged. For a small region, most are ruled out before they are projected.
    #[doc(hidden)]
    pub fn cut_to(&self, regions: &[&Region]) -> Result<Self, CloudError> {
        const SMALL_DEGREES: f64 = 0.02;
        let projector = self.crs().projector()?;
        let own_box = |region: &Region| {
            let bounds =
                region.bounds().filter(|it| (it.east - it.west).abs().max(it.north - it.south) < SMALL_DEGREES)?;
            let corners = bounds.widened(1.0).corners().map(|corner| projector.source_from(corner));
            let corners = corners.into_iter().collect::<Option<Vec<_>>>()?;
            Some(
                [f64::min, f64::max]
                    .map(|pick| [0, 1].map(|axis| corners.iter().map(|at| at[axis]).fold(f64::NAN, pick))),
            )
        };
        let everywhere = [[f64::MIN; 2], [f64::MAX; 2]];
        let tests =
            Vec::from_iter(regions.iter().map(|region| (own_box(region).unwrap_or(everywhere), region.tester())));
        let inside = |record: &&[u8]| {
            let [x, y, _] = self.schema.position(record);
            tests.iter().any(|([low, high], test)| {
                (low[0]..=high[0]).contains(&x)
                    && (low[1]..=high[1]).contains(&y)
                    && projector.lon_lat_from([x, y]).is_some_and(test)
            })
        };
        Ok(Self { schema: self.schema.clone(), records: Vec::from_iter(self.records().filter(inside)).concat() })
    }

    /// In the cloud's own system. Panics if there is no such point.
    #[doc(hidden)]
    pub fn position(&self, point: usize) -> [f64; 3] {
        self.schema.position(&self.records[point * self.schema.record_bytes()..])
    }

    fn records(&self) -> std::slice::ChunksExact<'_, u8> {
        self.records.chunks_exact(self.schema.record_bytes())
    }
}
