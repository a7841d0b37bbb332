//! The steps of a fit, from coarse to fine, and the checks between them.

use glam::{DMat3, DQuat, DVec3};
use rayon::prelude::*;

use super::{
    Fit, GREATEST_SHIFT_M, GREATEST_TURN, LEAST_OVERLAP, Loose, Refusal,
    doubt::Doubt,
    pose::Pose,
    search,
    stage::{Pair, Refined, Stage},
    steady::steadied,
    surface::Surface,
    verdict::{Directions, Told, Verdict},
};
use crate::{
    cloud::CloudError,
    matching::{Motion, Progress, Scan, site::Site},
};

/// How much a stage works with.
struct Effort {
    /// About how many points of each scan it reads.
    points: f64,
    least_spacing_m: f64,
    /// How many of each it pairs.
    probes: usize,
}

const EFFORTS: [Effort; 3] = [
    Effort { points: 12e3, least_spacing_m: 0.5, probes: 1500 },
    Effort { points: 60e3, least_spacing_m: 0.2, probes: 7000 },
    Effort { points: 400e3, least_spacing_m: 0.1, probes: 30_000 },
];
/// Of a scan that fills the site, when the other is only a strip across it.
const MOST_POINTS: f64 = 2e6;
/// With an uncertainty under this, the last stage is left out.
const GOOD_ENOUGH_M: f64 = 0.035;
const JUDGED_PROBES: usize = 2500;
const LEAST_PROBES: usize = 100;
const LEAST_FITTING_SHARE: f64 = 0.5;
const LEAST_FIRM_SHARE: f64 = 0.08;
/// Of the slopes that hold a scan in only some directions, both scans must show this share.
const LEAST_TRUE_SHARE: f64 = 0.33;
/// A second place with this share of the best one's likeness is as likely.
const RIVAL_SHARE: f64 = 0.85;

/// A lower likeness may be chance, so a fall from it shows nothing.
const PEAK_LIKENESS: f64 = 8.0;
/// How far a scan is moved to see whether its likeness falls.
const PEAK_CELLS: f64 = 4.0;
/// The likeness has fallen if less than this share of it is left.
const PEAK_SHARE: f64 = 0.7;

#[derive(Debug, thiserror::Error)]
pub(super) enum Stop {
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error(transparent)]
    Failed(#[from] CloudError),
}

fn is_told(told: Told) -> bool {
    told >= Told::Relief
}

struct Work<'a> {
    scans: [&'a Scan; 2],
    site: Site,
    /// The area of the smaller scan.
    smaller_m2: f64,
    progress: Progress<'a>,
}

impl Work<'_> {
    fn spacing_m(&self, stage: usize) -> f64 {
        let (effort, sparser_m) = (&EFFORTS[stage], self.scans[0].spacing_m.max(self.scans[1].spacing_m));
        (self.site.area_m2().min(1.5 * self.smaller_m2) / effort.points)
            .max(self.site.area_m2() / MOST_POINTS)
            .sqrt()
            .max(effort.least_spacing_m)
            .max(sparser_m / 3.0)
    }

    fn stage(&self, stage: usize, coarser: Option<&Stage<'_>>) -> Result<Stage<'_>, CloudError> {
        let read = |side: usize| {
            let progress = |share: f32| (self.progress)((stage as f32 + 0.7 * share) / EFFORTS.len() as f32);
            Surface::read(
                self.scans[side],
                &self.site,
                self.spacing_m(stage),
                coarser.map(|it| &it.surfaces[side]),
                &progress,
            )
        };
        let (moving, fixed) = rayon::join(|| read(0), || read(1));
        Ok(Stage { surfaces: [moving?, fixed?], site: &self.site })
    }

    /// The area in common, if that is enough.
    fn overlap_m2(&self, stage: &Stage<'_>, pose: &Pose) -> Result<f64, Refusal> {
        match stage.common_m2(pose) {
            0.0 => Err(Refusal::Apart),
            area if area < LEAST_OVERLAP * self.smaller_m2 => Err(Refusal::LittleOverlap(area / self.smaller_m2)),
            area => Ok(area.min(self.smaller_m2)),
        }
    }

    /// The poses that the search leads to, each with its likeness, the best first.
    fn candidates(&self, stage: &Stage<'_>, still: Pose, reach_m: f64) -> Vec<(Pose, f64)> {
        let try_from =
            |start: Pose| Some(settled(stage, start)).filter(|(pose, _)| self.overlap_m2(stage, pose).is_ok());
        let starts = search::starts(stage, reach_m, still);
        let mut tried: Vec<_> = starts.into_par_iter().filter_map(try_from).collect();
        tried.sort_by(|a, b| b.1.total_cmp(&a.1));
        tried
    }
}

