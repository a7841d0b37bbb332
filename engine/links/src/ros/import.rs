//! Importing a bag. It is read twice: for where the robot was and how its clocks ran, and then for what it saw.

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
    clocks::{Clocks, Corrections},
    locator::Locator,
    poses::Poses,
    segment::{Bearings, Segment},
};

/// The share of the work that the first pass is shown as.
const FIRST_PASS: f32 = 0.1;

struct BagImport {
    datasets: Datasets,
    name: String,
    origin: Origin,
    world_origin: Option<(LonLat, f64)>,
    poses: Poses,
    clocks: Corrections,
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
        self.locate(bag, &pass(0.0, FIRST_PASS)).map_err(|why| Error::file(&bag.path, why))?;
        if let Err(why) = Locator::new(&self.poses, self.world_origin, None) {
            return Err(Error::UnplacedBag { path: bag.path.clone(), why: self.warnings.after(why) });
        }
        let mut gather = |mut message, received| {
            self.clocks.apply(&mut message, received);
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
        Ok(Imported { datasets: self.made, ..Imported::default() })
    }

    /// It takes a further pass if some poses or fixes have a clock of their own.
    fn locate(&mut self, bag: &Bag, advance: &dyn Fn(u64) -> Parsed<()>) -> Parsed<()> {
        let mut clocks = Clocks::default();
        let mut note = |mut message, received| {
            clocks.note(&mut message, received);
            self.poses.add(message).map(drop)
        };
        self.warnings = bag.read(true, &mut note, advance)?;
        self.clocks = clocks.corrections(&mut self.warnings);
        if self.clocks.moves_poses {
            self.poses = Poses::default();
            let mut correct = |mut message, received| {
                self.clocks.apply(&mut message, received);
                self.poses.add(message).map(drop)
            };
            bag.read(true, &mut correct, advance)?;
        }
        Ok(())
    }

    fn seal(&mut self, last: bool) -> Parsed<()> {
        let (count, start) = (self.segments_sealed, self.next_start);
        let segment = self.segment.take_until(i64::MAX);
        let (end, only) = (segment.end().filter(|_| !last).unwrap_or(i64::MAX).max(start), last && count == 0);
        let has_returns = segment.has_returns();
        let bearings = Bearings {
            poses: &self.poses,
            clocks: &self.clocks,
            origin: self.world_origin,
            height_datum: self.origin.height_datum,
        };
        let placed = segment.place(bearings, start..=end, &mut self.warnings)?;
        let has_scans = placed.track.as_ref().is_some_and(|(track, _)| !track.lidar_frames.is_empty());
        if only && has_returns && placed.cloud.is_none() && placed.photos.is_none() && !has_scans {
            return Err("none of its points can be put on the map".into());
        }
        let name = if only { self.name.clone() } else { format!("{} {}", self.name, count + 1) };
        let mut origin = self.origin.clone();
        // Those of several segments are added at the end, when they are all known.
        origin.warnings.extend(self.warnings.lines().into_iter().filter(|_| only));
        let made = Handle::current().block_on(placed.publish(&self.datasets, &name, &origin));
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
        if self.segments_sealed > 1 {
            let (ids, warnings) =
                (Vec::from_iter(self.made.iter().map(|dataset| dataset.id.clone())), self.warnings.lines());
            Handle::current()
                .block_on(self.datasets.add_warnings(&ids, &warnings))
                .map_err(|error| self.note(error))?;
            for dataset in &mut self.made {
                dataset.warnings.extend_from_slice(&warnings);
            }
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
            clocks: Corrections::default(),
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
