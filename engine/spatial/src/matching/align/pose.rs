//! Where the moving scan is put, and the step that best closes the gaps that are left.

use glam::{DMat3, DQuat, DVec3};

use crate::matching::eigen::outer;

/// How the moving scan is moved: turned about a pivot, and then shifted.
#[derive(Clone, Copy)]
pub(super) struct Pose {
    pub(super) rotation: DQuat,
    pub(super) shift: DVec3,
    pub(super) pivot: DVec3,
    /// How far the ground lies from the pivot. A turn is measured by how far it moves that.
    pub(super) radius_m: f64,
}

impl Pose {
    pub(super) fn moved(&self, point: DVec3) -> DVec3 {
        self.rotation * (point - self.pivot) + self.pivot + self.shift
    }

    pub(super) fn moved_back(&self, point: DVec3) -> DVec3 {
        self.rotation.inverse() * (point - self.pivot - self.shift) + self.pivot
    }

    /// East, north and heading, all in metres.
    pub(super) fn sideways(&self) -> DVec3 {
        self.shift.truncate().extend(2.0 * self.rotation.z * self.radius_m)
    }

    /// `upright` is height, and the tilts about east and north.
    pub(super) fn stepped(&self, sideways: DVec3, upright: DVec3) -> Self {
        let turn = DVec3::new(upright.y, upright.z, sideways.z) / self.radius_m;
        let rotation = (DQuat::from_scaled_axis(turn) * self.rotation).normalize();
        Self { rotation, shift: self.shift + sideways.truncate().extend(upright.x), ..*self }
    }

    /// How much a step sideways and a step upright widen a gap that is measured along `normal`.
    pub(super) fn effects(&self, at: DVec3, normal: DVec3) -> [DVec3; 2] {
        let turn = (at - self.pivot - self.shift).cross(normal) / self.radius_m;
        [DVec3::new(normal.x, normal.y, turn.z), DVec3::new(normal.z, turn.x, turn.y)]
    }
}

/// Between the two scans at one place, where the fixed one is.
#[derive(Clone, Copy)]
pub(super) struct Gap {
    pub(super) at: DVec3,
    pub(super) normal: DVec3,
    /// How far the moving scan lies from the fixed one, along the normal.
    pub(super) width_m: f64,
}

impl Gap {
    /// For a small step from a pose.
    pub(super) fn follow(&mut self, pose: &Pose, [sideways, upright]: [DVec3; 2]) {
        let effects = pose.effects(self.at, self.normal);
        self.width_m += effects[0].dot(sideways) + effects[1].dot(upright);
    }
}

/// The weighted sums from which a step follows.
pub(super) struct Sums {
    sideways: DMat3,
    mixed: DMat3,
    upright: DMat3,
    pulls: [DVec3; 2],
    weight: f64,
    /// Of the weighted gaps.
    squares: f64,
}

impl Sums {
    pub(super) fn of(pose: &Pose, gaps: impl Iterator<Item = (Gap, f64)>) -> Self {
        let none = DMat3::ZERO;
        let mut sums =
            Self { sideways: none, mixed: none, upright: none, pulls: [DVec3::ZERO; 2], weight: 1e-12, squares: 0.0 };
        for (gap, weight) in gaps {
            let [sideways, upright] = pose.effects(gap.at, gap.normal);
            sums.sideways += outer(sideways * weight, sideways);
            sums.mixed += outer(sideways * weight, upright);
            sums.upright += outer(upright * weight, upright);
            sums.pulls =
                [sums.pulls[0] + sideways * weight * gap.width_m, sums.pulls[1] + upright * weight * gap.width_m];
            sums.weight += weight;
            sums.squares += (weight * gap.width_m).powi(2);
        }
        sums
    }

    fn damped_inverse(&self, matrix: DMat3) -> DMat3 {
        (matrix + DMat3::IDENTITY * 1e-6 * self.weight).inverse()
    }

    /// Takes the effect of a step upright to the sideways effect that goes with it. On an even slope that is all of it.
    pub(super) fn coupling(&self) -> DMat3 {
        self.mixed * self.damped_inverse(self.upright)
    }

    fn sideways_inverse(&self, free: DMat3) -> DMat3 {
        free * self.damped_inverse(free * (self.sideways - self.coupling() * self.mixed.transpose()) * free) * free
    }

    /// `free` projects a step sideways onto the directions that it may take.
    pub(super) fn step(&self, free: DMat3) -> [DVec3; 2] {
        let sideways = -(self.sideways_inverse(free) * (self.pulls[0] - self.coupling() * self.pulls[1]));
        [sideways, -(self.damped_inverse(self.upright) * (self.pulls[1] + self.mixed.transpose() * sideways))]
    }

    /// The standard error of where a place is put. Only `true_share` of the planes' slopes holds the scan sideways.
    pub(super) fn error_m(&self, pose: &Pose, free: DMat3, true_share: f64, at: DVec3) -> f64 {
        let variance = |direction: DVec3| {
            let [sideways, upright] = pose.effects(at, direction);
            let own = sideways - self.coupling() * upright;
            own.dot(self.sideways_inverse(free) * own) / true_share.powi(2)
                + upright.dot(self.damped_inverse(self.upright) * upright)
        };
        (DVec3::AXES.map(variance).iter().sum::<f64>() * self.squares / self.weight).sqrt()
    }
}
