//! Answering the questions of an agent that is delegating a task.

use std::sync::Arc;

use muster_base::{blocking, clock};
use muster_data::Description;
use muster_knowledge::rdf::vocab;
use muster_net::refusal;
use muster_proto::{
    history::Access,
    task::{Answer, Order},
};

use crate::{
    Mission,
    bidding::{Bidder, Booking, Question, Refusal},
};

/// A bid to send is padded, so that a slow link shows in the time that it takes.
const PADDING_BYTES: usize = 4096;

impl Mission {
    pub async fn answer(self: &Arc<Self>, question: Question) -> Answer {
        let subscribed = self.knowledge.call(|node, _| {
            node.replicas().get(&vocab::tasks_document()).is_none_or(|tasks| tasks.access() == Access::Subscribed)
        });
        let subscribed = subscribed.await.unwrap_or(false);
        match question {
            Question::Send(dataset) => self.bid_to_send(&dataset),
            _ if !subscribed => refusal("is not subscribed to the document tasks"),
            Question::Attend => Answer { cost: Ok(0.0), terms: String::new() },
            Question::Fly { legs, after } => {
                let mission = self.clone();
                let bid = move || match mission.bidder() {
                    Some(bidder) => Ok(bidder.bid_to_fly(&legs, after)),
                    None => Ok(refusal(Refusal::NoVehicle.words())),
                };
                blocking(bid).await.unwrap_or_else(refusal)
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
        let cost = self.bidder().map_or(0.0, |bidder| bidder.cost_to_send());
        Answer { cost: Ok(cost), terms: " ".repeat(PADDING_BYTES) }
    }

    /// `None` for an agent with no vehicle.
    fn bidder(&self) -> Option<Bidder> {
        let pilot = self.pilot.as_ref()?;
        Some(Bidder {
            id: self.knowledge.id(),
            platform: pilot.platform(),
            state: pilot.telemetry().into(),
            bookings: self.bookings(),
            now_unix_ms: clock::now().unix_ms,
        })
    }

    fn bookings(&self) -> Vec<Booking> {
        let mut bookings = Vec::new();
        for known in self.known_tasks().iter() {
            let task = &known.task;
            for (node, standing) in task.standings(&|_| true).iter().enumerate() {
                let is_open = task.nodes[node].executor == Some(self.knowledge.id()) && !standing.state.has_ended();
                let course = known.approved.assignment(node).and_then(|assignment| assignment.course.as_ref());
                if let Some(course) = course.filter(|_| is_open) {
                    bookings.push(Booking {
                        course: course.clone(),
                        share_left: 1.0 - f64::from(self.progress.of(task.id, node).unwrap_or(0.0)),
                        paused: task.record.order() == Order::Pause,
                    });
                }
            }
        }
        bookings
    }
}
