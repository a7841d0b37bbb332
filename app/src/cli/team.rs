//! Making and leaving a team.

use std::path::PathBuf;

use anyhow::Result;
use clap::Subcommand;
use muster_agent::{TeamFile, Transport};
use serde_json::{Value, json};

use super::Output;

#[derive(Subcommand)]
pub(super) enum TeamCommand {
    /// Write a new team file. Whoever has a copy can join, with --team FILE
    Create {
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
        /// The team's name [default: the file's]
        #[arg(long)]
        name: Option<String>,
        /// Link the team by QUIC over UDP, instead of TLS over TCP
        #[arg(long)]
        quic: bool,
    },
    /// Make the home forget its team. Its documents and datasets stay
    Leave,
}

pub(super) fn run(command: TeamCommand, home: impl FnOnce() -> Result<PathBuf>, out: Output) -> Result<()> {
    match command {
        TeamCommand::Create { output, name, quic } => {
            let stem: String = output.file_stem().unwrap_or_default().to_string_lossy().chars().take(64).collect();
            let transport = if quic { Transport::Quic } else { Transport::default() };
            let team = TeamFile::new(name.as_deref().unwrap_or(stem.trim()), transport)?;
            team.save(&output)?;
            out.value(json!({ "name": team.name(), "id": team.id(), "transport": transport }), |_: Value| {
                let (name, id, file) = (team.name(), team.id(), output.display());
                format!("Made the team {name} ({id}). Keep {file} secret, and start each member with --team {file}")
            })
        }
        TeamCommand::Leave => {
            TeamFile::leave(&home()?)?;
            out.value(json!({ "team": null }), |_: Value| "This home is in no team.".into())
        }
    }
}
