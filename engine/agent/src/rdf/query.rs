//! Running SPARQL queries.

use std::{sync::Arc, time::Duration};

use oxigraph::model::Term;
use serde::{Deserialize, Serialize};
use spareval::QueryResults;
use spargebra::algebra::QueryDataset;

use super::{
    Answer, Index, algebra,
    scope::{Asker, Scope, failed},
    syntax,
};
use crate::{Agent, Error, Reply, Result};

/// The most that an answer may hold: for the owner, and for anyone else.
const OWN_ANSWER_BYTES: usize = 512 << 20;
const GUEST_ANSWER_BYTES: usize = 32 << 20;

/// How to run a query.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Ask {
    /// The agents to ask, by name or id; `all` stands for this one and every other that is known. By default only this
    /// one is asked.
    pub on: Vec<String>,
    /// A revision's hash, or the start of one. Its document is read as it was then. Only for this agent.
    pub at: Option<String>,
    /// Other agents are given a minute at most.
    pub timeout: Duration,
}

impl Default for Ask {
    fn default() -> Self {
        Self { on: Vec::new(), at: None, timeout: Duration::from_secs(60) }
    }
}

/// Adds up what an answer holds.
struct Budget {
    left: usize,
    all: usize,
}

impl Budget {
    fn spend<'a>(&mut self, places: usize, terms: impl Iterator<Item = &'a Term>) -> Result<()> {
        let text = terms.map(|term| match term {
            Term::NamedNode(iri) => iri.as_str().len(),
            Term::Literal(literal) => literal.value().len(),
            _ => 0,
        });
        let left = self.left.checked_sub(text.sum::<usize>() + (places + 1) * size_of::<Term>());
        let too_large =
            || Error::Limit(format!("the answer is larger than {} MiB; add a LIMIT, or ask for less", self.all >> 20));
        self.left = left.ok_or_else(too_large)?;
        Ok(())
    }
}

fn answer(
    scope: &Arc<Scope>,
    index: &Index,
    sparql: &str,
    dataset: Option<QueryDataset>,
    bytes: usize,
) -> Result<Answer> {
    let (mut query, mut budget) = (syntax::parse_query(sparql)?, Budget { left: bytes, all: bytes });
    let (pattern, own_dataset) = algebra::body(&mut query);
    let graphs = scope.graphs(index, pattern, None, dataset.or(own_dataset.take()));
    *own_dataset = None;
    Ok(match scope.evaluator(sparql).prepare(&query).execute(graphs).map_err(failed)? {
        QueryResults::Boolean(truth) => Answer::Boolean(truth),
        QueryResults::Graph(triples) => {
            let triples = triples.map(|triple| {
                let triple = triple.map(|t| [t.subject.into(), t.predicate.into(), t.object]).map_err(failed)?;
                budget.spend(3, triple.iter()).map(|()| triple)
            });
            Answer::Triples(triples.collect::<Result<_>>()?)
        }
        QueryResults::Solutions(solutions) => {
            let variables = solutions.variables().iter().map(|variable| variable.as_str().to_owned()).collect();
            let rows = solutions.map(|row| {
                let row = row.map_err(failed)?.values().to_vec();
                budget.spend(row.len(), row.iter().flatten()).map(|()| row)
            });
            Answer::Table { variables, rows: rows.collect::<Result<_>>()? }
        }
    })
}

impl Agent {
    /// Runs a SPARQL 1.1 query here, with GeoSPARQL's functions. The default graph is the union of the documents held.
    pub async fn query(&self, sparql: &str) -> Result<Answer> {
        Ok(self.query_here(sparql, Asker::Owner, &Ask::default(), None).await?.answer)
    }

    /// Runs a query here or on other agents, and says who answered. Dropping the future cancels it everywhere.
    pub async fn ask(&self, sparql: &str, ask: &Ask) -> Result<Reply> {
        match (&ask.at, ask.on.is_empty()) {
            (_, true) => self.query_here(sparql, Asker::Owner, ask, None).await,
            (None, false) => self.ask_team(sparql, ask).await,
            (Some(_), false) => Err(Error::refused("only this agent can be asked about a past revision")),
        }
    }

    /// A `dataset` takes the place of the query's own.
    pub(crate) async fn query_here(
        &self,
        sparql: &str,
        asker: Asker,
        ask: &Ask,
        dataset: Option<QueryDataset>,
    ) -> Result<Reply> {
        let past = if let Some(revision) = &ask.at { Some(self.past(revision).await?) } else { None };
        let (mut index, sparql) = (self.0.sync.index(), sparql.to_owned());
        self.evaluate(asker, ask.timeout, move |scope| {
            past.into_iter().for_each(|(doc, past)| index.rewind(&doc, &past));
            let bytes = if asker == Asker::Owner { OWN_ANSWER_BYTES } else { GUEST_ANSWER_BYTES };
            let answer = answer(scope, &index, &sparql, dataset, bytes)?;
            Ok(scope.roll.lock().reply(answer))
        })
        .await
    }

    /// Parses a query where there is stack enough.
    pub(crate) async fn check_query(&self, sparql: &str) -> Result<()> {
        let sparql = sparql.to_owned();
        self.evaluate(Asker::Owner, Ask::default().timeout, move |_| syntax::parse_query(&sparql).map(drop)).await
    }
}
