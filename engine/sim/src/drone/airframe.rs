//! How a simulated drone moves. It climbs, turns on the spot, then flies straight while it follows the ground.

use muster_agent::Platform;

use crate::World;

/// The ground is looked at this often along a leg.
const STRIDE_M: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Airframe {
    /// In the world's frame.
    pub(super) at: [f64; 2],
    /// Above the ground.
    pub(super) height_m: f64,
    /// In radians, clockwise from north.
    pub(super) heading: f64,
    pub(super) battery: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Target {
    pub(super) at: [f64; 2],
    pub(super) height_m: f64,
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

    pub(super) fn drain(&mut self, platform: &Platform, secs: f64) {
        self.battery = (self.battery - secs / platform.endurance_secs).max(0.0);
    }

    /// Flies towards a target for up to `secs`, and takes off the time that it uses. Returns whether it has arrived.
    pub(super) fn advance(&mut self, world: &World, platform: &Platform, target: Target, secs: &mut f64) -> bool {
        let before = *secs;
        let climb = target.height_m - self.height_m;
        let share = spend(secs, climb.abs() / platform.climb_m_per_s);
        self.height_m = target.height_m - climb * (1.0 - share);
        while *secs > 0.0 && self.at != target.at {
            let (from, left) = (self.at, self.distance_m(target.at));
            let bearing = (target.at[0] - from[0]).atan2(target.at[1] - from[1]);
            let turn = (bearing - self.heading).sin().atan2((bearing - self.heading).cos());
            self.heading += turn * spend(secs, turn.abs() / std::f64::consts::PI * platform.turn_secs);

            let towards = |share: f64| [0, 1].map(|axis| from[axis] + (target.at[axis] - from[axis]) * share);
            let stride = STRIDE_M.min(left);
            let rise = (world.ground_m(towards(stride / left)) - world.ground_m(from)).abs();
            let share = stride / left * spend(secs, (stride / target.speed_m_per_s).max(rise / platform.climb_m_per_s));
            self.at = if share < 1.0 { towards(share) } else { target.at };
        }
        self.drain(platform, before - *secs);
        self.at == target.at && self.height_m == target.height_m
    }
}
