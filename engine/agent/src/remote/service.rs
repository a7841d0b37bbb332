//! `SERVICE <agent's IRI>` in a query. It reaches agents, and never a URL.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use oxigraph::model::{NamedNode, Variable};
use oxiri::Iri;
use spareval::{DefaultServiceHandler, QuerySolution, QuerySolutionIter};
use spargebra::{Query, algebra::GraphPattern};

use crate::{
    Answer, Error, Result,
    rdf::{Scope, vocab},
};

const CANCEL_POLL: Duration = Duration::from_millis(100);

pub(crate) struct Services {
    pub(crate) scope: Arc<Scope>,
    pub(crate) allowed: bool,
}

impl Services {
    async fn ask(&self, service: &NamedNode, sparql: &str) -> Result<Answer> {
        let agent = &self.scope.agent;
        let Some(name) = service.as_str().strip_prefix(vocab::AGENTS) else {
            return Err(Error::refused(format_args!(
                "SERVICE reaches only agents, as <{}ID>, and not {service}",
                vocab::AGENTS
            )));
        };
        let names = agent.names().await?;
        let (id, left) = (names.find(name)?, self.scope.deadline.saturating_duration_since(Instant::now()));
        let answer = if id == agent.0.id {
            agent.query(sparql).await.map_err(|error| error.to_string())
        } else {
            agent.network()?;
            agent.ask_one(id, sparql, left).await
        };
        self.scope.roll.lock().note(names.of(id), &answer);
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
        if !self.allowed {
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
