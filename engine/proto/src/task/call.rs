//! A call for proposals: one question, repeated to each agent until it answers or has been silent too long.
//!
//! Questions and terms are text that only the agents' planners read. A bid binds nobody, so a lost answer does no harm.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{AgentId, Millis};

const REPEAT: Millis = 300;
/// Silence after which an agent is not waited for.
const PATIENCE: Millis = 3000;
/// The longest that an agent may think. Its answer is remembered for as long.
const LIMIT: Millis = 60_000;
const MAX_OPEN_CALLS: usize = 1024;
/// Of those, how many of one agent's may be worked on at once.
const MAX_CALLS_PER_PEER: usize = 256;

/// Drawn at random by the caller.
pub type CallId = u64;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    /// A bid's cost in seconds, or the reason for a refusal.
    pub cost: Result<f64, String>,
    pub terms: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Message {
    Question(String),
    /// The question has arrived, and its answer is being worked out.
    Thinking,
    Answer(Answer),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Reply {
    pub agent: AgentId,
    pub answer: Answer,
    /// From the first asking, so a lossy link shows here as well as a slow one.
    pub delay: Millis,
}

impl Reply {
    /// The cheapest bid first, and refusals last. Each second of a reply's delay adds `delay_weight` to its cost.
    pub fn rank(replies: &mut [Self], delay_weight: f64) {
        let cost = |reply: &Self| match reply.answer.cost {
            Ok(cost) => cost + delay_weight * reply.delay as f64 / 1000.0,
            Err(_) => f64::INFINITY,
        };
        replies.sort_by(|a, b| cost(a).total_cmp(&cost(b)).then(a.agent.cmp(&b.agent)));
    }
}

pub struct Call {
    question: String,
    began: Millis,
    next_repeat: Millis,
    /// When each was last heard.
    awaited: BTreeMap<AgentId, Millis>,
    replies: Vec<Reply>,
}

impl Call {
    pub fn new(now: Millis, agents: impl IntoIterator<Item = AgentId>, question: String) -> Self {
        let awaited = agents.into_iter().map(|agent| (agent, now)).collect();
        Self { question, began: now, next_repeat: now, awaited, replies: Vec::new() }
    }

    pub fn handle(&mut self, now: Millis, agent: AgentId, message: Message) {
        match message {
            Message::Thinking => {
                if let Some(heard) = self.awaited.get_mut(&agent) {
                    *heard = now;
                }
            }
            Message::Answer(answer) if self.awaited.remove(&agent).is_some() => {
                let sound = |cost: f64| if cost.is_finite() { Ok(cost) } else { Err("its bid made no sense".into()) };
                let answer = Answer { cost: answer.cost.and_then(sound), ..answer };
                self.replies.push(Reply { agent, answer, delay: now - self.began });
            }
            _ => {}
        }
    }

    /// Returns what to send.
    pub fn poll(&mut self, now: Millis) -> Vec<(AgentId, Message)> {
        if now < self.next_repeat {
            return Vec::new();
        }
        self.next_repeat = now + REPEAT;
        for (agent, _) in self.awaited.extract_if(.., |_, heard| now > (*heard + PATIENCE).min(self.began + LIMIT)) {
            let answer = Answer { cost: Err("did not answer".into()), terms: String::new() };
            self.replies.push(Reply { agent, answer, delay: now - self.began });
        }
        self.awaited.keys().map(|agent| (*agent, Message::Question(self.question.clone()))).collect()
    }

    /// `None` once every agent has answered or been given up.
    pub fn next_wake(&self) -> Option<Millis> {
        (!self.awaited.is_empty()).then_some(self.next_repeat)
    }

    /// One reply for each agent, as [`Reply::rank`] orders them.
    pub fn ranked(mut self, delay_weight: f64) -> Vec<Reply> {
        Reply::rank(&mut self.replies, delay_weight);
        self.replies
    }
}

/// The answering side. A question is worked on once, however often it comes.
#[derive(Default)]
pub struct Desk(BTreeMap<(AgentId, CallId), (Millis, Option<Answer>)>);

impl Desk {
    /// What to say to a question. `None` if it is new: work it out, and pass the result to [`Self::answer`].
    pub fn handle(&mut self, now: Millis, from: AgentId, call: CallId) -> Option<Message> {
        self.0.retain(|_, (asked, _)| now < *asked + LIMIT);
        if let Some((_, answer)) = self.0.get(&(from, call)) {
            return Some(answer.clone().map_or(Message::Thinking, Message::Answer));
        }
        if self.0.len() >= MAX_OPEN_CALLS {
            // An answer can be worked out again, if it is ever asked for.
            self.0.retain(|_, (_, answer)| answer.is_none());
        }
        let thinking = self.0.range((from, 0)..=(from, CallId::MAX)).filter(|(_, (_, answer))| answer.is_none());
        if self.0.len() >= MAX_OPEN_CALLS || thinking.count() >= MAX_CALLS_PER_PEER {
            return Some(Message::Answer(Answer { cost: Err("has too many requests".into()), terms: String::new() }));
        }
        self.0.insert((from, call), (now, None));
        None
    }

    pub fn answer(&mut self, from: AgentId, call: CallId, answer: Answer) -> Message {
        if let Some((_, known)) = self.0.get_mut(&(from, call)) {
            *known = Some(answer.clone());
        }
        Message::Answer(answer)
    }
}
