//! Sharing a search among drones so that it ends soonest, and cutting each share into flights of one battery.

use muster_spatial::{LonLat, Region};
use rayon::prelude::*;

use super::{BATTERY_CHANGE_SECS, Level, Surroundings, VehicleState, shortfall};
use crate::{
    actions::{Leg, Route},
    bidding::{Bidder, Flown},
    tree::Constraints,
};

/// A sortie is planned on this share of what its battery can give, since wind and other aircraft will lengthen it.
const PLANNED_SHARE: f64 = 0.93;
/// Until lanes are laid out, turns and corners are taken to add this much to their time.
const TURNS: f64 = 1.15;
/// For one drone, and for a task, whose tree has a limit.
const MOST_SORTIES: usize = 40;
const MOST_IN_ALL: usize = 200;
const CUTTING_ROUNDS: usize = 8;
/// Shares are worked out again if one drone would end so much later than the drones do on average.
const UNEVEN: f64 = 1.08;
/// A share or a sortie with less time on its lanes than this is not worth a take-off.
const LEAST_LANE_SECS: f64 = 4.0;

/// One drone's part of a search.
pub(crate) struct Share<'a> {
    pub(crate) drone: &'a Bidder,
    /// An area for each sortie.
    pub(crate) areas: Vec<Region>,
    /// From now until it has landed for the last time.
    secs: f64,
    /// Of that, the time on its lanes.
    lane_secs: f64,
}

/// A drone, and rough figures for its part of a search.
#[derive(Clone)]
struct Worker<'a> {
    drone: &'a Bidder,
    start: VehicleState,
    m2_per_sec: f64,
    /// For going there and back.
    trip_secs: f64,
    /// What it can fly on the battery that it has, and on a fresh one.
    first_secs: f64,
    fresh_secs: f64,
}

struct Job<'a> {
    leg: &'a Leg<'a>,
    limits: &'a Constraints,
    around: &'a Surroundings,
}

impl Worker<'_> {
    fn aim_at(&mut self, job: &Job<'_>, area: &Region) {
        let platform = &self.drone.platform;
        let middle = area.bounds().map_or(platform.home, |bounds| bounds.centre());
        let metres = self.start.place.distance_m(middle) + middle.distance_m(platform.home);
        let climb_secs = platform.height(job.leg.height_m) / platform.climb_m_per_s;
        self.trip_secs = metres / platform.speed(job.leg.speed).max(platform.speed(None)) + 2.5 * climb_secs;
    }

    /// The time that each sortie in turn has for lanes.
    fn lane_secs(&self) -> impl Iterator<Item = f64> {
        let batteries = std::iter::once(self.first_secs).chain(std::iter::repeat(self.fresh_secs));
        batteries.take(MOST_SORTIES).map(|secs| (secs - self.trip_secs).max(0.0))
    }

    /// What it can cover if it must be home so many seconds from now.
    fn m2_by(&self, secs: f64) -> f64 {
        let (mut left, mut on_lanes) = (secs - self.start.secs, 0.0);
        for most in self.lane_secs() {
            on_lanes += (left - self.trip_secs).clamp(0.0, most);
            left -= self.trip_secs + most + BATTERY_CHANGE_SECS;
        }
        on_lanes * self.m2_per_sec
    }
}

