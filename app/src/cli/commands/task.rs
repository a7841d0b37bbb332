//! `muster task`.

use std::{collections::HashMap, path::PathBuf, time::Duration};

use anyhow::{Context as _, Result, bail};
use clap::{Args, Subcommand};
use futures_util::FutureExt;
use jiff::Timestamp;
use muster_agent::{
    DatasetKind, Plan, Task, TaskControl, TaskState, TaskStatus,
    control::requests::{Sorties, TaskAwaitResults, TaskList, TaskPlan, TaskShow, TaskStart, TaskSteer},
    coverage::Search,
    read_time,
    tree::Sensor,
};
use muster_spatial::draft;

use super::{Run, task_export::ExportArgs};
use crate::{
    cli::{
        Context,
        args::{self, REGION_HELP, SINCE_HELP, dataset_kind, seconds},
        interruption,
        output::{self, printable, table},
    },
    format, hints,
};

const POLL: Duration = Duration::from_millis(100);

/// Plan, run and steer task trees
#[derive(Args)]
pub(super) struct TaskArgs {
    #[command(subcommand)]
    command: TaskCommand,
}

#[derive(Subcommand)]
enum TaskCommand {
    /// Print a task that gets a region covered: fetch what the team has, scan the rest
    Plan {
        #[arg(long, help = REGION_HELP, allow_hyphen_values = true)]
        region: String,
        /// What is to cover it: clouds from a lidar scan, or photos from a camera search
        #[arg(long = "type", value_name = "TYPE", default_value = "point_cloud", value_parser = dataset_kind(&Search::KINDS))]
        kind: DatasetKind,
        #[arg(long, value_name = "TIME", help = SINCE_HELP, value_parser = read_time)]
        since: Option<Timestamp>,
        /// Fetch only the parts of datasets that reach into the region
        #[arg(long)]
        region_only: bool,
        /// Leave out the ground of sorties that have been exported, and not yet flown
        #[arg(long)]
        skip_planned: bool,
        /// The name for the new dataset
        #[arg(long)]
        name: Option<String>,
        /// Have this drone do all the scanning
        #[arg(long, value_name = "AGENT")]
        drone: Option<String>,
        /// The height of the search above the ground [default: 40, or what the sensor allows]
        #[arg(long, value_name = "METRES")]
        height: Option<f64>,
        /// The share of each lane's ground that the next sees too, from 0 to 0.9 [default: 0.2, and 0.3 for photos]
        #[arg(long, value_name = "SHARE")]
        overlap: Option<f64>,
        /// How long each fetch waits out a lost link [default: 60]
        #[arg(long, value_name = "SECONDS", value_parser = seconds)]
        timeout: Option<Duration>,
        /// Write the task to this file too
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Delegate and approve a task, and wait until it ends. Ctrl+C aborts it
    Run {
        file: PathBuf,
        /// Only show who would do what
        #[arg(long)]
        dry_run: bool,
        /// Do not wait
        #[arg(long, conflicts_with = "dry_run")]
        detach: bool,
    },
    /// Write a task's flights for QGroundControl or DJI Pilot 2, for an aircraft that runs no agent
    Export(ExportArgs),
    /// List the team's tasks
    List,
    /// Show a task's nodes. TASK is its id, or the start of that
    Show { task: String },
    /// Make a task's drones hover and its transfers rest
    Pause { task: String },
    /// Go on with a paused task, or let a drone take off that waits for the operator
    Resume {
        task: String,
        /// Release this drone. It must be named if several wait
        #[arg(long, value_name = "AGENT")]
        drone: Vec<String>,
    },
    /// Stop a task
    Abort { task: String },
    /// Run a task's failed and aborted nodes again, and wait until it ends
    Retry {
        task: String,
        /// Only this node and those under it, as `task show` numbers them
        #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
        node: u16,
        /// Have this drone fly them
        #[arg(long, value_name = "AGENT")]
        drone: Option<String>,
    },
}

impl Run for TaskArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let out = cx.output;
        let steer = |task, control, drones| cx.request(TaskSteer { task, control, drones });
        match self.command {
            TaskCommand::Plan {
                region,
                kind,
                since,
                region_only,
                skip_planned,
                name,
                drone,
                height,
                overlap,
                timeout,
                output,
            } => {
                let mut plan = Plan::default();
                plan.region_only = region_only;
                plan.dataset_name = name;
                plan.drone = drone;
                plan.sensor = Sensor::giving(kind);
                plan.since = since;
                plan.height_m = height;
                plan.overlap = overlap;
                plan.timeout = timeout;
                plan.skips_planned = skip_planned;
                let region = args::region(&region)?;
                for sortie in cx.request(Sorties::Within(region.clone()))? {
                    let what = if skip_planned { "that is left out" } else { "--skip-planned leaves that out" };
                    output::warn(&format!("{}; {what}", sortie.warning()));
                }
                let text = cx.request(TaskPlan { region, plan })?.to_json();
                if let Some(file) = output {
                    draft::write(&file, &text).with_context(|| file.display().to_string())?;
                }
                out.text(&text)
            }
            TaskCommand::Run { file, dry_run, detach } => {
                cx.open_home()?;
                let task = Task::read(&file)?;
                let interrupted = interruption()?;
                let started = cx.request(TaskStart { task, dry_run }).with_context(|| file.display().to_string())?;
                warn_of_flights(&started);
                if dry_run || detach { conclude(cx, started) } else { follow(cx, started, interrupted) }
            }
            TaskCommand::Export(args) => args.run(cx),
            TaskCommand::List => out.show(cx.request(TaskList)?, list),
            TaskCommand::Show { task } => out.show(cx.request(TaskShow { task })?, output::task),
            TaskCommand::Pause { task } => out.show(steer(task, TaskControl::Pause, Vec::new())?, output::task),
            TaskCommand::Resume { task, drone } => out.show(steer(task, TaskControl::Resume, drone)?, output::task),
            TaskCommand::Abort { task } => out.show(steer(task, TaskControl::Abort, Vec::new())?, output::task),
            TaskCommand::Retry { task, node, drone } => {
                cx.open_home()?;
                let interrupted = interruption()?;
                let retried = steer(task, TaskControl::Retry(usize::from(node - 1)), Vec::from_iter(drone))?;
                warn_of_flights(&retried);
                follow(cx, retried, interrupted)
            }
        }
    }
}

