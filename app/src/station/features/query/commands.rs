//! Changing the query, running it, and acting on its results.

use std::{path::PathBuf, time::Instant};

use muster_agent::{Ask, CloudValue, Fetch, coverage::Search, tree::Sensor};
use muster_spatial::{Bounds, Region};

use super::{
    Query, VIEW, Whom, export,
    prepare::{self, Cuts, Request},
    results::{QueryError, ResultRow, Results},
    templates,
};
use crate::station::context::{Command, Covered, Message, Selection, Shared, Update};

const MOST_REMEMBERED: usize = 20;

pub(super) enum QueryCommand {
    SetKind(usize),
    /// Brings up the results of the kind with this title.
    ShowKind(&'static str),
    SetWhom(Whom),
    SetAnyAge(bool),
    /// The operator has edited the query.
    SetSparql(String),
    /// Runs an example, or an earlier query.
    Recall(String),
    /// Goes back to the query that the region and the kind generate.
    Reset,
    Run,
    Cancel,
    /// Queries the past at a revision, or with `None` the present.
    At(Option<String>),
    /// Fetches what the results' clouds need.
    FetchClouds,
    /// Plans a task that gets data for the rows that have a shape and no cloud.
    GetMissing,
    Export(PathBuf),
}

impl Message for QueryCommand {
    type Owner = Query;

    fn apply(self, query: &mut Query, cx: &mut Update<'_>) {
        match self {
            Self::SetKind(kind) => {
                query.kind = kind;
                cx.shared.sensor = query.dataset_kind().map(Sensor::giving).unwrap_or_default();
                cx.send(Self::Reset);
            }
            Self::ShowKind(title) => {
                if let Some(kind) = templates::KINDS.iter().position(|it| templates::title(it) == title) {
                    cx.send(Self::SetKind(kind));
                    cx.reveal(VIEW);
                }
            }
            Self::SetWhom(whom) => {
                query.whom = whom;
                query.run(cx);
            }
            Self::SetAnyAge(any) => {
                query.any_age = any;
                cx.send(Self::Reset);
            }
            Self::SetSparql(sparql) => query.edit(sparql),
            Self::Recall(sparql) => {
                query.edit(sparql);
                query.run(cx);
            }
            Self::Reset => {
                cx.shared.covered = None;
                query.generate(cx.shared);
                query.edited = false;
                query.run(cx);
            }
            Self::Run => query.run(cx),
            Self::Cancel => {
                query.job.cancel();
                query.set_outcome(Err(QueryError { message: "It was cancelled.".into(), position: None }), cx);
            }
            Self::At(revision) => {
                query.at = revision;
                cx.reveal(VIEW);
                query.run(cx);
            }
            Self::FetchClouds => {
                let clouds = CloudValue::from_iter(query.lacking_rows().filter_map(|row| row.cloud.clone()));
                cx.jobs.spawn(|job| async move {
                    job.agent.fetch_cloud(&clouds, &Fetch::default()).await?;
                    Ok(())
                });
            }
            Self::GetMissing => {
                let boxes = query.lacking_rows().filter(|row| row.shape.is_some()).filter_map(ResultRow::bounds);
                if let Some(around) = Bounds::around(boxes.flat_map(|bounds| bounds.corners()))
                    && let Ok(area) = Region::from_bounds(around.widened(3.0))
                {
                    cx.send(Command::PlanCover(area));
                }
            }
            Self::Export(path) => {
                if let Some(results) = query.results() {
                    let reply = results.reply.clone();
                    cx.jobs.save(path, move |path| export::write(&reply.answer, path));
                }
            }
        }
    }
}

struct Answered {
    outcome: Result<Results, QueryError>,
    cuts: Cuts,
}

impl Message for Answered {
    type Owner = Query;

    fn apply(self, query: &mut Query, cx: &mut Update<'_>) {
        query.set_outcome(self.outcome, cx);
        cx.send(Command::ShowCutOuts(self.cuts.into()));
    }
}

impl Query {
    pub(super) fn edit(&mut self, sparql: String) {
        self.sparql = sparql;
        self.edited = true;
    }

    pub(super) fn generate(&mut self, shared: &Shared) {
        let since = shared.datasets.since().filter(|_| !self.any_age);
        self.sparql = templates::filled(templates::KINDS[self.kind], shared.drawn_region(), since);
    }

    fn lacking_rows(&self) -> impl Iterator<Item = &ResultRow> {
        self.results().into_iter().flat_map(|results| &results.rows).filter(|row| row.lacking)
    }

    /// Whether it should run again when the team's data changes.
    pub(super) fn follows_the_data(&self) -> bool {
        // What the operator is still typing must not run by itself.
        let as_last_run = self.history.last() == Some(&self.sparql);
        self.outcome.is_some() && (!self.edited || as_last_run && self.lacking_rows().next().is_some())
    }

    /// Runs it at the operator's request.
    fn run(&mut self, cx: &mut Update<'_>) {
        if self.edited {
            self.history.retain(|earlier| *earlier != self.sparql);
            self.history.push(self.sparql.clone());
            self.history.drain(..self.history.len().saturating_sub(MOST_REMEMBERED));
        }
        if matches!(cx.shared.selection, Selection::Row(_)) {
            cx.select(Selection::Nothing);
        }
        self.ask(cx);
    }

    /// Cancels the query that is running, if any.
    pub(super) fn ask(&mut self, cx: &mut Update<'_>) {
        let mut ask = Ask::default();
        ask.at.clone_from(&self.at);
        match &self.whom {
            Whom::Everyone if self.at.is_none() => ask.on.push("all".to_owned()),
            Whom::One(id) if self.at.is_none() => ask.on.push(id.clone()),
            _ => {}
        }
        let region = cx.shared.drawn_region().cloned();
        let search = Search { kind: cx.shared.sensor.kind(), since: cx.shared.datasets.since() };
        let search = Some(search).filter(|search| self.edited || self.dataset_kind() == Some(search.kind));
        let request = Request { sparql: self.sparql.clone(), ask, region, search, known: cx.shared.datasets.clone() };
        self.running_since = Some(Instant::now());
        self.job.replace(cx.jobs.spawn(|job| async move {
            let answered = match prepare::run(&job.agent, &job.egui, &request).await {
                Ok((results, cuts)) => Answered { outcome: Ok(results), cuts },
                Err(error) => Answered { outcome: Err(error), cuts: Cuts::new() },
            };
            // A query that has been cancelled meanwhile ends here.
            tokio::task::yield_now().await;
            job.send(answered);
            Ok(())
        }));
    }

    fn set_outcome(&mut self, outcome: Result<Results, QueryError>, cx: &mut Update<'_>) {
        let found = outcome.as_ref().map(|results| results.datasets.clone()).unwrap_or_default();
        cx.jobs.discard(std::mem::replace(&mut cx.shared.found, found));
        let present = outcome.as_ref().ok().filter(|_| self.at.is_none());
        cx.shared.covered = present.and_then(|results| match results.coverage.as_ref()?.percent() {
            _ if results.gap.is_none() => Some(Covered::All),
            0 => Some(Covered::Nothing),
            _ => Some(Covered::Part),
        });
        cx.jobs.discard(self.outcome.replace(outcome));
        self.running_since = None;
    }
}
