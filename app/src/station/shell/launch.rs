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
    /// How to start the station's agent again, after the demo.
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
        let config = self.config.as_mut().context("this station cannot start another agent")?;
        if let Team::Real(agent) = &old {
            (config.team, config.connect) = (agent.team(), agent.connections());
        }
        let config = config.clone();
        old.stop().await;
        self.scratch = None;
        if matches!(change, TeamChange::OpenDemo) {
            match self.start_demo().await {
                Ok(demo) => return Ok(demo),
                Err(error) => self.alarms.push(format!("Nothing has changed: {error:#}")),
            }
        }
        Ok(Team::Real(Agent::start(config).await?))
    }

    async fn start_demo(&mut self) -> Result<Team> {
        let scratch = self.scratch.insert(tempfile::Builder::new().prefix("muster-demo-").tempdir()?.into());
        let world = tokio::task::block_in_place(World::slid_town)?;
        Ok(Team::Demo(Demo::start(scratch.path(), world, Setup::default()).await?.into()))
    }
}
