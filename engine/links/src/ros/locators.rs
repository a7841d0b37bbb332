//! Choosing a locator for each sweep, for a robot whose frames do not make one lasting tree.

use std::{collections::BTreeMap, ops::RangeInclusive};

use muster_data::sensors::Position;
use muster_spatial::{LonLat, cloud::Point, text::listed};

use super::{
    Parsed, Warnings,
    locator::{Locator, MAX_REACH_M},
    poses::{Poses, spaced},
    sweep::Sweep,
};

const MAX_LOCATORS: usize = 64;

pub(super) struct Locators<'a> {
    /// The frames as they hang together now, and then as they did earlier.
    arrangements: Vec<&'a Poses>,
    origin: Option<(LonLat, f64)>,
    /// Those that follow the vehicle. The first is for the present arrangement.
    vehicle: Vec<Locator<'a>>,
    /// By the arrangement, and the root of a sensor's frame. Each with whether it has placed anything.
    sensors: BTreeMap<(usize, String), (Parsed<Locator<'a>>, bool)>,
    /// The frame that the user's origin is taken to be that of.
    world_at_origin: Option<&'a str>,
}

impl<'a> Locators<'a> {
    pub(super) fn new(poses: &'a Poses, earlier: &'a [Poses], origin: Option<(LonLat, f64)>) -> Parsed<Self> {
        let arrangements = Vec::from_iter(std::iter::once(poses).chain(earlier));
        let mut vehicle = vec![Locator::new(poses, origin, None)?];
        vehicle.extend(earlier.iter().filter_map(|poses| Locator::new(poses, origin, None).ok()));
        let world = vehicle[0].tree.world;
        vehicle.retain(|locator| origin.is_none() || locator.tree.world == world);
        Ok(Self { arrangements, origin, vehicle, sensors: BTreeMap::new(), world_at_origin: None })
    }

    pub(super) fn main(&self) -> &Locator<'a> {
        &self.vehicle[0]
    }

    pub(super) fn position(&self, timestamp: i64) -> Option<Position> {
        self.vehicle.iter().find_map(|locator| locator.position(timestamp))
    }

    pub(super) fn track(&self, span: &RangeInclusive<i64>) -> Vec<Position> {
        let mut track = Vec::from_iter(self.vehicle.iter().flat_map(|locator| locator.track(span.clone())));
        track.sort_by_key(|position| position.timestamp);
        let mut due = spaced();
        track.retain(|position| due(position.timestamp));
        track
    }

    pub(super) fn place(&mut self, sweep: &Sweep, points: &mut Vec<Point>, warnings: &mut Warnings) {
        let topic = &sweep.header.topic;
        let mut first_fault = None;
        for arrangement in 0..self.arrangements.len() {
            match self.place_in(arrangement, sweep, points) {
                Ok(0) => return,
                Ok(_) => {
                    let km = MAX_REACH_M / 1000.0;
                    return warnings
                        .add(format!("a sweep on /{topic} has points over {km} km away, which were left out"));
                }
                Err(why) => first_fault = first_fault.or(Some(why)),
            }
        }
        warnings.add(format!("a sweep on /{topic} was left out of the cloud: {}", first_fault.unwrap_or_default()));
    }

    fn place_in(&mut self, arrangement: usize, sweep: &Sweep, points: &mut Vec<Point>) -> Parsed<usize> {
        let (poses, frame) = (self.arrangements[arrangement], sweep.header.frame.as_str());
        let key = (arrangement, poses.root(frame).to_owned());
        if self.sensors.len() == MAX_LOCATORS && !self.sensors.contains_key(&key) {
            return self.main().place(sweep, points);
        }
        let (locator, is_used) =
            self.sensors.entry(key).or_insert_with(|| (Locator::new(poses, self.origin, Some(frame)), false));
        let locator = locator.as_ref().map_err(String::clone)?;
        let world = locator.tree.world;
        if let Some(other) = self.world_at_origin.filter(|other| *other != world) {
            return Err(format!("its world frame is {world:?}, and the origin is taken to be that of {other:?}"));
        }
        let too_far = locator.place(sweep, points)?;
        *is_used = true;
        self.world_at_origin = self.origin.map(|_| world);
        Ok(too_far)
    }

    /// What the user should know before trusting the cloud, and the positions that have not been followed.
    pub(super) fn report(&self, warnings: &mut Warnings) {
        let used =
            || self.sensors.values().filter(|(_, is_used)| *is_used).filter_map(|(locator, _)| locator.as_ref().ok());
        for doubt in used().flat_map(|locator| &locator.doubts) {
            warnings.add_once(doubt.clone());
        }
        let unused = self.arrangements[0].unused(used().chain(&self.vehicle).map(|locator| &locator.tree));
        if !unused.is_empty() {
            warnings.add_once(format!("other sources of positions left out: {}", listed(unused)));
        }
    }
}
