//! How a simulated drone moves. It turns on the spot, and flies straight to the altitude that it is given, whatever stands in
//! its way. Given none, it climbs first and then follows the ground.

use muster_agent::Platform;

use crate::World;

/// The ground is looked at this often along a leg.
const STRIDE_M: f64 = 2.0;
/// Climbing at its best rate, it draws this much more power than in level flight.
const CLIMB_POWER: f64 = 0.5;
/// The least height that it gives while it is in the air, since 0 means that it has landed.
const LEAST_HEIGHT_M: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Crash {
    Ground,
    Drone,
    EmptyBattery,
}

impl Crash {
    pub(super) fn words(self) -> &'static str {
        match self {
            Self::Ground => "the simulated drone has hit the ground",
            Self::Drone => "the simulated drone has hit another",
            Self::EmptyBattery => "the simulated drone's battery ran out, and it fell",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Airframe {
    /// In the world's frame.
    pub(super) at: [f64; 2],
    /// Above the ground.
    pub(super) height_m: f64,
    /// In radians, clockwise from north.
    pub(super) heading: f64,
    pub(super) battery: f64,
    pub(super) crash: Option<Crash>,
}

#[derive(Clone, Copy)]
pub(super) struct Target {
    pub(super) at: [f64; 2],
    /// It counts only without an altitude.
    pub(super) height_m: f64,
    pub(super) altitude_m: Option<f64>,
    pub(super) speed_m_per_s: f64,
}

/// Spends up to `needed` of the `secs` that are left, and returns the share of the work that this does.
fn spend(secs: &mut f64, needed: f64) -> f64 {
    let share = if needed > *secs { *secs / needed } else { 1.0 };
    *secs = (*secs - needed).max(0.0);
    share
}

impl Airframe {
    pub(super) fn distance_m(&self, to: [f64; 2]) -> f64 {
        (to[0] - self.at[0]).hypot(to[1] - self.at[1])
    }

    pub(super) fn altitude_m(&self, world: &World) -> f64 {
        world.ground_m(self.at) + self.height_m
    }

    pub(super) fn fall(&mut self, crash: Crash) {
        (self.crash, self.height_m) = (self.crash.or(Some(crash)), 0.0);
    }

    pub(super) fn drain(&mut self, platform: &Platform, secs: f64) {
        self.battery = (self.battery - secs / platform.endurance_secs).max(0.0);
        if self.battery == 0.0 && self.height_m > 0.0 {
            self.fall(Crash::EmptyBattery);
        }
    }

    /// Flies towards a target for up to `secs`, and takes off the time that it uses. Returns whether it has arrived.
    pub(super) fn advance(&mut self, world: &World, platform: &Platform, target: Target, secs: &mut f64) -> bool {
        while *secs > 0.0 && self.crash.is_none() {
            let (before, was_at_m) = (*secs, self.altitude_m(world));
            let has_arrived = match target.altitude_m {
                Some(altitude_m) => self.stride_straight(world, platform, target, altitude_m, secs),
                None => self.stride_over_ground(world, platform, target, secs),
            };
            let climb_secs = (self.altitude_m(world) - was_at_m).max(0.0) / platform.climb_m_per_s;
            self.drain(platform, before - *secs + CLIMB_POWER * climb_secs);
            if has_arrived {
                return self.crash.is_none();
            }
        }
        false
    }

    fn turn_towards(&mut self, platform: &Platform, to: [f64; 2], secs: &mut f64) {
        if self.distance_m(to) > 0.1 {
            let bearing = (to[0] - self.at[0]).atan2(to[1] - self.at[1]);
            let turn = (bearing - self.heading).sin().atan2((bearing - self.heading).cos());
            self.heading += turn * spend(secs, turn.abs() / std::f64::consts::PI * platform.turn_secs);
        }
    }

    fn towards(&self, to: [f64; 2], share: f64) -> [f64; 2] {
        if share < 1.0 { [0, 1].map(|axis| self.at[axis] + (to[axis] - self.at[axis]) * share) } else { to }
    }

    fn stride_straight(
        &mut self,
        world: &World,
        platform: &Platform,
        target: Target,
        altitude_m: f64,
        secs: &mut f64,
    ) -> bool {
        self.turn_towards(platform, target.at, secs);
        let (from_m, left_m) = (self.altitude_m(world), self.distance_m(target.at));
        let stride = (STRIDE_M / left_m.max((altitude_m - from_m).abs())).min(1.0);
        let whole_secs = (left_m / target.speed_m_per_s).max((altitude_m - from_m).abs() / platform.climb_m_per_s);
        let share = stride * spend(secs, stride * whole_secs);
        self.at = self.towards(target.at, share);
        let now_m = from_m + (altitude_m - from_m) * share;
        self.height_m = (now_m - world.ground_m(self.at)).max(LEAST_HEIGHT_M);
        // It may take off and land between trees, which the world knows only from above.
        let top_m = world.top(self.at).filter(|_| left_m > 0.1).map_or(f64::MIN, |(top, _)| f64::from(top));
        if now_m < top_m.max(world.ground_m(self.at)) {
            self.fall(Crash::Ground);
        }
        share == 1.0
    }

    fn stride_over_ground(&mut self, world: &World, platform: &Platform, target: Target, secs: &mut f64) -> bool {
        let climb_m = target.height_m - self.height_m;
        if climb_m != 0.0 {
            self.height_m = target.height_m - climb_m * (1.0 - spend(secs, climb_m.abs() / platform.climb_m_per_s));
            return self.height_m == target.height_m && self.at == target.at;
        }
        self.turn_towards(platform, target.at, secs);
        let left_m = self.distance_m(target.at);
        let stride = (STRIDE_M / left_m).min(1.0);
        let rise_m = (world.ground_m(self.towards(target.at, stride)) - world.ground_m(self.at)).abs();
        let needed = (stride * left_m / target.speed_m_per_s).max(rise_m / platform.climb_m_per_s);
        self.at = self.towards(target.at, stride * spend(secs, needed));
        self.at == target.at
    }
}
