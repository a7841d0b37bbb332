//! Importing a bag. It is read twice: for where the robot was, and then for what it saw.

use std::{cell::Cell, path::Path};

use muster_spatial::{LonLat, cloud::Placement};
use tokio::{runtime::Handle, sync::watch};

use super::{Parsed, Warnings, bag::Bag, locator::Locator, poses::Poses, segment::Segment};
use crate::{Agent, Dataset, DatasetKind, Error, Imported, Origin, Result, datasets::REPORT_PERIOD, error::blocking};

/// The share of the work that the first pass is shown as.
const FIRST_PASS: f32 = 0.1;

struct Import {
    agent: Agent,
    name: String,
    origin: Origin,
    world_origin: Option<(LonLat, f64)>,
    poses: Poses,
    segment: Segment,
    /// The number of segments that have been sealed, and the time at which the next one starts.
    sealed: (usize, i64),
    datasets: Vec<Dataset>,
    warnings: Warnings,
}

impl Import {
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
        done.map_err(|why| Error::file(&bag.path, self.warnings.after(why)))?;
        let warnings = self.warnings.lines().iter().map(|line| format!("{}: {line}", bag.path.display())).collect();
        Ok(Imported { datasets: self.datasets, warnings, ..Imported::default() })
    }

    fn seal(&mut self, last: bool) -> Parsed<()> {
        let ((count, start), segment) = (self.sealed, self.segment.take_until(i64::MAX));
        let (end, only) = (segment.end().filter(|_| !last).unwrap_or(i64::MAX).max(start), last && count == 0);
        let has_returns = segment.has_returns();
        let placed = segment.place(&self.poses, self.world_origin, start..=end, &mut self.warnings)?;
        let has_scans = placed.track.as_ref().is_some_and(|(track, _)| !track.lidar_frames.is_empty());
        if only && has_returns && placed.cloud.is_none() && placed.photos.is_none() && !has_scans {
            return Err("none of its points can be put on the map".into());
        }
        let name = if only { self.name.clone() } else { format!("{} {}", self.name, count + 1) };
        let made = Handle::current().block_on(self.agent.publish_segment(&name, placed, &self.origin));
        self.datasets.extend(made.map_err(|error| error.to_string())?);
        self.sealed = (count + 1, end.saturating_add(1));
        Ok(())
    }

    /// The clouds of several segments are joined under the bag's name.
    fn finish(&mut self) -> Parsed<()> {
        self.seal(true)?;
        let clouds = self.datasets.iter().filter(|dataset| dataset.kind == DatasetKind::PointCloud);
        let clouds = Vec::from_iter(clouds.map(|cloud| cloud.id.clone()));
        if self.sealed.0 > 1 && !clouds.is_empty() {
            let union = Handle::current().block_on(self.agent.derive(&self.name, &clouds, None));
            self.datasets.insert(0, union.map_err(|error| error.to_string())?);
        }
        if self.datasets.is_empty() {
            Err("its sensor topics hold nothing that can be put on the map".into())
        } else {
            Ok(())
        }
    }
}

impl Agent {
    /// The point cloud comes first, if there is one. Segments that were sealed before a failure stay.
    pub(crate) async fn import_bag(
        &self,
        name: Option<&str>,
        path: &Path,
        placement: Placement,
        origin: &Origin,
        mut report: impl FnMut(f32),
    ) -> Result<Imported> {
        let world_origin = match placement {
            Placement::AsDeclared => None,
            Placement::Origin(place, height) => Some((place, height)),
            _ => return Err(Error::UnplacedBag { path: path.into(), why: "a bag takes no coordinate system".into() }),
        };
        let (agent, name, path, origin) = (self.clone(), name.map(str::to_owned), path.to_owned(), origin.clone());
        let (progress, share) = watch::channel(0.0);
        let mut importing = std::pin::pin!(blocking(move || {
            let bag = Bag::open(&path, agent.0.home.path()).map_err(|why| Error::file(&path, why))?;
            let (name, sealed) = (name.unwrap_or_else(|| bag.name()), (0, i64::MIN));
            let (poses, segment, datasets, warnings) = Default::default();
            Import { agent, name, origin, world_origin, poses, segment, sealed, datasets, warnings }
                .run(&bag, &progress)
        }));
        loop {
            match tokio::time::timeout(REPORT_PERIOD, &mut importing).await {
                Ok(imported) => return imported,
                Err(_) => report(*share.borrow()),
            }
        }
    }
}
