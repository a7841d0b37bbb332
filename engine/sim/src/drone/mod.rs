//! A simulated drone: one of the paper's two aircraft, behind the [`Vehicle`] interface. It does only what it is told.

mod airframe;
mod sensing;

use std::{
    pin::Pin,
    sync::{
        Arc, Weak,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use airframe::{Airframe, Crash, Target};
use muster_agent::{Agent, Flight, Manoeuvre, Order, Platform, Telemetry, Vehicle};
use muster_spatial::{LonLat, capture::Capture};
use parking_lot::Mutex;
use sensing::Sensing;
use tokio::time::Instant;

use crate::{World, camera, gps::ScanError, lidar::Pass};

/// How many times faster than life a drone runs, unless it is told otherwise.
pub const DEFAULT_TIME_FACTOR: f64 = 10.0;
const TICK: Duration = Duration::from_millis(25);
const IDLE_TICK: Duration = Duration::from_millis(100);
/// On a busy computer the drone slows down, and does not leap.
const LONGEST_TICK: Duration = Duration::from_millis(100);
/// A flight that is aborted this low ends on the ground, as docs/robots.md asks of every vehicle.
const SETTLES_BELOW_M: f64 = 0.4;
/// While it hovers it waits for its agent or its operator, who are not sped up. So its time then runs no faster than this.
const MOST_HOVER_FACTOR: f64 = 30.0;
/// At home, its battery is changed after this long.
const SWAP_SECS: f64 = 60.0;
/// Within this distance of its home it is there.
const HOME_M: f64 = 3.0;
const PAD_SPACING_M: f64 = 25.0;
const PADS: u64 = 16;

static NEXT_ID: AtomicU64 = AtomicU64::new(0);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    Matrice100,
    Matrice600,
}

pub struct Drone {
    id: u64,
    world: Arc<World>,
    platform: Platform,
    keeps_frames: bool,
    error: Option<ScanError>,
    state: Mutex<State>,
}

struct State {
    airframe: Airframe,
    /// In its own seconds. `None` while it has a flight.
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
        platform.camera = Some(camera::CAMERA);
        let airframe = Airframe { at: [0.0; 2], height_m: 0.0, heading: 0.0, battery: 1.0, crash: None };
        let (id, state) = (NEXT_ID.fetch_add(1, Ordering::Relaxed), State { airframe, idle_secs: Some(0.0) });
        Self { id, world, platform, keeps_frames: true, error: None, state: Mutex::new(state) }.based_at(home)
    }

    pub(crate) fn based_at(mut self, home: LonLat) -> Self {
        (self.platform.home, self.state.get_mut().airframe.at) = (home, self.world.frame().local_from(home));
        self
    }

    /// Moves it along a row of take-off places, by the number that its name ends in or else by its letters. Drones that stand
    /// on one spot would have to take turns.
    pub fn on_pad_of(self, name: &str) -> Self {
        let digits = &name[name.trim_end_matches(|letter: char| letter.is_ascii_digit()).len()..];
        let pad = digits.parse().unwrap_or_else(|_| name.bytes().map(u64::from).sum::<u64>()) % PADS;
        let east_m = PAD_SPACING_M * pad.div_ceil(2) as f64 * if pad % 2 == 1 { 1.0 } else { -1.0 };
        let [east, north] = self.world.frame().local_from(self.platform.home);
        let home = self.world.frame().lon_lat_from([east + east_m, north]);
        self.based_at(home)
    }

    /// Its clouds get the GPS error that goes with this name, and some noise.
    pub fn with_errors_of(mut self, name: &str) -> Self {
        self.error = Some(ScanError::of(name, &self.world));
        self
    }

    pub fn with_battery(mut self, share: f64) -> Self {
        self.state.get_mut().airframe.battery = share;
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

    /// Between flights it hovers where it is, or stands.
    async fn idle(drone: Weak<Self>) {
        while let Some(drone) = drone.upgrade() {
            drone.rest(IDLE_TICK.as_secs_f64());
            tokio::time::sleep(IDLE_TICK).await;
        }
    }

    fn rest(&self, real_secs: f64) {
        let State { airframe, idle_secs: Some(idle_secs) } = &mut *self.state.lock() else { return };
        *idle_secs += real_secs * self.platform.time_factor;
        self.hover(airframe, real_secs);
        let is_home = airframe.distance_m(self.world.frame().local_from(self.platform.home)) < HOME_M;
        if airframe.height_m == 0.0 && airframe.crash.is_none() && is_home && *idle_secs > SWAP_SECS {
            airframe.battery = 1.0;
        }
    }

    fn hover(&self, airframe: &mut Airframe, real_secs: f64) {
        if airframe.height_m > 0.0 {
            airframe.drain(&self.platform, real_secs * self.platform.time_factor.min(MOST_HOVER_FACTOR));
        }
        self.meet_others(airframe);
    }

    fn meet_others(&self, airframe: &mut Airframe) {
        let at = (airframe.height_m > 0.0).then(|| [airframe.at[0], airframe.at[1], airframe.altitude_m(&self.world)]);
        if self.world.sky.moved(self.id, at) {
            airframe.fall(Crash::Drone);
        }
    }

    fn targets(&self, flight: &Flight, airframe: &Airframe) -> Vec<Target> {
        let target =
            |at, height_m, altitude_m| Target { at, height_m, altitude_m, speed_m_per_s: flight.speed_m_per_s };
        let places = flight.path.iter().map(|place| self.world.frame().local_from(*place));
        let mut targets =
            Vec::from_iter(places.zip(&flight.altitudes_m).map(|(at, up)| target(at, flight.height_m, *up)));
        let end = targets.last().map_or(airframe.at, |last| last.at);
        let lands = matches!(flight.manoeuvre, Manoeuvre::Land);
        targets.extend(targets.is_empty().then(|| target(end, flight.height_m, None)));
        targets.retain(|_| !(lands && airframe.height_m == 0.0 && airframe.distance_m(end) < 1.0));
        targets.extend(lands.then(|| target(end, 0.0, None)));
        targets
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
            let real_secs = std::mem::replace(&mut last_tick, Instant::now()).elapsed().min(LONGEST_TICK).as_secs_f64();
            let (order, airframe) = (flight.order(), &mut self.state.lock().airframe);
            let mut secs = real_secs * self.platform.time_factor;
            while let Some(&target) = targets.get(track.len()).filter(|_| order == Order::Go) {
                let has_arrived = airframe.advance(&self.world, &self.platform, target, &mut secs);
                self.meet_others(airframe);
                if !has_arrived {
                    break;
                }
                track.push(target.at);
            }
            if order == Order::Pause {
                self.hover(airframe, real_secs);
            }
            if order == Order::Abort && airframe.height_m <= SETTLES_BELOW_M {
                airframe.height_m = 0.0;
                self.meet_others(airframe);
            }
            let fault = airframe.crash.map(Crash::words).or((order == Order::Abort).then_some("it was aborted"));
            if let Some(why) = fault {
                track.extend((!track.is_empty()).then_some(airframe.at));
                return Err(why.into());
            }
            let Some(next) = targets.get(track.len()) else { return Ok(()) };
            flight.report_progress(
                (1.0 - (remaining_m[track.len()] + airframe.distance_m(next.at)) / total_m.max(1.0)).max(0.0) as f32,
            );
        }
    }
}

