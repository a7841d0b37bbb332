//! Handing what comes from the network to the part that it is for.

use muster_base::catch_panic;
use muster_data::transfer;
use muster_net::{Asked, Inbound, Received, Topic, refusal};
use muster_proto::{task::Answer, wire::Body};
use serde_json::Value;
use tokio::sync::mpsc;

use crate::Agent;

impl Agent {
    /// Requests for this agent's data go to `to_serve`.
    pub(crate) async fn dispatch(&self, inbound: &mut Inbound, to_serve: &mpsc::Sender<transfer::Request>) {
        let parts = &self.0;
        while let Some(Received { envelope, role, permit }) = inbound.recv().await {
            let from = envelope.from;
            match envelope.body {
                Body::Sync(message) => parts.knowledge.deliver(from, message, permit),
                Body::Transfer(stream, message) => {
                    if let Some(message) = parts.transfers.deliver(from, stream, message) {
                        to_serve.try_send((from, stream, message, permit)).ok();
                    }
                }
                Body::Errand(id, errand) => parts.transfers.deliver_errand(from, id, errand),
                Body::Telemetry(telemetry) => parts.sightings.record(from, telemetry),
                Body::Delegation(call, message) => parts.calls.deliver(from, call, message),
                Body::Flight(message) => parts.mission.deliver_flight_message(from, role, message),
                Body::GroundTeams(teams) => parts.ground_teams.record(teams),
                Body::Progress(task, node, share) => parts.mission.deliver_progress(from, task, node, share),
                Body::Challenge(_) | Body::Proof(_) => {}
            }
        }
    }

    /// Works on all questions at once, since the answer to one may wait for another.
    pub(crate) async fn answer_calls(&self, questions: &mut mpsc::UnboundedReceiver<Asked>) {
        while let Some(asked) = questions.recv().await {
            let agent = self.clone();
            self.0.background.spawn(async move {
                let answer = match catch_panic(agent.answer(&asked)).await {
                    Some(Ok(answer)) => answer,
                    Some(Err(error)) => refusal(format_args!("cannot read the request: {error}")),
                    None => refusal("had an internal error"),
                };
                agent.0.calls.answer(&asked, answer);
            });
        }
    }

    async fn answer(&self, asked: &Asked) -> serde_json::Result<Answer> {
        Ok(match serde_json::from_str::<Topic<Value>>(&asked.json)? {
            Topic::Task(question) => self.0.mission.answer(serde_json::from_value(question)?).await,
            Topic::Query(question) => self.0.queries.answer(asked.from, serde_json::from_value(question)?).await,
        })
    }
}