/// When they would all be home, and each one's square metres. `None` if they cannot cover so much.
fn balanced(workers: &[Worker<'_>], area_m2: f64) -> Option<(f64, Vec<f64>)> {
    let covered = |secs: f64| workers.iter().map(move |worker| worker.m2_by(secs));
    let (mut short, mut long) = (0.0, 1e9);
    if covered(long).sum::<f64>() < area_m2 {
        return None;
    }
    while long - short > 0.05 {
        let middle = (short + long) / 2.0;
        (short, long) = if covered(middle).sum::<f64>() < area_m2 { (middle, long) } else { (short, middle) };
    }
    Some((long, covered(long).collect()))
}

impl Job<'_> {
    fn worker<'b>(&self, drone: &'b Bidder, start: &VehicleState, area: &Region) -> Option<Worker<'b>> {
        let (platform, start) = (&drone.platform, drone.planner(self.around).grounded(start.made_ready()));
        platform.check_sensors(self.leg, self.limits).ok().filter(|()| drone.unable.is_none())?;
        let usable = |battery| PLANNED_SHARE * platform.usable_secs(battery, self.limits);
        let mut worker = Worker {
            drone,
            m2_per_sec: platform.scan_rate(self.leg)? / TURNS,
            trip_secs: 0.0,
            first_secs: usable(start.battery),
            fresh_secs: usable(1.0),
            start,
        };
        worker.aim_at(self, area);
        // One whose battery is all but empty is left out until it has been changed.
        (worker.first_secs > 60.0_f64.min(worker.fresh_secs / 2.0)).then_some(worker)
    }

    /// Flies one sortie in thought. Returns its seconds of battery in all and on the lanes, and the state afterwards.
    fn sortie(&self, drone: &Bidder, area: &Region, from: &VehicleState) -> Result<([f64; 2], VehicleState), String> {
        let (platform, planner) = (&drone.platform, drone.planner(self.around));
        let Route::Scan { dataset_name, sensor, overlap, .. } = self.leg.route else {
            return Err("it is no scan".into());
        };
        let leg = Leg { route: Route::Scan { area, dataset_name, sensor, overlap }, ..*self.leg };
        let search = planner.search(&leg, from.departure(), &Region::default())?;
        let flown = Flown::new(platform, planner.course(&leg, search, from)?, from);
        let lanes = flown.course.ways.search.iter().flat_map(|search| {
            let start = search.lanes.points.first()?;
            let level = Level::of(&search.lanes, start);
            Some(platform.effort(start.place, level, [&search.lanes], flown.course.speed_m_per_s, None).battery_secs)
        });
        let used = [(from.battery - flown.battery_at_home) * platform.endurance_secs, lanes.sum()];
        let secs = flown.end.secs + flown.course.effort_home(platform, &flown.end).secs;
        let home = VehicleState { secs, is_back: true, ..VehicleState::landed(platform.home, flown.battery_at_home) };
        Ok((used, planner.grounded(home)))
    }

    /// Cuts a drone's strip into as few sorties as its batteries allow.
    fn cut<'b>(&self, worker: &Worker<'b>, strip: &Region) -> Result<Share<'b>, String> {
        let (drone, area_m2) = (worker.drone, strip.area_m2());
        let too_much = || shortfall(area_m2 / worker.m2_per_sec + worker.trip_secs, worker.first_secs / PLANNED_SHARE);
        // Each sortie's square metres, at most.
        let mut sizes = Vec::new();
        for secs in worker.lane_secs() {
            if sizes.iter().sum::<f64>() < 0.9 * area_m2 {
                sizes.push(secs.max(LEAST_LANE_SECS) * worker.m2_per_sec);
            }
        }
        for _ in 0..CUTTING_ROUNDS {
            if sizes.len() >= MOST_SORTIES && sizes.iter().sum::<f64>() < 0.9 * area_m2 || sizes.len() > MOST_SORTIES {
                break;
            }
            let cuts = Vec::from_iter(sizes.iter().map(|size| (LonLat::default(), *size)));
            let mut areas = if sizes.len() == 1 { vec![strip.clone()] } else { strip.divide(&cuts) };
            areas.retain(|area| !area.is_empty());
            let (mut state, mut lane_secs, mut all_fit) = (worker.start.clone(), 0.0, true);
            sizes.clear();
            for (number, area) in areas.iter().enumerate() {
                let has = if number == 0 { worker.first_secs } else { worker.fresh_secs };
                let ([needs, on_lanes], home) = self.sortie(drone, area, &state.made_ready())?;
                if worker.fresh_secs - (needs - on_lanes) < LEAST_LANE_SECS {
                    return Err(shortfall(needs, has / PLANNED_SHARE));
                }
                sizes.push(area.area_m2() * (has - (needs - on_lanes)).max(LEAST_LANE_SECS) / on_lanes.max(1.0));
                (state, lane_secs, all_fit) = (home, lane_secs + on_lanes, all_fit && needs <= has);
            }
            if all_fit {
                return Ok(Share { drone, areas, secs: state.secs, lane_secs });
            }
            // Lanes come whole, so the sorties need some room to spare.
            let least_later = sizes.iter().skip(1).copied().reduce(f64::min);
            let another = least_later.unwrap_or(sizes[0] * worker.fresh_secs / worker.first_secs).max(1.0);
            while sizes.iter().sum::<f64>() < 1.05 * area_m2 && sizes.len() <= MOST_SORTIES {
                sizes.push(another);
            }
        }
        Err(too_much())
    }

    /// Strips that the workers would finish together. Workers that get none are left out.
    fn strips<'b>(&self, mut workers: Vec<Worker<'b>>, area: &Region) -> Option<Vec<(Worker<'b>, Region)>> {
        let mut strips = vec![area.clone()];
        // A drone's trip depends on where its strip lies, and its strip on its trip.
        let rounds = if workers.len() > 1 { 3 } else { 0 };
        for _ in 0..rounds {
            let (_, sizes) = balanced(&workers, area.area_m2())?;
            let is_worthwhile = |(worker, size): &(Worker<'_>, f64)| *size > LEAST_LANE_SECS * worker.m2_per_sec;
            let (kept, sizes): (Vec<_>, Vec<_>) = workers.into_iter().zip(sizes).filter(is_worthwhile).unzip();
            workers = kept;
            let shares = Vec::from_iter(workers.iter().map(|worker| worker.start.place).zip(sizes));
            strips = if workers.len() == 1 { vec![area.clone()] } else { area.divide(&shares) };
            for (worker, strip) in workers.iter_mut().zip(&strips) {
                worker.aim_at(self, strip);
            }
        }
        Some(workers.into_iter().zip(strips).filter(|(_, strip)| !strip.is_empty()).collect())
    }

    /// A drone that cannot reach its strip is left out, and the others share it.
    fn shares<'b>(&self, mut workers: Vec<Worker<'b>>, area: &Region) -> Result<Vec<(Worker<'b>, Share<'b>)>, String> {
        let mut fault = "it is too large for the batteries".to_owned();
        while let Some(strips) = self.strips(workers.clone(), area).filter(|strips| !strips.is_empty()) {
            let shares: Vec<_> = strips.par_iter().map(|(worker, strip)| self.cut(worker, strip)).collect();
            let Some(failed) = shares.iter().position(Result::is_err) else {
                return Ok(strips.into_iter().map(|(worker, _)| worker).zip(shares.into_iter().flatten()).collect());
            };
            workers.retain(|worker| worker.drone.id != strips[failed].0.drone.id);
            fault = shares.into_iter().find_map(Result::err).unwrap_or(fault);
        }
        Err(fault)
    }
}

