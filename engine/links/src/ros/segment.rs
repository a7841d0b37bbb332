//! What a robot saw over a stretch of time, and the datasets that it becomes.

use std::{collections::BTreeMap, ops::RangeInclusive};

use muster_base::Result;
use muster_data::{
    DataFile, Dataset, Datasets, Origin,
    sensors::{CameraInfo, Position, Recording},
};
use muster_spatial::{Bounds, Datum, LonLat, Region, capture::Capture, cloud::Cloud, text::listed};

use super::{
    Parsed, Warnings,
    clocks::Corrections,
    locators::Locators,
    messages::Message,
    picture::Picture,
    poses::Poses,
    sweep::{LaserScan, Return, Sweep},
};

/// A segment is sealed once it takes this much memory, which is some 3 million returns.
const FULL_BYTES: usize = 128 << 20;
/// What each message is counted as beside its data, so that empty ones fill a segment too.
const MESSAGE_BYTES: usize = 4096;
const MAX_CAMERAS: usize = 64;
/// A picture or a track is found on the map within this distance of where the vehicle was.
const SPOT_M: f64 = 1.0;
/// A track's footprint follows at most this many of its positions.
const OUTLINE_POSITIONS: usize = 1000;

#[derive(Default)]
pub(super) struct Segment {
    sweeps: Vec<Sweep>,
    scans: Vec<LaserScan>,
    pictures: Vec<Picture>,
    /// By camera. They carry over to the next segment, since they may be said only once.
    cameras: BTreeMap<String, CameraInfo>,
    bytes: usize,
}

/// A segment on the map.
pub(super) struct Placed {
    pub(super) cloud: Option<Cloud>,
    pub(super) photos: Option<Recording>,
    /// The poses, and the frames of planar lidars, with the ground that the vehicle passed over.
    pub(super) track: Option<(Recording, Region)>,
    captured: Option<Capture>,
}

/// What is known of a robot beside what it saw.
#[derive(Clone, Copy)]
pub(super) struct Bearings<'a> {
    pub(super) poses: &'a Poses,
    pub(super) clocks: &'a Corrections,
    /// Where the user says that its world frame starts, and what its heights are measured from.
    pub(super) origin: Option<(LonLat, f64)>,
    pub(super) height_datum: Option<Datum>,
}

fn spot(place: LonLat) -> Region {
    Bounds::around([place]).and_then(|bounds| Region::from_bounds(bounds.widened(SPOT_M)).ok()).unwrap_or_default()
}

pub(crate) fn ground_under(track: &[Position]) -> Region {
    let sparse = track.iter().step_by(track.len().div_ceil(OUTLINE_POSITIONS).max(1)).chain(track.last());
    let mut places = Vec::from_iter(sparse.map(|at| at.place));
    places.dedup_by(|next, kept| kept.distance_m(*next) < SPOT_M);
    if let [only] = places[..] { spot(only) } else { Region::along(&places, SPOT_M) }
}

impl Segment {
    pub(super) fn add(&mut self, message: Message) {
        match message {
            Message::Sweep(sweep) => {
                self.bytes += MESSAGE_BYTES + sweep.returns.capacity() * size_of::<Return>();
                self.sweeps.push(sweep);
            }
            Message::LaserScan(scan) => {
                self.bytes +=
                    MESSAGE_BYTES + (scan.frame.ranges.len() + scan.frame.intensities.len()) * size_of::<Return>();
                self.scans.push(scan);
            }
            Message::Picture(picture) => {
                self.bytes += MESSAGE_BYTES + picture.bytes.len();
                self.pictures.push(picture);
            }
            Message::CameraInfo(info) if self.cameras.len() < MAX_CAMERAS => {
                drop(self.cameras.insert(info.sensor.clone(), info))
            }
            _ => {}
        }
    }

    pub(super) fn is_full(&self) -> bool {
        self.bytes >= FULL_BYTES
    }

    pub(super) fn has_returns(&self) -> bool {
        !self.sweeps.is_empty() || !self.scans.is_empty()
    }

    /// The latest stamp in it. `None` if it is empty.
    pub(super) fn end(&self) -> Option<i64> {
        self.stamps().max()
    }

    fn stamps(&self) -> impl Iterator<Item = i64> {
        let sweeps = self.sweeps.iter().map(|sweep| sweep.header.time);
        let scans = self.scans.iter().map(|scan| scan.frame.timestamp);
        sweeps.chain(scans).chain(self.pictures.iter().map(|picture| picture.frame.timestamp))
    }

