//! `muster doc`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Subcommand};
use muster_agent::{
    LogEntry,
    control::requests::{DocCreate, DocExport, DocImport, DocLog, DocShow, DocSubscribe, GetStatus},
};

use super::Run;
use crate::{
    cli::{
        Context,
        args::absolute,
        output::{self, table},
    },
    format,
};

/// Work with documents and their history
#[derive(Args)]
pub(super) struct DocArgs {
    #[command(subcommand)]
    command: DocCommand,
}

#[derive(Subcommand)]
enum DocCommand {
    /// List the documents here
    List,
    /// Make an empty document
    Create {
        name: String,
        /// Never send it to another agent
        #[arg(long)]
        private: bool,
    },
    /// Exchange a public document with the team again
    Subscribe { name: String },
    /// Stop exchanging a public document. What is here stays
    Unsubscribe { name: String },
    /// Add the triples of a .ttl, .nt, .rdf or .jsonld file
    Import {
        name: String,
        file: PathBuf,
        /// Also remove the triples that are not in the file
        #[arg(long)]
        replace: bool,
    },
    /// Write a document as .ttl, .nt, .rdf or .jsonld
    Export {
        name: String,
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// List a document's revisions, newest first
    Log { name: String },
    /// Print what a revision changes, as a SPARQL update
    Show {
        /// A hash, or its first six digits or more
        revision: String,
        /// For a merge, which parent to compare with
        #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
        parent: u16,
    },
}

impl Run for DocArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let out = cx.output;
        let show_one = |document| out.show(document, |document| output::documents(vec![document]));
        match self.command {
            DocCommand::List => out.show(cx.request(GetStatus)?.documents, output::documents),
            DocCommand::Create { name, private } => show_one(cx.request(DocCreate { name, private })?),
            DocCommand::Subscribe { name } => show_one(cx.request(DocSubscribe { name, subscribed: true })?),
            DocCommand::Unsubscribe { name } => show_one(cx.request(DocSubscribe { name, subscribed: false })?),
            DocCommand::Import { name, file, replace } => {
                out.show(cx.request(DocImport { name, path: absolute(&file)?, replace })?, output::edit)
            }
            DocCommand::Export { name, output } => out
                .show(cx.request(DocExport { name, path: absolute(&output)? })?, |exported| {
                    format!("Wrote {} to {}", format::counted(exported.triples, "triple"), output.display())
                }),
            DocCommand::Log { name } => out.show(cx.request(DocLog { name })?, log),
            DocCommand::Show { revision, parent } => {
                out.show(cx.request(DocShow { revision, parent: usize::from(parent - 1) })?, |delta| delta.sparql)
            }
        }
    }
}

fn log(entries: Vec<LogEntry>) -> String {
    let row = |entry: LogEntry| {
        let change = match entry.parents.len() {
            0 => "root".into(),
            1 => format!("+{} -{}{}", entry.inserted, entry.removed, if entry.local { " (local)" } else { "" }),
            heads => format!("merge of {heads}"),
        };
        let parents = entry.parents.iter().map(|parent| format::short(parent)).collect::<Vec<_>>().join(" ");
        vec![
            format::short(&entry.hash).into(),
            entry.time.unwrap_or_default(),
            entry.author.unwrap_or_default(),
            change,
            parents,
        ]
    };
    table(&["REVISION", "TIME", "AUTHOR", "CHANGE", "PARENTS"], entries.into_iter().map(row))
}
