//! `muster` with no command, which opens the station.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use muster_sim::{Setup, World};

use super::{Run, agent::AgentFlags};
use crate::cli::Context;

#[derive(Args, Default, PartialEq)]
pub(in crate::cli) struct StationArgs {
    /// Point clouds or photos to import, or a region, a task or a base map to show
    #[arg(value_name = "FILE")]
    pub(in crate::cli) files: Vec<PathBuf>,
    /// Download no map tiles
    #[arg(long)]
    offline: bool,
    /// Show this raster MBTiles or PMTiles file under the map. Repeatable. The home remembers it
    #[arg(long, value_name = "FILE")]
    basemap: Vec<PathBuf>,
    /// Download map tiles from here, with {z}, {x} and {y} in it [default: OpenStreetMap]. The home remembers it
    #[arg(long, value_name = "URL")]
    tile_url: Option<String>,
    #[command(flatten)]
    agent: AgentFlags,
}

#[cfg(feature = "gui")]
impl Run for StationArgs {
    fn run(self, cx: &Context) -> Result<()> {
        use crate::station::{self, Launch, Team};

        if let Some(missing) = self.files.iter().chain(&self.basemap).find(|file| !file.exists()) {
            anyhow::bail!("{}: no such file", missing.display());
        }
        let mut config = self.agent.config(cx.home()?)?;
        let is_invited = config.team.as_ref().is_some_and(|team| team.certificate().is_some());
        config.default_name = (!is_invited).then(|| "OP".into());
        config.hosted_aircraft = config.mavlink.take();
        let mut launch = Launch::new(&cx.runtime, config.home.clone());
        launch.tile_url =
            self.tile_url.as_deref().map(station::check_tile_url).transpose().map_err(anyhow::Error::msg)?;
        launch.online = !self.offline;
        launch.files = self.files;
        launch.base_maps = self.basemap;
        launch.config = Some(config.clone());
        let team = async { Ok(Team::Real(muster_agent::Agent::start_with_remedy(config).await?)) };
        station::open(launch, team, crate::cli::interruption()?)
    }
}

/// The world takes a while to make, so the window opens first.
#[cfg(feature = "gui")]
pub(super) fn open_demo(
    cx: &Context,
    folder: &Path,
    world: impl FnOnce() -> Result<World> + Send + 'static,
    setup: Setup,
    offline: bool,
) -> Result<()> {
    use crate::station::{self, Launch, Team};

    let mut launch = Launch::new(&cx.runtime, folder.join("OP"));
    launch.online = !offline;
    let folder = folder.to_owned();
    let team = async move {
        let world = tokio::task::block_in_place(world)?;
        Ok(Team::Demo(muster_sim::Demo::start(&folder, world, setup).await?.into()))
    };
    station::open(launch, team, crate::cli::interruption()?)
}

#[cfg(not(feature = "gui"))]
const NO_STATION: &str = "this build has no station; use `muster agent`, or build with the gui feature";

#[cfg(not(feature = "gui"))]
impl Run for StationArgs {
    fn run(self, _: &Context) -> Result<()> {
        anyhow::bail!(NO_STATION)
    }
}

#[cfg(not(feature = "gui"))]
pub(super) fn open_demo(_: &Context, _: &Path, _: impl FnOnce() -> Result<World>, _: Setup, _: bool) -> Result<()> {
    anyhow::bail!(NO_STATION)
}
