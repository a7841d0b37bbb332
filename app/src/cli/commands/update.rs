//! `muster update`.

use anyhow::Result;
use clap::Args;
use muster_agent::control::requests::Update;

use super::Run;
use crate::cli::{Context, args::Sparql, output};

/// Change a document with a SPARQL update
#[derive(Args)]
pub(super) struct UpdateArgs {
    /// The document. It is created, public, if it is new
    #[arg(long, value_name = "NAME")]
    doc: String,
    #[command(flatten)]
    sparql: Sparql,
}

impl Run for UpdateArgs {
    fn run(self, cx: &Context) -> Result<()> {
        cx.output.show(cx.request(Update { doc: self.doc, sparql: self.sparql.read()? })?, output::edit)
    }
}
