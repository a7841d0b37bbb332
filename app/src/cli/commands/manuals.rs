//! `muster completions` and `muster man-pages`, which are made from the command line's grammar.

use std::path::PathBuf;

use anyhow::{Context as _, Result};
use clap::{Args, CommandFactory};

use super::Run;
use crate::cli::{Cli, Context};

/// Print a shell's completion script
#[derive(Args)]
pub(super) struct CompletionsArgs {
    shell: clap_complete::Shell,
}

impl Run for CompletionsArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "muster", &mut script);
        cx.output.text(&String::from_utf8(script)?)
    }
}

/// Write the manual pages into a folder, for a package
#[derive(Args)]
#[command(hide = true)]
pub(super) struct ManPagesArgs {
    folder: PathBuf,
}

impl Run for ManPagesArgs {
    fn run(self, _: &Context) -> Result<()> {
        let folder = &self.folder;
        let written = std::fs::create_dir_all(folder).and_then(|()| clap_mangen::generate_to(Cli::command(), folder));
        written.with_context(|| folder.display().to_string())
    }
}
