//! Answering the questions of an agent that is delegating a task.

use std::sync::Arc;

use muster_base::{Error, Result, blocking, clock};
use muster_data::Description;
use muster_knowledge::rdf::vocab;
use muster_net::refusal;
use muster_proto::{history::Access, task::Answer};
use muster_spatial::Bounds;
use uuid::Uuid;

use crate::{
    Mission, Task,
    bidding::{Bidder, Question, Refusal},
    flight::{Surroundings, VehicleState},
};

/// A bid to send is padded, so that a slow link shows in the time that it takes.
const PADDING_BYTES: usize = 4096;

impl Mission {
    pub async fn answer(self: &Arc<Self>, question: Question) -> Answer {
        // In a team, the document `team` is where it would hear that an operator has been revoked.
        let in_team = self.knowledge.roll().credentials().map(|_| vocab::team_document());
        let lapsed = self.knowledge.call(|node, _| {
            let is_lapsed = |doc: &_| node.replicas().get(doc).is_some_and(|it| it.access() != Access::Subscribed);
            [vocab::tasks_document()].into_iter().chain(in_team).find(is_lapsed)
        });
        let lapsed = lapsed.await.unwrap_or(Some(vocab::tasks_document()));
        match question {
            Question::Send(dataset) => self.bid_to_send(&dataset),
            _ if let Some(doc) = lapsed => refusal(format_args!("is not subscribed to the document {doc}")),
            Question::Attend => Answer { cost: Ok(0.0), terms: String::new() },
            Question::Describe { task, bounds, held } => {
                self.describe(&task, bounds, &held).await.unwrap_or_else(refusal)
            }
            Question::Fly { legs, after } => {
                let mission = self.clone();
                blocking(move || Ok(mission.bid_to_fly(&legs, after))).await.unwrap_or_else(refusal)
            }
            Question::Arrange(subtree) => match self.arrange(subtree.0, subtree.1).await {
                Ok(arranged) => Answer { cost: Ok(0.0), terms: serde_json::json!(arranged).to_string() },
                Err(error) => refusal(error),
            },
        }
    }

    fn bid_to_send(&self, dataset: &str) -> Answer {
        let index = self.knowledge.index();
        let holders = Description::find(&index, dataset).map(|found| found.whole_holders(&index));
        if !holders.is_ok_and(|holders| holders.contains(&self.knowledge.id())) {
            return refusal("does not hold it");
        }
        let battery = self.aircraft.as_ref().map(|aircraft| aircraft.pilot.telemetry().battery);
        let cost = self.bidder().zip(battery).map_or(0.0, |(bidder, battery)| bidder.cost_to_send(battery.into()));
        Answer { cost: Ok(cost), terms: " ".repeat(PADDING_BYTES) }
    }

    /// `None` for an agent with no vehicle.
    fn bidder(&self) -> Option<Bidder> {
        let (aircraft, tasks, zones) = (self.aircraft.as_ref()?, self.known_tasks(), self.zones());
        aircraft.read_vehicle();
        let done = |task, node| self.progress.of(task, node).map_or(0.0, f64::from);
        let bidder = aircraft.with(|onboard| {
            onboard.learn(clock::now().ms, tasks, zones);
            onboard.bidder(clock::now(), done)
        });
        let unable = aircraft.pilot.autopilot().and_then(|autopilot| autopilot.unable);
        Some(Bidder { unable: unable.or(bidder.unable), ..bidder })
    }

    async fn describe(&self, task: &str, named: Option<Bounds>, held: &[String]) -> Result<Answer> {
        let (Some(aircraft), Some(before)) = (&self.aircraft, self.bidder()) else {
            return Ok(refusal(Refusal::NoVehicle.words()));
        };
        let task = Uuid::parse_str(task).map_err(Error::refused)?.as_u128();
        let is_sound = |bounds: &Bounds| bounds.corners().iter().all(|corner| corner.is_on_earth());
        let chart = match self.bounds_for(named.filter(is_sound), [&before]) {
            Some(bounds) => self.own_chart(bounds, held).await?,
            None => None,
        };
        // The chart may have taken a while.
        let mut bidder = Bidder { chart, ..self.bidder().unwrap_or(before) };
        bidder.ticket = aircraft.with(|onboard| onboard.supervisor.ticket(clock::now().ms, task));
        Ok(Answer { cost: Ok(0.0), terms: serde_json::json!(bidder).to_string() })
    }

    /// For an agent from before there were tickets and altitudes, which keeps neither.
    fn bid_to_fly(&self, legs: &[Task], after: Option<VehicleState>) -> Answer {
        let (Some(aircraft), Some(bidder)) = (&self.aircraft, self.bidder()) else {
            return refusal(Refusal::NoVehicle.words());
        };
        let (cost, quote) = bidder.bid(legs, after, &Surroundings { zones: self.zones(), ..Surroundings::default() });
        if let Some(first) = legs.first().filter(|_| cost.is_ok()) {
            aircraft.with(|onboard| onboard.supervisor.accept_ticket(clock::now().ms, first.ticket()));
        }
        Answer { cost, terms: serde_json::json!(quote).to_string() }
    }
}