/// The scan as it lies, about the middle of its points.
fn unmoved(points: &[DVec3]) -> Option<Pose> {
    let pivot = Some(points.iter().sum::<DVec3>() / points.len() as f64).filter(|_| !points.is_empty())?;
    let spread =
        points.iter().map(|point| (*point - pivot).truncate().length_squared()).sum::<f64>() / points.len() as f64;
    Some(Pose { rotation: DQuat::IDENTITY, shift: DVec3::ZERO, pivot, radius_m: spread.sqrt().max(1.0) })
}

/// A start, refined on coarse points, with its likeness.
fn settled(stage: &Stage<'_>, start: Pose) -> (Pose, f64) {
    let (probes, scored) = (stage.probes(&start, EFFORTS[0].probes), |pose: Pose| (pose, stage.likeness(&pose)));
    let level = stage.levelled(start, &probes);
    let plain = scored(stage.refined(level, &probes, DMat3::IDENTITY, stage.spacing_m()).pose);
    if plain.1 >= stage.likeness(&level) {
        return plain;
    }
    // On gentle ground, a heap or a pit that only one scan has can drag it from a good start.
    let pairs = stage.pairs(&level, &probes);
    let (level, stayed) = steadied(stage, level, &pairs, stage.common_m2(&level)).unwrap_or((level, probes));
    let careful = stage.refined(level, &stayed, DMat3::IDENTITY, 0.0).pose;
    [scored(level), scored(careful)].into_iter().fold(plain, |best, other| if other.1 > best.1 { other } else { best })
}

/// Whether the scans are plainly less alike a few cells to either side along a direction. That shows what the slopes alone do
/// not, where the ground in common is narrow or much of it has changed.
fn is_peak(stage: &Stage<'_>, pose: &Pose, direction: DVec3) -> bool {
    let (own, step) = (stage.likeness(pose), direction * PEAK_CELLS * stage.relief_cell_m());
    own > PEAK_LIKENESS
        && [step, -step].iter().all(|step| stage.likeness(&pose.stepped(*step, DVec3::ZERO)) < PEAK_SHARE * own)
}

/// On the ground that has stayed, which shows better the closer the scans lie.
fn refined(stage: &Stage<'_>, pose: Pose, free: DMat3, effort: &Effort, common_m2: f64) -> Refined {
    let probes = stage.probes(&pose, effort.probes);
    let mut best = stage.refined(pose, &probes, free, 0.1 * stage.spacing_m());
    for round in 0..3 {
        let pairs = if round == 0 { &best.pairs } else { &stage.pairs(&best.pose, &probes) };
        let Some((level, stayed)) = steadied(stage, best.pose, pairs, common_m2) else { break };
        best = stage.refined(level, &stayed, free, 0.0);
    }
    best
}

fn judged(stage: &Stage<'_>, pose: &Pose) -> Verdict {
    Verdict::of(stage, pose, &stage.probes(pose, JUDGED_PROBES))
}

