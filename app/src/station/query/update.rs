//! How the query changes by the operator's commands.

use std::time::Instant;

use muster_agent::{Ask, Plan};
use muster_spatial::{Bounds, Region};

use super::{Job, QueryError, Results, Whom, templates};
use crate::station::{Station, layout::Pane, model::Selection};

const HISTORY: usize = 20;

pub(in crate::station) enum QueryCommand {
    SetKind(usize),
    SetWhom(Whom),
    /// The operator has edited the query.
    SetSparql(String),
    /// Runs an example, or an earlier query.
    Recall(String),
    /// Goes back to the query that the region and the kind generate.
    Reset,
    Run,
    Cancel,
    /// Queries the past at a revision of a document, or the present again.
    At(Option<(String, String)>),
    /// Fetches what the results' clouds need.
    FetchClouds,
    /// Plans a task that gets data for the rows that have a shape and no cloud.
    GetMissing,
    SetCutOut(bool),
}

impl Station {
    pub(in crate::station) fn apply_query(&mut self, command: QueryCommand) {
        let (query, region) = (&mut self.model.query, self.model.region.as_ref().map(|shape| &shape.region));
        let results = query.outcome.as_ref().and_then(|outcome| outcome.as_ref().ok());
        match command {
            QueryCommand::SetSparql(sparql) => return (query.sparql, query.edited) = (sparql, true),
            QueryCommand::SetCutOut(on) => return query.cut_out = on,
            QueryCommand::Cancel => {
                (query.outcome, query.running) =
                    (Some(Err(QueryError { message: "It was cancelled.".into(), position: None })), None);
                return self.backend.cancel_query();
            }
            QueryCommand::FetchClouds => {
                let lacking = results.into_iter().flat_map(|results| &results.rows).filter(|row| row.lacking);
                return self.backend.fetch_clouds(lacking.filter_map(|row| row.cloud.clone()).collect());
            }
            QueryCommand::GetMissing => {
                let lacking = results
                    .into_iter()
                    .flat_map(|results| &results.rows)
                    .filter(|row| row.lacking && row.shape.is_some());
                let around = Bounds::around(lacking.filter_map(|row| row.bounds()).flat_map(|bounds| bounds.corners()));
                let (mut plan, area) =
                    (Plan::default(), around.and_then(|bounds| Region::from_bounds(bounds.widened(3.0)).ok()));
                plan.region_only = true;
                return area.into_iter().for_each(|area| self.backend.plan(area, plan.clone()));
            }
            QueryCommand::SetKind(kind) => {
                (query.kind, query.sparql, query.edited) =
                    (kind, templates::filled(templates::KINDS[kind], region), false)
            }
            QueryCommand::Reset => {
                (query.sparql, query.edited) = (templates::filled(templates::KINDS[query.kind], region), false)
            }
            QueryCommand::SetWhom(whom) => query.whom = whom,
            QueryCommand::Recall(sparql) => (query.sparql, query.edited) = (sparql, true),
            QueryCommand::At(past) => {
                if let Some((doc, _)) = past.as_ref().filter(|(doc, _)| doc != "datasets" && !query.edited) {
                    (query.sparql, query.edited) = (muster_agent::syntax::document_query(doc), true);
                }
                query.at = past.map(|(_, revision)| revision);
                self.layout.reveal(Pane::Query);
            }
            QueryCommand::Run => {}
        }
        if query.edited {
            query.history.retain(|earlier| *earlier != query.sparql);
            query.history.push(query.sparql.clone());
            query.history.drain(..query.history.len().saturating_sub(HISTORY));
        }
        if matches!(self.model.selection, Selection::Row(_)) {
            self.model.selection = Selection::Nothing;
        }
        self.run_query(false);
    }

    /// With `again`, the query that gave the present results is run once more, since the team's data has changed.
    pub(in crate::station) fn run_query(&mut self, again: bool) {
        let query = &mut self.model.query;
        let about_clouds = |results: &Results| results.rows.iter().any(|row| row.lacking);
        // What the operator is still typing must not run by itself.
        let unchanged = query.history.last() == Some(&query.sparql);
        let follows = query
            .outcome
            .as_ref()
            .is_some_and(|outcome| !query.edited || unchanged && outcome.as_ref().is_ok_and(about_clouds));
        if again && !follows {
            return;
        }
        let mut ask = Ask::default();
        ask.at.clone_from(&query.at);
        ask.on.extend(match &query.whom {
            Whom::Everyone if ask.at.is_none() => Some("all".to_owned()),
            Whom::One(id) if ask.at.is_none() => Some(id.clone()),
            _ => None,
        });
        query.running = Some(Instant::now());
        let region = self.model.region.as_ref().map(|shape| shape.region.clone());
        self.backend.query(Job { sparql: query.sparql.clone(), ask, region, known: self.model.datasets.clone() });
    }

    pub(in crate::station) fn absorb_answer(&mut self, outcome: Result<Results, QueryError>) {
        self.backend.discard(self.model.query.outcome.replace(outcome));
        self.model.query.running = None;
    }
}
