//! A tree that has its agents: a proposal that awaits approval, or a task as it runs.

use eframe::egui::{Align, Label, Layout, RichText, ScrollArea, Sense, Ui};
use muster_agent::{
    NodeStatus, Proposal, Reason, TaskControl, TaskState, TaskStatus,
    actions::{Concurrent, ReceiveData, SearchArea, SendData},
};

use super::{
    board::Board,
    commands::TaskCommand,
    review::{self, Settings},
    rows::{self, INDENT, NodeRow},
};
use crate::{
    format,
    station::{
        context::Cx,
        ui::{icons, widgets, words},
    },
};

/// The rows to show, as indices of nodes. A transfer with one receiver takes one row: it gives the receiving node, and
/// the node that groups both ends.
fn folded(nodes: &[NodeStatus]) -> Vec<(usize, Option<usize>)> {
    // The heading stands for the root.
    let mut shown = Vec::new();
    let mut at = 0;
    while let Some(node) = nodes.get(at) {
        let children = nodes[at + 1..].iter().take_while(|below| below.depth > node.depth).take(3);
        if node.name == Concurrent::NAME
            && children.map(|child| child.name.as_str()).eq([SendData::NAME, ReceiveData::NAME])
        {
            shown.push((at + 2, Some(at)));
            at += 3;
        } else {
            if at > 0 || node.agent.is_some() || node.refused {
                shown.push((at, None));
            }
            at += 1;
        }
    }
    shown
}

/// The share of a running flight or transfer that is done.
fn share(cx: &Cx<'_>, node: &NodeStatus) -> Option<f32> {
    let transfer = node.datasets.iter().find_map(|dataset| cx.shared.team.transfer_of(dataset));
    node.progress.or(transfer.filter(|_| node.name == ReceiveData::NAME).map(words::share_done))
}

/// Whether a flight waits for something that only the operator can give.
fn awaits_operator(node: &NodeStatus) -> bool {
    match &node.why {
        Some(Reason::Held { hold, .. }) => hold.needs_release(),
        Some(Reason::Turn { is_in_contact, .. }) => !is_in_contact,
        Some(Reason::OutOfContact { .. }) => node.flight.is_some(),
        _ => false,
    }
}

fn tree(ui: &mut Ui, cx: &mut Cx<'_>, board: &Board, nodes: &[NodeStatus], task: Option<&TaskStatus>) {
    let colours = cx.colours;
    let shown = folded(nodes);
    let top = shown.first().map_or(0, |(at, group)| nodes[group.unwrap_or(*at)].depth);
    ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        review::warnings(ui, cx, nodes.iter().filter(|node| !node.state.has_ended()));
        if let Some(proposal) = board.proposal.as_ref().filter(|proposal| task.is_none() && proposal.feasible) {
            review::sorties(ui, cx, proposal);
        }
        for (at, group) in shown {
            let head = &nodes[group.unwrap_or(at)];
            let sender = group.map(|group| &nodes[group + 1]);
            // While a sender is silent or missing, that is what there is to know.
            let node =
                sender.filter(|sender| sender.refused || sender.state == TaskState::OutOfContact).unwrap_or(&nodes[at]);
            let trouble = node.refused || (task.is_some() && node.state == TaskState::Failed && node.agent.is_some());
            let agent = nodes[at].agent.clone().unwrap_or_default();
            let who = sender.and_then(|sender| sender.agent.as_ref()).map(|sender| format!("{sender} → {agent}"));
            let who_colour = if who.is_some() { colours.text } else { cx.name_colour(&agent) };
            let (state_icon, state_colour) = rows::icon_and_colour(node.state, colours);
            let last = match (task, share(cx, node).filter(|_| node.state == TaskState::Running), node.battery) {
                (Some(_), Some(share), _) => (format!("{state_icon} Running, {:.0}%", 100.0 * share), state_colour),
                (Some(_), None, _) => (format!("{state_icon} {}", format::task_state(node.state)), state_colour),
                (None, ..) if node.refused => (format!("{state_icon} Nobody can"), state_colour),
                (None, _, Some(battery)) => (format!("{} {:.0}% left", icons::BATTERY, 100.0 * battery), colours.muted),
                (None, ..) => (String::new(), colours.muted),
            };
            let bytes: u64 =
                node.datasets.iter().filter_map(|id| cx.shared.dataset(id)).map(|known| known.dataset.bytes).sum();
            let size = match &node.area {
                Some(area) if node.name == SearchArea::NAME => format::area(area.area_m2()),
                None if bytes > 0 => format::bytes(bytes),
                _ => String::new(),
            };
            let behind = matches!(node.why, Some(Reason::After { .. }));
            let time = node.secs.map(|secs| format::duration(secs.ceil() as u64)).unwrap_or_default();
            let row = NodeRow {
                uuid: &node.uuid,
                depth: head.depth - top,
                icon: rows::icon(&nodes[at].name),
                label: &head.label,
                colour: if trouble { colours.bad } else { colours.text },
                aside: node
                    .reason
                    .clone()
                    .filter(|_| !behind && node.state != TaskState::Failed && !awaits_operator(node))
                    .unwrap_or(size),
                cells: [(who.unwrap_or(agent), who_colour), (time, colours.muted), last],
            };
            rows::show(ui, cx, &row, Sense::click());
            if trouble {
                ui.horizontal(|ui| {
                    ui.add_space(INDENT * row.depth as f32 + 26.0);
                    widgets::to_the_right(ui, |ui| remedies(ui, cx, board, node, task.map(|task| (task, at))));
                });
                ui.add_space(3.0);
            } else if let Some(task) = task.filter(|_| awaits_operator(node)) {
                ui.horizontal(|ui| {
                    ui.add_space(INDENT * row.depth as f32 + 26.0);
                    widgets::to_the_right(ui, |ui| release(ui, cx, node, task, at));
                });
                ui.add_space(3.0);
            }
        }
    });
}