impl Vehicle for Drone {
    fn platform(&self) -> Platform {
        self.platform.clone()
    }

    fn telemetry(&self) -> Telemetry {
        let airframe = self.state.lock().airframe;
        let place = self.world.frame().lon_lat_from(airframe.at);
        Telemetry {
            longitude: place.lon,
            latitude: place.lat,
            height_above_ground_m: airframe.height_m as f32,
            altitude_m: airframe.altitude_m(&self.world) as f32,
            heading_degrees: airframe.heading.to_degrees().rem_euclid(360.0) as f32,
            battery: airframe.battery as f32,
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
            let (began, mut track) = (Capture::scanned_now(), Vec::new());
            let flown = self.follow(flight, &mut track).await;
            self.state.lock().idle_secs = Some(0.0);
            // A scan that was cut short still gives what it has seen, unless the drone is lost with it.
            if let Manoeuvre::Scan(scan) = &flight.manoeuvre
                && track.len() > scan.first_lane + usize::from(flown.is_err())
                && self.state.lock().airframe.crash.is_none()
            {
                let mut track = track.split_off(scan.first_lane);
                track.dedup();
                let sensing = Sensing {
                    world: self.world.clone(),
                    scan: scan.clone(),
                    pass: Pass::now(flight.height_m, flight.speed_m_per_s, self.platform.sensor_range_m),
                    track,
                    began,
                    keeps_frames: self.keeps_frames,
                    error: self.error,
                    has_camera: self.platform.sensors.iter().any(|sensor| sensor == "camera"),
                };
                let agent = agent.clone();
                flight.publish_afterwards(async move {
                    let mut made = Vec::new();
                    let published = sensing.publish(&agent, &mut made).await;
                    (made, published.map_err(|error| error.to_string()))
                });
            }
            flown
        })
    }
}
