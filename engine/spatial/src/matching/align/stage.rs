//! Pairing points of each scan with the other's surface, and moving one scan until the pairs are close.
//!
//! Both scans give points, so that the error from curved ground cancels, and the denser one's surface counts for more.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::{
    evenly, median,
    pose::{Gap, Pose, Sums},
    relief::{Likeness, Relief},
    surface::{Plane, Surface},
};
use crate::matching::site::Site;

const MOST_STEPS: usize = 24;
const LEVELLING_STEPS: usize = 4;
/// Until the scan has moved this far, each probe keeps its partner.
const REPAIRING_SPACINGS: f64 = 0.1;
const RELIEF_STEPS: usize = 10;
const LEAST_TOLERANCE_M: f64 = 0.003;
/// The side of a relief's cells.
const RELIEF_SPACINGS: f64 = 1.8;

/// A point of the moving scan, whose side is 0, or of the fixed one.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    pub(super) side: usize,
    pub(super) point: usize,
}

/// A probe, and the other scan's surface.
pub(super) struct Pair {
    pub(super) probe: Probe,
    pub(super) gap: Gap,
    pub(super) plane: Plane,
    /// Whether the plane reaches as far as the probe.
    pub(super) is_over: bool,
}

pub(super) struct Refined {
    pub(super) pose: Pose,
    pub(super) sums: Sums,
    pub(super) pairs: Vec<Pair>,
}

/// The moving scan and the fixed one, at one spacing.
pub(super) struct Stage<'a> {
    pub(super) surfaces: [Surface; 2],
    pub(super) site: &'a Site,
}

