//! How the tasks change: by the operator's commands, and by what the agent answers.

use std::{any::TypeId, sync::Arc};

use muster_agent::{
    Plan, Proposal, Reason, Task, TaskControl, TaskStatus,
    actions::{Action, Land, MoveTo, ReceiveData},
    tree::{Sensor, Waypoint},
};
use muster_spatial::{LonLat, Region};

use super::{
    VIEW,
    board::{Board, Shown},
    draft::Edit,
    review::Settings,
};
use crate::station::context::{Command, Job, Jobs, Message, Selection, Update, WindowCommand};

pub(super) enum TaskCommand {
    Show(Shown),
    /// Drafts a task that covers the drawn region, and asks the team.
    Cover,
    SetRegionOnly(bool),
    Edit(Edit),
    /// Makes a tree the draft, and shows it.
    Load(Box<Task>),
    /// Makes the next click on the map set a node's waypoint, or with `None` stops that.
    Pick(Option<String>),
    Picked(LonLat),
    Propose,
    /// Drops the proposal, and goes back to the draft.
    Reconsider,
    /// Asks the team again, with other settings for the proposal's searches.
    Adjust(Settings),
    Approve,
    /// Lets a drone take off that waits for the operator: the task's id, and the drone's name.
    Release(String, String),
    /// Frees the airspace of the drone with this name.
    DeclareLanded(String),
    Control(String, TaskControl),
    /// Drafts a scan of the gap that a task's node has left, and asks the team.
    ScanInstead(String, usize),
}

impl Message for TaskCommand {
    type Owner = Board;

    fn apply(self, board: &mut Board, cx: &mut Update<'_>) {
        match self {
            Self::Show(shown) => board.show(shown, cx),
            Self::Cover => {
                if let Some(region) = cx.shared.drawn_region() {
                    plan(region.clone(), board.region_only, cx.shared.sensor, cx.jobs);
                }
            }
            Self::SetRegionOnly(only) => board.region_only = only,
            Self::Edit(edit) => board.edit(edit, cx),
            Self::Load(task) => board.load(task, cx),
            Self::Pick(node) => board.picking = node,
            Self::Picked(place) => board.set_waypoint(place, cx),
            Self::Propose => board.propose(cx),
            Self::Reconsider => {
                board.set_proposal(None, cx);
                board.region_planned = false;
            }
            Self::Adjust(settings) => board.adjust(settings, cx),
            Self::Release(task, drone) => {
                cx.jobs.spawn(|job| async move {
                    Ok(job.agent.control_drones(&task, TaskControl::Resume, &[drone]).await?)
                });
            }
            Self::DeclareLanded(drone) => {
                drop(cx.jobs.spawn(|job| async move { Ok(job.agent.declare_landed(&drone).await?) }))
            }
            Self::Approve => {
                if let Some(proposal) = board.set_proposal(None, cx) {
                    cx.jobs.spawn(|job| approve(job, proposal, board.replaces.take()));
                }
            }
            Self::Control(task, control) => {
                cx.jobs.spawn(|job| async move { Ok(job.agent.control_task(&task, control).await?) });
            }
            Self::ScanInstead(task, node) => {
                let Some(gap) = board.gap(&task, node) else { return };
                let mut plan = Plan::default();
                plan.sensor = gap.sensor;
                let scan = plan.scan(gap.shape.region.clone()).labelled("Scan instead").into();
                // What follows a failed scan needs that scan's own result, so only a transfer can be stood in for.
                let transfer =
                    board.failures().any(|(of, at, it)| of.id == task && at == node && it.name == ReceiveData::NAME);
                board.propose_plan(scan, cx);
                board.replaces = transfer.then_some((task, node));
            }
        }
    }
}

type Redrafted = (Box<Task>, Arc<Proposal>);

/// What a job has got from the agent.
enum TaskReply {
    Approved(Arc<TaskStatus>),
    Planned(Box<Task>, Box<(Region, Plan)>),
    /// The draft with other settings, and its proposal. `None` if nothing is then left to do.
    Adjusted(Result<Option<Redrafted>, String>),
    Proposed(Result<Arc<Proposal>, String>),
}