fn loose(directions: &Directions) -> Vec<Loose> {
    let loose =
        Vec::from_iter(directions.0.iter().filter(|(_, told)| !is_told(*told)).map(|(direction, _)| *direction));
    let turns = loose.iter().map(|direction| direction.z * direction.z).sum::<f64>() > 0.5;
    let along = |direction: DVec3| Loose::Along(direction.x.atan2(direction.y).to_degrees().rem_euclid(180.0));
    let shifts = match (loose.len() - usize::from(turns), loose.as_slice()) {
        (0, _) => None,
        (1, [only]) => Some(along(*only)),
        (1, [a, b]) => Some(along(*a * b.z - *b * a.z)),
        _ => Some(Loose::Sideways),
    };
    shifts.into_iter().chain(turns.then_some(Loose::Heading)).collect()
}

fn distance_m(pairs: &[Pair]) -> f64 {
    (pairs.iter().map(|pair| pair.gap.width_m.powi(2)).sum::<f64>() / pairs.len().max(1) as f64).sqrt()
}

/// By the better of two verdicts on a pose. Gentle slopes show through noise on the coarse points, and small things only on
/// the fine ones.
fn directions_told(coarse: &Stage<'_>, pose: &Pose, [on_coarse, on_fine]: [&Verdict; 2]) -> Directions {
    let worth = |directions: &Directions| (directions.count(is_told), directions.count(|told| told == Told::Planes));
    let mut directions = std::cmp::max_by_key(on_coarse.directions, on_fine.directions, worth);
    for (direction, told) in directions.0.iter_mut().filter(|(_, told)| !is_told(*told)) {
        if is_peak(coarse, pose, *direction) {
            *told = Told::Planes;
        }
    }
    directions
}