    /// Takes out all that is stamped by this time.
    pub(super) fn take_until(&mut self, time: i64) -> Self {
        let fresh = || Self { cameras: self.cameras.clone(), ..Self::default() };
        let (mut taken, rest) = (fresh(), fresh());
        let all = std::mem::replace(self, rest);
        let sweeps = all.sweeps.into_iter().map(|sweep| (sweep.header.time, Message::Sweep(sweep)));
        let scans = all.scans.into_iter().map(|scan| (scan.frame.timestamp, Message::LaserScan(scan)));
        let pictures = all.pictures.into_iter().map(|picture| (picture.frame.timestamp, Message::Picture(picture)));
        for (stamp, message) in sweeps.chain(scans).chain(pictures) {
            if stamp <= time { &mut taken } else { &mut *self }.add(message);
        }
        taken
    }

    /// `span` is the time whose poses go with it.
    pub(super) fn place(
        self,
        Bearings { poses, clocks, origin, height_datum }: Bearings<'_>,
        span: RangeInclusive<i64>,
        warnings: &mut Warnings,
    ) -> Parsed<Placed> {
        let first_seen = self.stamps().min();
        let earlier = poses.with_earlier_parents();
        let (mut locators, mut points) = (Locators::new(poses, &earlier, origin)?, Vec::new());
        for sweep in self.sweeps.into_iter().chain(self.scans.iter().map(LaserScan::sweep)) {
            locators.place(&sweep, &mut points, warnings);
            if !sweep.unread.is_empty() {
                warnings.add_once(format!("fields of /{} left out: {}", sweep.header.topic, listed(&sweep.unread)));
            }
        }
        locators.report(warnings);
        let crs = height_datum.into_iter().fold(locators.main().crs.clone(), |crs, datum| crs.with_datum(datum));
        let height_datum = crs.height_datum().map(str::to_owned);
        let cloud = (!points.is_empty()).then(|| Cloud::from_points(crs, &points));
        if self.cameras.len() == MAX_CAMERAS {
            warnings.add_once(format!("left out: the calibrations of any cameras after the first {MAX_CAMERAS}"));
        }

        let mut photos = Recording::default();
        photos.height_datum.clone_from(&height_datum);
        for (mut picture, number) in self.pictures.into_iter().zip(1..) {
            picture.compress();
            let (position, Picture { mut frame, bytes, .. }) = (locators.position(picture.frame.timestamp), picture);
            frame.file = format!("{number:06}.{}", frame.compression.replace("jpeg", "jpg"));
            let ground = position.as_ref().map(|at| spot(at.place)).unwrap_or_default();
            photos.files.push(DataFile::new(frame.file.clone(), bytes, ground));
            photos.camera_frames.push(frame);
            if position.is_none() {
                warnings
                    .add("a picture is kept with no position, since the robot's pose at its time is not known".into());
            }
            photos.positions.extend(position);
        }

        let mut track = Recording::default();
        track.height_datum = height_datum;
        track.transformations = poses.transformations(&span);
        track.positions = locators.track(&span);
        let seen_with = if photos.files.is_empty() { &mut track } else { &mut photos };
        seen_with.camera_infos = self.cameras.into_values().collect();
        for LaserScan { config, mut frame } in self.scans {
            frame.config = track.lidar_configs.iter().rposition(|known| *known == config).unwrap_or_else(|| {
                track.lidar_configs.push(config);
                track.lidar_configs.len() - 1
            });
            track.lidar_frames.push(frame);
        }
        let began = first_seen.or(track.positions.first().map(|at| at.timestamp));
        let captured = began.and_then(|stamp| clocks.capture(stamp));
        if began.is_some() && captured.is_none() {
            warnings.add_once("its stamps are from before 1990 or in the future, so its age is unknown".into());
        }
        let ground = ground_under(&track.positions);
        let track = (!track.positions.is_empty() || !track.lidar_frames.is_empty()).then_some((track, ground));
        Ok(Placed { cloud, photos: Some(photos).filter(|photos| !photos.files.is_empty()), track, captured })
    }
}

impl Placed {
    /// Makes the datasets `NAME`, `NAME photos` and `NAME track`, or those of them for which there is something.
    pub(super) async fn publish(self, datasets: &Datasets, name: &str, origin: &Origin) -> Result<Vec<Dataset>> {
        let mut origin = origin.clone();
        origin.captured = origin.captured.or(self.captured);
        let within = |area| {
            let mut origin = origin.clone();
            origin.area = area;
            origin
        };
        let mut made = Vec::new();
        if let Some(cloud) = self.cloud {
            made.push(datasets.add_cloud(name, cloud, &origin).await?);
        }
        if let Some(photos) = self.photos {
            made.push(datasets.add_recording(&format!("{name} photos"), photos, &within(None)).await?);
        }
        if let Some((track, ground)) = self.track {
            made.push(datasets.add_recording(&format!("{name} track"), track, &within(Some(ground))).await?);
        }
        Ok(made)
    }
}
