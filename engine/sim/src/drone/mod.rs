//! A simulated drone: one of the paper's two aircraft, behind the [`Vehicle`] interface.

mod airframe;

use std::{
    pin::Pin,
    sync::{Arc, Weak},
    time::Duration,
};

use airframe::{Airframe, Target};
use muster_agent::{Agent, Flight, Manoeuvre, Order, Origin, Platform, Scan, Telemetry, Vehicle, tree::Sensor};
use muster_spatial::{LonLat, Region, capture::Capture};
use parking_lot::Mutex;
use tokio::time::Instant;

use crate::{World, camera, lidar::Pass};

/// How many times faster than life a drone runs, unless it is told otherwise.
pub const DEFAULT_TIME_FACTOR: f64 = 10.0;
const TICK: Duration = Duration::from_millis(25);
const IDLE_TICK: Duration = Duration::from_millis(100);
/// With nothing to do, it hovers this long and then goes home. There its battery is changed after `SWAP_SECS`.
const LOITER_SECS: f64 = 180.0;
const SWAP_SECS: f64 = 60.0;
/// It gives a flight up when the way home would leave less battery than this.
const FAILSAFE: f64 = 0.04;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    Matrice100,
    Matrice600,
}

pub struct Drone {
    world: Arc<World>,
    platform: Platform,
    keeps_frames: bool,
    state: Mutex<State>,
}

struct State {
    airframe: Airframe,
    /// In its own seconds. `None` while it flies a node.
    idle_secs: Option<f64>,
}

impl std::fmt::Debug for Drone {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.platform.fmt(f)
    }
}

impl Drone {
    /// On the ground, at the southern edge of the world's middle.
    pub fn new(world: Arc<World>, model: Model, time_factor: f64) -> Self {
        let (name, speed, minutes, range_m) = match model {
            Model::Matrice100 => ("DJI Matrice 100 (simulated)", 22.0, 22.0, 30.0),
            Model::Matrice600 => ("DJI Matrice 600 Pro (simulated)", 18.0, 35.0, 100.0),
        };
        let home = world.site_place(0.5, 0.05, [0.4, 0.6]);
        let mut platform = Platform::new(name, home, speed, minutes * 60.0);
        (platform.sensor_range_m, platform.time_factor) = (range_m, time_factor);
        platform.sensors = vec!["lidar".into(), "camera".into()];
        let airframe = Airframe { at: [0.0; 2], height_m: 0.0, heading: 0.0, battery: 1.0 };
        Self { world, platform, keeps_frames: true, state: Mutex::new(State { airframe, idle_secs: Some(0.0) }) }
            .based_at(home)
    }

    pub(crate) fn based_at(mut self, home: LonLat) -> Self {
        (self.platform.home, self.state.get_mut().airframe.at) = (home, self.world.frame().local_from(home));
        self
    }

    /// With no camera, and keeping none of its lidar's raw frames.
    pub(crate) fn clouds_only(mut self) -> Self {
        self.keeps_frames = false;
        self.platform.sensors.retain(|sensor| sensor != "camera");
        self
    }

    /// Switches it on. It must be called within a tokio runtime.
    pub fn start(self) -> Arc<Self> {
        let drone = Arc::new(self);
        tokio::spawn(Self::idle(Arc::downgrade(&drone)));
        drone
    }

    fn homewards(&self, airframe: &Airframe) -> Target {
        let at = self.world.frame().local_from(self.platform.home);
        let height_m = if airframe.at == at { 0.0 } else { airframe.height_m };
        Target { at, height_m, speed_m_per_s: 0.8 * self.platform.max_speed_m_per_s }
    }

    fn must_go_home(&self, airframe: &Airframe) -> bool {
        let home = self.homewards(airframe);
        let secs = airframe.distance_m(home.at) / home.speed_m_per_s + airframe.height_m / self.platform.climb_m_per_s;
        airframe.battery - secs / self.platform.endurance_secs < FAILSAFE
    }

    /// What it does by itself between nodes.
    async fn idle(drone: Weak<Self>) {
        while let Some(drone) = drone.upgrade() {
            drone.rest(IDLE_TICK.as_secs_f64() * drone.platform.time_factor);
            tokio::time::sleep(IDLE_TICK).await;
        }
    }

    fn rest(&self, mut secs: f64) {
        let State { airframe, idle_secs: Some(idle_secs) } = &mut *self.state.lock() else { return };
        let home = self.homewards(airframe);
        *idle_secs += secs;
        if airframe.height_m == 0.0 {
            if airframe.at == home.at && *idle_secs > SWAP_SECS {
                airframe.battery = 1.0;
            }
        } else if *idle_secs < LOITER_SECS && !self.must_go_home(airframe) {
            airframe.drain(&self.platform, secs);
        } else {
            airframe.advance(&self.world, &self.platform, home, &mut secs);
            *idle_secs = if airframe.height_m == 0.0 { 0.0 } else { LOITER_SECS };
        }
    }

    fn targets(&self, flight: &Flight, airframe: &Airframe) -> Vec<Target> {
        let target = |at, height_m| Target { at, height_m, speed_m_per_s: flight.speed_m_per_s };
        let mut places = Vec::from_iter(flight.path.iter().map(|place| self.world.frame().local_from(*place)));
        let end = places.last().copied().unwrap_or(airframe.at);
        let lands = matches!(flight.manoeuvre, Manoeuvre::Land);
        places.extend(places.is_empty().then_some(end));
        places.retain(|_| !(lands && airframe.height_m == 0.0 && airframe.distance_m(end) < 1.0));
        places.into_iter().map(|at| target(at, flight.height_m)).chain(lands.then(|| target(end, 0.0))).collect()
    }

