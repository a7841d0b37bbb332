//! What sensors recorded, as the paper's tables have it.
//!
//! A recording is kept as a dataset, so it travels as any other does. Every agent that holds it fills its own tables.

mod lidar;
mod rows;

use std::collections::HashSet;

pub use lidar::{VEHICLE_FRAME, utm_zone};
use muster_base::{Error, Result};
use muster_spatial::{LonLat, Region, capture::Capture};
use serde::{Deserialize, Serialize};

use crate::{DataFile, Dataset, DatasetKind, Datasets, Origin};

/// The dataset's file that holds all but the pixels: a version byte, then postcard.
pub(crate) const FILE: &str = "recording.muster";
/// Recordings are stored for good, so a change to these types needs a new version.
const VERSION: u8 = 1;

/// Where the vehicle's own frame, `base_link`, was. Its x is forward, y left and z up.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Position {
    /// Nanoseconds since 1970, as in every record.
    pub timestamp: i64,
    pub place: LonLat,
    /// Metres above [`Recording::height_datum`].
    pub altitude: f64,
    /// A quaternion, x, y, z and w, from `base_link` to east, north and up.
    pub rotation: [f64; 4],
}

/// Where a frame is within its parent, from this time on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Transformation {
    pub timestamp: i64,
    pub frame: String,
    pub parent: String,
    pub translation: [f64; 3],
    pub rotation: [f64; 4],
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CameraInfo {
    pub sensor: String,
    pub width: u32,
    pub height: u32,
    pub distortion_model: String,
    pub d: [f64; 5],
    /// The intrinsic matrix, row by row.
    pub k: [f64; 9],
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CameraFrame {
    pub timestamp: i64,
    pub sensor: String,
    pub frame: String,
    pub width: u32,
    pub height: u32,
    /// Such as `rgb8`.
    pub encoding: String,
    /// Bytes in a row of pixels.
    pub step: u32,
    /// `jpeg` or `raw`.
    pub compression: String,
    /// The name of the one among [`Recording::files`] that holds the pixels.
    pub file: String,
}

/// A planar lidar, whose beams sweep round its frame's z axis from its x axis. In radians, seconds and metres.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LidarConfig {
    pub angle_min: f64,
    pub angle_max: f64,
    pub angle_increment: f64,
    pub time_increment: f64,
    pub range_min: f64,
    pub range_max: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LidarFrame {
    pub timestamp: i64,
    pub sensor: String,
    pub frame: String,
    /// A place in [`Recording::lidar_configs`].
    pub config: usize,
    /// A beam with no return has a range outside the configured ones.
    pub ranges: Vec<f32>,
    pub intensities: Vec<f32>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Recording {
    pub height_datum: Option<String>,
    pub positions: Vec<Position>,
    pub transformations: Vec<Transformation>,
    pub camera_infos: Vec<CameraInfo>,
    pub camera_frames: Vec<CameraFrame>,
    pub lidar_configs: Vec<LidarConfig>,
    pub lidar_frames: Vec<LidarFrame>,
    #[serde(skip)]
    pub files: Vec<DataFile>,
}

impl Recording {
    /// One from a peer must pass this too.
    fn check(&self) -> Result<(), &'static str> {
        let poses = self.positions.iter().flat_map(|at| at.rotation.into_iter().chain([at.altitude]));
        let mounts = self.transformations.iter().flat_map(|mount| mount.rotation.into_iter().chain(mount.translation));
        let lidars = self.lidar_configs.iter().flat_map(LidarConfig::numbers);
        if !self.positions.iter().all(|at| at.place.is_on_earth())
            || !poses.chain(mounts).chain(lidars).all(f64::is_finite)
        {
            return Err("a position, a transformation or a lidar's configuration is not finite, or not on Earth");
        }
        let configured = self.lidar_frames.iter().all(|frame| frame.config < self.lidar_configs.len());
        configured.then_some(()).ok_or("a lidar frame names a configuration that is not there")
    }

    /// By its first stamp. That of a transformation may be much older.
    pub(crate) fn captured(&self) -> Option<Capture> {
        let frames =
            self.camera_frames.iter().map(|it| it.timestamp).chain(self.lidar_frames.iter().map(|it| it.timestamp));
        Capture::recorded(self.positions.iter().map(|at| at.timestamp).chain(frames).min()? as f64 / 1e9)
    }

    pub(crate) fn decode(name: &str, bytes: &[u8]) -> Result<Self> {
        let unreadable = |why: &dyn ToString| {
            Error::refused(format_args!("the recording in {name} cannot be read: {}", why.to_string()))
        };
        let Some((&VERSION, body)) = bytes.split_first() else {
            return Err(unreadable(&"a newer version of Muster made it"));
        };
        let recording: Self = postcard::from_bytes(body).map_err(|error| unreadable(&error))?;
        recording.check().map(|()| recording).map_err(|why| unreadable(&why))
    }
}

impl LidarConfig {
    #[doc(hidden)]
    pub fn numbers(&self) -> [f64; 6] {
        [self.angle_min, self.angle_max, self.angle_increment, self.time_increment, self.range_min, self.range_max]
    }
}

impl Datasets {
    /// Makes a dataset of a recording, fills the sensor tables from it, and tells the team.
    ///
    /// It is of type `images` if it has pictures and no lidar frames, and otherwise `lidar_scan`. Its footprint is that
    /// of its files, and `origin.area`; with neither, it is the vehicle's track.
    pub async fn add_recording(&self, name: &str, mut recording: Recording, origin: &Origin) -> Result<Dataset> {
        recording.check().map_err(Error::refused)?;
        let mut files = std::mem::take(&mut recording.files);
        let names = HashSet::<&String>::from_iter(files.iter().map(|file| &file.name));
        if let Some(frame) = recording.camera_frames.iter().find(|frame| !names.contains(&frame.file)) {
            return Err(Error::refused(format_args!(
                "a camera frame names the file {:?}, which is not there",
                frame.file
            )));
        }
        let track = || Region::along(&Vec::from_iter(recording.positions.iter().map(|at| at.place)), 1.0);
        let ground = origin.area.clone().or_else(|| files.is_empty().then(|| tokio::task::block_in_place(track)));
        files.push(DataFile::new(
            FILE.into(),
            postcard::to_io(&recording, vec![VERSION]).map_err(Error::refused)?,
            ground.unwrap_or_default(),
        ));
        let kind = if files.len() > 1 && recording.lidar_frames.is_empty() {
            DatasetKind::Images
        } else {
            DatasetKind::LidarScan
        };
        let origin = Origin { captured: origin.captured.or(recording.captured()), ..origin.clone() };
        self.add_files(name, kind, files, &origin).await
    }

    /// The recording in a dataset that is held here.
    pub async fn recording(&self, dataset: &str) -> Result<Recording> {
        let mut files = self.files(dataset, None).await?;
        match Vec::from_iter(files.extract_if(.., |file| file.name == FILE)).as_slice() {
            [own] => Ok(Recording { files, ..Recording::decode(dataset, &own.bytes)? }),
            _ => Err(Error::refused(format_args!("{dataset} is not one recording of sensors"))),
        }
    }
}
