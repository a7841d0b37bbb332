//! Building a point cloud from lidar frames and poses.

use glam::{DAffine3, DQuat, DVec3};
use muster_base::{Error, Result, blocking};
use muster_spatial::{
    Crs, CrsError, LocalFrame, LonLat,
    cloud::{Cloud, CloudError, Point},
    text::counted,
};

use super::{LidarConfig, LidarFrame, Position, Recording, Transformation};
use crate::{Dataset, Datasets, Description};

pub const VEHICLE_FRAME: &str = "base_link";
/// A chain of frames that is longer than this goes round in a circle.
const MAX_FRAMES: usize = 32;

fn rotation(quaternion: [f64; 4]) -> DQuat {
    let quaternion = DQuat::from_array(quaternion);
    if quaternion.length_squared().is_normal() { quaternion.normalize() } else { DQuat::IDENTITY }
}

/// `mounts` are sorted by time. Each frame's is the last one by then, or else its first.
fn vehicle_from_sensor<'a>(mounts: &'a [Transformation], mut frame: &'a str, time: i64) -> Result<DAffine3> {
    let mut pose = DAffine3::IDENTITY;
    for _ in 0..MAX_FRAMES {
        if frame == VEHICLE_FRAME {
            return Ok(pose);
        }
        let (before, after) = mounts.split_at(mounts.partition_point(|mount| mount.timestamp <= time));
        let Some(mount) = before.iter().rev().chain(after).find(|mount| mount.frame == frame) else { break };
        pose = DAffine3::from_rotation_translation(rotation(mount.rotation), mount.translation.into()) * pose;
        frame = &mount.parent;
    }
    Err(Error::refused(format_args!("no transformation leads from the frame {frame:?} to {VEHICLE_FRAME}")))
}

/// Between the two positions around the time. `None` outside the track, which is sorted by time.
fn world_from_vehicle(track: &[Position], world: &LocalFrame, time: i64) -> Option<DAffine3> {
    let next = track.partition_point(|at| at.timestamp < time);
    let after = track.get(next)?;
    let before = if after.timestamp == time { after } else { &track[next.checked_sub(1)?] };
    let share = time.abs_diff(before.timestamp) as f64 / after.timestamp.abs_diff(before.timestamp).max(1) as f64;
    let [from, to] = [before, after].map(|at| glam::DVec2::from(world.local_from(at.place)).extend(at.altitude));
    Some(DAffine3::from_rotation_translation(
        rotation(before.rotation).slerp(rotation(after.rotation), share),
        from.lerp(to, share),
    ))
}

pub fn utm_zone(place: LonLat) -> Result<Crs, CrsError> {
    Crs::from_epsg(((place.lon + 180.0) / 6.0) as u32 % 60 + if place.lat < 0.0 { 32_701 } else { 32_601 })
}

impl LidarConfig {
    /// For each beam that met something: the seconds after the frame's time, the place in its frame, and the intensity.
    #[doc(hidden)]
    pub fn returns(&self, frame: &LidarFrame) -> impl Iterator<Item = (f64, DVec3, u16)> {
        let ranges = frame.ranges.iter().map(|range| f64::from(*range)).enumerate();
        ranges.filter(|(_, range)| (self.range_min..=self.range_max).contains(range)).map(|(beam, range)| {
            let (sin, cos) = (self.angle_min + beam as f64 * self.angle_increment).sin_cos();
            let intensity = frame.intensities.get(beam).map_or(0, |intensity| *intensity as u16);
            (beam as f64 * self.time_increment, DVec3::new(cos, sin, 0.0) * range, intensity)
        })
    }
}

impl Recording {
    /// In the UTM zone of its first position. Also gives the number of returns that have no position to go by.
    fn cloud(mut self) -> Result<(Cloud, usize)> {
        self.positions.sort_by_key(|at| at.timestamp);
        self.transformations.sort_by_key(|mount| mount.timestamp);
        let start = self
            .positions
            .first()
            .ok_or_else(|| Error::refused("it has no positions to place its lidar frames by"))?
            .place;
        let crs = utm_zone(start).map_err(CloudError::from)?;
        let crs = self.height_datum.iter().fold(crs, |crs, datum| crs.with_height_datum(datum));
        let (world, projector, mut points) =
            (LocalFrame::at(start), crs.projector().map_err(CloudError::from)?, Vec::new());
        let mut unplaced = 0;
        for frame in &self.lidar_frames {
            let (config, mount) = (
                &self.lidar_configs[frame.config],
                vehicle_from_sensor(&self.transformations, &frame.frame, frame.timestamp)?,
            );
            let point = |(secs, at, intensity): (f64, DVec3, u16)| {
                let time = frame.timestamp.saturating_add((secs * 1e9) as i64);
                let at = (world_from_vehicle(&self.positions, &world, time)? * mount).transform_point3(at);
                let [x, y] = projector.source_from(world.lon_lat_from([at.x, at.y]))?;
                Some(Point { position: [x, y, at.z], rgb: None, intensity, class: 0 })
            };
            let before = points.len();
            points.extend(config.returns(frame).filter_map(point));
            unplaced += config.returns(frame).count() - (points.len() - before);
        }
        if points.is_empty() {
            return Err(Error::refused("it has no lidar returns from while its position was known"));
        }
        Ok((Cloud::from_points(crs, &points), unplaced))
    }
}

impl Datasets {
    /// Makes a point cloud of a recording's lidar frames, placed by its positions and transformations.
    pub async fn cloud_from_lidar(&self, name: &str, recording: &str) -> Result<Dataset> {
        let (source, recording) =
            (Description::find(&self.knowledge.index(), recording)?, self.recording(recording).await?);
        let cloud = blocking(|| recording.cloud()).await;
        let (cloud, unplaced) =
            cloud.map_err(|error| Error::refused(format_args!("no cloud can be built of {}: {error}", source.name)))?;
        let mut origin = source.as_origin();
        if unplaced > 0 {
            origin.warnings.push(format!(
                "left out: {} from before its first position or after its last",
                counted(unplaced, "return")
            ));
        }
        self.add_cloud(name, cloud, &origin).await
    }
}
