//! The commands that keep running: the agent, the station and the demo.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use muster_agent::{Agent, Config};
use muster_sim::{Setup, World};
use serde_json::json;
use tokio::runtime::Handle;

use super::{Output, args::StationArgs};

/// Starts listening at once; the future ends at SIGINT or SIGTERM.
pub(super) fn interruption() -> Result<impl Future<Output = ()> + Send> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let listen = |kind| signal(kind).context("cannot listen for signals");
        let (mut interrupt, mut terminate) = (listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?);
        Ok(async move {
            tokio::select! {
                _ = interrupt.recv() => {}
                _ = terminate.recv() => {}
            }
        })
    }
    #[cfg(not(unix))]
    {
        let mut interrupt = tokio::signal::windows::ctrl_c().context("cannot listen for Ctrl+C")?;
        Ok(async move { interrupt.recv().await.unwrap_or(()) })
    }
}

pub(super) async fn agent(config: Config, output: Output) -> Result<()> {
    let interrupted = interruption()?;
    let agent = Agent::start(config).await?;
    // Scripts wait for this line with or without --json, so it starts the same way in both.
    let details = if output.json {
        json!({ "name": agent.name(), "id": agent.id(), "addresses": agent.addresses() }).to_string()
    } else {
        format!("as {} on {}", agent.name(), agent.addresses().join(" "))
    };
    let said = output.text(&format!("ready {details}"));
    if said.is_ok() {
        interrupted.await;
    }
    agent.stop().await;
    said
}

#[cfg(feature = "gui")]
pub(super) fn station(runtime: &Handle, home: PathBuf, args: StationArgs) -> Result<()> {
    use crate::station::{self, Launch, Team};

    if let Some(missing) = args.files.iter().chain(&args.basemap).find(|file| !file.exists()) {
        anyhow::bail!("{}: no such file", missing.display());
    }
    let _context = runtime.enter();
    let mut config = args.agent.config(home)?;
    config.default_name = Some("OP".into());
    let mut launch = Launch::new(runtime, config.home.clone());
    launch.tile_url = args.tile_url.as_deref().map(station::check_tile_url).transpose().map_err(anyhow::Error::msg)?;
    (launch.online, launch.files, launch.base_maps) = (!args.offline, args.files, args.basemap);
    launch.config = Some(config.clone());
    let team = async { Ok(Team::Real(Agent::start(config).await?)) };
    station::open(launch, team, interruption()?)
}

#[cfg(feature = "gui")]
pub(super) fn demo_station(runtime: &Handle, folder: &Path, world: World, setup: Setup, offline: bool) -> Result<()> {
    use crate::station::{self, Launch, Team};

    let mut launch = Launch::new(runtime, folder.join("OP"));
    launch.online = !offline;
    let team = async { Ok(Team::Demo(muster_sim::Demo::start(folder, world, setup).await?.into())) };
    station::open(launch, team, interruption()?)
}

#[cfg(not(feature = "gui"))]
const NO_STATION: &str = "this build has no station; use `muster agent`, or build with the gui feature";

#[cfg(not(feature = "gui"))]
pub(super) fn station(_: &Handle, _: PathBuf, _: StationArgs) -> Result<()> {
    anyhow::bail!(NO_STATION)
}

#[cfg(not(feature = "gui"))]
pub(super) fn demo_station(_: &Handle, _: &Path, _: World, _: Setup, _: bool) -> Result<()> {
    anyhow::bail!(NO_STATION)
}
