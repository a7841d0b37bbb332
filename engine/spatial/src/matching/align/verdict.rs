//! How well two scans agree once one is moved, and which sideways directions the ground can tell.
//!
//! Noise tilts the planes of even a flat field, and so seems to hold a scan in place. But it tilts them differently in each
//! scan. So only the slopes that both scans show count.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::{
    pose::{Gap, Pose, Sums},
    stage::{Pair, Probe, Stage},
};
use crate::matching::eigen::{eigen, outer};

/// Ground that slopes less than 1% along a direction does not tell it: a slight warp of a scan would move it by metres.
const LEAST_SLOPE: f64 = 0.01;
/// Of one scan's slopes, the other must show this share.
const LEAST_AGREEMENT: f64 = 0.4;
const LEAST_STANDARD_ERRORS: f64 = 3.5;
/// Noise does not give slopes like this. If both scans have them and they do not agree, the scans do not fit.
const PLAIN_SLOPE: f64 = 0.1;

/// Errors are divided by the true share, so it is never given as less than this.
const TRUE_SHARE_FLOOR: f64 = 0.1;

/// What tells a direction.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) enum Told {
    /// Both scans have plain slopes along it that the other lacks.
    Mismatch,
    Nothing,
    Relief,
    Planes,
}

/// One place's slopes beyond those of an even hillside, by each scan. They are the effects of a step sideways.
struct Term {
    weight: f64,
    sides: [DVec3; 2],
    /// Whether the two are of the same thing.
    is_shared: bool,
}

struct Slopes(Vec<Term>);

impl Slopes {
    fn new(pose: &Pose, places: Vec<(Gap, [DVec3; 2], f64, bool)>) -> Self {
        let shared = places.iter().filter(|(.., is_shared)| *is_shared);
        let coupling = Sums::of(pose, shared.map(|(gap, _, weight, _)| (*gap, *weight))).coupling();
        let total = places.iter().map(|(_, _, weight, _)| weight).sum::<f64>().max(1e-9);
        let term = |(gap, normals, weight, is_shared): (Gap, [DVec3; 2], f64, bool)| {
            let sides = normals
                .map(|normal| pose.effects(gap.at, normal))
                .map(|[sideways, upright]| sideways - coupling * upright);
            Term { weight: weight / total, sides, is_shared }
        };
        Self(places.into_iter().map(term).collect())
    }

    fn shared(&self) -> DMat3 {
        let terms = self.0.iter().filter(|term| term.is_shared);
        terms.fold(DMat3::ZERO, |sum, term| sum + outer(term.sides[0] * term.weight, term.sides[1]))
    }

    /// Along a direction: the mean square of the slopes that both show, if that is beyond chance, and of those that each does.
    fn along(&self, direction: DVec3) -> (Option<f64>, [f64; 2]) {
        let (mut shared, mut squares, mut own) = (0.0, 0.0, [0.0; 2]);
        for term in &self.0 {
            let [a, b] = term.sides.map(|side| side.dot(direction));
            let both = if term.is_shared { term.weight * a * b } else { 0.0 };
            (shared, squares, own) =
                (shared + both, squares + both * both, [own[0] + term.weight * a * a, own[1] + term.weight * b * b]);
        }
        ((shared > LEAST_SLOPE.powi(2).max(LEAST_STANDARD_ERRORS * squares.sqrt())).then_some(shared), own)
    }
}

/// Three directions at right angles, in metres east, north and of heading.
#[derive(Clone, Copy)]
pub(super) struct Directions(pub(super) [(DVec3, Told); 3]);

impl Directions {
    /// Projects a step sideways onto those that pass a test.
    pub(super) fn free(&self, test: impl Fn(Told) -> bool) -> DMat3 {
        self.0
            .iter()
            .filter(|(_, told)| test(*told))
            .fold(DMat3::ZERO, |free, (direction, _)| free + outer(*direction, *direction))
    }

