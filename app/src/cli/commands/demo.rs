//! `muster demo`: in the station, or as the case study without a window.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use anyhow::{Context as _, Result};
use clap::Args;
use muster_agent::{Dataset, TaskStatus};
use muster_sim::{Demo, Setup, Signal, World, case_study};
use serde::Serialize;

use super::{Run, station};
use crate::cli::{
    Context,
    args::time_factor,
    interruption,
    output::{self, Output, table},
};

/// With nobody watching, flights take a moment.
const HEADLESS_TIME_FACTOR: f64 = 500.0;

/// Open the station with three simulated drones
#[derive(Args)]
pub(super) struct DemoArgs {
    /// Fly over this LAS or LAZ file instead of a generated town
    #[arg(long, value_name = "FILE")]
    scene: Option<PathBuf>,
    /// Download no map tiles
    #[arg(long)]
    offline: bool,
    /// Play the paper's missions A to D, in which a link fails
    #[arg(long)]
    case_study: bool,
    /// Play the case study at full speed with no window, and print who holds what
    #[arg(long, requires = "case_study")]
    headless: bool,
    /// In the case study, give each drone's clouds a GPS error of some metres, and noise. Outside it they always have those
    #[arg(long)]
    gps_errors: bool,
    /// How many times faster than life the drones run [default: 10]
    #[arg(long, value_name = "FACTOR", value_parser = time_factor)]
    time_factor: Option<f64>,
}

#[derive(Serialize)]
struct Played<'a> {
    /// The names of the datasets that each agent holds.
    holds: BTreeMap<&'a str, Vec<&'a str>>,
    datasets: &'a [Dataset],
    task: TaskStatus,
}

impl Run for DemoArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let town = if self.case_study { World::town } else { World::slid_town };
        let world = move || Ok(self.scene.as_deref().map_or_else(town, World::from_scene)?);
        let scratch =
            tempfile::Builder::new().prefix("muster-demo-").tempdir().context("cannot make a temporary folder")?;
        let folder = cx.given_home.as_deref().unwrap_or(scratch.path());
        let mut setup = Setup {
            case_study: self.case_study,
            has_past: !self.case_study,
            has_errors: self.gps_errors || !self.case_study,
            ..Setup::default()
        };
        if self.headless {
            setup.time_factor = HEADLESS_TIME_FACTOR;
            setup.signal = Signal::PERFECT;
        }
        setup.time_factor = self.time_factor.unwrap_or(setup.time_factor);
        if self.headless {
            cx.runtime.block_on(headless(folder, world()?, setup, cx.output))
        } else {
            station::open_demo(cx, folder, world, setup, self.offline)
        }
    }
}

async fn headless(folder: &Path, world: World, setup: Setup, output: Output) -> Result<()> {
    let (interrupted, demo) = (interruption()?, Demo::start(folder, world, setup).await?);
    let played = tokio::select! {
        played = play(&demo, output) => played,
        () = interrupted => Err(anyhow::anyhow!("the case study was interrupted")),
    };
    demo.stop().await;
    played
}

async fn play(demo: &Demo, output: Output) -> Result<()> {
    eprintln!("The world, the drones and the radio are simulated, at {}× speed.", demo.setup().time_factor);
    let narrate = |beat| {
        if let case_study::Beat::Words(words) = beat {
            eprintln!("{words}");
        }
    };
    let mission = case_study::play(demo, narrate).await?;
    // As in the paper, every agent ends up knowing of every dataset.
    demo.set_links_of(case_study::CUT_OFF, demo.setup().signal);
    case_study::settle(demo).await?;

    let (datasets, mut holdings) = (demo.operator().datasets(None, None).await?, Vec::new());
    for agent in demo.agents().iter().cycle().skip(1).take(demo.agents().len()) {
        let held = datasets.iter().filter(|dataset| dataset.holders.iter().any(|holder| holder == agent.name()));
        holdings.push((agent.name(), Vec::from_iter(held.map(|dataset| dataset.name.as_str()))));
    }
    let played = Played { holds: holdings.iter().cloned().collect(), datasets: &datasets, task: mission };
    output.show(played, |played| {
        let rows = holdings.iter().map(|(agent, names)| vec![(*agent).into(), names.join(", ")]);
        format!("{}\n{}", output::task(played.task), table(&["AGENT", "HOLDS"], rows))
    })
}