/// From right to left: what ends a flight's wait, and why it waits.
fn release(ui: &mut Ui, cx: &mut Cx<'_>, node: &NodeStatus, task: &TaskStatus, at: usize) {
    let (icon, words, command) = match &node.why {
        Some(Reason::Held { agent, .. }) => {
            (icons::TAKE_OFF, format!("Hold to let {agent} fly"), TaskCommand::Release(task.id.clone(), agent.clone()))
        }
        Some(Reason::Turn { other, .. }) => {
            (icons::LAND, format!("Hold if {other} is down"), TaskCommand::DeclareLanded(other.clone()))
        }
        _ => (
            icons::SYNC,
            "Hold to give it to another".into(),
            TaskCommand::Control(task.id.clone(), TaskControl::Retry(at)),
        ),
    };
    if widgets::hold(ui, icon, &words, false) {
        cx.send(command);
    }
    ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
        ui.add(Label::new(RichText::new(node.reason.as_deref().unwrap_or_default()).color(cx.colours.warning)).wrap());
    });
}

/// From right to left: what can be done about a node in trouble, and its reason.
fn remedies(ui: &mut Ui, cx: &mut Cx<'_>, board: &Board, node: &NodeStatus, place: Option<(&TaskStatus, usize)>) {
    if let Some((task, at)) = place {
        if board.gap(&task.id, at).is_some() && widgets::button(ui, icons::PATH, "Scan instead").clicked() {
            cx.send(TaskCommand::ScanInstead(task.id.clone(), at));
        }
        let flies = !node.path.is_empty() || node.battery.is_some();
        let retry = if flies {
            widgets::hold(ui, icons::SYNC, "Hold to retry", false)
        } else {
            widgets::button(ui, icons::SYNC, "Retry").clicked()
        };
        if retry {
            cx.send(TaskCommand::Control(task.id.clone(), TaskControl::Retry(at)));
        }
    }
    ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
        ui.add(Label::new(RichText::new(node.reason.as_deref().unwrap_or_default()).color(cx.colours.bad)).wrap());
    });
}

pub(super) fn proposal(ui: &mut Ui, cx: &mut Cx<'_>, board: &Board, proposal: &Proposal) {
    ui.horizontal(|ui| {
        ui.label(widgets::strong(&proposal.nodes[0].label));
        if proposal.feasible {
            ui.label(review::summary(proposal).unwrap_or_default());
        } else {
            widgets::state(ui, icons::WARNING, "The team cannot do all of this", cx.colours.bad);
        }
        widgets::to_the_right(ui, |ui| {
            if board.adjusting.is_some() {
                ui.label(widgets::muted("Asking the team…"));
                ui.spinner();
            } else if proposal.feasible && widgets::hold(ui, icons::PLAY, "Hold to approve", true) {
                cx.send(TaskCommand::Approve);
            }
            if !proposal.feasible && widgets::button(ui, icons::SYNC, "Ask again").clicked() {
                cx.send(TaskCommand::Propose);
            }
            if widgets::button(ui, icons::DRAFT, "Edit").clicked() {
                cx.send(TaskCommand::Reconsider);
            }
        });
    });
    ui.horizontal(|ui| {
        if let Some(settings) = board.adjusting.or_else(|| Settings::of(&proposal.tree)) {
            review::settings(ui, cx, settings);
        }
        if proposal.feasible {
            widgets::to_the_right(ui, |ui| {
                ui.add(Label::new(widgets::muted("Nothing moves until you approve.")).truncate())
            });
        }
    });
    tree(ui, cx, board, &proposal.nodes, None);
}

pub(super) fn task(ui: &mut Ui, cx: &mut Cx<'_>, board: &Board, task: &TaskStatus) {
    ui.horizontal(|ui| {
        ui.label(widgets::strong(&task.label));
        let (icon, colour) = rows::icon_and_colour(task.state, cx.colours);
        widgets::state(ui, icon, format::task_state(task.state), colour);
        if let Some(name) = &task.created_by {
            ui.label(widgets::muted(format!("approved by {name}")));
        }
        widgets::to_the_right(ui, |ui| {
            let mut offer = |pressed: bool, control| {
                if pressed {
                    cx.send(TaskCommand::Control(task.id.clone(), control));
                }
            };
            if !task.state.has_ended() {
                offer(widgets::button(ui, icons::STOP, "Abort").clicked(), TaskControl::Abort);
            }
            match task.state {
                TaskState::Aborted => {
                    offer(widgets::hold(ui, icons::SYNC, "Hold to run the rest", false), TaskControl::Retry(0))
                }
                state if state.has_ended() => {}
                _ if task.paused => offer(widgets::hold(ui, icons::PLAY, "Hold to resume", true), TaskControl::Resume),
                _ => offer(widgets::button(ui, icons::PAUSE, "Pause").clicked(), TaskControl::Pause),
            }
        });
    });
    tree(ui, cx, board, &task.nodes, Some(task));
}
