//! How sure a fit is.

use std::collections::BTreeMap;

use glam::{DMat3, DVec3};

use super::{
    pose::{Pose, Sums},
    stage::{Pair, Stage},
    verdict::{Told, Verdict},
};

/// What the reliefs tell is good to this share of a cell.
const RELIEF_DOUBT_CELLS: f64 = 0.25;
/// A fit with a greater `least_m` is refused. Sparse points are allowed more.
const GREATEST_UNCERTAINTY_M: f64 = 0.35;
/// So is one whose `likely_m` is over this many times that limit.
const LIKELY_LIMITS: f64 = 2.5;

/// How far the scan's farthest corner may lie from where it should.
pub(super) struct Doubt {
    /// Taking the fitted planes as exact.
    least_m: f64,
    /// Allowing for the noise in their slopes. This is what is reported.
    pub(super) likely_m: f64,
    /// The greatest `least_m` that is accepted.
    limit_m: f64,
}

impl Doubt {
    /// Three standard errors, at the worst of some corners.
    pub(super) fn of_planes_m(pose: &Pose, sums: &Sums, free: DMat3, true_share: f64, corners: [DVec3; 4]) -> f64 {
        let errors = corners.map(|corner| sums.error_m(pose, free, true_share, pose.moved(corner)));
        3.0 * errors.into_iter().max_by(f64::total_cmp).unwrap_or(f64::NAN)
    }

    pub(super) fn of(
        stage: &Stage<'_>,
        (pose, sums): (&Pose, &Sums),
        verdict: &Verdict,
        corners: [DVec3; 4],
        common_m2: f64,
    ) -> Self {
        let [free, by_relief] = [Told::Planes, Told::Relief].map(|by| verdict.directions.free(|told| told == by));
        let relief_m = if by_relief == DMat3::ZERO { 0.0 } else { RELIEF_DOUBT_CELLS * stage.relief_cell_m() };
        // A turn that is a little off moves a far corner by more than it moves the ground in common.
        let lever = |corner: DVec3| {
            let [east, north] = [DVec3::X, DVec3::Y].map(|axis| by_relief * pose.effects(pose.moved(corner), axis)[0]);
            east.length().hypot(north.length())
        };
        let lever = corners.map(lever).into_iter().fold(1.0, f64::max);
        let factor = error_factor(stage, &verdict.fitting, common_m2);
        let [least_m, likely_m] = [1.0, verdict.true_share(free)]
            .map(|share| (factor * Self::of_planes_m(pose, sums, free, share, corners)).hypot(lever * relief_m));
        Self { least_m, likely_m, limit_m: GREATEST_UNCERTAINTY_M.max(0.25 * stage.spacing_m()) + 1.5 * relief_m }
    }

    /// For another answer, which is as likely and lies so far away.
    pub(super) fn allow_for(&mut self, apart_m: f64) {
        (self.least_m, self.likely_m) = (self.least_m.max(apart_m), self.likely_m.max(apart_m));
    }

    pub(super) fn is_too_great(&self) -> bool {
        self.least_m.is_nan() || self.least_m > self.limit_m || self.likely_m > LIKELY_LIMITS * self.limit_m
    }
}

/// How many times larger the fit's error is than if every gap were independent. Where the ground has been reshaped or a scan is
/// bent, neighbouring gaps go the same way, and do not cancel.
fn error_factor(stage: &Stage<'_>, pairs: &[Pair], common_m2: f64) -> f64 {
    const AREAS: f64 = 30.0;
    let side_m = (common_m2 / AREAS).sqrt().max(stage.spacing_m());
    let (mut sums, mut squares) = (BTreeMap::<_, f64>::new(), 1e-12);
    for pair in pairs {
        let width_m = pair.gap.width_m * pair.plane.firmness() * pair.gap.normal.z;
        *sums.entry((pair.gap.at.truncate() / side_m).floor().as_ivec2().to_array()).or_default() += width_m;
        squares += width_m * width_m;
    }
    (sums.values().map(|sum| sum * sum).sum::<f64>() / squares).sqrt().max(1.0)
}
