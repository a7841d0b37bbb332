//! All that one evaluation may reach: documents, views, functions and other agents.

use std::{
    cell::OnceCell,
    sync::Arc,
    time::{Duration, Instant},
};

use muster_base::{Error, Result};
use muster_proto::{DocName, history::Access};
use oxrdf::NamedNode;
use parking_lot::Mutex;
use spareval::{CancellationToken, QueryEvaluationError, QueryEvaluator};
use spargebra::algebra::{GraphPattern, QueryDataset};
use tokio::runtime::Handle;

use super::{Extension, algebra, geometry, queryable::Graphs, syntax::STACK_BYTES};
use crate::{Knowledge, rdf::Index};

/// How much the process may grow while a query runs. A join or a sort can hold far more than its answer does.
const GROWTH_BYTES: u64 = 2 << 30;
const GROWTH_POLL: Duration = Duration::from_millis(100);

/// Ends once the process has grown too much.
async fn memory_limit_reached() {
    let mut least = u64::MAX;
    loop {
        tokio::time::sleep(GROWTH_POLL).await;
        let Some(now) = memory_stats::memory_stats().map(|memory| memory.physical_mem as u64) else { continue };
        least = least.min(now);
        if now - least > GROWTH_BYTES {
            return;
        }
    }
}

thread_local! {
    /// Of the evaluation that this thread was started for.
    static CANCEL: OnceCell<CancellationToken> = const { OnceCell::new() };
}

/// Ends this thread, without a word, if its evaluation is no longer wanted.
pub(super) fn leave_if_cancelled() {
    if CANCEL.with(|cancel| cancel.get().is_some_and(CancellationToken::is_cancelled)) {
        std::panic::resume_unwind(Box::new(()));
    }
}

/// Whose query it is.
#[derive(Clone, Copy, PartialEq)]
pub enum Asker {
    Owner,
    /// Another agent, or a program without the home's token. It sees no private document and no view that the owner
    /// has added, and cannot ask others in the agent's name.
    Guest,
}

pub struct Scope {
    pub runtime: Handle,
    pub deadline: Instant,
    pub cancel: CancellationToken,
    pub asker: Asker,
    failure: Mutex<Option<Error>>,
    extension: Option<Arc<dyn Extension>>,
    /// `None` for all documents.
    visible: Option<Vec<DocName>>,
}

pub(super) fn failed(error: QueryEvaluationError) -> Error {
    match error {
        QueryEvaluationError::Dataset(cause) | QueryEvaluationError::Service(cause) => {
            cause.downcast().map_or_else(Error::refused, |error| *error)
        }
        other => Error::refused(format_args!("the query failed: {other}")),
    }
}

impl Knowledge {
    /// Runs SPARQL work on a thread of its own. Dropping the future cancels the evaluation.
    pub(super) async fn evaluate<T: Send + 'static>(
        &self,
        asker: Asker,
        limit: Duration,
        extension: Option<Arc<dyn Extension>>,
        work: impl FnOnce(&Arc<Scope>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        struct CancelOnDrop(CancellationToken);
        impl Drop for CancelOnDrop {
            fn drop(&mut self) {
                self.0.cancel();
            }
        }

        let (cancel, limit) = (CancelOnDrop(CancellationToken::new()), limit.min(Duration::from_secs(u32::MAX.into())));
        let deadline = Instant::now() + limit;
        let run = async {
            let (mut visible, mut turn) = (None, None);
            if asker == Asker::Guest {
                turn = self.guest_turns.clone().acquire_owned().await.ok();
                let public = self.call(|node, _| {
                    let public = node.replicas().iter().filter(|(_, replica)| replica.access() != Access::Private);
                    public.map(|(doc, _)| doc.clone()).collect()
                });
                visible = Some(public.await?);
            }
            let scope = Arc::new(Scope {
                runtime: Handle::current(),
                deadline,
                cancel: cancel.0.clone(),
                asker,
                failure: Mutex::default(),
                extension,
                visible,
            });
            let (done, result) = tokio::sync::oneshot::channel();
            let run = move || {
                CANCEL.with(|cancel| drop(cancel.set(scope.cancel.clone())));
                let result = work(&scope);
                done.send(scope.failure.lock().take().map_or(result, Err)).ok();
                drop(turn);
            };
            std::thread::Builder::new()
                .name("sparql".into())
                .stack_size(STACK_BYTES)
                .spawn(run)
                .map_err(Error::refused)?;
            let crashed = |_| Error::refused("the query could not be evaluated: an internal error stopped it");
            tokio::select! {
                result = result => result.map_err(crashed)?,
                () = memory_limit_reached() => Err(Error::Limit(format!(
                    "the query was stopped at {} GiB of memory; ask for less",
                    GROWTH_BYTES >> 30
                ))),
            }
        };
        match tokio::time::timeout_at(deadline.into(), run).await {
            Ok(Err(_)) if Instant::now() >= deadline => Err(Error::out_of_time(limit)),
            result => result.unwrap_or(Err(Error::out_of_time(limit))),
        }
    }
}

impl Scope {
    /// Fails the evaluation. To SPARQL, a function that has no value only leaves a variable unbound.
    pub fn fail(&self, error: Error) {
        *self.failure.lock() = Some(error);
    }

    pub(super) fn evaluator(self: &Arc<Self>, sparql: &str) -> QueryEvaluator {
        let evaluator = geometry::with_functions(QueryEvaluator::new().with_cancellation_token(self.cancel.clone()));
        match &self.extension {
            Some(extension) => extension.extend(evaluator, self, sparql),
            None => evaluator,
        }
    }

    /// The graphs that a pattern is evaluated on. The pattern is rewritten to make use of them.
    pub(super) fn graphs<'a>(
        &self,
        index: &'a Index,
        pattern: &mut GraphPattern,
        default: Option<NamedNode>,
        dataset: Option<QueryDataset>,
    ) -> Graphs<'a> {
        let documents = index.graph_ids(|doc| self.visible.as_ref().is_none_or(|visible| visible.contains(doc)));
        let views = self.extension.as_ref().map(|extension| extension.graphs(self)).unwrap_or_default();
        let mut graphs = Graphs::new(index, documents, views, default, dataset);
        let indexed = graphs.is_indexed(None);
        geometry::narrow(pattern, index, &mut graphs, indexed);
        algebra::bind_services(pattern);
        graphs
    }
}
