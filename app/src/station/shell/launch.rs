//! What a station is opened with, and starting other agents behind it.

use std::{path::PathBuf, sync::Arc};

use anyhow::{Context, Result};
use muster_agent::{Agent, Config};
use muster_sim::{Demo, Setup, World};
use tempfile::TempDir;
use tokio::runtime::Handle;

use super::settings::Settings;
use crate::station::context::{Options, Team, TeamChange};

#[derive(Clone)]
pub struct Launch {
    pub(super) runtime: Handle,
    /// Where the settings and the map tiles are kept.
    pub(super) home: PathBuf,
    pub(super) settings: Settings,
    /// To show once there is a window.
    pub(super) alarms: Vec<String>,
    /// The homes of a demo that was opened from the window.
    scratch: Option<Arc<TempDir>>,
    /// Whether map tiles are downloaded.
    pub online: bool,
    pub files: Vec<PathBuf>,
    pub base_maps: Vec<PathBuf>,
    pub tile_url: Option<String>,
    /// How to start the station's agent again, which joining a team or adding an address needs.
    pub config: Option<Config>,
}

impl Launch {
    pub fn new(runtime: &Handle, home: PathBuf) -> Self {
        let read = Settings::read(&home);
        let alarms = Vec::from_iter(read.as_ref().err().map(|error| format!("{error:#}")));
        Self {
            runtime: runtime.clone(),
            home,
            settings: read.unwrap_or_default(),
            alarms,
            scratch: None,
            online: false,
            files: Vec::new(),
            base_maps: Vec::new(),
            tile_url: None,
            config: None,
        }
    }

    /// The base maps and the tile server go into the settings, so they are given only once, and not after a restart.
    pub(super) fn take_options(&mut self) -> Options {
        Options {
            home: self.home.clone(),
            online: self.online,
            tile_url: self.tile_url.take(),
            base_maps: std::mem::take(&mut self.base_maps),
        }
    }

    /// Stops a team, and starts what the change asks for. If that fails, the agent starts as it did before.
    pub(super) async fn restart(&mut self, old: Team, change: TeamChange) -> Result<Team> {
        let before = self.config.clone().context("this station cannot start another agent")?;
        old.stop().await;
        self.scratch = None;
        let mut config = before.clone();
        let started = match change {
            TeamChange::OpenDemo => self.start_demo().await,
            TeamChange::LeaveDemo => return Ok(Team::Real(Agent::start(before).await?)),
            TeamChange::Connect { team, address } => {
                config.team = team.or(config.team);
                config.connect.extend(address);
                Agent::start(config.clone()).await.map(Team::Real).map_err(Into::into)
            }
        };
        match started {
            Ok(_) => self.config = Some(config),
            Err(error) => {
                self.alarms.push(format!("Nothing has changed: {error:#}"));
                return Ok(Team::Real(Agent::start(before).await?));
            }
        }
        started
    }

    async fn start_demo(&mut self) -> Result<Team> {
        let scratch = self.scratch.insert(tempfile::Builder::new().prefix("muster-demo-").tempdir()?.into());
        let world = tokio::task::block_in_place(World::slid_town)?;
        Ok(Team::Demo(Demo::start(scratch.path(), world, Setup::default()).await?.into()))
    }
}
