//! The turn and the shift that take a robot's path in its own world frame onto its satellite fixes.

use glam::{DAffine3, DQuat, DVec2, DVec3};

/// A receiver's errors change slowly, so many fixes are worth no more than this many independent ones.
const INDEPENDENT_FIXES: f64 = 10.0;
/// A tilt is believed if it brings the path this much nearer the fixes, and so many times their own error.
const LEAST_GAIN_M: f64 = 1.0;
const LEAST_GAIN_ERRORS: f64 = 4.0;
/// A shorter path, or one that is steeper than this sine, says nothing of a tilt.
const LEAST_SPREAD_M: f64 = 5.0;
const STEEPEST: f64 = 0.9;

/// A place in the world frame, and the fix there in metres east, north and up.
pub(super) type Pair = [DVec3; 2];

pub(super) struct Fit {
    pub(super) fixes_from_world: DAffine3,
    /// By which the pairs usually still differ.
    pub(super) miss_m: f64,
    pub(super) height_miss_m: f64,
    pub(super) shows_heading: bool,
    /// Between the world frame's z and the vertical.
    pub(super) tilt_deg: f64,
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}

/// Pairs as offsets from their centres.
struct Centred {
    centres: Pair,
    offsets: Vec<Pair>,
}

impl Centred {
    fn of(pairs: &[Pair]) -> Self {
        let centres = [0, 1].map(|side| pairs.iter().map(|pair| pair[side]).sum::<DVec3>() / pairs.len() as f64);
        Self { centres, offsets: pairs.iter().map(|pair| [0, 1].map(|side| pair[side] - centres[side])).collect() }
    }

    fn misses(&self, turn: DQuat) -> impl Iterator<Item = DVec3> {
        self.offsets.iter().map(move |[from, to]| turn * *from - *to)
    }

    fn mean_square(&self, turn: DQuat) -> f64 {
        self.misses(turn).map(DVec3::length_squared).sum::<f64>() / self.offsets.len() as f64
    }

    fn spread_m(&self) -> f64 {
        let squares = self.offsets.iter().map(|[from, _]| from.truncate().length_squared());
        (squares.sum::<f64>() / self.offsets.len() as f64).sqrt()
    }

    /// The best angle to turn about an axis, after a first turn.
    fn angle_about(&self, axis: DVec3, first: DQuat) -> f64 {
        let across =
            self.offsets.iter().map(|[from, to]| [first * *from, *to].map(|at| at.reject_from_normalized(axis)));
        let sums: DVec2 = across.map(|[from, to]| DVec2::new(from.dot(to), axis.dot(from.cross(to)))).sum();
        sums.y.atan2(sums.x)
    }

    /// The turn that lays the path's longest direction on that of the fixes, and then the one that also rolls about it.
    /// A straight path tells only the first.
    fn tilted_turns(&self) -> Option<[DQuat; 2]> {
        let along =
            |axis: DVec3, side: usize| self.offsets.iter().map(|pair| pair[side] * pair[0].dot(axis)).sum::<DVec3>();
        let farthest = self.offsets.iter().map(|[from, _]| *from).max_by(|a, b| a.length().total_cmp(&b.length()))?;
        let longest = (0..16).try_fold(farthest, |axis, _| along(axis, 0).try_normalize())?;
        let target = along(longest, 1).try_normalize()?;
        if self.spread_m() < LEAST_SPREAD_M || longest.z.abs().max(target.z.abs()) > STEEPEST {
            return None;
        }
        let from_x = |to: DVec3| DQuat::from_rotation_z(to.y.atan2(to.x)) * DQuat::from_rotation_y(-to.z.asin());
        let pitched = from_x(target) * from_x(longest).inverse();
        Some([pitched, DQuat::from_axis_angle(target, self.angle_about(target, pitched)) * pitched])
    }

    /// The simplest turn that the fixes allow, and its yaw if it is no more than that.
    fn turn(&self, may_tilt: bool) -> (DQuat, Option<f64>) {
        let yaw = self.angle_about(DVec3::Z, DQuat::IDENTITY);
        let mut best = (DQuat::from_rotation_z(yaw), Some(yaw));
        for tilted in self.tilted_turns().filter(|_| may_tilt).into_iter().flatten() {
            let left = self.mean_square(tilted);
            let gain_m = (self.mean_square(best.0) - left).sqrt();
            let error_m = (left / INDEPENDENT_FIXES.min(self.offsets.len() as f64)).sqrt();
            if gain_m > LEAST_GAIN_M.max(LEAST_GAIN_ERRORS * error_m) && self.offsets.len() as f64 >= INDEPENDENT_FIXES
            {
                best = (tilted, None);
            }
        }
        best
    }
}

impl Fit {
    /// There must be a pair. Only fixes that have heights can show a tilt.
    pub(super) fn of(mut pairs: Vec<Pair>, has_heights: bool) -> Self {
        // A fix that jumps away must not pull the rest along.
        let all = Centred::of(&pairs);
        let misses = Vec::from_iter(all.misses(all.turn(has_heights).0).map(DVec3::length));
        let (most, mut misses) = (3.0 * median(misses.iter().copied()), misses.into_iter());
        pairs.retain(|_| misses.next().is_some_and(|miss| miss <= most));

        let kept = Centred::of(&pairs);
        let (mut turn, yaw) = kept.turn(has_heights);
        let miss_m = median(kept.misses(turn).map(|miss| miss.truncate().length()));
        let height_miss_m = median(kept.misses(turn).map(|miss| miss.z.abs()));
        let shows_heading = kept.spread_m() > (3.0 * miss_m).max(1.0);
        // ROS asks for x to be east, so it is, unless the fixes clearly say otherwise.
        let yaw_error = miss_m / kept.spread_m() / INDEPENDENT_FIXES.min(pairs.len() as f64).sqrt();
        if !shows_heading || yaw.is_some_and(|yaw| yaw.abs() < 3.0 * yaw_error) {
            turn = DQuat::IDENTITY;
        }
        let [from, to] = kept.centres;
        Self {
            fixes_from_world: DAffine3::from_rotation_translation(turn, to - turn * from),
            miss_m,
            height_miss_m,
            shows_heading,
            tilt_deg: if yaw.is_some() { 0.0 } else { (turn * DVec3::Z).angle_between(DVec3::Z).to_degrees() },
        }
    }
}
