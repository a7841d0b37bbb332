//! Planning, approving and steering tasks.

use std::collections::HashSet;

use muster_spatial::Region;

use crate::{
    Agent, Aircraft, Error, ExportedPlan, KeepOut, Plan, PlanFormat, PlannedSortie, Proposal, Recalled, Result,
    SavedSortie, Task, TaskControl, TaskStatus, Telemetry,
};

impl Agent {
    /// A task that gets a region covered: it fetches all that the team has there and this agent lacks, then scans only
    /// the remainder and fetches that.
    pub async fn plan(&self, region: &Region, plan: &Plan) -> Result<Task> {
        self.0.mission.plan(region, plan).await.map_err(Error::without_remedy)
    }

    /// Expands a task's goals and asks the team who would do what. Nobody is bound by the answers.
    pub async fn propose(&self, task: &Task) -> Result<Proposal> {
        self.0.mission.propose(task).await.map_err(Error::without_remedy)
    }

    /// Sets a proposal going, and returns the task's id. Each call starts a new task.
    pub async fn approve(&self, proposal: &Proposal) -> Result<String> {
        self.0.mission.approve(proposal).await.map_err(Error::without_remedy)
    }

    /// Steers a task, which is named by its id or the start of it. Agents that are out of contact obey when they hear.
    pub async fn control_task(&self, task: &str, control: TaskControl) -> Result<()> {
        self.0.mission.control(task, control).await.map_err(Error::without_remedy)
    }

    /// Every task that has been approved anywhere in the team, oldest first.
    pub async fn tasks(&self) -> Result<Vec<TaskStatus>> {
        self.0.mission.tasks().await.map_err(Error::without_remedy)
    }

    /// One task, by its id or the start of it.
    pub async fn task(&self, task: &str) -> Result<TaskStatus> {
        self.0.mission.task(task).await.map_err(Error::without_remedy)
    }

    /// Tells the team where this vehicle is. An agent with a [`Vehicle`](crate::Vehicle) does so by itself.
    pub fn report(&self, telemetry: Telemetry) {
        self.0.sightings.report(telemetry);
    }
}

#[doc(hidden)]
impl Agent {
    /// A task's flights, one after the other, as a file for each sortie. Other nodes are left out.
    pub async fn export_task(&self, task: &Task, aircraft: &Aircraft, format: PlanFormat) -> Result<ExportedPlan> {
        muster_links::plans::export(&self.0.mission, task, aircraft, format).await
    }

    /// The sorties that pilots have been given files for, and have yet to fly.
    pub async fn planned_sorties(&self) -> Result<Vec<PlannedSortie>> {
        self.0.mission.planned_sorties().await
    }

    /// They take the place of those that this agent has announced for the same `plan`, which is any text. Returns the other
    /// planned sorties that they overlap.
    pub async fn announce_sorties(&self, plan: &str, saved: &[SavedSortie]) -> Result<Vec<PlannedSortie>> {
        self.0.mission.announce_sorties(plan, saved).await
    }

    pub async fn cancel_sortie(&self, sortie: &str) -> Result<()> {
        self.0.mission.cancel_sortie(sortie).await
    }

    /// [`Self::control_task`], with the drones that a resume releases, or the one that flies a retry.
    pub async fn control_drones(&self, task: &str, control: TaskControl, drones: &[String]) -> Result<()> {
        self.0.mission.control_drones(task, control, drones).await
    }

    /// Stops the flights of these agents, or with `None` of all that have a vehicle, and has them come home.
    pub async fn recall(&self, agents: Option<&[String]>) -> Result<Recalled> {
        self.0.mission.recall(agents).await
    }

    pub async fn pause_aircraft(&self, agent: &str) -> Result<()> {
        self.0.mission.pause_aircraft(agent).await
    }

    pub async fn resume_aircraft(&self, agent: &str) -> Result<()> {
        self.0.mission.resume_aircraft(agent).await
    }

    /// Frees the airspace of a drone that is out of contact, on the operator's word that it is no longer in the air.
    pub async fn declare_landed(&self, agent: &str) -> Result<()> {
        self.0.mission.declare_landed(agent).await
    }

    pub fn keep_out_zones(&self) -> Result<Vec<KeepOut>> {
        self.0.mission.keep_out_zones()
    }

    pub fn void_zones(&self) -> Vec<String> {
        self.0.mission.void_zones()
    }

    /// It takes the place of any zone that has its name.
    pub async fn add_keep_out(&self, name: &str, region: &Region) -> Result<()> {
        self.0.mission.add_keep_out(name, region).await
    }

    pub async fn remove_keep_out(&self, name: &str) -> Result<()> {
        self.0.mission.remove_keep_out(name).await
    }

    /// The tasks with these whole ids, leaving out any that are not there.
    pub async fn tasks_among(&self, ids: &HashSet<String>) -> Result<Vec<TaskStatus>> {
        self.0.mission.tasks_among(ids).await
    }
}