/// Shares a scan among at most `most` of some drones, each of which comes with the state that it would start in. The shares
/// leave out the keep-out zones.
pub(crate) fn share_out<'a>(
    leg: &Leg<'_>,
    limits: &Constraints,
    drones: &[(&'a Bidder, VehicleState)],
    most: usize,
    around: &Surroundings,
) -> Result<Vec<Share<'a>>, String> {
    let Route::Scan { area, .. } = leg.route else { return Err("it is no scan".into()) };
    let (job, area) = (Job { leg, limits, around }, around.zones.outside(area));
    let mut workers = Vec::from_iter(drones.iter().filter_map(|(drone, start)| job.worker(drone, start, &area)));
    let alone =
        |worker: &Worker<'_>| balanced(std::slice::from_ref(worker), area.area_m2()).map_or(f64::MAX, |(secs, _)| secs);
    workers.sort_by(|a, b| alone(a).total_cmp(&alone(b)));
    workers.truncate(most.max(1));

    let mut shares = job.shares(workers, &area)?;
    let end = |shares: &[(Worker<'_>, Share<'_>)]| shares.iter().map(|(_, share)| share.secs).fold(0.0, f64::max);
    let mean = shares.iter().map(|(_, share)| share.secs).sum::<f64>() / shares.len() as f64;
    if end(&shares) > UNEVEN * mean {
        // The lanes have now been laid out, so each drone's pace over this ground is known.
        let measured = |(worker, share): &(Worker<'a>, Share<'a>)| {
            let area_m2: f64 = share.areas.iter().map(Region::area_m2).sum();
            Worker { m2_per_sec: area_m2 / share.lane_secs.max(1.0), ..worker.clone() }
        };
        let again = job.shares(shares.iter().map(measured).collect(), &area);
        shares = again.ok().filter(|again| end(again) < end(&shares)).unwrap_or(shares);
    }
    if shares.iter().map(|(_, share)| share.areas.len()).sum::<usize>() > MOST_IN_ALL {
        return Err(format!("it would take more than {MOST_IN_ALL} sorties"));
    }
    Ok(shares.into_iter().map(|(_, share)| share).collect())
}
