//! Importing a bag. It is read twice: for where the robot was, and then for what it saw.

use std::{cell::Cell, path::Path};

use futures_util::future::BoxFuture;
use muster_base::{Error, Failure, Remedy, Result, blocking};
use muster_data::{
    Dataset, DatasetKind, Datasets, Origin,
    import::{Import, Imported, Importer, REPORT_PERIOD, has_extension},
};
use muster_spatial::{LonLat, cloud::Placement};
use tokio::{runtime::Handle, sync::watch};

use super::{
    Parsed, Warnings,
    bag::{self, Bag},
    locator::Locator,
    poses::Poses,
    segment::Segment,
};

/// The share of the work that the first pass is shown as.
const FIRST_PASS: f32 = 0.1;

struct BagImport {
    datasets: Datasets,
    name: String,
    origin: Origin,
    world_origin: Option<(LonLat, f64)>,
    poses: Poses,
    segment: Segment,
    segments_sealed: usize,
    /// The time at which the next segment starts.
    next_start: i64,
    made: Vec<Dataset>,
    warnings: Warnings,
    /// For an error of the store, which passes through the readers as text.
    remedy: Option<Remedy>,
}

impl BagImport {
    /// It stops when nobody watches `progress` any more.
    fn run(mut self, bag: &Bag, progress: &watch::Sender<f32>) -> Result<Imported> {
        let pass = |from: f32, to: f32| {
            let (read, total) = (Cell::new(0_u64), bag.bytes().max(1));
            move |bytes| {
                read.set(read.get().saturating_add(bytes).min(total));
                let share = from + (to - from) * read.get() as f32 / total as f32;
                progress.send(share).map_err(|_| "the import was cancelled".to_owned())
            }
        };
        let located = bag.read(true, &mut |message| self.poses.add(message).map(drop), &pass(0.0, FIRST_PASS));
        self.warnings = located.map_err(|why| Error::file(&bag.path, why))?;
        if let Err(why) = Locator::new(&self.poses, self.world_origin) {
            return Err(Error::UnplacedBag { path: bag.path.clone(), why: self.warnings.after(why) });
        }
        let mut gather = |message| {
            if self.segment.is_full() {
                self.seal(false)?;
            }
            self.segment.add(message);
            Ok(())
        };
        let read = bag.read(false, &mut gather, &pass(FIRST_PASS, 1.0));
        // Damage to the file is met in both passes, and is counted once.
        let done = read.map(|warnings| self.warnings.0.extend(warnings.0)).and_then(|()| self.finish());
        if let Err(why) = done {
            let failure = Failure { message: self.warnings.after(why), remedy: self.remedy };
            return Err(failure.into_error(|why| Error::file(&bag.path, why)));
        }
        let warnings = self.warnings.lines().iter().map(|line| format!("{}: {line}", bag.path.display())).collect();
        Ok(Imported { datasets: self.made, warnings, ..Imported::default() })
    }

    fn seal(&mut self, last: bool) -> Parsed<()> {
        let (count, start) = (self.segments_sealed, self.next_start);
        let segment = self.segment.take_until(i64::MAX);
        let (end, only) = (segment.end().filter(|_| !last).unwrap_or(i64::MAX).max(start), last && count == 0);
        let has_returns = segment.has_returns();
        let placed = segment.place(&self.poses, self.world_origin, start..=end, &mut self.warnings)?;
        let has_scans = placed.track.as_ref().is_some_and(|(track, _)| !track.lidar_frames.is_empty());
        if only && has_returns && placed.cloud.is_none() && placed.photos.is_none() && !has_scans {
            return Err("none of its points can be put on the map".into());
        }
        let name = if only { self.name.clone() } else { format!("{} {}", self.name, count + 1) };
        let made = Handle::current().block_on(placed.publish(&self.datasets, &name, &self.origin));
        let made = made.map_err(|error| self.note(error))?;
        self.made.extend(made);
        self.segments_sealed += 1;
        self.next_start = end.saturating_add(1);
        Ok(())
    }

    /// Keeps an error's remedy, and returns its message.
    fn note(&mut self, error: Error) -> String {
        self.remedy = error.remedy();
        error.to_string()
    }

    /// The clouds of several segments are joined under the bag's name.
    fn finish(&mut self) -> Parsed<()> {
        self.seal(true)?;
        let clouds = self.made.iter().filter(|dataset| dataset.kind == DatasetKind::PointCloud);
        let clouds = Vec::from_iter(clouds.map(|cloud| cloud.id.clone()));
        if self.segments_sealed > 1 && !clouds.is_empty() {
            let union = Handle::current().block_on(self.datasets.derive(&self.name, &clouds, None));
            let union = union.map_err(|error| self.note(error))?;
            self.made.insert(0, union);
        }
        if self.made.is_empty() {
            Err("its sensor topics hold nothing that can be put on the map".into())
        } else {
            Ok(())
        }
    }
}

pub struct BagImporter;

impl Importer for BagImporter {
    fn description(&self) -> String {
        "a ROS 2 bag".into()
    }

    fn takes(&self, path: &Path) -> bool {
        bag::is_bag(path)
    }

    /// A bag's metadata stands for the folder around it, whose files are taken one by one if that is the watched folder.
    fn takes_unasked(&self, path: &Path) -> bool {
        self.takes(path) && !has_extension(path, &["yaml"])
    }

    fn import<'a>(&self, import: Import<'a>) -> BoxFuture<'a, Result<Imported>> {
        Box::pin(import_bag(import))
    }
}

/// The point cloud comes first, if there is one. Segments that were sealed before a failure stay.
async fn import_bag(import: Import<'_>) -> Result<Imported> {
    let path = import.source.path().to_owned();
    let world_origin = match import.placement {
        Placement::AsDeclared => None,
        Placement::Origin(place, height) => Some((place, height)),
        _ => return Err(Error::UnplacedBag { path, why: "a bag takes no coordinate system".into() }),
    };
    let datasets = import.datasets.clone();
    let given_name = import.given_name.map(str::to_owned);
    let origin = import.origin.clone();
    let scratch_folder = import.scratch_folder.to_owned();
    let (progress, share) = watch::channel(0.0);
    let mut importing = std::pin::pin!(blocking(move || {
        let bag = Bag::open(&path, &scratch_folder).map_err(|why| Error::file(&path, why))?;
        let work = BagImport {
            datasets,
            name: given_name.unwrap_or_else(|| bag.name()),
            origin,
            world_origin,
            poses: Poses::default(),
            segment: Segment::default(),
            segments_sealed: 0,
            next_start: i64::MIN,
            made: Vec::new(),
            warnings: Warnings::default(),
            remedy: None,
        };
        work.run(&bag, &progress)
    }));
    loop {
        match tokio::time::timeout(REPORT_PERIOD, &mut importing).await {
            Ok(imported) => return imported,
            Err(_) => (import.report)(*share.borrow()),
        }
    }
}
