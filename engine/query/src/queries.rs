//! Running queries and updates with all that this crate adds to them.

use std::{rc::Rc, sync::Arc, time::Duration};

use muster_base::{Background, Error, Result};
use muster_data::Datasets;
use muster_knowledge::{
    Edit, Knowledge,
    sparql::{Answer, Asker, ComputedGraph, DEFAULT_TIMEOUT, Extension, QueryOptions, Scope},
};
use muster_net::{Calls, Connection};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use spareval::QueryEvaluator;
use spargebra::algebra::QueryDataset;

use crate::{
    Reply, Views, clouds,
    remote::{Answering, Respondents, Services},
};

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
        Self { on: Vec::new(), at: None, timeout: DEFAULT_TIMEOUT }
    }
}

/// Clones share everything.
#[derive(Clone)]
pub struct Queries {
    pub(crate) knowledge: Arc<Knowledge>,
    pub(crate) datasets: Datasets,
    pub(crate) connection: Connection,
    pub(crate) calls: Arc<Calls>,
    pub(crate) background: Background,
    pub(crate) answering: Arc<Answering>,
    views: Arc<Views>,
}

impl Queries {
    pub fn new(
        knowledge: Arc<Knowledge>,
        datasets: Datasets,
        views: Views,
        connection: Connection,
        calls: Arc<Calls>,
        background: Background,
    ) -> Self {
        Self { knowledge, datasets, connection, calls, background, answering: Arc::default(), views: Arc::new(views) }
    }

    pub fn views(&self) -> &Views {
        &self.views
    }

    /// Runs the owner's query here.
    pub async fn query(&self, sparql: &str) -> Result<Answer> {
        Ok(self.query_here(sparql, Asker::Owner, &Ask::default(), None).await?.answer)
    }

    /// Runs the owner's query here or on other agents, and says who answered.
    pub async fn ask(&self, sparql: &str, ask: &Ask) -> Result<Reply> {
        match (&ask.at, ask.on.is_empty()) {
            (_, true) => self.query_here(sparql, Asker::Owner, ask, None).await,
            (None, false) => self.ask_team(sparql, ask).await,
            (Some(_), false) => Err(Error::refused("only this agent can be asked about a past revision")),
        }
    }

    /// `using` takes the place of USING clauses, which the update then must not have.
    pub async fn update(&self, doc: &str, sparql: &str, using: Option<QueryDataset>) -> Result<Edit> {
        self.datasets.follow_corrections().await;
        self.knowledge.update(doc, sparql, using, self.additions()).await
    }

    /// A `dataset` takes the place of the query's own.
    pub(crate) async fn query_here(
        &self,
        sparql: &str,
        asker: Asker,
        ask: &Ask,
        dataset: Option<QueryDataset>,
    ) -> Result<Reply> {
        self.datasets.follow_corrections().await;
        let additions = self.additions();
        let extension = Some(additions.clone() as Arc<dyn Extension>);
        let options = QueryOptions { asker, timeout: ask.timeout, at: ask.at.clone(), dataset, extension };
        let answer = self.knowledge.query(sparql, options).await?;
        Ok(additions.respondents.lock().reply(answer))
    }

    fn additions(&self) -> Arc<Additions> {
        Arc::new(Additions { queries: self.clone(), respondents: Arc::default() })
    }
}

/// Views, cloud functions and SERVICE, for one evaluation.
struct Additions {
    queries: Queries,
    /// The agents that SERVICE has asked.
    respondents: Arc<Mutex<Respondents>>,
}

impl Extension for Additions {
    fn graphs(&self, scope: &Scope) -> Vec<Rc<dyn ComputedGraph>> {
        self.queries.views.readers(scope)
    }

    fn extend(&self, evaluator: QueryEvaluator, scope: &Arc<Scope>, sparql: &str) -> QueryEvaluator {
        let services =
            Services { queries: self.queries.clone(), scope: scope.clone(), respondents: self.respondents.clone() };
        clouds::with_functions(evaluator, &self.queries.datasets, scope, sparql).with_default_service_handler(services)
    }
}
