//! `SERVICE <agent's IRI>` in a query. It reaches agents, and never a URL.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use muster_base::{Error, Result};
use muster_knowledge::{
    rdf::vocab,
    sparql::{Answer, Asker, Scope},
};
use oxiri::Iri;
use oxrdf::{NamedNode, Variable};
use parking_lot::Mutex;
use spareval::{DefaultServiceHandler, QuerySolution, QuerySolutionIter};
use spargebra::{Query, algebra::GraphPattern};

use super::Respondents;
use crate::Queries;

const CANCEL_POLL: Duration = Duration::from_millis(100);

pub(crate) struct Services {
    pub(crate) scope: Arc<Scope>,
    pub(crate) queries: Queries,
    pub(crate) respondents: Arc<Mutex<Respondents>>,
}

impl Services {
    async fn ask(&self, service: &NamedNode, sparql: &str) -> Result<Answer> {
        let queries = &self.queries;
        let Some(name) = service.as_str().strip_prefix(vocab::AGENTS) else {
            return Err(Error::refused(format_args!(
                "SERVICE reaches only agents, as <{}ID>, and not {service}",
                vocab::AGENTS
            )));
        };
        let names = queries.knowledge.names().await?;
        let (id, left) = (names.find(name)?, self.scope.deadline.saturating_duration_since(Instant::now()));
        let answer = if id == queries.knowledge.id() {
            queries.query(sparql).await.map_err(|error| error.to_string())
        } else {
            queries.connection.network()?;
            queries.ask_one(id, sparql, left).await
        };
        self.respondents.lock().note(names.of(id), &answer);
        answer.map_err(|why| {
            Error::refused(format_args!("{} did not answer: {why}. SERVICE SILENT goes on without it", names.of(id)))
        })
    }
}

impl DefaultServiceHandler for Services {
    type Error = Error;

    fn handle(
        &self,
        service: &NamedNode,
        pattern: &GraphPattern,
        base: Option<&Iri<String>>,
    ) -> Result<QuerySolutionIter<'static>> {
        if self.scope.asker != Asker::Owner {
            return Err(Error::refused("only an agent's own operator can use SERVICE"));
        }
        let sparql = Query::Select { dataset: None, pattern: pattern.clone(), base_iri: base.cloned() }.to_string();
        let cancelled = async {
            while !self.scope.cancel.is_cancelled() {
                tokio::time::sleep(CANCEL_POLL).await;
            }
        };
        let answer = self.scope.runtime.block_on(async {
            tokio::select! {
                answer = self.ask(service, &sparql) => answer,
                () = cancelled => Err(Error::refused("the query was cancelled")),
            }
        });
        let (variables, rows) = answer?.into_table();
        let variables: Arc<[_]> = variables.into_iter().map(Variable::new_unchecked).collect();
        let names = variables.clone();
        Ok(QuerySolutionIter::new(
            variables,
            rows.into_iter().map(move |row| Ok(QuerySolution::from((names.clone(), row)))),
        ))
    }
}
