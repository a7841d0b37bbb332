//! Joining a team, and keeping its roll.

use std::path::Path;

use futures_util::future::BoxFuture;
use muster_base::Remedy;
use serde::{Deserialize, Serialize};

use crate::{Agent, Error, Result, Role, TeamFile, membership};

/// An invitation, or a holder of the team file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Member {
    pub name: String,
    pub role: Role,
    pub revoked: bool,
    pub serial: String,
    pub holds_team_file: bool,
    /// The ids of the agents that have joined as it.
    pub agents: Vec<String>,
}

#[doc(hidden)]
impl Agent {
    /// The team that it was given, or that its home remembers.
    pub fn team(&self) -> Option<TeamFile> {
        self.0.team.lock().clone()
    }

    fn own_team(&self) -> Result<TeamFile> {
        self.team().ok_or_else(|| Error::refused("this home is in no team").with(Remedy::GiveTeamFile))
    }

    fn lacks_team_file(deed: &str) -> Error {
        Error::refused(format_args!("only a home that holds the team file can {deed}")).with(Remedy::GiveTeamFile)
    }

    pub(crate) fn roll(&self) -> Vec<Member> {
        let describe = |member: muster_proto::members::Member| Member {
            name: member.name,
            role: member.certificate.role,
            revoked: member.revoked,
            serial: hex::encode(member.certificate.serial()),
            holds_team_file: !member.certificate.is_invitation(),
            agents: member.agents.iter().map(ToString::to_string).collect(),
        };
        self.0.knowledge.roll().members().into_iter().map(describe).collect()
    }

    /// By name.
    pub fn members(&self) -> Result<Vec<Member>> {
        self.own_team().map(|_| self.roll())
    }

    /// Writes an invitation to a new file.
    pub async fn invite(&self, name: &str, role: Role, path: &Path) -> Result<()> {
        let invitation = self.own_team()?.invite(name, role, &self.0.knowledge.roll())?;
        let certified = invitation.as_ref().and_then(|it| Some((it, it.certificate()?.clone())));
        let (invitation, certificate) = certified.ok_or_else(|| Self::lacks_team_file("invite"))?;
        tokio::task::block_in_place(|| invitation.save(path))?;
        // One that is not on the roll could not be revoked until it was used.
        self.0.knowledge.note_invitation(certificate).await.inspect_err(|_| drop(std::fs::remove_file(path)))
    }

    pub async fn revoke(&self, name: &str) -> Result<()> {
        if self.own_team()?.certificate().is_some() {
            return Err(Self::lacks_team_file("revoke"));
        }
        self.0.knowledge.revoke(name).await
    }

    /// The addresses that it has been given.
    pub fn connections(&self) -> Vec<String> {
        self.0.connection.network().map(|network| network.config().connect).unwrap_or_default()
    }

    /// Joins a team, or connects to one more address, or both. The agent goes on running, and its links drop for a moment.
    pub fn join(&self, team: Option<TeamFile>, address: Option<String>) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move {
            self.link_up(team, |connect| {
                connect.retain(|known| Some(known) != address.as_ref());
                connect.splice(..0, address);
            })
            .await?;
            self.relink_hosted_aircraft();
            Ok(())
        })
    }

    pub(crate) async fn link_up(&self, team: Option<TeamFile>, change: impl FnOnce(&mut Vec<String>)) -> Result<()> {
        let (_joining, home, before) = (self.0.joining.lock().await, &self.0.home, self.team());
        let new = team.filter(|team| before.as_ref() != Some(team));
        if new.as_ref().is_some_and(|team| team.knows_as_revoked(self.0.knowledge.id(), before.as_ref())) {
            let why = membership::REVOKED_KEY;
            return Err(Error::refused(format_args!("{why}; start the agent with the new one, and it gets a new key")));
        }
        let network = self.0.connection.network().ok();
        let mut config = network.map(|network| network.config()).unwrap_or_default();
        if new.as_ref().zip(before.as_ref()).is_some_and(|(new, before)| new.id() != before.id()) {
            config.connect.clear();
        }
        config.team = new.clone().or(before);
        change(&mut config.connect);
        if let Some(network) = network {
            network.change(config.clone()).await?;
        }
        if let Some(team) = new {
            *self.0.team.lock() = Some(team.clone());
            self.0.knowledge.join(team.credentials(&home.identity()?)).await?;
        }
        membership::remember(home, &config)
    }
}
