//! What must hold of the aircraft. It is judged from where they truly are, and from what the operator has done.

use std::collections::{BTreeMap, BTreeSet};

use muster_proto::{Millis, task::TaskId};

use super::{
    aircraft::Aircraft,
    world::{Flat, Patch, World, distance, flat},
};

/// A zone that is added during a flight binds an aircraft that has this much room left when it hears of it.
const ROOM_TO_STOP_M: f64 = 40.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fault {
    Unbidden,
    Terrain,
    Zone,
    Separation,
    NotLanded,
}

pub(super) type Verdict = Result<(), (Fault, String)>;

#[derive(Default)]
pub(super) struct Checks {
    /// By drone: when it last restarted, was recalled or, if it is real, landed. What was said before no longer counts.
    void_before: BTreeMap<usize, Millis>,
    /// By drone and task: when the operator last took its bid, or began to release it.
    asked: BTreeMap<(usize, TaskId), Millis>,
    /// The drones and tasks for which an abort has been acknowledged, and no retry made.
    aborted: BTreeSet<(usize, TaskId)>,
    /// By drone.
    zones: Vec<(usize, Patch)>,
    /// The way round a zone that is added during a flight is not planned around other aircraft.
    pub(super) has_late_zone: bool,
    pub(super) take_offs: usize,
    pub(super) ticks_together: usize,
}

impl Checks {
    pub(super) fn note_void(&mut self, now: Millis, drone: usize) {
        self.void_before.insert(drone, now);
    }

    pub(super) fn note_asked(&mut self, when: Millis, drone: usize, task: TaskId) {
        self.asked.insert((drone, task), when);
        self.aborted.remove(&(drone, task));
    }

    pub(super) fn note_aborted(&mut self, drone: usize, task: TaskId) {
        self.aborted.insert((drone, task));
    }

    pub(super) fn note_zone(&mut self, drone: usize, aircraft: &Aircraft, zone: Patch, is_late: bool) {
        let room_m = zone.distance(aircraft.at).min(zone.distance(flat(aircraft.platform.home)));
        if !is_late || room_m > ROOM_TO_STOP_M {
            self.zones.push((drone, zone));
        }
    }

    /// `task` is that of the flight which it has been given.
    pub(super) fn take_off(&mut self, drone: usize, task: Option<TaskId>) -> Verdict {
        self.take_offs += 1;
        let asked =
            task.filter(|task| !self.aborted.contains(&(drone, *task))).and_then(|task| self.asked.get(&(drone, task)));
        if asked.is_some_and(|asked| *asked >= self.void_before[&drone]) {
            return Ok(());
        }
        Err((Fault::Unbidden, format!("drone {drone} took off for the task {task:?}")))
    }

    /// For an aircraft that is up, and has just flown forwards through these places and altitudes.
    pub(super) fn position(&self, world: &World, drone: usize, aircraft: &Aircraft, passed: &[(Flat, f64)]) -> Verdict {
        for &(at, altitude_m) in passed {
            let clearance_m = altitude_m - world.highest_within(at, 10.0);
            if clearance_m < aircraft.asked_m.min(20.0) - 0.01 {
                return Err((Fault::Terrain, format!("drone {drone} has {clearance_m:.1} m of clearance at {at:.1?}")));
            }
        }
        let at = aircraft.at;
        if self.zones.iter().any(|(bound, zone)| *bound == drone && zone.distance(at) == 0.0) {
            return Err((Fault::Zone, format!("drone {drone} is in a zone at {at:.1?}")));
        }
        if aircraft.battery == 0.0 {
            return Err((Fault::NotLanded, format!("drone {drone} fell at {at:.1?}")));
        }
        Ok(())
    }

    pub(super) fn separation(&self, up: &[(usize, &Aircraft)]) -> Verdict {
        for (place, (first, a)) in up.iter().enumerate().filter(|_| !self.has_late_zone) {
            for (second, b) in &up[place + 1..] {
                let [sideways_m, vertical_m] = [distance(a.at, b.at), (a.altitude_m - b.altitude_m).abs()];
                if sideways_m < 15.0 && vertical_m < 10.0 {
                    let how = format!("{sideways_m:.1} m sideways and {vertical_m:.1} m in height, at {:.1?}", a.at);
                    return Err((Fault::Separation, format!("drones {first} and {second} are {how}")));
                }
            }
        }
        Ok(())
    }
}