fn list(tasks: Vec<TaskStatus>) -> String {
    if tasks.is_empty() {
        return "No tasks.".into();
    }
    let row = |task: TaskStatus| {
        let (by, at) = (task.created_by.unwrap_or_default(), task.created_at.unwrap_or_default());
        vec![task.id, task.label, format::task_state(task.state).into(), by, at]
    };
    table(&["ID", "TASK", "STATE", "APPROVED BY", "AT"], tasks.into_iter().map(row))
}

fn warn_of_flights(task: &TaskStatus) {
    let to_be_flown = task.nodes.iter().filter(|node| !node.state.has_ended());
    for warning in format::flight_warnings(to_be_flown) {
        output::warn(&warning);
    }
}

/// Says on standard error what each node does, until the task ends.
fn follow(cx: &Context, mut task: TaskStatus, interrupted: impl Future<Output = ()>) -> Result<()> {
    let mut said = HashMap::new();
    let mut interrupted = Some(Box::pin(interrupted));
    while !task.state.has_ended() {
        for node in task.nodes.iter().filter(|node| node.agent.is_some()) {
            let reason = node.reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
            let agent = node.agent.as_deref().unwrap_or_default();
            let line = format!("{} ({agent}): {}{reason}", node.label, format::task_state(node.state).to_lowercase());
            if said.insert(node.uuid.clone(), line.clone()).as_ref() != Some(&line) {
                eprintln!("{}", printable(&line));
            }
        }
        std::thread::sleep(POLL);
        if interrupted.take_if(|interrupted| interrupted.now_or_never().is_some()).is_some()
            && let Err(error) =
                cx.request(TaskSteer { task: task.id.clone(), control: TaskControl::Abort, drones: Vec::new() })
        {
            eprintln!("{}", hints::for_error(&error));
        }
        task = cx.request(TaskShow { task: task.id })?;
    }
    if !task.id.is_empty() {
        cx.request(TaskAwaitResults { task: task.id.clone() })?;
    }
    conclude(cx, task)
}

fn conclude(cx: &Context, task: TaskStatus) -> Result<()> {
    cx.output.show(task.clone(), output::task)?;
    match task.state {
        TaskState::Failed => bail!("the task failed: {}", task.nodes[0].reason.as_deref().unwrap_or("see its nodes")),
        TaskState::Aborted => bail!("the task was aborted"),
        _ => Ok(()),
    }
}
