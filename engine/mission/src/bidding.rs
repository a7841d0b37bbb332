//! What an agent with a vehicle bids for a node, or why it will not.
//!
//! A drone describes itself as a [`Bidder`]. Its bids are worked out from that by the agent that asks, which has the terrain.

use std::sync::Arc;

use muster_proto::{AgentId, flight::Ticket, task::Answer};
use muster_spatial::{Bounds, LonLat, Region, flight::Chart};
use serde::{Deserialize, Serialize};

use crate::{
    Platform, Task,
    actions::Leg,
    approved::Assignment,
    delegation::Allocation,
    flight::{BATTERY_CHANGE_SECS, Course, Planner, Surroundings, VehicleState, shortfall},
    tree::Constraints,
};

/// A sender's cost is in seconds. It rises by this much as its battery goes from full to empty.
const EMPTY_BATTERY_COST: f64 = 20.0;
/// Added to a sender's cost if it is out of radio range, or will fly there.
const OUT_OF_RANGE_COST: f64 = 100.0;

/// A drone that comes home with less is taken to have its battery changed.
const USED_BATTERY: f64 = 0.85;

/// What one agent asks another while it delegates a task.
#[derive(Serialize, Deserialize)]
pub enum Question {
    /// Will you run a node that needs nothing but an agent?
    Attend,
    /// Will you send the dataset with this id?
    Send(String),
    /// What is your aircraft, and where will it be once it is free? What do you know of the terrain in this box, from
    /// other datasets than these? The terms of the answer are a [`Bidder`], with a ticket for the task that will have
    /// this id.
    Describe { task: String, bounds: Option<Bounds>, held: Vec<String> },
    /// Will you fly the first of these nodes, and could you then fly the rest? `after` is where the caller's plan has
    /// left you so far. This is for agents from before `Describe`, on either side.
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

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Bidder {
    pub(crate) id: AgentId,
    pub(crate) platform: Platform,
    /// Once it has flown what it has been given.
    pub(crate) state: VehicleState,
    /// Whether that is no more than to land.
    pub(crate) is_free: bool,
    pub(crate) leaves_radio_range: bool,
    /// Why it takes no flight at all.
    pub(crate) unable: Option<String>,
    pub(crate) now_unix_ms: i64,
    pub(crate) ticket: Ticket,

    /// Where it last stood on the ground, and the altitude that it gave there.
    pub(crate) stood_at: Option<(LonLat, f64)>,
    /// Of the terrain that it holds and the asker does not.
    pub(crate) chart: Option<Arc<Chart>>,
}

/// A leg as one drone would fly it.
pub(crate) struct Flown {
    pub(crate) course: Course,
    pub(crate) end: VehicleState,
    pub(crate) secs: f64,
    /// The battery that would be left if it went home afterwards.
    pub(crate) battery_at_home: f64,
}

impl Flown {
    pub(crate) fn new(platform: &Platform, course: Course, from: &VehicleState) -> Self {
        let (end, effort) = course.after(platform, from);
        let battery_at_home = end.battery - course.effort_home(platform, &end).battery_secs / platform.endurance_secs;
        Self { course, end, secs: effort.secs, battery_at_home }
    }

    pub(crate) fn assignment(&self, agent: AgentId) -> Assignment {
        Assignment {
            secs: Some(self.secs),
            battery: Some(self.end.battery.max(0.0)),
            course: Some(self.course.clone()),
            ..Assignment::to(agent)
        }
    }
}

impl VehicleState {
    /// As it starts its next flight: with a fresh battery, if it has just come home with a used one.
    pub(crate) fn made_ready(&self) -> Self {
        let ready = Self { is_back: false, ..self.clone() };
        if self.is_back && self.battery < USED_BATTERY {
            Self { battery: 1.0, secs: self.secs + BATTERY_CHANGE_SECS, ..ready }
        } else {
            ready
        }
    }
}

impl Bidder {
    /// On the ground at its home, with nothing to do.
    pub(crate) fn at_home(id: AgentId, platform: Platform, battery: f64, now_unix_ms: i64) -> Self {
        Self {
            id,
            state: VehicleState::landed(platform.home, battery),
            platform,
            is_free: true,
            leaves_radio_range: false,
            unable: None,
            now_unix_ms,
            ticket: 0,

            stood_at: None,
            chart: None,
        }
    }