    /// Flies a path, and leaves in `track` where it has been since the first waypoint.
    async fn follow(&self, flight: &Flight, track: &mut Vec<[f64; 2]>) -> Result<(), String> {
        let start = self.state.lock().airframe;
        let targets = self.targets(flight, &start);
        let mut remaining_m = vec![0.0; targets.len()];
        for next in (1..targets.len()).rev() {
            remaining_m[next - 1] =
                remaining_m[next] + Airframe { at: targets[next].at, ..start }.distance_m(targets[next - 1].at);
        }
        let (total_m, mut last_tick) = (remaining_m[0] + start.distance_m(targets[0].at), Instant::now());
        loop {
            tokio::time::sleep(TICK).await;
            let mut secs =
                std::mem::replace(&mut last_tick, Instant::now()).elapsed().as_secs_f64() * self.platform.time_factor;
            let airframe = &mut self.state.lock().airframe;
            match flight.order() {
                Order::Go => {
                    while let Some(&target) = targets.get(track.len()) {
                        if !airframe.advance(&self.world, &self.platform, target, &mut secs) {
                            break;
                        }
                        track.push(target.at);
                    }
                }
                Order::Pause if airframe.height_m > 0.0 => airframe.drain(&self.platform, secs),
                _ => {}
            }
            let Some(next) = targets.get(track.len()) else { return Ok(()) };
            flight.report_progress(
                (1.0 - (remaining_m[track.len()] + airframe.distance_m(next.at)) / total_m.max(1.0)).max(0.0) as f32,
            );
            let landing = matches!(flight.manoeuvre, Manoeuvre::Land) && flight.order() == Order::Go;
            if flight.order() == Order::Abort || (self.must_go_home(airframe) && !landing) {
                track.extend((!track.is_empty()).then_some(airframe.at));
                return Err("its battery ran low, so it is going home".into());
            }
        }
    }

    /// Publishes what the sensors saw from the track.
    async fn publish(
        &self,
        agent: &Agent,
        flight: &Flight,
        scan: &Scan,
        track: &[[f64; 2]],
        began: Capture,
    ) -> Result<(), camera::Failure> {
        let places = Vec::from_iter(track.iter().map(|at| self.world.frame().lon_lat_from(*at)));
        let swath = tokio::task::block_in_place(|| Region::along(&places, scan.swath_m / 2.0));
        let pass = Pass::now(flight.height_m, flight.speed_m_per_s, self.platform.sensor_range_m);
        let name = &scan.dataset_name;
        let mut origin = Origin::default();
        origin.simulated = true;
        origin.captured = Some(began);
        if scan.sensor == Sensor::Camera {
            let recording = tokio::task::block_in_place(|| camera::search(&self.world, pass, track, scan.swath_m))?;
            if recording.files.is_empty() {
                return Err("the camera took no pictures: the simulated world has no ground there".into());
            }
            flight.report_result(&agent.add_recording(name, recording, &origin).await?);
        } else {
            let cloud = tokio::task::block_in_place(|| self.world.points_in(&scan.area, &swath))?;
            if cloud.is_empty() {
                return Err("the scan returned no points: the simulated world has no ground there".into());
            }
            origin.area = Some(scan.area.intersection(&swath));
            flight.report_result(&agent.add_cloud(name, cloud, &origin).await?);
            if self.keeps_frames && track.len() > 1 {
                let recording = tokio::task::block_in_place(|| pass.record(&self.world, track, scan.area.tester()));
                flight.report_result(&agent.add_recording(&format!("{name} lidar"), recording, &origin).await?);
            }
        }
        if self.platform.sensors.iter().any(|sensor| sensor == "camera") {
            let in_sight = |place| scan.area.contains(place) && swath.contains(place);
            let name = format!("{name} {}", if scan.sensor == Sensor::Camera { "close-ups" } else { "photos" });
            if let Some(photos) = camera::report_victims(agent, &self.world, &name, pass, in_sight).await? {
                flight.report_result(&photos);
            }
        }
        Ok(())
    }
}

impl Vehicle for Drone {
    fn platform(&self) -> Platform {
        self.platform.clone()
    }

    fn telemetry(&self) -> Telemetry {
        let Airframe { at, height_m, heading, battery } = self.state.lock().airframe;
        let place = self.world.frame().lon_lat_from(at);
        Telemetry {
            longitude: place.lon,
            latitude: place.lat,
            height_above_ground_m: height_m as f32,
            altitude_m: (self.world.ground_m(at) + height_m) as f32,
            heading_degrees: heading.to_degrees().rem_euclid(360.0) as f32,
            battery: battery as f32,
            simulated: true,
        }
    }

    fn fly<'a>(
        &'a self,
        agent: &'a Agent,
        flight: &'a Flight,
    ) -> Pin<Box<dyn Future<Output = Result<(), String>> + Send + 'a>> {
        Box::pin(async move {
            self.state.lock().idle_secs = None;
            let began = Capture::scanned_now();
            let mut track = Vec::new();
            let flown = self.follow(flight, &mut track).await;
            // A scan that was cut short still gives what it has seen.
            let published = match &flight.manoeuvre {
                Manoeuvre::Scan(scan) => {
                    self.publish(agent, flight, scan, &track, began).await.map_err(|error| error.to_string())
                }
                _ => Ok(()),
            };
            self.state.lock().idle_secs = Some(0.0);
            flown.and(published)
        })
    }
}
