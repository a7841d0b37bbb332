//! `muster team`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Subcommand, ValueEnum};
use muster_agent::{
    Member, Role, TeamFile, Transport,
    control::requests::{GetStatus, Members, RollChange},
    leave_team,
};
use serde::Serialize;

use super::Run;
use crate::cli::{
    Context,
    args::absolute,
    output::{printable, table, warn},
};

/// Make a team, invite and revoke its members, or leave it
#[derive(Args)]
pub(super) struct TeamArgs {
    #[command(subcommand)]
    command: TeamCommand,
}

#[derive(Subcommand)]
enum TeamCommand {
    /// Write a new team file. Whoever has it is an operator, and can invite and revoke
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
    /// Write an invitation for one laptop or drone, which joins with --team FILE
    Invite {
        name: String,
        #[arg(long, default_value = "member")]
        role: RoleArg,
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
        #[command(flatten)]
        team: TeamArg,
    },
    /// Shut a member out for good. The others do so as they hear of it
    Revoke {
        /// The name or serial number of an invitation, or an agent that uses it
        name: String,
        #[command(flatten)]
        team: TeamArg,
    },
    /// List the invitations, and the holders of the team file
    Members {
        #[command(flatten)]
        team: TeamArg,
    },
    /// Make the home forget its team. Its documents and datasets stay
    Leave,
}

#[derive(Args)]
struct TeamArg {
    /// The team file, if the home does not hold it yet. The home remembers it
    #[arg(long, value_name = "FILE")]
    team: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum RoleArg {
    /// May read, edit documents, fetch, bid and fly
    Member,
    /// May also approve, steer and recall flights, and change keep-out zones
    Operator,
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

fn listed(members: Vec<Member>) -> String {
    let row = |member: Member| {
        let state = match member {
            Member { revoked: true, .. } => "revoked",
            Member { holds_team_file: true, .. } => "holds the team file",
            _ if member.agents.is_empty() => "invited",
            _ => "joined",
        };
        vec![member.name, member.role.to_string(), state.into(), member.serial]
    };
    table(&["MEMBER", "ROLE", "STATE", "SERIAL"], members.into_iter().map(row))
}

/// `done` is said before the list.
fn change_roll(cx: &Context, TeamArg { team }: TeamArg, change: Option<RollChange>, done: String) -> Result<()> {
    let members = cx.request(Members { team: team.as_deref().map(absolute).transpose()?, change })?;
    cx.output.show(members, |members| format!("{done}{}", listed(members)))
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
                            "Made the team {name} ({id}). Keep {file} on the commander's laptop, and start that with \
                         --team {file}\nInvite each of the others with `muster team invite NAME -o FILE --team {file}`"
                        )
                    },
                )
            }
            TeamCommand::Invite { name, role, output, team } => {
                let role = if matches!(role, RoleArg::Operator) { Role::Operator } else { Role::Member };
                let (file, who) = (output.display(), printable(&name));
                let done = format!("Give {file} to {who} alone, which joins with --team {file}\n\n");
                change_roll(cx, team, Some(RollChange::Invite { name, role, path: absolute(&output)? }), done)
            }
            TeamCommand::Revoke { name, team } => {
                let done = format!("{} is revoked. Each member shuts it out once it has heard.\n\n", printable(&name));
                change_roll(cx, team, Some(RollChange::Revoke { name }), done)?;
                if cx.request(GetStatus)?.peers.is_empty() {
                    warn("no member is in contact, so none has heard of it yet");
                }
                Ok(())
            }
            TeamCommand::Members { team } => change_roll(cx, team, None, String::new()),
            TeamCommand::Leave => {
                leave_team(&cx.home()?)?;
                cx.output.show(Membership { team: None }, |_| "This home is in no team.".into())
            }
        }
    }
}
