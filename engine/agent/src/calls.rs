//! Carrying calls over the network, in both directions: for proposals, and for the answers to queries.

use std::collections::HashMap;

use muster_proto::{
    AgentId,
    task::{Answer, Call, CallId, Desk, Message, Reply},
    wire::Body,
};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc;

use crate::{Agent, agent::INBOX_MESSAGES, clock, error::contained, random, remote, tasks};

#[derive(Serialize, Deserialize)]
pub(crate) enum Topic {
    Task(tasks::Question),
    Query(remote::Question),
}

#[derive(Default)]
pub(crate) struct Calls {
    open: Mutex<HashMap<CallId, mpsc::Sender<(AgentId, Message)>>>,
    desk: Mutex<Desk>,
}

impl Agent {
    /// Asks these agents, of which this may be one. The replies come as [`Call::ranked`] orders them.
    pub(crate) async fn call(&self, agents: &[AgentId], question: &Topic, delay_weight: f64) -> Vec<Reply> {
        let (id, (inbox, mut messages)) = (random::number(), mpsc::channel(INBOX_MESSAGES));
        {
            let mut open = self.0.calls.open.lock();
            open.retain(|_, inbox| !inbox.is_closed());
            open.insert(id, inbox);
        }
        let mut call = Call::new(clock::now().ms, agents.iter().copied(), serde_json::json!(question).to_string());
        loop {
            call.poll(clock::now().ms).into_iter().for_each(|(to, message)| self.say(to, id, message));
            let Some(wake) = call.next_wake() else { return call.ranked(delay_weight) };
            if let Ok(Some((from, message))) = tokio::time::timeout_at(clock::instant(wake), messages.recv()).await {
                call.handle(clock::now().ms, from, message);
            }
        }
    }

    fn say(&self, to: AgentId, call: CallId, message: Message) {
        if to == self.0.id {
            self.handle_call(to, call, message);
        } else if let Ok(network) = self.network() {
            network.send(Some(to), Body::Delegation(call, message));
        }
    }

    pub(crate) fn handle_call(&self, from: AgentId, call: CallId, message: Message) {
        let calls = &self.0.calls;
        let Message::Question(question) = message else {
            return drop(calls.open.lock().get(&call).map(|inbox| inbox.try_send((from, message))));
        };
        let known = calls.desk.lock().handle(clock::now().ms, from, call);
        if let Some(message) = known {
            return self.say(from, call, message);
        }
        let agent = self.clone();
        self.spawn(async move {
            let refusal = |why| Answer { cost: Err(why), terms: String::new() };
            let answer = contained(async {
                match serde_json::from_str(&question) {
                    Ok(Topic::Task(question)) => agent.answer(question).await,
                    Ok(Topic::Query(question)) => agent.answer_query(from, question).await,
                    Err(error) => refusal(format!("cannot read the request: {error}")),
                }
            });
            let answer = answer.await.unwrap_or_else(|| refusal("had an internal error".into()));
            let message = agent.0.calls.desk.lock().answer(from, call, answer);
            agent.say(from, call, message);
        });
    }
}