impl Message for TaskReply {
    type Owner = Board;

    fn apply(self, board: &mut Board, cx: &mut Update<'_>) {
        match self {
            Self::Approved(task) if board.tasks.iter().any(|known| known.id == task.id) => {}
            Self::Approved(task) => board.set_tasks(board.tasks.iter().cloned().chain([task]).collect(), cx),
            Self::Planned(task, origin) => {
                if board.propose_plan(task, cx) {
                    board.origin = Some(*origin);
                }
            }
            Self::Adjusted(_) if board.adjusting.is_none() => {}
            Self::Adjusted(adjusted) => {
                board.adjusting = None;
                match adjusted {
                    Ok(Some((task, proposal))) => {
                        board.draft.apply(Edit::Load(task));
                        board.set_proposal(Some(proposal), cx);
                    }
                    Ok(None) => {
                        cx.notify("For that kind of search the region is covered, and all of its data is here.")
                    }
                    Err(why) => cx.notify(format!("The task is not changed: {why}.")),
                }
            }
            // The draft has been edited since the team was asked.
            Self::Proposed(_) if !board.asking => {}
            Self::Proposed(Ok(proposal)) => {
                board.asking = false;
                board.set_proposal(Some(proposal), cx);
            }
            Self::Proposed(Err(why)) => {
                board.asking = false;
                cx.notify(format!("The task is not ready: {why}."));
            }
        }
    }
}

impl Board {
    fn show(&mut self, shown: Shown, cx: &mut Update<'_>) {
        self.shown = shown;
        self.picking = None;
        cx.reveal(VIEW);
    }

    /// Returns the one that there was.
    fn set_proposal(&mut self, proposal: Option<Arc<Proposal>>, cx: &mut Update<'_>) -> Option<Arc<Proposal>> {
        cx.shared.plan_awaits_approval = proposal.is_some();
        self.adjusting = None;
        std::mem::replace(&mut self.proposal, proposal)
    }

    /// Whatever the team has said of the draft no longer holds.
    fn edit(&mut self, edit: Edit, cx: &mut Update<'_>) {
        self.proposing.cancel();
        self.set_proposal(None, cx);
        self.asking = false;
        self.replaces = None;
        self.origin = None;
        self.region_planned = false;
        cx.shared.last_edited = Some(TypeId::of::<Self>());
        if !self.draft.apply(edit) {
            cx.notify("There is no room for the node there.");
        }
    }

    fn load(&mut self, task: Box<Task>, cx: &mut Update<'_>) {
        cx.select(Selection::Nothing);
        self.edit(Edit::Load(task), cx);
        self.show(Shown::Draft, cx);
    }

    fn set_waypoint(&mut self, place: LonLat, cx: &mut Update<'_>) {
        let Some(mut node) = self.picking.take().and_then(|uuid| self.draft.tree.find(&uuid).cloned()) else { return };
        match &mut node.action {
            Action::MoveTo(MoveTo { waypoint, .. }) => {
                *waypoint = Waypoint { altitude: waypoint.altitude, ..Waypoint::at(place) }
            }
            Action::Land(Land { waypoint }) => *waypoint = Some(Waypoint::at(place)),
            _ => {}
        }
        self.edit(Edit::Change(node.into()), cx);
    }

    fn propose(&mut self, cx: &mut Update<'_>) {
        self.asking = true;
        self.picking = None;
        let task = self.draft.tree.clone();
        self.proposing.replace(cx.jobs.spawn(|job| async move {
            let proposal = job.agent.propose(&task).await;
            job.send(TaskReply::Proposed(proposal.map(Arc::new).map_err(|error| error.to_string())));
            Ok(())
        }));
    }