impl Stage<'_> {
    /// That of the sparser.
    pub(super) fn spacing_m(&self) -> f64 {
        self.surfaces[0].spacing_m.max(self.surfaces[1].spacing_m)
    }

    /// Where a probe lies in the other scan.
    fn across(&self, pose: &Pose, Probe { side, point }: Probe) -> DVec3 {
        let own = self.surfaces[side].points[point];
        if side == 0 { pose.moved(own) } else { pose.moved_back(own) }
    }

    /// As many of each scan, on the ground that both have.
    pub(super) fn probes(&self, pose: &Pose, most_each: usize) -> Vec<Probe> {
        let common = [0, 1].map(|side| {
            let probes = evenly(self.surfaces[side].points.len(), 4 * most_each).map(|point| Probe { side, point });
            Vec::from_iter(probes.filter(|probe| self.surfaces[1 - side].has_seen(self.across(pose, *probe))))
        });
        let count = most_each.min(common[0].len()).min(common[1].len());
        common.iter().flat_map(|probes| evenly(probes.len(), count).map(|number| probes[number])).collect()
    }

    /// The area that both have.
    pub(super) fn common_m2(&self, pose: &Pose) -> f64 {
        let side = usize::from(self.surfaces[1].spacing_m < self.surfaces[0].spacing_m);
        let (columns, each_m2) = self.surfaces[side].seen_columns();
        let across = columns.map(|at| if side == 0 { pose.moved(at) } else { pose.moved_back(at) });
        across.filter(|at| self.surfaces[1 - side].has_seen(*at)).count() as f64 * each_m2
    }

    pub(super) fn pairs(&self, pose: &Pose, probes: &[Probe]) -> Vec<Pair> {
        let pair = |probe: &Probe| {
            let (other, across) = (&self.surfaces[1 - probe.side], self.across(pose, *probe));
            let nearest = other.nearest(across)?;
            let (plane, offset) = (other.plane(nearest)?, across - other.points[nearest]);
            let gap_m = offset.dot(plane.normal);
            // Far from a surface, the nearest point is seldom the one beneath.
            let is_over = offset.length_squared() < plane.radius_m.powi(2) + 2.0 * gap_m * gap_m;
            let (at, plane, gap_m) = match probe.side {
                0 => (across, plane, gap_m),
                _ => (
                    self.surfaces[1].points[probe.point],
                    Plane { normal: pose.rotation * plane.normal, ..plane },
                    -gap_m,
                ),
            };
            Some(Pair { probe: *probe, gap: Gap { at, normal: plane.normal, width_m: gap_m }, plane, is_over })
        };
        probes.par_iter().with_min_len(512).filter_map(pair).collect()
    }

    /// The plane around a probe in its own scan.
    pub(super) fn own_plane(&self, pose: &Pose, probe: Probe) -> Option<Plane> {
        let plane = self.surfaces[probe.side].plane(probe.point)?;
        Some(if probe.side == 0 { Plane { normal: pose.rotation * plane.normal, ..plane } } else { plane })
    }

    pub(super) fn relief_cell_m(&self) -> f64 {
        RELIEF_SPACINGS * self.spacing_m()
    }

    /// The gap at each cell that both reliefs have, and the normals of both.
    pub(super) fn relief_gaps(&self, pose: &Pose) -> Vec<(Gap, [DVec3; 2])> {
        let moved =
            Relief::of(self.surfaces[0].points.iter().map(|point| pose.moved(*point)), self.site, self.relief_cell_m());
        let fixed = Relief::of(self.surfaces[1].points.iter().copied(), self.site, self.relief_cell_m());
        let gap = |cell: usize| {
            let (normals, at) = ([moved.normal(cell)?, fixed.normal(cell)?], fixed.place(cell));
            let normal = (normals[0] + normals[1]).normalize();
            Some((Gap { at, normal, width_m: (moved.place(cell).z - at.z) * normal.z }, normals))
        };
        (0..fixed.cell_count()).filter_map(gap).collect()
    }

    /// It compares poses of one stage: the greater, the likelier.
    pub(super) fn likeness(&self, pose: &Pose) -> f64 {
        let mut likeness = Likeness::default();
        self.relief_gaps(pose)
            .iter()
            .for_each(|(_, [a, b])| likeness.add(a.truncate().as_vec2(), b.truncate().as_vec2()));
        likeness.score().into()
    }

    /// For the directions that only the reliefs tell. It is good to a small part of their cells.
    pub(super) fn refined_by_relief(&self, mut pose: Pose, free: DMat3) -> Pose {
        for _ in 0..RELIEF_STEPS {
            let weighted =
                |(gap, _): (Gap, _)| (gap, 1.0 / (1.0 + (gap.width_m / self.relief_cell_m()).powi(2) / 4.0).powi(2));
            let [sideways, _] = Sums::of(&pose, self.relief_gaps(&pose).into_iter().map(weighted)).step(free);
            pose = pose.stepped(if sideways.is_finite() { sideways } else { DVec3::ZERO }, DVec3::ZERO);
        }
        pose
    }

    /// Finds the height and the tilt, from however far off.
    pub(super) fn levelled(&self, mut pose: Pose, probes: &[Probe]) -> Pose {
        let rise = |probe: &Probe| {
            let (other, across) = (&self.surfaces[1 - probe.side], self.across(&pose, *probe));
            Some((other.points[other.nearest(across)?].z - across.z) * if probe.side == 0 { 1.0 } else { -1.0 })
        };
        pose.shift.z += median(probes.iter().filter_map(rise).collect());
        for _ in 0..LEVELLING_STEPS {
            let pairs = self.pairs(&pose, probes);
            let sums = Self::sums(&pose, &pairs, 0.0, |_| true);
            let [sideways, upright] = sums.step(DMat3::ZERO);
            pose = pose.stepped(sideways, upright);
            if upright.length() < 0.2 * self.spacing_m() {
                break;
            }
        }
        pose
    }

    /// A pair counts for less the rougher its plane is, and for almost nothing if its gap is several times the tolerance.
    fn sums(pose: &Pose, pairs: &[Pair], least_tolerance_m: f64, is_used: impl Fn(&Pair) -> bool) -> Sums {
        let usual_m = median(pairs.iter().map(|pair| pair.gap.width_m.abs()).collect());
        let tolerance_m = least_tolerance_m.max(usual_m).max(LEAST_TOLERANCE_M);
        let weight = |pair: &Pair| {
            let variance = pair.plane.thickness_m.powi(2) + tolerance_m.powi(2);
            1.0 / (variance * (1.0 + pair.gap.width_m.powi(2) / (6.0 * variance)).powi(2))
        };
        Sums::of(pose, pairs.iter().filter(|pair| is_used(pair)).map(|pair| (pair.gap, weight(pair))))
    }

    /// The tolerance starts at `tolerance_m`, so that roofs and walls pull although the level ground already fits.
    pub(super) fn refined(&self, mut pose: Pose, probes: &[Probe], free: DMat3, mut tolerance_m: f64) -> Refined {
        let (mut pairs, mut moved_m, mut steps) = (self.pairs(&pose, probes), 0.0, 0);
        loop {
            let sums = Self::sums(&pose, &pairs, tolerance_m, |pair| pair.is_over);
            let step @ [sideways, upright] = sums.step(free);
            let length_m = sideways.length() + upright.length();
            if !length_m.is_finite() {
                return Refined { pose, sums, pairs };
            }
            moved_m += length_m;
            if moved_m > REPAIRING_SPACINGS * self.spacing_m() {
                (pairs, moved_m) = (self.pairs(&pose.stepped(sideways, upright), probes), 0.0);
            } else {
                pairs.iter_mut().for_each(|pair| pair.gap.follow(&pose, step));
            }
            pose = pose.stepped(sideways, upright);
            steps += 1;
            if steps == MOST_STEPS || tolerance_m.max(10.0 * length_m) < 0.03 * self.spacing_m() {
                return Refined { pose, sums, pairs };
            }
            tolerance_m = (0.4 * tolerance_m).max(length_m).min(tolerance_m);
        }
    }
}
