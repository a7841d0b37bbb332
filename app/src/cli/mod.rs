//! The command line. Exit status 0 means done, 1 failed, and 2 wrong usage.

mod args;
mod demo;
mod manuals;
mod output;
mod progress;
mod run;
mod task;
mod team;
mod upkeep;
mod work;

use std::{path::PathBuf, process::ExitCode};

use anyhow::{Context, Result};
use args::{Cli, Command, StationArgs};
use clap::{CommandFactory, Parser, error::ErrorKind};
use output::Output;
use tracing_subscriber::EnvFilter;

pub fn main() -> ExitCode {
    let cli = Cli::parse();
    check_usage(&cli);
    let filter = EnvFilter::try_from_env("MUSTER_LOG").unwrap_or_else(|_| "off,muster=warn".into());
    let log = tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr).with_target(false);
    log.with_ansi(false).init();
    hush_caught_panics();
    match dispatch(cli) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            format!("{error:#}").lines().for_each(|line| eprintln!("error: {}", output::printable(line)));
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

/// The LAZ decoder panics on some damaged files. That is caught and reported as an error, so it needs no trace.
fn hush_caught_panics() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !muster_spatial::cloud::is_catching_panics() {
            report(panic);
        }
    }));
}

fn dispatch(cli: Cli) -> Result<()> {
    let output = Output { json: cli.json };
    let home = || cli.home.clone().or_else(default_home).context("there is no data folder for this user; give --home");
    let runtime = tokio::runtime::Runtime::new().context("cannot start threads")?;
    let result = match cli.command {
        None => run::station(runtime.handle(), home()?, cli.station),
        Some(Command::Demo(args)) => demo::run(runtime.handle(), cli.home, args, output),
        Some(Command::Agent(args)) => runtime.block_on(async { run::agent(args.config(home()?)?, output).await }),
        Some(Command::Team(command)) => team::run(command, home, output),
        Some(Command::Region { region, file }) => work::measure(&region, file.as_deref(), output),
        Some(Command::Completions { shell }) => manuals::completions(shell, output),
        Some(Command::ManPages { folder }) => manuals::man_pages(&folder),
        Some(Command::Work(work)) => runtime.block_on(work::run(&home()?, work, output)),
    };
    // An import that was interrupted may still be computing, and nothing needs its result.
    runtime.shutdown_background();
    result
}

fn default_home() -> Option<PathBuf> {
    directories::ProjectDirs::from("", "", "Muster").map(|folders| folders.data_dir().to_owned())
}
