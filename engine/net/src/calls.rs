//! Carrying calls over the network, in both directions: for proposals, and for the answers to queries.

use std::{collections::HashMap, sync::Arc};

use muster_base::{clock, random};
use muster_proto::{
    AgentId,
    task::{Answer, Call, CallId, Desk, Message, Reply},
    wire::Body,
};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc;

use crate::{Connection, INBOX_MESSAGES};

/// A question, with the part of the other agent that it is for. It travels as JSON.
#[derive(Serialize, Deserialize)]
pub enum Topic<Q> {
    Task(Q),
    Query(Q),
}

/// A question that has come for the first time. It must be passed to [`Calls::answer`].
pub struct Asked {
    pub from: AgentId,
    /// A [`Topic`].
    pub json: String,
    call: CallId,
}

pub struct Calls {
    me: AgentId,
    connection: Connection,
    open: Mutex<HashMap<CallId, mpsc::Sender<(AgentId, Message)>>>,
    desk: Mutex<Desk>,
    /// The desk limits how many can wait here.
    asked: mpsc::UnboundedSender<Asked>,
}

pub fn refusal(reason: impl ToString) -> Answer {
    Answer { cost: Err(reason.to_string()), terms: String::new() }
}

impl Calls {
    /// Also returns the questions that this agent is asked, its own included.
    pub fn new(me: AgentId, connection: Connection) -> (Arc<Self>, mpsc::UnboundedReceiver<Asked>) {
        let (asked, questions) = mpsc::unbounded_channel();
        (Arc::new(Self { me, connection, open: Mutex::default(), desk: Mutex::default(), asked }), questions)
    }

    /// Asks these agents, of which this may be one. The replies come as [`Call::ranked`] orders them.
    pub async fn call(&self, agents: &[AgentId], question: Topic<impl Serialize>, delay_weight: f64) -> Vec<Reply> {
        let id = random::number();
        let (inbox, mut messages) = mpsc::channel(INBOX_MESSAGES);
        {
            let mut open = self.open.lock();
            open.retain(|_, inbox| !inbox.is_closed());
            open.insert(id, inbox);
        }
        let mut call = Call::new(clock::now().ms, agents.iter().copied(), serde_json::json!(question).to_string());
        loop {
            for (to, message) in call.poll(clock::now().ms) {
                self.send(to, id, message);
            }
            let Some(wake) = call.next_wake() else { return call.ranked(delay_weight) };
            if let Ok(Some((from, message))) = tokio::time::timeout_at(clock::instant(wake), messages.recv()).await {
                call.handle(clock::now().ms, from, message);
            }
        }
    }

    pub fn answer(&self, asked: &Asked, answer: Answer) {
        let message = self.desk.lock().answer(asked.from, asked.call, answer);
        self.send(asked.from, asked.call, message);
    }

    /// Takes a message from the network.
    pub fn deliver(&self, from: AgentId, call: CallId, message: Message) {
        let Message::Question(json) = message else {
            if let Some(inbox) = self.open.lock().get(&call) {
                inbox.try_send((from, message)).ok();
            }
            return;
        };
        let known = self.desk.lock().handle(clock::now().ms, from, call);
        match known {
            Some(message) => self.send(from, call, message),
            None => drop(self.asked.send(Asked { from, json, call })),
        }
    }

    fn send(&self, to: AgentId, call: CallId, message: Message) {
        if to == self.me {
            self.deliver(to, call, message);
        } else {
            self.connection.send(Some(to), Body::Delegation(call, message));
        }
    }
}