    pub(crate) fn planner<'a>(&'a self, around: &'a Surroundings) -> Planner<'a> {
        Planner { platform: &self.platform, around, agent: Some(self.id), traffic: &[] }
    }

    pub(crate) fn cost_to_send(&self, battery: f64) -> f64 {
        EMPTY_BATTERY_COST * (1.0 - battery) + if self.leaves_radio_range { OUT_OF_RANGE_COST } else { 0.0 }
    }

    /// Answers [`Question::Fly`], with the cost and the terms.
    pub(crate) fn bid(
        &self,
        legs: &[Task],
        after: Option<VehicleState>,
        around: &Surroundings,
    ) -> (Result<f64, String>, Quote) {
        let mut quote = Quote::default();
        if let Some(why) = &self.unable {
            return (Err(why.clone()), quote);
        }
        let is_free = after.is_none() && self.is_free;
        let start =
            self.planner(around).grounded(after.filter(VehicleState::is_sound).unwrap_or_else(|| self.state.clone()));
        let cost = self.secs_to_fly(legs, start, around, &mut quote);
        quote.capacity.take_if(|_| !is_free);
        (cost, quote)
    }

    /// Where some flights that it has bid for would leave it.
    pub(crate) fn state_after(
        &self,
        legs: &[Task],
        after: Option<&VehicleState>,
        around: &Surroundings,
    ) -> VehicleState {
        legs.iter().fold(after.unwrap_or(&self.state).clone(), |from, leg| {
            let (_, quote) = self.bid(std::slice::from_ref(leg), Some(from.clone()), around);
            quote.first_leg.map_or(from, |(_, end)| end)
        })
    }

    /// Checks that it can fly from `start` to the end of a leg in time, and then home on its reserve.
    pub(crate) fn check(
        &self,
        leg: &Leg<'_>,
        limits: &Constraints,
        start: &VehicleState,
        flown: &Flown,
    ) -> Result<(), String> {
        let platform = &self.platform;
        // Going home is never refused.
        if leg.goes_home() {
            return Ok(());
        }
        let needs = (start.battery - flown.battery_at_home) * platform.endurance_secs;
        let has = platform.usable_secs(start.battery, limits);
        if needs > has {
            return Err(shortfall(needs, has));
        }
        platform.check_time([start.secs, flown.end.secs], limits, self.now_unix_ms)
    }

    /// The time from now until the last leg is flown. The quote is filled in as far as it gets.
    fn secs_to_fly(
        &self,
        legs: &[Task],
        mut from: VehicleState,
        around: &Surroundings,
        quote: &mut Quote,
    ) -> Result<f64, String> {
        let (platform, planner) = (&self.platform, self.planner(around));
        let mut start = from.clone();
        for node in legs {
            node.check()?;
            let leg = node.action.leg().ok_or("cannot fly such a node")?;
            let limits = &node.common.constraints;
            platform.check_sensors(&leg, limits)?;
            if from.is_back && !leg.goes_home() {
                from = from.made_ready();
                start = from.clone();
            }
            if let Some((m2_per_sec, area)) = platform.scan_rate(&leg).zip(node.action.area()) {
                let secs = platform.usable_secs(from.battery, limits);
                quote.capacity.get_or_insert(Capacity { place: from.place, m2_per_sec, secs });
                // An area that is far too large is refused before any lane is laid out.
                let least_secs = around.zones.outside(area).area_m2() / m2_per_sec;
                if least_secs > 1.5 * platform.endurance_secs {
                    return Err(shortfall(least_secs, secs));
                }
            }
            let search = planner.search(&leg, from.departure(), &Region::default())?;
            let flown = Flown::new(platform, planner.course(&leg, search, &from)?, &from);
            self.check(&leg, limits, &start, &flown)?;
            quote.first_leg.get_or_insert_with(|| (flown.assignment(self.id), flown.end.clone()));
            from = flown.end;
        }
        Ok(from.secs)
    }
}
