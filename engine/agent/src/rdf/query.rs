//! Running SPARQL queries.

use spareval::{CancellationToken, QueryEvaluator, QueryResults};

use super::{Answer, Index, queryable::Graphs, syntax};
use crate::{Agent, Error, Result};

/// The parser and the planner recurse over long expressions. Only the part that is used takes memory.
const STACK_BYTES: usize = 512 << 20;

/// Runs SPARQL work on a thread of its own. Dropping the future cancels the evaluation.
pub(super) async fn evaluate<T: Send + 'static>(
    work: impl FnOnce(&QueryEvaluator) -> Result<T> + Send + 'static,
) -> Result<T> {
    struct CancelOnDrop(CancellationToken);
    impl Drop for CancelOnDrop {
        fn drop(&mut self) {
            self.0.cancel();
        }
    }

    let cancel = CancelOnDrop(CancellationToken::new());
    let evaluator = QueryEvaluator::new().with_cancellation_token(cancel.0.clone());
    let evaluator = (spargeo::GEOSPARQL_EXTENSION_FUNCTIONS.into_iter())
        .fold(evaluator, |evaluator, (name, function)| evaluator.with_custom_function(name.into_owned(), function));
    let (done, result) = tokio::sync::oneshot::channel();
    let thread = std::thread::Builder::new().name("sparql".into()).stack_size(STACK_BYTES);
    thread.spawn(move || done.send(work(&evaluator)).ok()).map_err(Error::refused)?;
    result.await.map_err(|_| Error::refused("the query could not be evaluated: an internal error stopped it"))?
}

pub(super) fn failed(cause: impl std::fmt::Display) -> Error {
    Error::refused(format_args!("the query failed: {cause}"))
}

fn answer(evaluator: &QueryEvaluator, index: &Index, sparql: &str) -> Result<Answer> {
    let query = syntax::parse_query(sparql)?;
    Ok(match evaluator.prepare(&query).execute(Graphs::new(index, None)).map_err(failed)? {
        QueryResults::Boolean(truth) => Answer::Boolean(truth),
        QueryResults::Graph(triples) => {
            let triples = triples.map(|triple| triple.map(|t| [t.subject.into(), t.predicate.into(), t.object]));
            Answer::Triples(triples.collect::<Result<_, _>>().map_err(failed)?)
        }
        QueryResults::Solutions(solutions) => Answer::Table {
            variables: solutions.variables().iter().map(|variable| variable.as_str().to_owned()).collect(),
            rows: solutions
                .map(|row| row.map(|row| row.values().to_vec()))
                .collect::<Result<_, _>>()
                .map_err(failed)?,
        },
    })
}

impl Agent {
    /// Runs a SPARQL 1.1 query, with GeoSPARQL's functions. The default graph is the union of the documents held.
    pub async fn query(&self, sparql: &str) -> Result<Answer> {
        let (index, sparql) = (self.0.sync.index(), sparql.to_owned());
        evaluate(move |evaluator| answer(evaluator, &index, &sparql)).await
    }

    /// Runs a query with one document as it was at `revision`, which is a hash or the start of one.
    pub async fn query_at(&self, sparql: &str, revision: &str) -> Result<Answer> {
        let (doc, past) = self.past(revision).await?;
        let (mut index, sparql) = (self.0.sync.index(), sparql.to_owned());
        evaluate(move |evaluator| {
            index.apply(&doc, index.clearing(&doc).iter().map(|(triple, _)| (triple, false)));
            index.apply(&doc, past.triples().iter().map(|triple| (triple, true)));
            answer(evaluator, &index, &sparql)
        })
        .await
    }
}
