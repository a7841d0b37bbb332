//! The demo: in the station, or as the case study without a window.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use muster_sim::{Demo, Setup, Signal, World, case_study};
use serde_json::{Value, json};
use tokio::runtime::Handle;

use super::{
    Output,
    args::DemoArgs,
    output::table,
    run::{self, interruption},
    task,
};

/// With nobody watching, flights take a moment.
const HEADLESS_TIME_FACTOR: f64 = 500.0;

pub(super) fn run(runtime: &Handle, home: Option<PathBuf>, args: DemoArgs, output: Output) -> Result<()> {
    let _context = runtime.enter();
    let world = args.scene.as_deref().map_or_else(World::town, World::from_scene)?;
    let scratch =
        tempfile::Builder::new().prefix("muster-demo-").tempdir().context("cannot make a temporary folder")?;
    let folder = home.unwrap_or_else(|| scratch.path().to_owned());
    let mut setup = Setup { case_study: args.case_study, ..Setup::default() };
    if args.headless {
        (setup.time_factor, setup.signal) = (HEADLESS_TIME_FACTOR, Signal::PERFECT);
    }
    setup.time_factor = args.time_factor.unwrap_or(setup.time_factor);
    if args.headless {
        runtime.block_on(headless(&folder, world, setup, output))
    } else {
        run::demo_station(runtime, &folder, world, setup, args.offline)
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
    let holds = Value::from_iter(holdings.iter().cloned());
    output.value(json!({ "holds": holds, "datasets": datasets, "task": mission }), |_: Value| {
        let rows = holdings.iter().map(|(agent, names)| vec![(*agent).into(), names.join(", ")]);
        format!("{}\n{}", task::nodes(mission.clone()), table(&["AGENT", "HOLDS"], rows))
    })
}
