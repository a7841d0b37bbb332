//! What a home remembers of its team: the team's file, and the addresses that were typed for it.

use std::path::Path;

use muster_net::NetworkConfig;
use muster_store::{Home, Settings};

use crate::{Config, Error, Result, TeamFile};

const REMEMBERED_ADDRESSES: usize = 8;
pub(crate) const REVOKED_KEY: &str = "this home's key was revoked with its earlier invitation";

pub(crate) fn team_of(home: &Home) -> Result<Option<TeamFile>> {
    home.team_file()?.map(|path| TeamFile::read_with_remedy(&path)).transpose()
}

/// Adds what the home remembers to a configuration.
pub(crate) fn recall(home: &Home, config: &mut Config) -> Result<()> {
    let known = match team_of(home) {
        Ok(known) => known,
        // A team that is given replaces a remembered one, even if that cannot be read.
        Err(_) if config.team.is_some() => None,
        Err(error) => return Err(error),
    };
    config.team = config.team.take().or(known.clone());
    if let Some(team) = &config.team
        && team.knows_as_revoked(home.identity()?.id(), known.as_ref())
        && known.as_ref() != Some(team)
    {
        if config.database.is_some() || home.settings()?.database.is_some() {
            return Err(Error::refused(format_args!("{REVOKED_KEY}; start on a new home, with a new database")));
        }
        home.renew_identity()?;
        home.save_team_file(&team.encode())?;
        tracing::warn!("{REVOKED_KEY}, so it joins as a new agent; a fetch claims the datasets that it still holds");
    }
    if known.is_some() && known == config.team && config.discovery {
        let room = REMEMBERED_ADDRESSES.saturating_sub(config.connect.len());
        let earlier = home.settings()?.connect.into_iter().filter(|address| !config.connect.contains(address));
        config.connect.extend(Vec::from_iter(earlier.take(room)));
    }
    Ok(())
}

/// The counterpart of [`recall`]. The team file is copied, since it may have come on a USB stick.
pub(crate) fn remember(home: &Home, config: &NetworkConfig) -> Result<()> {
    let Some(team) = &config.team else { return Ok(()) };
    if team_of(home).ok().flatten().as_ref() != Some(team) {
        remember_addresses(home, &[])?;
        home.save_team_file(&team.encode())?;
    }
    if config.discovery { remember_addresses(home, &config.connect) } else { Ok(()) }
}

fn remember_addresses(home: &Home, addresses: &[String]) -> Result<()> {
    let settings = home.settings()?;
    let connect = Vec::from_iter(addresses.iter().take(REMEMBERED_ADDRESSES).cloned());
    if settings.connect == connect { Ok(()) } else { home.save_settings(&Settings { connect, ..settings }) }
}

/// Makes a home forget its team and the addresses typed for it. Its agent must not be running.
pub fn leave_team(home: &Path) -> Result<()> {
    let home = Home::try_claim(home)?.ok_or_else(|| Error::HomeInUse(home.to_owned()))?;
    remember_addresses(&home, &[])?;
    home.remove_team_file()
}
