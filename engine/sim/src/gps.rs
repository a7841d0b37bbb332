//! What is wrong with a simulated drone's scans.

use fastrand::Rng;
use muster_spatial::{
    Region,
    cloud::{Cloud, CloudError},
    matching::Motion,
};

use crate::World;

const SIDEWAYS_M: [f64; 2] = [2.0, 4.0];
const HEIGHT_M: [f64; 2] = [1.0, 3.0];
const HEADING_DEGREES: [f64; 2] = [0.1, 0.3];
/// The standard deviation of each point's height.
const NOISE_M: f64 = 0.03;
/// No point moves further.
const REACH_M: f64 = 30.0;

/// A receiver's error, which is the same in all of its scans, and a lidar's noise.
#[derive(Clone, Copy)]
pub(crate) struct ScanError {
    motion: Motion,
    seed: u64,
}

impl ScanError {
    /// Each name has its own.
    pub(crate) fn of(name: &str, world: &World) -> Self {
        let seed = name.bytes().fold(0_u64, |seed, byte| seed.wrapping_mul(131).wrapping_add(byte.into()));
        let mut rng = Rng::with_seed(seed);
        let (north, east) = (rng.f64() * std::f64::consts::TAU).sin_cos();
        let mut signed =
            |[least, most]: [f64; 2]| (least + (most - least) * rng.f64()) * if rng.bool() { 1.0 } else { -1.0 };
        let [sideways_m, up_m, heading] = [SIDEWAYS_M, HEIGHT_M, HEADING_DEGREES].map(&mut signed);
        let shift_m = [east * sideways_m, north * sideways_m, up_m];
        Self { motion: Motion { shift_m, axis_degrees: [0.0, 0.0, heading], ..world.stillness() }, seed }
    }
}

/// The points that a drone takes to lie in both regions, where it takes them to lie.
pub(crate) fn scanned(
    world: &World,
    error: Option<ScanError>,
    area: &Region,
    seen: &Region,
) -> Result<Cloud, CloudError> {
    let Some(ScanError { motion, seed }) = error else { return world.points_in(area, seen) };
    let near = world.points_near(area.bounds().unwrap_or([0.0; 4].into()).widened(REACH_M));
    let (mut rng, in_area, in_sight) = (Rng::with_seed(seed), area.tester(), seen.tester());
    let noise_m = |_| 2.0 * NOISE_M * (rng.f64() + rng.f64() + rng.f64() - 1.5);
    near.displaced(motion, noise_m)?.clip(|place| in_area(place) && in_sight(place))
}
