//! What an agent with a vehicle bids for a node, or why it will not. All that a bid depends on is in a [`Bidder`].

use muster_proto::{AgentId, task::Answer};
use muster_spatial::LonLat;
use serde::{Deserialize, Serialize};

use crate::{
    Platform, Task,
    approved::Assignment,
    course::{Course, VehicleState},
    delegation::Allocation,
};

/// A sender's cost is in seconds. It rises by this much as its battery goes from full to empty.
const EMPTY_BATTERY_COST: f64 = 20.0;
/// Added to a sender's cost if it is out of radio range, or will fly there.
const OUT_OF_RANGE_COST: f64 = 100.0;

/// What one agent asks another while it delegates a task.
#[derive(Serialize, Deserialize)]
pub enum Question {
    /// Will you run a node that needs nothing but an agent?
    Attend,
    /// Will you send the dataset with this id?
    Send(String),
    /// Will you fly the first of these nodes, and could you then fly the rest? `after` is where the caller's plan has
    /// left you so far.
    Fly { legs: Vec<Task>, after: Option<VehicleState> },
    /// Will you take this subtree, and find others for what you cannot do?
    Arrange(Box<(Task, Allocation)>),
}

/// The answer to [`Question::Fly`].
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Quote {
    pub(crate) first_leg: Option<(Assignment, VehicleState)>,
    /// From a drone that is free and fit for a scan, even if the whole is too much for it.
    pub(crate) capacity: Option<Capacity>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Capacity {
    pub(crate) place: LonLat,
    pub(crate) m2_per_sec: f64,
    pub(crate) secs: f64,
}

/// A refusal travels as words. Delegation has to tell this one from the rest.
#[derive(PartialEq)]
pub(crate) enum Refusal<'a> {
    NoVehicle,
    Other(&'a str),
}

impl<'a> Refusal<'a> {
    /// `None` for a bid.
    pub(crate) fn of(answer: &'a Answer) -> Option<Self> {
        let words = answer.cost.as_ref().err()?;
        Some(if words == Self::NoVehicle.words() { Self::NoVehicle } else { Self::Other(words) })
    }

    pub(crate) fn words(&self) -> &'a str {
        match self {
            Self::NoVehicle => "has no vehicle",
            Self::Other(words) => words,
        }
    }
}

/// A flight that the vehicle has been given, and has not finished.
pub(crate) struct Booking {
    pub(crate) course: Course,
    /// From 0 to 1.
    pub(crate) share_left: f64,
    pub(crate) paused: bool,
}

pub(crate) struct Bidder {
    pub(crate) id: AgentId,
    pub(crate) platform: Platform,
    pub(crate) state: VehicleState,
    pub(crate) bookings: Vec<Booking>,
    pub(crate) now_unix_ms: i64,
}

impl Bidder {
    pub(crate) fn cost_to_send(&self) -> f64 {
        let mut places = self.bookings.iter().flat_map(|booking| &booking.course.path).chain([&self.state.place]);
        let leaves = places.any(|place| self.platform.home.distance_m(*place) > self.platform.radio_range_m);
        EMPTY_BATTERY_COST * (1.0 - self.state.battery) + if leaves { OUT_OF_RANGE_COST } else { 0.0 }
    }

    /// Answers [`Question::Fly`]. The terms are a [`Quote`].
    pub(crate) fn bid_to_fly(&self, legs: &[Task], after: Option<VehicleState>) -> Answer {
        if self.bookings.iter().any(|booking| booking.paused) {
            return muster_net::refusal("is held by a paused task");
        }
        let mut quote = Quote::default();
        let cost = self.secs_to_fly(legs, after.unwrap_or_else(|| self.after_bookings()), &mut quote);
        let is_free = after.is_none() && self.bookings.iter().all(|booking| booking.course.lands);
        if !is_free {
            quote.capacity = None;
        }
        Answer { cost, terms: serde_json::json!(quote).to_string() }
    }

    fn after_bookings(&self) -> VehicleState {
        self.bookings.iter().fold(self.state, |from, booking| {
            let end = self.platform.after(&booking.course, &from);
            let secs = booking.share_left * (end.secs - from.secs);
            VehicleState { battery: from.battery - secs / self.platform.endurance_secs, secs: from.secs + secs, ..end }
        })
    }

    /// The time from now until the last leg is flown. The quote is filled in as far as it gets.
    fn secs_to_fly(&self, legs: &[Task], start: VehicleState, quote: &mut Quote) -> Result<f64, String> {
        let platform = &self.platform;
        let mut from = start;
        for node in legs {
            node.check()?;
            let leg = node.action.leg().ok_or("cannot fly such a node")?;
            let limits = &node.common.constraints;
            platform.check_sensors(&leg, limits)?;
            if let Some(m2_per_sec) = platform.scan_rate(&leg) {
                let secs = platform.usable_secs(start.battery, limits);
                quote.capacity.get_or_insert(Capacity { place: start.place, m2_per_sec, secs });
            }
            let course = platform.course(&leg, limits, &from)?;
            let end = platform.after(&course, &from);
            // Going home is never refused.
            if !leg.goes_home() {
                platform.check_range_and_time(&start, &end, limits, self.now_unix_ms)?;
            }
            let assignment = Assignment {
                secs: Some(end.secs - from.secs),
                battery: Some(end.battery.max(0.0)),
                course: Some(course),
                ..Assignment::to(self.id)
            };
            quote.first_leg.get_or_insert((assignment, end));
            from = end;
        }
        Ok(from.secs)
    }
}