pub(super) fn fit(moving: &Scan, fixed: &Scan, progress: Progress<'_>) -> Result<Fit, Stop> {
    let [own, other] = [moving, fixed].map(|scan| scan.bounds.widened(GREATEST_SHIFT_M));
    let common = own.common(&other).ok_or(Refusal::Apart)?;
    let turned_m = |place| (GREATEST_TURN * moving.bounds.centre().distance_m(place)).min(4.0 * GREATEST_SHIFT_M);
    let site = Site::local(common.widened(common.corners().map(turned_m).into_iter().fold(0.0, f64::max)));
    let work = Work {
        scans: [moving, fixed],
        site,
        smaller_m2: moving.footprint.area_m2().min(fixed.footprint.area_m2()).max(1.0),
        progress,
    };

    let (middle, coarse) = rayon::join(|| moving.middle(), || work.stage(0, None));
    let ((pivot, height_m), coarse) = (middle?, coarse?);
    let still = unmoved(&coarse.surfaces[0].points).ok_or(Refusal::Apart)?;
    // Scans that only touch can be slid over each other, and then fit nowhere.
    let refusal = |why| work.overlap_m2(&coarse, &still).err().unwrap_or(why);
    let search = || {
        let candidates = work.candidates(&coarse, still, GREATEST_SHIFT_M + turned_m(common.centre()));
        let verdict = candidates.first().map(|(best, _)| judged(&coarse, best));
        (candidates, verdict)
    };
    let ((candidates, coarse_verdict), stage) = rayon::join(search, || work.stage(1, Some(&coarse)));
    let (&(best, likeness), coarse_verdict) =
        candidates.first().zip(coarse_verdict).ok_or_else(|| refusal(Refusal::NoFit(0.0)))?;
    let mut stage = stage?;
    let common_m2 = work.overlap_m2(&coarse, &best)?;
    let Refined { mut pose, mut sums, .. } = refined(&stage, best, DMat3::IDENTITY, &EFFORTS[1], common_m2);
    let mut verdict = judged(&stage, &pose);
    let mut directions = directions_told(&coarse, &pose, [&coarse_verdict, &verdict]);
    let firm_share = verdict.firm_share.max(coarse_verdict.firm_share);
    let has_rival = candidates.iter().any(|(other, its)| {
        let apart_m = (directions.free(is_told) * (other.sideways() - best.sideways())).length();
        let is_as_plain =
            || judged(&coarse, other).directions.count(is_told) >= coarse_verdict.directions.count(is_told);
        *its > RIVAL_SHARE * likeness && apart_m > 2.0 * coarse.spacing_m() && is_as_plain()
    });
    let is_mismatch = directions.count(|told| told == Told::Mismatch) > 0;
    if has_rival {
        directions.0.iter_mut().for_each(|(_, told)| *told = Told::Nothing);
    }

    let free = directions.free(|told| told == Told::Planes);
    let (mut is_spoilt, by_planes) = (false, pose);
    if directions.count(|told| told != Told::Planes) > 0 && !is_mismatch {
        let best_likeness = coarse.likeness(&pose);
        pose = pose.stepped(directions.free(is_told) * pose.sideways() - pose.sideways(), DVec3::ZERO);
        let probes = coarse.probes(&pose, EFFORTS[0].probes);
        pose = coarse.refined(coarse.levelled(pose, &probes), &probes, free, coarse.spacing_m()).pose;
        if directions.count(|told| told == Told::Relief) > 0 {
            pose = stage.refined_by_relief(pose, directions.free(|told| told == Told::Relief));
        }
        Refined { pose, sums, .. } = refined(&stage, pose, free, &EFFORTS[1], common_m2);
        verdict = judged(&stage, &pose);
        // Ground that truly cannot tell a direction fits as well once that is put back.
        is_spoilt = best_likeness > PEAK_LIKENESS && coarse.likeness(&pose) < PEAK_SHARE * best_likeness
            || verdict.true_share(free).max(judged(&coarse, &pose).true_share(free)) < LEAST_TRUE_SHARE;
    }
    let common_m2 = work.overlap_m2(&stage, &pose)?;
    let fault = match () {
        _ if stage.probes(&pose, LEAST_PROBES).len() < LEAST_PROBES => Some(Refusal::FewPoints),
        _ if firm_share < LEAST_FIRM_SHARE => Some(Refusal::NoSurface),
        _ if has_rival && verdict.directions.count(|told| told == Told::Mismatch) > 0 && !is_mismatch => {
            Some(Refusal::Ambiguous)
        }
        _ if verdict.fitting_share < LEAST_FITTING_SHARE => Some(Refusal::NoFit(verdict.fitting_share)),
        _ if is_mismatch => Some(Refusal::Mismatch),
        _ => is_spoilt.then_some(Refusal::Vague),
    };
    if let Some(why) = fault {
        return Err(refusal(why).into());
    }

    let in_site = |place, height_m| work.site.flat(place).unwrap_or_default().extend(height_m);
    let corners = moving.bounds.corners().map(|corner| in_site(corner, height_m));
    let fitting_share = verdict.fitting_share;
    let has_finer = work.spacing_m(2).max(moving.spacing_m.min(fixed.spacing_m)) < 0.8 * work.spacing_m(1);
    if has_finer && Doubt::of_planes_m(&pose, &sums, free, 1.0, corners) > GOOD_ENOUGH_M {
        stage = work.stage(2, Some(&stage))?;
        Refined { pose, sums, .. } = refined(&stage, pose, free, &EFFORTS[2], common_m2);
        verdict = judged(&stage, &pose);
    }
    verdict.directions = directions;
    let mut doubt = Doubt::of(&stage, (&pose, &sums), &verdict, corners, common_m2);
    // Planes that tell the other directions tell something of this one too, and a change can mislead the reliefs.
    if free != DMat3::ZERO && directions.count(|told| told == Told::Relief) > 0 && directions.count(is_told) == 3 {
        doubt.allow_for(corners.map(|at| pose.moved(at).distance(by_planes.moved(at))).into_iter().fold(0.0, f64::max));
    }
    if doubt.is_too_great() {
        return Err(Refusal::Uncertain(doubt.likely_m).into());
    }
    let middle = in_site(pivot, height_m);
    Ok(Fit {
        motion: Motion::new(pivot, height_m, pose.rotation, pose.moved(middle) - middle),
        before_m: distance_m(&stage.pairs(&still, &Vec::from_iter(verdict.fitting.iter().map(|pair| pair.probe)))),
        after_m: distance_m(&verdict.fitting),
        uncertainty_m: doubt.likely_m,
        common_m2,
        fitting_share,
        loose: loose(&directions),
    })
}