    pub(super) fn count(&self, test: impl Fn(Told) -> bool) -> usize {
        self.0.iter().filter(|(_, told)| test(*told)).count()
    }
}

pub(super) struct Verdict {
    pub(super) directions: Directions,
    /// Of the firm ground in common, the share that fits.
    pub(super) fitting_share: f64,
    /// Of the probes, the share that lies on firm ground.
    pub(super) firm_share: f64,
    pub(super) fitting: Vec<Pair>,
    planes: Slopes,
}

impl Verdict {
    /// Of the squared slopes where the scans fit, along the directions that `free` projects onto, the share that both show and
    /// so is no noise. In foliage it is small.
    pub(super) fn true_share(&self, free: DMat3) -> f64 {
        let (mut both, mut own) = (1e-12, 1e-12);
        for term in self.planes.0.iter().filter(|term| term.is_shared) {
            let [a, b] = term.sides.map(|side| free * side);
            both += term.weight * a.dot(b);
            own += term.weight * (a.length_squared() + b.length_squared()) / 2.0;
        }
        (both / own).max(TRUE_SHARE_FLOOR)
    }

    pub(super) fn of(stage: &Stage<'_>, pose: &Pose, probes: &[Probe]) -> Self {
        let tolerance_m = 0.08 + 0.04 * stage.spacing_m();
        let fits = |pair: &Pair| {
            pair.is_over
                && pair.gap.width_m.abs()
                    < 2.5 * pair.plane.thickness_m.min(0.15 * pair.plane.radius_m).hypot(tolerance_m)
        };
        let (relief_gaps, pairs) = rayon::join(|| stage.relief_gaps(pose), || stage.pairs(pose, probes));
        let own: Vec<_> = pairs.par_iter().with_min_len(512).map(|pair| stage.own_plane(pose, pair.probe)).collect();
        let (mut places, mut firm, mut firm_fitting) = (Vec::new(), [1e-9; 2], [0.0; 2]);
        for (pair, own) in pairs.iter().zip(own).filter_map(|(pair, own)| Some((pair, own?))) {
            // A wall's normal may point to either side.
            let (other, side) = (pair.gap.normal, pair.probe.side);
            let is_reversed = own.normal.z.max(other.z) < 0.3 && own.normal.dot(other) < 0.0;
            places.push((pair.gap, [own.normal, if is_reversed { -other } else { other }], own.firmness(), fits(pair)));
            firm[side] += own.firmness();
            firm_fitting[side] += own.firmness() * f64::from(fits(pair));
        }
        let planes = Slopes::new(pose, places);
        let relief =
            Slopes::new(pose, relief_gaps.into_iter().map(|(gap, normals)| (gap, normals, 1.0, true)).collect());

        let shared = planes.shared() + relief.shared();
        let directions = eigen(shared + shared.transpose()).map(|(_, direction)| {
            let ((by_planes, [by_probes, _]), (by_relief, [a, b])) = (planes.along(direction), relief.along(direction));
            let reliefs_agree = by_relief.is_some_and(|shared| shared > LEAST_AGREEMENT * a.min(b));
            let told = match by_planes {
                // Passes from two sides see different walls, so their planes need not all agree.
                Some(shared) if reliefs_agree || shared > LEAST_AGREEMENT * by_probes => Told::Planes,
                _ if reliefs_agree => Told::Relief,
                _ if a.min(b) > PLAIN_SLOPE.powi(2) => Told::Mismatch,
                _ => Told::Nothing,
            };
            (direction, told)
        });
        Self {
            directions: Directions(directions),
            planes,
            fitting_share: (firm_fitting[0] / firm[0]).max(firm_fitting[1] / firm[1]),
            firm_share: 2.0 * firm[0].min(firm[1]) / probes.len().max(1) as f64,
            fitting: pairs.into_iter().filter(fits).collect(),
        }
    }
}
