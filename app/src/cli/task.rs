//! The `task` commands.

use std::{collections::HashMap, path::PathBuf, time::Duration};

use anyhow::{Context, Result, bail};
use clap::Subcommand;
use muster_agent::{
    Aircraft, NodeStatus, Plan, Task, TaskControl, TaskState, TaskStatus,
    control::{Request, Session},
};
use muster_spatial::{LonLat, Region};
use serde_json::{Value, json};

use super::{
    Output,
    args::{REGION_HELP, origin, seconds},
    output::{printable, table},
    run::interruption,
};
use crate::format;

const POLL: Duration = Duration::from_millis(100);

#[derive(Subcommand)]
pub(super) enum TaskCommand {
    /// Print a task that gets a region covered: fetch what the team has, scan the rest
    Plan {
        #[arg(long, help = REGION_HELP, allow_hyphen_values = true)]
        region: String,
        /// Fetch only the parts of datasets that reach into the region
        #[arg(long)]
        region_only: bool,
        /// The name for the new cloud
        #[arg(long)]
        name: Option<String>,
        /// Have this drone do all the scanning
        #[arg(long, value_name = "AGENT")]
        drone: Option<String>,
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
    /// Write a task's flights as a QGroundControl plan, for an aircraft that runs no agent
    Export {
        file: PathBuf,
        #[arg(short, long, value_name = "OUT.plan")]
        output: PathBuf,
        /// Whose flights, when the task names several drones
        #[arg(long, value_name = "AGENT")]
        drone: Option<String>,
        /// Where it takes off, with the height above sea level [default: under its first flight]
        #[arg(long, value_name = "LON,LAT,ALT", allow_hyphen_values = true, value_parser = origin)]
        start: Option<(LonLat, f64)>,
        /// The width of ground that its sensor covers [default: twice its height]
        #[arg(long, value_name = "METRES")]
        swath: Option<f64>,
        /// The speed that `fast` stands for
        #[arg(long, value_name = "M_PER_S", default_value_t = Aircraft::default().max_speed_m_per_s)]
        max_speed: f64,
    },
    /// List the team's tasks
    List,
    /// Show a task's nodes. TASK is its id, or the start of that
    Show { task: String },
    /// Make a task's drones hover and its transfers rest
    Pause { task: String },
    /// Go on with a paused task
    Resume { task: String },
    /// Stop a task
    Abort { task: String },
    /// Run a task's failed and aborted nodes again, and wait until it ends
    Retry {
        task: String,
        /// Only this node and those under it, as `task show` numbers them
        #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
        node: u16,
    },
}

pub(super) fn nodes(task: TaskStatus) -> String {
    let row = |(number, node): (usize, NodeStatus)| {
        vec![
            number.to_string(),
            format!("{}{}", "  ".repeat(node.depth), node.label),
            node.agent.unwrap_or_default(),
            node.secs.map(|secs| format::duration(secs.ceil() as u64)).unwrap_or_default(),
            format::task_state(node.state).into(),
            node.reason.unwrap_or_default(),
        ]
    };
    table(&["#", "NODE", "AGENT", "FLIGHT", "STATE", "REASON"], (1..).zip(task.nodes).map(row))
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

pub(super) async fn run(session: &Session, command: TaskCommand, out: Output) -> Result<()> {
    let ask = async |request| session.run(request, |_| {}).await;
    let control = async |task, control| ask(Request::TaskControl { task, control }).await;
    match command {
        TaskCommand::Plan { region, region_only, name, drone, timeout, output } => {
            let (region, mut plan) = (Region::from_argument(&region)?, Plan::default());
            (plan.region_only, plan.dataset_name, plan.drone, plan.timeout) = (region_only, name, drone, timeout);
            let text = serde_json::from_value::<Task>(ask(Request::TaskPlan { region, plan }).await?)?.to_json();
            if let Some(file) = output {
                std::fs::write(&file, &text).with_context(|| file.display().to_string())?;
            }
            out.text(&text)
        }
        TaskCommand::Run { file, dry_run, detach } => {
            let (task, interrupted) = (Task::read(&file)?.into(), interruption()?);
            let started =
                ask(Request::TaskStart { task, dry_run }).await.with_context(|| file.display().to_string())?;
            if dry_run || detach { conclude(started, out) } else { follow(session, started, interrupted, out).await }
        }
        TaskCommand::Export { file, output, drone, start, swath, max_speed } => {
            let (task, mut aircraft) = (Task::read(&file)?.into(), Aircraft::default());
            (aircraft.drone, aircraft.start, aircraft.swath_m, aircraft.max_speed_m_per_s) =
                (drone, start, swath, max_speed);
            let plan = ask(Request::TaskExport { task, aircraft }).await.with_context(|| file.display().to_string())?;
            let plan = plan.as_str().unwrap_or_default();
            let items = serde_json::from_str::<Value>(plan)?["mission"]["items"].as_array().map_or(0, Vec::len);
            std::fs::write(&output, plan).with_context(|| output.display().to_string())?;
            out.value(json!({ "items": items }), |_: Value| {
                format!("Wrote {} to {}", format::counted(items, "mission item"), output.display())
            })
        }
        TaskCommand::List => out.value(ask(Request::TaskList).await?, list),
        TaskCommand::Show { task } => out.value(ask(Request::TaskShow { task }).await?, nodes),
        TaskCommand::Pause { task } => out.value(control(task, TaskControl::Pause).await?, nodes),
        TaskCommand::Resume { task } => out.value(control(task, TaskControl::Resume).await?, nodes),
        TaskCommand::Abort { task } => out.value(control(task, TaskControl::Abort).await?, nodes),
        TaskCommand::Retry { task, node } => {
            let interrupted = interruption()?;
            follow(session, control(task, TaskControl::Retry(usize::from(node - 1))).await?, interrupted, out).await
        }
    }
}

/// Says on standard error what each node does, until the task ends.
async fn follow(session: &Session, mut value: Value, interrupted: impl Future<Output = ()>, out: Output) -> Result<()> {
    let (mut said, mut interrupted, mut aborting) = (HashMap::new(), std::pin::pin!(interrupted), false);
    loop {
        let task: TaskStatus = serde_json::from_value(value.clone())?;
        if task.state.has_ended() {
            if !task.id.is_empty() {
                session.run(Request::TaskAwaitResults { task: task.id }, |_| {}).await?;
            }
            return conclude(value, out);
        }
        for node in task.nodes.iter().filter(|node| node.agent.is_some()) {
            let reason = node.reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
            let (agent, state) = (node.agent.as_deref().unwrap_or_default(), format::task_state(node.state));
            let line = format!("{} ({agent}): {}{reason}", node.label, state.to_lowercase());
            if said.insert(node.uuid.clone(), line.clone()).as_ref() != Some(&line) {
                eprintln!("{}", printable(&line));
            }
        }
        tokio::select! {
            () = tokio::time::sleep(POLL) => {}
            () = &mut interrupted, if !aborting => {
                aborting = true;
                let abort = Request::TaskControl { task: task.id.clone(), control: TaskControl::Abort };
                session.run(abort, |_| {}).await.map_or_else(|error| eprintln!("{error}"), drop);
            }
        }
        value = session.run(Request::TaskShow { task: task.id }, |_| {}).await?;
    }
}

fn conclude(value: Value, out: Output) -> Result<()> {
    let task: TaskStatus = serde_json::from_value(value.clone())?;
    out.value(value, nodes)?;
    match task.state {
        TaskState::Failed => bail!("the task failed: {}", task.nodes[0].reason.as_deref().unwrap_or("see its nodes")),
        TaskState::Aborted => bail!("the task was aborted"),
        _ => Ok(()),
    }
}
