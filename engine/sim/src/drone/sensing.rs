//! What a simulated drone's sensors have seen from its track.

use std::sync::Arc;

use muster_agent::{Agent, Origin, Scan, tree::Sensor};
use muster_spatial::{Region, capture::Capture};

use crate::{
    World, camera,
    gps::{self, ScanError},
    lidar::Pass,
};

pub(super) struct Sensing {
    pub(super) world: Arc<World>,
    pub(super) scan: Scan,
    pub(super) pass: Pass,
    /// In the world's frame.
    pub(super) track: Vec<[f64; 2]>,
    pub(super) began: Capture,
    pub(super) keeps_frames: bool,
    pub(super) has_camera: bool,
    pub(super) error: Option<ScanError>,
}

impl Sensing {
    /// Adds the datasets' ids to `made`. Over ground that the world does not have, there are none.
    pub(super) async fn publish(&self, agent: &Agent, made: &mut Vec<String>) -> Result<(), camera::Failure> {
        let Self { world, scan, pass, track, .. } = self;
        let places = Vec::from_iter(track.iter().map(|at| world.frame().lon_lat_from(*at)));
        let swath = tokio::task::block_in_place(|| Region::along(&places, scan.swath_m / 2.0));
        let name = &scan.dataset_name;
        let mut origin = Origin::default();
        origin.simulated = true;
        origin.captured = Some(self.began);
        if scan.sensor == Sensor::Camera {
            let recording = tokio::task::block_in_place(|| camera::search(world, *pass, track, scan))?;
            if recording.files.is_empty() {
                return Ok(());
            }
            made.push(agent.add_recording(name, recording, &origin).await?.id);
        } else {
            let cloud = tokio::task::block_in_place(|| gps::scanned(world, self.error, &scan.area, &swath))?;
            if cloud.is_empty() {
                return Ok(());
            }
            origin.area = Some(scan.area.intersection(&swath));
            made.push(agent.add_cloud(name, cloud, &origin).await?.id);
            if self.keeps_frames && track.len() > 1 {
                let recording = tokio::task::block_in_place(|| pass.record(world, track, scan.area.tester()));
                made.push(agent.add_recording(&format!("{name} lidar"), recording, &origin).await?.id);
            }
        }
        if self.has_camera {
            let in_sight = |place| scan.area.contains(place) && swath.contains(place);
            let name = format!("{name} {}", if scan.sensor == Sensor::Camera { "close-ups" } else { "photos" });
            made.extend(camera::report_victims(agent, world, &name, *pass, in_sight).await?.map(|photos| photos.id));
        }
        Ok(())
    }
}
