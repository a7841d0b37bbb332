//! `muster query`.

use std::time::Duration;

use anyhow::Result;
use clap::{Args, ValueEnum};
use muster_agent::{
    AnswerFormat, Ask,
    control::requests::{Query, Results},
};
use serde_json::{Value, json};

use super::Run;
use crate::cli::{
    Context,
    args::{Sparql, seconds},
    output,
};

/// Run a SPARQL query over all documents
#[derive(Args)]
pub(super) struct QueryArgs {
    #[command(flatten)]
    sparql: Sparql,
    /// Read this revision's document as it was then
    #[arg(long, value_name = "REVISION")]
    at: Option<String>,
    /// Ask these agents, or all, instead of this one
    #[arg(long, value_name = "AGENT,…|all", value_delimiter = ',', conflicts_with = "at")]
    on: Vec<String>,
    /// How long it may take
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    timeout: Duration,
    #[arg(long)]
    format: Option<Format>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Json,
    Csv,
    Tsv,
    Turtle,
    Xml,
}

impl Run for QueryArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let mut ask = Ask::default();
        ask.at = self.at;
        ask.on = self.on;
        ask.timeout = self.timeout;
        let format = self.format.or(cx.output.json.then_some(Format::Json)).map(AnswerFormat::from);
        let reply = cx.request(Query { sparql: self.sparql.read()?, ask, format })?;
        for agent in &reply.unanswered {
            output::warn(&format!("no answer from {}: {}", agent.name, agent.reason));
        }
        let asked_others = !reply.answered.is_empty() || !reply.unanswered.is_empty();
        cx.output.text(&match reply.results {
            Results::Table { variables, rows } => output::table(&variables, rows),
            Results::Text(text) if asked_others && format == Some(AnswerFormat::Json) => {
                let mut results: Value = serde_json::from_str(&text)?;
                results["answered"] = json!(reply.answered);
                results["unanswered"] = json!(reply.unanswered);
                results.to_string()
            }
            Results::Text(text) => text,
        })
    }
}

impl From<Format> for AnswerFormat {
    fn from(format: Format) -> Self {
        match format {
            Format::Json => Self::Json,
            Format::Csv => Self::Csv,
            Format::Tsv => Self::Tsv,
            Format::Turtle => Self::Turtle,
            Format::Xml => Self::Xml,
        }
    }
}
