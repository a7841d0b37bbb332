//! `muster team`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Subcommand};
use muster_agent::{TeamFile, Transport, leave_team};
use serde::Serialize;

use super::Run;
use crate::cli::Context;

/// Make the file that admits agents to a team, or leave one
#[derive(Args)]
pub(super) struct TeamArgs {
    #[command(subcommand)]
    command: TeamCommand,
}

#[derive(Subcommand)]
enum TeamCommand {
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

#[derive(Serialize)]
struct Created<'a> {
    name: &'a str,
    id: &'a str,
    transport: Transport,
}

#[derive(Serialize)]
struct Membership {
    team: Option<String>,
}

impl Run for TeamArgs {
    fn run(self, cx: &Context) -> Result<()> {
        match self.command {
            TeamCommand::Create { output, name, quic } => {
                let stem: String = output.file_stem().unwrap_or_default().to_string_lossy().chars().take(64).collect();
                let transport = if quic { Transport::Quic } else { Transport::default() };
                let team = TeamFile::new(name.as_deref().unwrap_or(stem.trim()), transport)?;
                team.save(&output)?;
                let file = output.display();
                cx.output.show(
                    Created { name: team.name(), id: team.id(), transport },
                    |Created { name, id, .. }| {
                        format!(
                            "Made the team {name} ({id}). Keep {file} secret, and start each member with --team {file}"
                        )
                    },
                )
            }
            TeamCommand::Leave => {
                leave_team(&cx.home()?)?;
                cx.output.show(Membership { team: None }, |_| "This home is in no team.".into())
            }
        }
    }
}
