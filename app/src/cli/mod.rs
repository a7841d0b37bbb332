//! The command line. Exit status 0 means done, 1 failed, and 2 wrong usage.

mod args;
mod commands;
mod context;
mod log;
mod output;
mod progress;
mod system;

use std::{path::PathBuf, process::ExitCode};

use anyhow::{Context as _, Result};
use clap::{CommandFactory, Parser, error::ErrorKind};
use commands::{Command, Run, StationArgs};
use context::Context;
use output::Output;
use system::interruption;

use crate::hints;

/// A ground station for teams of search-and-rescue drones. With no command, opens the station.
#[derive(Parser)]
#[command(name = "muster", version)]
struct Cli {
    /// The agent's folder [default: the platform's data folder]
    #[arg(long, global = true, env = "MUSTER_HOME", value_name = "DIR")]
    home: Option<PathBuf>,
    /// Print one JSON value
    #[arg(long, global = true)]
    json: bool,
    #[command(flatten)]
    station: StationArgs,
    #[command(subcommand)]
    command: Option<Command>,
}

pub fn main() -> ExitCode {
    let cli = Cli::parse();
    check_usage(&cli);
    log::start();
    hide_harmless_panics();
    match run(cli) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            system::show_failure(&Vec::from_iter(hints::for_error(&error).lines().map(output::printable)));
            ExitCode::FAILURE
        }
    }
}

/// The station's arguments stand where a command's name would, so clap cannot tell these mistakes by itself.
fn check_usage(cli: &Cli) {
    let bare_word = |file: &&PathBuf| !file.exists() && file.extension().is_none() && file.components().count() == 1;
    if let Some(word) = cli.station.files.iter().find(bare_word) {
        Cli::command()
            .error(ErrorKind::InvalidSubcommand, format!("{} is neither a command nor a file", word.display()))
            .exit();
    }
    if cli.command.is_some() && cli.station != StationArgs::default() {
        Cli::command()
            .error(ErrorKind::ArgumentConflict, "only --home and --json may stand before a command's name")
            .exit();
    }
}

/// The LAZ decoder panics on some damaged files. That is caught and reported as an error, so it needs no trace. Nor does a
/// panic in a router that has been closed.
fn hide_harmless_panics() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !muster_spatial::cloud::is_catching_panics() && !muster_agent::is_panic_of_closed_router(panic) {
            report(panic);
        }
    }));
}

fn run(cli: Cli) -> Result<()> {
    let runtime = tokio::runtime::Runtime::new().context("cannot start threads")?;
    let entered = runtime.enter();
    let cx = Context::new(runtime.handle().clone(), Output { json: cli.json }, cli.home);
    let result = match cli.command {
        Some(command) => command.run(&cx),
        None => cli.station.run(&cx),
    };
    cx.close();
    drop(entered);
    // Work that was interrupted may still be computing, and nothing needs its result. It would panic if it found the runtime
    // shut down, so that is left to end with the process.
    std::mem::forget(runtime);
    result
}
