//! Requests about the team's roll.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{Report, Request};
use crate::{Agent, Error, Member, Result, Role, TeamFile};

#[derive(Serialize, Deserialize)]
pub enum RollChange {
    Invite { name: String, role: Role, path: PathBuf },
    Revoke { name: String },
}

#[derive(Serialize, Deserialize)]
pub struct Members {
    /// A file that the home is to hold from now on.
    pub team: Option<PathBuf>,
    pub change: Option<RollChange>,
}

impl Request for Members {
    type Reply = Vec<Member>;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        if let Some(path) = &self.team {
            let team = TeamFile::read_with_remedy(path)?;
            if let Some(own) = agent.team().filter(|own| own.id() != team.id()) {
                return Err(Error::file(
                    path,
                    format_args!("this is not of the home's team, {} ({})", own.name(), own.id()),
                ));
            }
            if agent.team().is_none_or(|own| own != team && team.certificate().is_none()) {
                agent.join(Some(team), None).await?;
            }
        }
        match self.change {
            Some(RollChange::Invite { name, role, path }) => agent.invite(&name, role, &path).await?,
            Some(RollChange::Revoke { name }) => agent.revoke(&name).await?,
            None => {}
        }
        agent.members()
    }
}
