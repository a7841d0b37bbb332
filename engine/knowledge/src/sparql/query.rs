//! Running SPARQL queries.

use std::{sync::Arc, time::Duration};

use muster_base::{Error, Result};
use oxrdf::Term;
use spareval::QueryResults;
use spargebra::algebra::QueryDataset;

use super::{
    Answer, Extension, algebra,
    scope::{Asker, Scope, failed},
    syntax,
};
use crate::{Knowledge, rdf::Index};

/// The most that an answer may hold: for the owner, and for anyone else.
const OWN_ANSWER_BYTES: usize = 512 << 20;
const GUEST_ANSWER_BYTES: usize = 32 << 20;

pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

pub struct QueryOptions {
    pub asker: Asker,
    pub timeout: Duration,
    /// A revision's hash, or the start of one. Its document is read as it was then.
    pub at: Option<String>,
    /// Takes the place of the query's own.
    pub dataset: Option<QueryDataset>,
    pub extension: Option<Arc<dyn Extension>>,
}

impl Default for QueryOptions {
    fn default() -> Self {
        Self { asker: Asker::Owner, timeout: DEFAULT_TIMEOUT, at: None, dataset: None, extension: None }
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

impl Knowledge {
    /// The default graph is the union of the documents held. Dropping the future cancels the query.
    pub async fn query(&self, sparql: &str, options: QueryOptions) -> Result<Answer> {
        let QueryOptions { asker, timeout, at, dataset, extension } = options;
        let (index, sparql) = (self.index_at(at.as_deref()).await?, sparql.to_owned());
        self.evaluate(asker, timeout, extension, move |scope| {
            let index = index()?;
            let bytes = if asker == Asker::Owner { OWN_ANSWER_BYTES } else { GUEST_ANSWER_BYTES };
            answer(scope, &index, &sparql, dataset, bytes)
        })
        .await
    }

    /// Parses a query where there is stack enough.
    pub async fn check_query(&self, sparql: &str) -> Result<()> {
        let sparql = sparql.to_owned();
        self.evaluate(Asker::Owner, DEFAULT_TIMEOUT, None, move |_| syntax::parse_query(&sparql).map(drop)).await
    }
}
