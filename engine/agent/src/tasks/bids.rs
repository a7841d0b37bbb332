//! What this agent says when it is asked to do a node: a cost, or why not.

use futures_util::future::BoxFuture;
use muster_proto::{
    AgentId,
    history::Access,
    task::{Answer, Order, Reply},
};
use muster_spatial::LonLat;
use serde::{Deserialize, Serialize};

use super::{
    Platform, Task,
    course::{Course, Position},
    delegation::Allocation,
    document::Assignment,
    tree::Action,
};
use crate::{Agent, calls::Topic, datasets::Description, error::blocking, rdf::vocab};

pub(super) const NO_VEHICLE: &str = "has no vehicle";

/// A sender's cost is in seconds: this for an empty battery, and this for a flight out of range...
const EMPTY_BATTERY_COST: f64 = 20.0;
const LEAVING_COST: f64 = 100.0;
/// ...and this for each second that its answer took. The answer is padded, so that a slow link shows.
const DELAY_WEIGHT: f64 = 100.0;
const PADDING_BYTES: usize = 4096;

#[derive(Serialize, Deserialize)]
pub(crate) enum Question {
    /// Will you run a node that needs nothing but an agent?
    Attend,
    /// Will you send the dataset with this id?
    Send(String),
    /// Will you fly the first of these nodes, and could you then fly the rest? `after` is where the caller's plan has
    /// left you so far.
    Fly { legs: Vec<Task>, after: Option<Position> },
    /// Will you take this subtree, and find others for what you cannot do?
    Arrange(Box<(Task, Allocation)>),
}

/// The answer to [`Question::Fly`].
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Quote {
    pub(super) first_leg: Option<(Assignment, Position)>,
    /// From a drone that is free and fit for a scan, even if the whole is too much for it.
    pub(super) capacity: Option<Capacity>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Capacity {
    pub(super) place: LonLat,
    pub(super) m2_per_sec: f64,
    pub(super) secs: f64,
}

/// The holders, best sender first.
pub(crate) async fn rank_senders(agent: &Agent, holders: &[AgentId], dataset: &str) -> Vec<Reply> {
    agent.call(holders, &Topic::Task(Question::Send(dataset.to_owned())), DELAY_WEIGHT).await
}

fn refusal(reason: impl ToString) -> Answer {
    Answer { cost: Err(reason.to_string()), terms: String::new() }
}

impl Agent {
    /// Boxed, since arranging a subtree asks further questions.
    pub(crate) fn answer(&self, question: Question) -> BoxFuture<'_, Answer> {
        Box::pin(async move {
            let listens = self.0.sync.call(|node, _| {
                node.replicas().get(&vocab::tasks_document()).is_none_or(|tasks| tasks.access() == Access::Subscribed)
            });
            let listens = listens.await.unwrap_or(false);
            match question {
                Question::Send(dataset) => self.bid_to_send(&dataset),
                _ if !listens => refusal("is not subscribed to the document tasks"),
                Question::Attend => Answer { cost: Ok(0.0), terms: String::new() },
                Question::Fly { legs, after } => {
                    let agent = self.clone();
                    blocking(move || Ok(agent.bid_to_fly(&legs, after))).await.unwrap_or_else(refusal)
                }
                Question::Arrange(subtree) => match self.arrange(subtree.0, subtree.1).await {
                    Ok(arranged) => Answer { cost: Ok(0.0), terms: serde_json::json!(arranged).to_string() },
                    Err(error) => refusal(error),
                },
            }
        })
    }

    /// The flights that this agent has been given and not finished, each with the share that is left.
    fn booked_flights(&self) -> Vec<(Course, f64, Order)> {
        let mut booked = Vec::new();
        for known in self.known_tasks().iter() {
            let (task, standings) = (&known.task, known.task.standings(&|_| true));
            for node in (0..task.nodes.len()).filter(|&node| task.nodes[node].executor == Some(self.0.id)) {
                let course = known.approved.assignment(node).and_then(|assignment| assignment.course.as_ref());
                if let Some(course) = course.filter(|_| !standings[node].state.has_ended()) {
                    let done = self.0.tasks.progress.lock().get(&(task.id, node)).copied().unwrap_or(0.0);
                    booked.push((course.clone(), 1.0 - f64::from(done), task.record.order()));
                }
            }
        }
        booked
    }

    fn bid_to_send(&self, dataset: &str) -> Answer {
        let index = self.0.sync.index();
        if !Description::find(&index, dataset).is_ok_and(|found| found.whole_holders(&index).contains(&self.0.id)) {
            return refusal("does not hold it");
        }
        let cost = self.0.tasks.vehicle.as_ref().map_or(0.0, |vehicle| {
            let (platform, now, booked) =
                (vehicle.platform(), Position::from(vehicle.telemetry()), self.booked_flights());
            let mut places = booked.iter().flat_map(|(course, ..)| &course.path).chain([&now.place]);
            let leaves = places.any(|place| platform.home.distance_m(*place) > platform.radio_range_m);
            EMPTY_BATTERY_COST * (1.0 - now.battery) + if leaves { LEAVING_COST } else { 0.0 }
        });
        Answer { cost: Ok(cost), terms: " ".repeat(PADDING_BYTES) }
    }

    fn bid_to_fly(&self, legs: &[Task], after: Option<Position>) -> Answer {
        let Some(vehicle) = &self.0.tasks.vehicle else { return refusal(NO_VEHICLE) };
        let (platform, booked) = (vehicle.platform(), self.booked_flights());
        if booked.iter().any(|(.., order)| *order == Order::Pause) {
            return refusal("is held by a paused task");
        }
        let free = booked.iter().fold(Position::from(vehicle.telemetry()), |from, (course, left, _)| {
            let end = platform.after(course, &from);
            let secs = left * (end.secs - from.secs);
            Position { battery: from.battery - secs / platform.endurance_secs, secs: from.secs + secs, ..end }
        });
        let (start, mut quote) = (after.unwrap_or(free), Quote::default());
        let cost = self.quote(&platform, legs, start, &mut quote);
        quote.capacity.take_if(|_| after.is_some() || booked.iter().any(|(course, ..)| !course.lands));
        Answer { cost, terms: serde_json::json!(quote).to_string() }
    }

    /// The cost is the time from now until the last leg is flown.
    fn quote(&self, platform: &Platform, legs: &[Task], start: Position, quote: &mut Quote) -> Result<f64, String> {
        let mut from = start;
        for leg in legs {
            let (action, limits) = (&leg.action, &leg.common.constraints);
            leg.check()?;
            platform.suits(action, limits)?;
            let secs = platform.usable_secs(start.battery, limits);
            let capacity =
                platform.scan_rate(action).map(|m2_per_sec| Capacity { place: start.place, m2_per_sec, secs });
            quote.capacity = quote.capacity.or(capacity);
            let course = platform.course(action, limits, &from)?;
            let end = platform.after(&course, &from);
            // Going home is never refused.
            if *action != (Action::Land { waypoint: None }) {
                platform.manages(&start, &end, limits)?;
            }
            let (secs, battery) = (Some(end.secs - from.secs), Some(end.battery.max(0.0)));
            let assignment = Assignment { secs, battery, course: Some(course), ..Assignment::to(self.0.id) };
            quote.first_leg.get_or_insert((assignment, end));
            from = end;
        }
        Ok(from.secs)
    }
}
