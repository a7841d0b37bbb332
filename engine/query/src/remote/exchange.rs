//! One query to one agent. It travels as calls, and its answer in pages, so that a lost message costs little.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, Instant},
};

use futures_util::{StreamExt, TryStreamExt};
use muster_base::random;
use muster_knowledge::sparql::{Answer, Asker};
use muster_net::Topic;
use muster_proto::{AgentId, task};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tokio::sync::Notify;

use crate::{Ask, Queries};

const PAGE_BYTES: usize = 32 << 10;
const PAGES_IN_FLIGHT: usize = 4;
/// Room for the largest answer that an agent gives a guest, as text.
const MAX_PAGES: usize = 4096;
/// A call waits no longer than a minute.
const MAX_TIME: Duration = Duration::from_secs(55);
/// How long an answer waits for its next page to be asked for.
const KEPT: Duration = Duration::from_secs(30);
const MAX_OPEN: usize = 16;

/// Each names its query by a number that the asker drew.
#[derive(Serialize, Deserialize)]
pub enum Question {
    /// Answered with the first page.
    Run {
        query: u64,
        sparql: String,
        timeout: Duration,
    },
    Page {
        query: u64,
        number: usize,
    },
    /// The answer is whole, or no longer wanted.
    Forget {
        query: u64,
    },
}

#[derive(Serialize, Deserialize)]
struct Page {
    of: usize,
    text: String,
}

struct Open {
    cancel: Arc<Notify>,
    pages: Vec<String>,
    /// `None` while it is being evaluated.
    last_asked: Option<Instant>,
}

/// The other agents' queries that are being answered.
#[derive(Default)]
pub(crate) struct Answering(Mutex<HashMap<(AgentId, u64), Open>>);

/// Tells the other agent when this one is done with a query, however that comes about.
struct ForgetOnDrop<'a> {
    queries: &'a Queries,
    agent: AgentId,
    query: u64,
}

impl Drop for ForgetOnDrop<'_> {
    fn drop(&mut self) {
        let (calls, agent) = (self.queries.calls.clone(), self.agent);
        let forget = Topic::Query(Question::Forget { query: self.query });
        self.queries.background.spawn(async move { drop(calls.call(&[agent], forget, 0.0).await) });
    }
}

impl Queries {
    /// The error is the reason, as the operator reads it.
    pub(super) async fn ask_one(&self, agent: AgentId, sparql: &str, timeout: Duration) -> Result<Answer, String> {
        if !self.knowledge.in_contact().await.map_err(|error| error.to_string())?.contains(&agent) {
            return Err("out of contact".into());
        }
        let query = random::number();
        let _forget = ForgetOnDrop { queries: self, agent, query };
        let page = |question: Question| async move {
            let answer =
                self.calls.call(&[agent], Topic::Query(question), 0.0).await.pop().ok_or("did not answer")?.answer;
            answer.cost?;
            let page = serde_json::from_str(&answer.terms)
                .ok()
                .filter(|page: &Page| page.of <= MAX_PAGES && page.text.len() <= PAGE_BYTES);
            page.ok_or_else(|| "its answer cannot be read".to_owned())
        };
        let whole = async {
            let first = page(Question::Run { query, sparql: sparql.to_owned(), timeout }).await?;
            let rest = futures_util::stream::iter(1..first.of).map(|number| page(Question::Page { query, number }));
            rest.buffered(PAGES_IN_FLIGHT)
                .try_fold(first.text, |text, page| std::future::ready(Ok(text + &page.text)))
                .await
        };
        let late = |_| format!("no whole answer within {} s", timeout.as_secs_f32());
        let text = tokio::time::timeout(timeout, whole).await.map_err(late)??;
        tokio::task::block_in_place(|| Answer::decode(&text)).ok_or_else(|| "its answer cannot be read".into())
    }

    /// Answers another agent's call.
    pub async fn answer(&self, from: AgentId, question: Question) -> task::Answer {
        let page = match question {
            Question::Run { query, sparql, timeout } => self.run_for(from, query, &sparql, timeout).await,
            Question::Page { query, number } => self.page(from, query, number),
            Question::Forget { query } => {
                if let Some(open) = self.answering.0.lock().remove(&(from, query)) {
                    open.cancel.notify_one();
                }
                Ok(String::new())
            }
        };
        task::Answer { cost: page.clone().map(|_| 0.0), terms: page.unwrap_or_default() }
    }

    async fn run_for(&self, from: AgentId, query: u64, sparql: &str, timeout: Duration) -> Result<String, String> {
        let cancel = Arc::new(Notify::new());
        {
            let mut open = self.answering.0.lock();
            open.retain(|_, open| open.last_asked.is_none_or(|then| then.elapsed() < KEPT));
            if open.len() >= MAX_OPEN {
                return Err("it is answering too many queries".into());
            }
            open.insert((from, query), Open { cancel: cancel.clone(), pages: Vec::new(), last_asked: None });
        }
        let ask = Ask { timeout: timeout.min(MAX_TIME), ..Ask::default() };
        let text = tokio::select! {
            reply = self.query_here(sparql, Asker::Guest, &ask, None) => reply.map(|reply| reply.answer.encode()),
            () = cancel.notified() => return Err("the query was cancelled".into()),
        };
        let (mut rest, mut pages) = (text.as_deref().unwrap_or_default(), Vec::new());
        while !rest.is_empty() {
            let page;
            (page, rest) = rest.split_at(rest.floor_char_boundary(PAGE_BYTES));
            pages.push(page.to_owned());
        }
        if let Some(open) = self.answering.0.lock().get_mut(&(from, query)) {
            (open.pages, open.last_asked) = (pages, Some(Instant::now()));
        }
        text.map_err(|error| error.to_string()).and_then(|_| self.page(from, query, 0))
    }

    fn page(&self, from: AgentId, query: u64, number: usize) -> Result<String, String> {
        let mut open = self.answering.0.lock();
        let open = open
            .get_mut(&(from, query))
            .filter(|open| number < open.pages.len())
            .ok_or("it no longer has the answer")?;
        open.last_asked = Some(Instant::now());
        Ok(serde_json::json!(Page { of: open.pages.len(), text: open.pages[number].clone() }).to_string())
    }
}
