//! How the station's tasks change: by the operator's commands, and by news from the backend.

use std::sync::Arc;

use muster_agent::{
    Plan, Proposal, Task, TaskControl, TaskStatus,
    tree::{Action, Waypoint},
};
use muster_spatial::LonLat;

use super::{Shown, draft::Edit};
use crate::station::{Station, layout::Pane, model::Selection};

pub(in crate::station) enum TaskCommand {
    Show(Shown),
    /// Drafts a task that covers the drawn region, and asks the team.
    Cover,
    SetRegionOnly(bool),
    Edit(Edit),
    /// Makes the next click on the map set a node's waypoint, or with `None` stops that.
    Pick(Option<String>),
    Picked(LonLat),
    Propose,
    /// Drops the proposal, and goes back to the draft.
    Reconsider,
    Approve,
    Control(String, TaskControl),
    /// Drafts a scan of the gap that a task's node has left, and asks the team.
    ScanInstead(String, usize),
}

pub(in crate::station) enum TaskEvent {
    Listed(Vec<TaskStatus>),
    /// From a file, or from the planner. The planner's goes straight to the team.
    Drafted {
        task: Box<Task>,
        propose: bool,
    },
    Proposed(Result<Arc<Proposal>, String>),
    Approved(String),
}

impl Station {
    pub(in crate::station) fn apply_task(&mut self, command: TaskCommand) {
        let (board, backend) = (&mut self.model.tasks, &mut self.backend);
        match command {
            TaskCommand::Show(shown) => {
                (board.shown, board.picking) = (shown, None);
                self.layout.reveal(Pane::Tasks);
            }
            TaskCommand::Cover => {
                let mut plan = Plan::default();
                plan.region_only = board.region_only;
                self.model.region.iter().for_each(|shape| backend.plan(shape.region.clone(), plan.clone()));
            }
            TaskCommand::SetRegionOnly(only) => board.region_only = only,
            TaskCommand::Edit(edit) => {
                backend.stop_proposing();
                self.model.editing_task = true;
                (board.proposal, board.asking, board.replaces, board.region_planned) = (None, false, None, false);
                if !board.draft.apply(edit) {
                    self.notify("There is no room for the node there.".into(), false);
                }
            }
            TaskCommand::Pick(node) => board.picking = node,
            TaskCommand::Picked(place) => {
                let Some(mut node) = board.picking.take().and_then(|uuid| board.draft.tree.find(&uuid).cloned()) else {
                    return;
                };
                match &mut node.action {
                    Action::MoveTo { waypoint, .. } => {
                        *waypoint = Waypoint { altitude: waypoint.altitude, ..Waypoint::at(place) }
                    }
                    Action::Land { waypoint } => *waypoint = Some(Waypoint::at(place)),
                    _ => {}
                }
                self.apply_task(TaskCommand::Edit(Edit::Change(node.into())));
            }
            TaskCommand::Propose => {
                (board.asking, board.picking) = (true, None);
                backend.propose(board.draft.tree.clone());
            }
            TaskCommand::Reconsider => (board.proposal, board.region_planned) = (None, false),
            TaskCommand::Approve => {
                board.proposal.take().into_iter().for_each(|proposal| backend.approve(proposal, board.replaces.take()))
            }
            TaskCommand::Control(task, control) => backend.control_task(task, control),
            TaskCommand::ScanInstead(task, node) => {
                let Some(gap) = board.gap(&task, node) else { return };
                let scan = Plan::default().scan(gap.shape.region.clone()).labelled("Scan instead").into();
                // What follows a failed scan needs that scan's own result, so only a transfer can be stood in for.
                let transfer = board.failures().any(|(of, at, it)| of.id == task && at == node && it.name == "receive");
                self.absorb_task(TaskEvent::Drafted { task: scan, propose: true });
                self.model.tasks.replaces = transfer.then_some((task, node));
            }
        }
    }

    pub(in crate::station) fn absorb_task(&mut self, event: TaskEvent) {
        let board = &mut self.model.tasks;
        match event {
            TaskEvent::Listed(tasks) => {
                let failures = |board: &super::Board| {
                    let words = board.failures().map(|(task, _, node)| {
                        format!(
                            "{}: “{}” failed: {}",
                            task.label,
                            node.label,
                            node.reason.as_deref().unwrap_or_default()
                        )
                    });
                    Vec::from_iter(words)
                };
                let (before, count) = (failures(board), std::mem::replace(&mut board.tasks, tasks).len());
                let (now, listed) = (failures(board), std::mem::replace(&mut board.listed, true));
                board.region_planned &= board.shown_task().is_none_or(|task| !task.state.has_ended());
                if now != before || count != board.tasks.len() {
                    board.find_gaps(&self.model.datasets);
                }
                // An alarm goes once its node is retried or stood in for.
                self.model.notices.dismiss(|text| before.contains(text) && !now.contains(text));
                now.into_iter()
                    .filter(|words| listed && !before.contains(words))
                    .for_each(|words| self.notify(words, true));
            }
            TaskEvent::Drafted { task, propose: true } if task.children.is_empty() => {
                self.notify("The region is covered, and all of its data is here.".into(), false);
            }
            TaskEvent::Drafted { task, propose } => {
                self.model.selection = Selection::Nothing;
                self.apply_task(TaskCommand::Edit(Edit::Load(task)));
                self.apply_task(TaskCommand::Show(Shown::Draft));
                if propose {
                    self.apply_task(TaskCommand::Propose);
                    self.model.tasks.region_planned = true;
                }
            }
            TaskEvent::Proposed(_) if !board.asking => {}
            TaskEvent::Proposed(Ok(proposal)) => (board.proposal, board.asking) = (Some(proposal), false),
            TaskEvent::Proposed(Err(why)) => {
                board.asking = false;
                self.notify(format!("The task is not ready: {why}."), false);
            }
            TaskEvent::Approved(id) => {
                board.region_planned = true;
                self.apply_task(TaskCommand::Show(Shown::Task(id)));
                self.backend.hurry();
            }
        }
    }
}
