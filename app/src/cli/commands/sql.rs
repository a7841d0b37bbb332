//! `muster sql`.

use anyhow::Result;
use clap::Args;
use muster_agent::{Cell, control::requests::Sql};
use serde_json::Value;

use super::Run;
use crate::cli::{Context, output};

/// Run a SELECT statement on the store's tables
#[derive(Args)]
pub(super) struct SqlArgs {
    #[arg(value_name = "SQL")]
    select: String,
}

impl Run for SqlArgs {
    fn run(self, cx: &Context) -> Result<()> {
        cx.output.show(cx.request(Sql { select: self.select })?, |table| {
            output::table(&table.columns, table.rows.iter().map(|row| row.iter().map(text).collect()))
        })
    }
}

/// As in JSON, but with no quotes.
fn text(cell: &Cell) -> String {
    match serde_json::json!(cell) {
        Value::String(text) => text,
        other => other.to_string(),
    }
}
