//! A simulated planar lidar that looks down across the track, and the poses that go with its frames.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_4};

use muster_agent::{LidarConfig, LidarFrame, Position, Recording, Transformation};
use muster_spatial::LonLat;
use rayon::prelude::*;

use crate::World;

/// Far sparser than a real one, to keep recordings small.
const FRAME_SPACING_M: f64 = 2.0;
const BEAMS: usize = 61;
const RAY_STEP_M: f64 = 0.25;

/// How a track was flown.
#[derive(Clone, Copy)]
pub(crate) struct Pass {
    pub(crate) began_ns: i64,
    pub(crate) height_m: f64,
    pub(crate) speed_m_per_s: f64,
    pub(crate) range_m: f64,
}

/// A sensor on the drone's belly that looks straight down, with its y axis to the left.
pub(crate) fn looking_down(frame: &str, timestamp: i64) -> Transformation {
    let (translation, rotation) = ([0.0; 3], [0.0, FRAC_1_SQRT_2, 0.0, FRAC_1_SQRT_2]);
    Transformation { timestamp, frame: frame.into(), parent: "base_link".into(), translation, rotation }
}

impl Pass {
    pub(crate) fn now(height_m: f64, speed_m_per_s: f64, range_m: f64) -> Self {
        let began_ns = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as i64;
        Self { began_ns, height_m, speed_m_per_s, range_m }
    }

    /// The drone at a place in the world's frame, facing `yaw` radians anticlockwise from east.
    pub(crate) fn position(&self, world: &World, at: [f64; 2], yaw: f64, flown_m: f64) -> Position {
        Position {
            timestamp: self.began_ns + (1e9 * flown_m / self.speed_m_per_s) as i64,
            place: world.frame().lon_lat_from(at),
            altitude: world.ground_m(at) + self.height_m,
            rotation: [0.0, 0.0, (yaw / 2.0).sin(), (yaw / 2.0).cos()],
        }
    }

    /// Each beam stops at the top of whatever stands in its way. Returns from places that are not `wanted` are dropped.
    pub(crate) fn record(
        &self,
        world: &World,
        track: &[[f64; 2]],
        wanted: impl Fn(LonLat) -> bool + Sync,
    ) -> Recording {
        let mut stations = Vec::new();
        for leg in track.windows(2) {
            let [east, north] = [0, 1].map(|axis| leg[1][axis] - leg[0][axis]);
            let count = (east.hypot(north) / FRAME_SPACING_M).ceil();
            let at = |step: usize| [leg[0][0] + east * step as f64 / count, leg[0][1] + north * step as f64 / count];
            stations.extend((0..count as usize).map(|step| (at(step), north.atan2(east))));
        }
        let (angle_min, angle_increment) = (-FRAC_PI_4, 2.0 * FRAC_PI_4 / (BEAMS - 1) as f64);
        let frames = stations.par_iter().enumerate().map(|(number, &(at, yaw))| {
            let position = self.position(world, at, yaw, number as f64 * FRAME_SPACING_M);
            let beam = |beam: usize| {
                let (left, down) = (angle_min + beam as f64 * angle_increment).sin_cos();
                let mut ranges = (1..(self.range_m / RAY_STEP_M) as usize).map(|step| step as f64 * RAY_STEP_M);
                let hit = ranges.find_map(|range| {
                    let place = [at[0] - yaw.sin() * left * range, at[1] + yaw.cos() * left * range];
                    let (top, class) = world.top(place)?;
                    (position.altitude - down * range <= top.into()).then_some((range, class, place))
                });
                let hit = hit.filter(|(.., place)| wanted(world.frame().lon_lat_from(*place)));
                hit.map_or((0.0, 0.0), |(range, class, _)| (range as f32, 40.0 + 10.0 * f32::from(class)))
            };
            let ((ranges, intensities), timestamp) = ((0..BEAMS).map(beam).unzip(), position.timestamp);
            (
                position,
                LidarFrame { timestamp, sensor: "lidar".into(), frame: "lidar".into(), config: 0, ranges, intensities },
            )
        });
        let mut recording = Recording::default();
        (recording.positions, recording.lidar_frames) = frames.unzip();
        let (angle_max, range_max) = (FRAC_PI_4, self.range_m);
        recording.lidar_configs.push(LidarConfig {
            angle_min,
            angle_max,
            angle_increment,
            time_increment: 0.0,
            range_min: 0.1,
            range_max,
        });
        recording.transformations.push(looking_down("lidar", self.began_ns));
        recording.height_datum = world.height_datum();
        recording
    }
}
