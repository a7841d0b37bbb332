//! A flight as a whole, for an autopilot that is given it as one mission.

use muster_spatial::LonLat;

use super::{Purpose, Stage};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Waypoint {
    pub place: LonLat,
    /// Above sea level, where the terrain is known.
    pub altitude_m: Option<f64>,
    /// Above the ground.
    pub height_m: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Itinerary {
    pub waypoints: Vec<Waypoint>,
    /// For a scan, the number of the waypoint at which its lanes start.
    pub first_lane: Option<usize>,
    /// From its end to above the place to land at, for an aircraft that hears no more. Empty if the flight itself lands.
    pub way_home: Vec<Waypoint>,
    pub home_speed_m_per_s: f64,
    /// The altitude of the take-off place that the waypoints' were planned with.
    pub ground_m: Option<f64>,
    /// False for the way home of an aircraft that no task has sent up.
    pub is_for_task: bool,
}

pub(super) fn waypoints(stages: &[Stage]) -> Vec<Waypoint> {
    let of_stage = |Stage { way, .. }: &Stage| {
        let height_m = way.height_m;
        Vec::from_iter(way.points.iter().map(|at| Waypoint { place: at.place, altitude_m: at.altitude_m, height_m }))
    };
    stages.iter().flat_map(of_stage).collect()
}

pub(super) fn first_lane(stages: &[Stage]) -> Option<usize> {
    let (last, before) = stages.split_last()?;
    let Purpose::Scan(first_lane) = last.purpose else { return None };
    Some(waypoints(before).len() + first_lane)
}
