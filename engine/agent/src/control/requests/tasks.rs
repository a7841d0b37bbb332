//! Requests about tasks.

use muster_spatial::Region;
use serde::{Deserialize, Serialize};

use super::{Report, Request};
use crate::{Agent, Aircraft, ExportedPlan, Plan, PlanFormat, Result, Task, TaskControl, TaskStatus};

#[derive(Serialize, Deserialize)]
pub struct TaskPlan {
    pub region: Region,
    pub plan: Plan,
}

impl Request for TaskPlan {
    type Reply = Task;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.0.mission.plan(&self.region, &self.plan).await
    }
}

/// Delegates a task, and approves it unless this is a dry run. Only then does the reply have an id.
#[derive(Serialize, Deserialize)]
pub struct TaskStart {
    pub task: Task,
    pub dry_run: bool,
}

impl Request for TaskStart {
    type Reply = TaskStatus;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        let mission = &agent.0.mission;
        let proposal = mission.propose(&self.task).await?;
        if self.dry_run || !proposal.feasible {
            return Ok(proposal.into_status());
        }
        mission.task(&mission.approve(&proposal).await?).await
    }
}

#[derive(Serialize, Deserialize)]
pub struct TaskExport {
    pub task: Task,
    pub aircraft: Aircraft,
    pub format: PlanFormat,
}

impl Request for TaskExport {
    type Reply = ExportedPlan;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.export_task(&self.task, &self.aircraft, self.format).await
    }
}

#[derive(Serialize, Deserialize)]
pub struct TaskList;

impl Request for TaskList {
    type Reply = Vec<TaskStatus>;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.0.mission.tasks().await
    }
}

#[derive(Serialize, Deserialize)]
pub struct TaskShow {
    pub task: String,
}

impl Request for TaskShow {
    type Reply = TaskStatus;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.0.mission.task(&self.task).await
    }
}

#[derive(Serialize, Deserialize)]
pub struct TaskAwaitResults {
    pub task: String,
}

impl Request for TaskAwaitResults {
    type Reply = ();

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.0.mission.await_results(&self.task).await
    }
}

#[derive(Serialize, Deserialize)]
pub struct TaskSteer {
    pub task: String,
    pub control: TaskControl,
    /// Those that a resume releases, or the one that flies a retry.
    #[serde(default)]
    pub drones: Vec<String>,
}

impl Request for TaskSteer {
    type Reply = TaskStatus;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.0.mission.control_drones(&self.task, self.control, &self.drones).await?;
        agent.0.mission.task(&self.task).await
    }
}
