//! An aircraft that does only what it is told. With no action it hovers, and with no battery it falls.

use std::collections::VecDeque;

use muster_proto::wire::Telemetry;

use super::world::{Flat, World, distance, flat, place};
use crate::{
    Platform,
    flight::{Purpose, Stage},
};

const SWAP_SECS: f64 = 40.0;
/// From this height a landing can no longer be stopped.
const TOUCH_DOWN_M: f64 = 0.5;

#[derive(Clone, Copy)]
struct Target {
    at: Flat,
    altitude_m: f64,
    speed_m_per_s: f64,
    lands: bool,
}

pub(super) struct Aircraft {
    pub(super) platform: Platform,
    pub(super) is_simulated: bool,
    /// As a vehicle program from before there were altitudes does. The ground must then be level.
    pub(super) ignores_altitudes: bool,
    pub(super) at: Flat,
    pub(super) altitude_m: f64,
    pub(super) is_up: bool,
    pub(super) battery: f64,
    /// The least height that it has been told to keep since it took off.
    pub(super) asked_m: f64,
    targets: VecDeque<Target>,
    landed_secs: f64,
}

impl Aircraft {
    pub(super) fn new(platform: Platform, world: &World, is_simulated: bool, ignores_altitudes: bool) -> Self {
        let at = flat(platform.home);
        Self {
            platform,
            is_simulated,
            ignores_altitudes,
            at,
            altitude_m: world.height(at),
            is_up: false,
            battery: 1.0,
            asked_m: f64::MAX,
            targets: VecDeque::new(),
            landed_secs: 0.0,
        }
    }

    pub(super) fn telemetry(&self, world: &World) -> Telemetry {
        Telemetry {
            longitude: place(self.at).lon,
            latitude: place(self.at).lat,
            height_above_ground_m: (self.altitude_m - world.height(self.at)) as f32,
            altitude_m: self.altitude_m as f32,
            heading_degrees: 0.0,
            battery: self.battery as f32,
            simulated: self.is_simulated,
        }
    }

    pub(super) fn take(&mut self, stage: &Stage, world: &World) {
        let target = |at, altitude_m| Target { at, altitude_m, speed_m_per_s: stage.speed_m_per_s, lands: false };
        let (mut here, height_m) = (self.at, stage.way.height_m);
        self.targets.clear();
        let points = stage.way.points.iter().filter(|_| stage.purpose != Purpose::TakeOff);
        for point in points {
            let altitude_m = point.altitude_m.filter(|_| !self.ignores_altitudes);
            self.targets.extend(altitude_m.is_none().then(|| target(here, world.height(here) + height_m)));
            here = flat(point.place);
            self.targets.push_back(target(here, altitude_m.unwrap_or(world.height(here) + height_m)));
        }
        match stage.purpose {
            Purpose::TakeOff => self.targets.push_back(target(here, world.height(here) + height_m)),
            Purpose::Land => self.targets.push_back(Target { lands: true, ..target(here, world.height(here)) }),
            Purpose::Go | Purpose::Scan(_) => {}
        }
        self.asked_m = self.asked_m.min(height_m);
    }

    pub(super) fn stop(&mut self) {
        self.targets.clear();
    }

    pub(super) fn has_arrived(&self) -> bool {
        self.targets.is_empty()
    }

    /// Returns where it was at the end of each piece of a leg that went forwards, with its altitude.
    pub(super) fn advance(&mut self, secs: f64, is_paused: bool) -> Vec<(Flat, f64)> {
        let (mut passed, from_m, mut left) = (Vec::new(), self.altitude_m, if is_paused { 0.0 } else { secs });
        while let Some(&target) = self.targets.front().filter(|_| left > 0.0) {
            let rise_m = target.altitude_m - self.altitude_m;
            let needs =
                (distance(self.at, target.at) / target.speed_m_per_s).max(rise_m.abs() / self.platform.climb_m_per_s);
            let touches_down = target.lands && -rise_m - left * self.platform.climb_m_per_s < TOUCH_DOWN_M;
            let share = if needs <= left || touches_down { 1.0 } else { left / needs };
            let goes_forwards = distance(self.at, target.at) > 0.6;
            self.at = [0, 1].map(|axis| self.at[axis] + (target.at[axis] - self.at[axis]) * share);
            self.altitude_m += rise_m * share;
            self.is_up = !(target.lands && share == 1.0);
            passed.extend(goes_forwards.then_some((self.at, self.altitude_m)));
            left -= needs;
            if share == 1.0 {
                self.targets.pop_front();
            }
        }
        if self.is_up {
            let climb_secs = (self.altitude_m - from_m).max(0.0) / self.platform.climb_m_per_s;
            self.battery = (self.battery - (secs + 0.5 * climb_secs) / self.platform.endurance_secs).max(0.0);
            self.landed_secs = 0.0;
        } else {
            (self.landed_secs, self.asked_m) = (self.landed_secs + secs, f64::MAX);
            if self.landed_secs > SWAP_SECS && distance(self.at, flat(self.platform.home)) < 3.0 {
                self.battery = 1.0;
            }
        }
        passed
    }
}
