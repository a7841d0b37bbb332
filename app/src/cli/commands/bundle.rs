//! `muster bundle`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Subcommand};
use muster_agent::{
    Bundle, Bundled,
    control::requests::{BundleRead, BundleWrite},
};

use super::Run;
use crate::{
    cli::{Context, args::absolute, output::warn},
    format,
};

/// Carry documents and datasets in one file
#[derive(Args)]
pub(super) struct BundleArgs {
    #[command(subcommand)]
    command: BundleCommand,
}

#[derive(Subcommand)]
enum BundleCommand {
    /// Write the public documents, with their history, and the datasets named
    #[command(visible_alias = "export")]
    Write {
        /// An id, or a name that is unique
        #[arg(value_name = "DATASET")]
        datasets: Vec<String>,
        /// Every dataset that is held here
        #[arg(long)]
        all: bool,
        /// Only this document, which may be private. Repeatable
        #[arg(long = "doc", value_name = "NAME")]
        documents: Vec<String>,
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// Merge a bundle into this home
    #[command(visible_alias = "import")]
    Read { file: PathBuf },
}

impl Run for BundleArgs {
    fn run(self, cx: &Context) -> Result<()> {
        match self.command {
            BundleCommand::Write { datasets, all, documents, output } => {
                let mut bundle = Bundle::default();
                bundle.datasets = datasets;
                bundle.all_datasets = all;
                bundle.documents = documents;
                let written = cx.request(BundleWrite { path: absolute(&output)?, bundle })?;
                cx.output.show(written, |written| {
                    format!("Wrote {} to {}", contents(&written, "revision"), output.display())
                })
            }
            BundleCommand::Read { file } => {
                let read = cx.request(BundleRead { path: absolute(&file)? })?;
                read.warnings().iter().for_each(|warning| warn(warning));
                cx.output.show(read, |read| format!("Read {}", contents(&read, "new revision")))
            }
        }
    }
}

fn contents(bundled: &Bundled, noun: &str) -> String {
    let (documents, datasets) = (bundled.documents.len(), bundled.datasets.len());
    let revisions = format::counted(bundled.revisions, noun);
    format!("{} with {revisions}, and {}", format::counted(documents, "document"), format::counted(datasets, "dataset"))
}
