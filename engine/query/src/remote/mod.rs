//! Asking other agents a query, and answering theirs.

mod exchange;
mod service;

use std::collections::{BTreeMap, HashSet};

pub(crate) use exchange::Answering;
pub use exchange::Question;
use muster_base::{Error, Result};
use muster_knowledge::sparql::{Answer, Asker};
use oxrdf::Literal;
use serde::{Deserialize, Serialize};
pub(crate) use service::Services;

use crate::{Ask, Queries};

/// The variable that says, in a table from the team, whose row each is.
const ANSWERED_BY: &str = "answered_by";

/// An answer, and who gave it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reply {
    /// From several agents: all their rows, each with its agent's name in `answered_by`; all their triples; or whether
    /// any said yes.
    pub answer: Answer,
    /// The names of those who answered, through [`Ask::on`] or `SERVICE`.
    pub answered: Vec<String>,
    pub unanswered: Vec<Unanswered>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Unanswered {
    pub name: String,
    pub reason: String,
}

/// Each agent that was asked, by name, with the reason if it did not answer.
#[derive(Default)]
pub(crate) struct Respondents(BTreeMap<String, Option<String>>);

impl Respondents {
    fn note<T>(&mut self, name: String, result: &Result<T, String>) {
        let known = self.0.entry(name).or_default();
        *known = known.take().or(result.as_ref().err().cloned());
    }

    pub(crate) fn reply(&self, answer: Answer) -> Reply {
        let answered = self.0.iter().filter(|(_, reason)| reason.is_none()).map(|(name, _)| name.clone()).collect();
        let unanswered =
            self.0.iter().filter_map(|(name, reason)| Some(Unanswered { name: name.clone(), reason: reason.clone()? }));
        Reply { answer, answered, unanswered: unanswered.collect() }
    }
}

/// `None` if the two are not of one shape, which only a faulty agent could bring about.
fn merge(all: Option<Answer>, name: &str, answer: Answer) -> Option<Answer> {
    Some(match (all, answer) {
        (all, Answer::Table { mut variables, mut rows }) => {
            if !variables.iter().any(|variable| variable == ANSWERED_BY) {
                variables.push(ANSWERED_BY.into());
                rows.iter_mut().for_each(|row| row.push(Some(Literal::from(name).into())));
            }
            match all {
                Some(Answer::Table { variables: known, rows: earlier }) if known == variables => {
                    drop(rows.splice(..0, earlier))
                }
                Some(_) => return None,
                None => {}
            }
            Answer::Table { variables, rows }
        }
        (None, answer) => answer,
        (Some(Answer::Boolean(any)), Answer::Boolean(truth)) => Answer::Boolean(any || truth),
        (Some(Answer::Triples(earlier)), Answer::Triples(triples)) => {
            let mut seen = HashSet::new();
            Answer::Triples(earlier.into_iter().chain(triples).filter(|triple| seen.insert(triple.clone())).collect())
        }
        _ => return None,
    })
}

impl Queries {
    pub(crate) async fn ask_team(&self, sparql: &str, ask: &Ask) -> Result<Reply> {
        self.connection.network()?;
        self.knowledge.check_query(sparql).await?;
        let (names, mut agents) = (self.knowledge.names().await?, Vec::new());
        for name in &ask.on {
            if name == "all" { agents.extend(names.ids()) } else { agents.push(names.find(name)?) }
        }
        agents.sort_by_cached_key(|id| (names.of(*id), *id));
        agents.dedup();
        let answers = agents.iter().map(async |&agent| match agent == self.knowledge.id() {
            true => self
                .query_here(sparql, Asker::Owner, ask, None)
                .await
                .map(|reply| reply.answer)
                .map_err(|error| error.to_string()),
            false => self.ask_one(agent, sparql, ask.timeout).await,
        });
        let (mut all, mut respondents) = (None, Respondents::default());
        for (agent, answer) in agents.iter().zip(futures_util::future::join_all(answers).await) {
            let (name, like) = (names.of(*agent), all.as_ref().map(Answer::emptied));
            let answer = answer.and_then(|answer| {
                let fits = merge(like, &name, answer.emptied()).is_some();
                fits.then_some(answer).ok_or("its answer is of another shape".into())
            });
            respondents.note(name.clone(), &answer);
            if let Ok(answer) = answer {
                all = merge(all, &name, answer);
            }
        }
        let silent = respondents
            .reply(Answer::Boolean(false))
            .unanswered
            .into_iter()
            .map(|one| format!("{}: {}", one.name, one.reason));
        let nobody = || Error::refused(format_args!("nobody answered. {}", Vec::from_iter(silent).join("; ")));
        Ok(respondents.reply(all.ok_or_else(nobody)?))
    }
}