    /// A plan is made again, since another kind of search has other gaps. Any other draft has its searches changed.
    fn adjust(&mut self, settings: Settings, cx: &mut Update<'_>) {
        self.adjusting = Some(settings);
        let (origin, mut task) = (self.origin.clone(), self.draft.tree.clone());
        self.proposing.replace(cx.jobs.spawn(|job| async move {
            let adjusted = async {
                settings.apply_to(&mut task);
                if let Some((region, mut plan)) = origin {
                    (plan.sensor, plan.height_m, plan.overlap) = (settings.sensor, settings.height_m, settings.overlap);
                    task = job.agent.plan(&region, &plan).await?;
                }
                let proposal = if task.children.is_empty() { None } else { Some(job.agent.propose(&task).await?) };
                Ok(proposal.map(|proposal| (task.into(), proposal.into())))
            };
            job.send(TaskReply::Adjusted(adjusted.await.map_err(|error: muster_agent::Error| error.to_string())));
            Ok(())
        }));
    }

    /// What the planner has made goes straight to the team. Returns whether there was anything to do.
    fn propose_plan(&mut self, task: Box<Task>, cx: &mut Update<'_>) -> bool {
        if task.children.is_empty() {
            cx.notify("The region is covered, and all of its data is here.");
            return false;
        }
        self.load(task, cx);
        self.propose(cx);
        self.region_planned = true;
        true
    }

    /// Raises an alarm for each node that has newly failed, or begun to wait for the operator.
    pub(super) fn set_tasks(&mut self, tasks: Arc<[Arc<TaskStatus>]>, cx: &mut Update<'_>) {
        let before = self.alarms();
        let count_before = self.tasks.len();
        self.tasks = tasks;
        let now = self.alarms();
        if self.shown_task().is_some_and(|task| task.state.has_ended()) {
            self.region_planned = false;
        }
        if now != before || self.tasks.len() != count_before {
            self.find_gaps(&cx.shared.datasets);
        }
        // An alarm goes once its node is retried or stood in for.
        for text in before.iter().filter(|text| !now.contains(text)) {
            cx.send(WindowCommand::Dismiss(text.clone()));
        }
        if self.listed {
            for text in now.into_iter().filter(|text| !before.contains(text)) {
                cx.alarm(text);
            }
        }
        self.listed = true;
    }

    fn alarms(&self) -> Vec<String> {
        let failures = self.failures().map(|(task, _, node)| {
            format!("{}: “{}” failed: {}", task.label, node.label, node.reason.as_deref().unwrap_or_default())
        });
        let nodes = self.active().flat_map(|task| task.nodes.iter().map(move |node| (task, node)));
        let held =
            nodes.filter(|(_, node)| matches!(node.why, Some(Reason::Held { hold, .. }) if hold.needs_release()));
        let held = held.map(|(task, node)| format!("{}: {}.", task.label, node.reason.as_deref().unwrap_or_default()));
        failures.chain(held).collect()
    }
}

pub(super) fn plan(region: Region, region_only: bool, sensor: Sensor, jobs: &mut Jobs) {
    let mut plan = Plan::default();
    plan.region_only = region_only;
    plan.sensor = sensor;
    start_planning(region, plan, jobs);
}

/// Nothing that the team has so far counts as covering the region.
pub(super) fn plan_again(region: Region, sensor: Sensor, jobs: &mut Jobs) {
    let mut plan = Plan::default();
    (plan.sensor, plan.since) = (sensor, Some(jiff::Timestamp::now()));
    start_planning(region, plan, jobs);
}

fn start_planning(region: Region, plan: Plan, jobs: &mut Jobs) {
    jobs.spawn(|job| async move {
        job.send(TaskReply::Planned(job.agent.plan(&region, &plan).await?.into(), (region, plan).into()));
        Ok(())
    });
}

/// `replaces` is a failed node that the new task stands in for.
async fn approve(job: Job, proposal: Arc<Proposal>, replaces: Option<(String, usize)>) -> anyhow::Result<()> {
    let id = job.agent.approve(&proposal).await?;
    job.send(TaskReply::Approved(job.agent.task(&id).await?.into()));
    job.send(Command::FollowTask(id));
    if let Some((task, node)) = replaces {
        job.agent.control_task(&task, TaskControl::Replace(node)).await?;
    }
    Ok(())
}
