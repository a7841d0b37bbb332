//! Requests that run SPARQL or SQL, and that change the views.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{Report, Request};
use crate::{Agent, Answer, AnswerFormat, Ask, Result, Table, Term, Unanswered, ViewSummary};

/// Without a format, the results are for people to read.
#[derive(Serialize, Deserialize)]
pub struct Query {
    pub sparql: String,
    pub ask: Ask,
    pub format: Option<AnswerFormat>,
}

#[derive(Serialize, Deserialize)]
pub struct QueryReply {
    pub results: Results,
    pub answered: Vec<String>,
    pub unanswered: Vec<Unanswered>,
}

#[derive(Serialize, Deserialize)]
pub enum Results {
    Text(String),
    Table { variables: Vec<String>, rows: Vec<Vec<String>> },
}

fn plain_text(term: Option<Term>) -> String {
    match term {
        Some(Term::NamedNode(iri)) => iri.into_string(),
        Some(Term::BlankNode(blank)) => blank.into_string(),
        Some(Term::Literal(literal)) => literal.destruct().0,
        None => String::new(),
    }
}

impl Request for Query {
    type Reply = QueryReply;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        let reply = agent.0.queries.ask(&self.sparql, &self.ask).await?;
        let results = match (self.format, reply.answer) {
            (Some(format), answer) => Results::Text(answer.into_text(format)?),
            (None, Answer::Boolean(truth)) => Results::Text(truth.to_string()),
            (None, answer) => {
                let (variables, rows) = answer.into_table();
                let rows = rows.into_iter().map(|row| row.into_iter().map(plain_text).collect()).collect();
                Results::Table { variables, rows }
            }
        };
        Ok(QueryReply { results, answered: reply.answered, unanswered: reply.unanswered })
    }
}

#[derive(Serialize, Deserialize)]
pub struct Sql {
    pub select: String,
}

impl Request for Sql {
    type Reply = Table;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.sql(&self.select).await
    }
}

#[derive(Serialize, Deserialize)]
pub struct ViewList;

impl Request for ViewList {
    type Reply = Vec<ViewSummary>;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        Ok(agent.0.queries.views().list())
    }
}

#[derive(Serialize, Deserialize)]
pub struct ViewAdd {
    pub name: String,
    pub path: PathBuf,
}

impl Request for ViewAdd {
    type Reply = Vec<ViewSummary>;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.add_view(&self.name, &self.path).await?;
        Ok(agent.0.queries.views().list())
    }
}

#[derive(Serialize, Deserialize)]
pub struct ViewRemove {
    pub name: String,
}

impl Request for ViewRemove {
    type Reply = Vec<ViewSummary>;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        let views = agent.0.queries.views();
        views.remove(&self.name).await.map(|()| views.list())
    }
}
