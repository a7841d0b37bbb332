//! `muster view`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Subcommand};
use muster_agent::{
    ViewSummary,
    control::requests::{ViewAdd, ViewList, ViewRemove},
};

use super::Run;
use crate::cli::{Context, args::absolute, output};

/// Present tables as graphs, by R2RML mappings
#[derive(Args)]
pub(super) struct ViewArgs {
    #[command(subcommand)]
    command: ViewCommand,
}

#[derive(Subcommand)]
enum ViewCommand {
    /// List the views here
    List,
    /// Make the graph askcore_graphs:NAME of an R2RML mapping in Turtle, or replace it
    Add { name: String, file: PathBuf },
    /// Remove a view that was added
    Remove { name: String },
}

impl Run for ViewArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let views = match self.command {
            ViewCommand::List => cx.request(ViewList)?,
            ViewCommand::Add { name, file } => cx.request(ViewAdd { name, path: absolute(&file)? })?,
            ViewCommand::Remove { name } => cx.request(ViewRemove { name })?,
        };
        let row =
            |view: ViewSummary| vec![view.name, if view.built_in { "built in" } else { "added" }.into(), view.graph];
        cx.output.show(views, |views| output::table(&["VIEW", "ORIGIN", "GRAPH"], views.into_iter().map(row)))
    }
}
