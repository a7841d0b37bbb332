//! A sortie as DJI's aircraft fly it: waypoints that each have a speed and a way of turning, and runs of pictures.

use glam::{DVec2, DVec3};
use muster_base::{Error, Result};
use muster_mission::{Item, Sortie};
use muster_spatial::{LocalFrame, LonLat};

/// An aircraft refuses waypoints that lie within half a metre of each other.
const SHORTEST_LEG_M: f64 = 0.6;
const MOST_WAYPOINTS: usize = 65_535;
/// A gentler bend is flown through, and begun at most so far before its waypoint. That strays by half a metre.
const GENTLE_DEGREES: f64 = 30.0;
const LONGEST_DAMPING_M: f64 = 4.0;
const SHORTEST_DAMPING_M: f64 = 0.2;
/// A leg must be longer than its two ends' damping distances together.
const DAMPING_SHARE: f64 = 0.4;

pub(super) struct Waypoint {
    pub(super) place: LonLat,
    /// Above the take-off place.
    pub(super) height_m: f64,
    /// To the next one.
    pub(super) speed_m_per_s: f64,
    /// How far before it the turn begins. With `None` the aircraft stops there.
    pub(super) damping_m: Option<f64>,
}

impl Waypoint {
    /// East, north and up.
    fn offset_to(&self, other: &Self) -> DVec3 {
        DVec2::from(LocalFrame::at(self.place).local_from(other.place)).extend(other.height_m - self.height_m)
    }
}

/// Pictures between two waypoints, by their numbers.
pub(super) struct PhotoRun {
    pub(super) first: usize,
    pub(super) last: usize,
    pub(super) spacing_m: f64,
}

pub(super) struct Route {
    /// Two or more.
    pub(super) waypoints: Vec<Waypoint>,
    pub(super) photo_runs: Vec<PhotoRun>,
}

impl Route {
    pub(super) fn of(sortie: &Sortie) -> Result<Self> {
        let (mut waypoints, mut photo_runs) = (Vec::<Waypoint>::new(), Vec::new());
        let (mut speed_m_per_s, mut open_run) = (sortie.first_speed_m_per_s(), None);
        for item in &sortie.items {
            let here = waypoints.len().saturating_sub(1);
            match (*item, waypoints.last_mut()) {
                (Item::Waypoint(place, height_m), last) => {
                    let next = Waypoint { place, height_m, speed_m_per_s, damping_m: None };
                    match last.filter(|last| last.offset_to(&next).length() < SHORTEST_LEG_M) {
                        Some(last) => last.height_m = last.height_m.max(height_m),
                        None => waypoints.push(next),
                    }
                }
                (Item::Speed(speed), last) => {
                    speed_m_per_s = speed;
                    if let Some(last) = last {
                        last.speed_m_per_s = speed;
                    }
                }
                (Item::Pictures(spacing_m), _) => {
                    let ended = std::mem::replace(&mut open_run, spacing_m.map(|spacing_m| (here, spacing_m)));
                    photo_runs.extend(ended.map(|(first, spacing_m)| PhotoRun { first, last: here, spacing_m }));
                }
            }
        }
        if waypoints.len() < 2 {
            return Err(Error::refused("it only goes straight up and down, and a DJI mission needs two waypoints"));
        }
        if waypoints.len() > MOST_WAYPOINTS {
            return Err(Error::refused(format_args!("the mission would have more than {MOST_WAYPOINTS} waypoints")));
        }
        for number in 1..waypoints.len() - 1 {
            let [before, after] = [number - 1, number].map(|from| waypoints[from].offset_to(&waypoints[from + 1]));
            let damping_m = (DAMPING_SHARE * before.length().min(after.length())).min(LONGEST_DAMPING_M);
            // The camera is turned down at a run's first waypoint, which takes a moment.
            let passes = before.angle_between(after).to_degrees() < GENTLE_DEGREES
                && photo_runs.iter().all(|run| run.first != number);
            waypoints[number].damping_m = Some(damping_m).filter(|metres| passes && *metres >= SHORTEST_DAMPING_M);
        }
        Ok(Self { waypoints, photo_runs })
    }

    pub(super) fn length_m(&self) -> f64 {
        self.waypoints.windows(2).map(|leg| leg[0].offset_to(&leg[1]).length()).sum()
    }

    pub(super) fn highest_m(&self) -> f64 {
        self.waypoints.iter().map(|waypoint| waypoint.height_m).fold(0.0, f64::max)
    }
}
