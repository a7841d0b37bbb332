//! Building a tree: adding nodes, and dragging them about.

use eframe::egui::{Popup, Response, ScrollArea, Sense, StrokeKind, Ui};
use muster_agent::{
    Task,
    actions::Action,
    tree::{Area, DataRef, Waypoint},
};

use super::{
    board::Board,
    commands::TaskCommand,
    draft::{self, Edit, Side},
    files,
    rows::{self, NodeRow},
};
use crate::{
    format,
    station::{
        context::{Command, Cx, Selection, menu},
        ui::{icons, widgets},
    },
};

/// The nodes that can be added, each filled in with what is at hand.
fn node_kinds(cx: &Cx<'_>, board: &Board) -> Vec<Action> {
    let area = Area(cx.shared.region.as_ref().map(|shape| shape.region.clone()).unwrap_or_default());
    let mut drones = cx.shared.team.status.peers.iter().filter_map(|peer| peer.telemetry);
    let waypoint = drones.next().map(|at| Waypoint { longitude: at.longitude, latitude: at.latitude, altitude: 0.0 });
    // What is sent after a scan is usually that scan.
    let scan = board.draft.tree.walk().into_iter().rfind(|(_, node)| node.action.area().is_some());
    let dataset = cx.shared.datasets.first().filter(|_| scan.is_none()).map(|known| known.dataset.id.clone());
    let data = DataRef { dataset, result_of: scan.map(|(_, node)| node.common.uuid.clone()) };

    let mut kinds = Action::blanks();
    kinds.retain(|action| !matches!(action, Action::Noop(_)));
    for action in &mut kinds {
        if let Some(own) = action.data_mut() {
            own.clone_from(&data);
        }
        match action {
            Action::TestIf(test) => test.query = "ASK { ?victim a aiics:Victim }".into(),
            Action::MoveTo(flight) => flight.waypoint = waypoint.unwrap_or_default(),
            Action::SearchArea(scan) => scan.area = area.clone(),
            Action::CoverRegion(goal) => goal.area = area.clone(),
            _ => {}
        }
    }
    kinds
}

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, board: &Board) {
    let tree = &board.draft.tree;
    let selected = if let Selection::Node(uuid) = &cx.shared.selection { tree.find(uuid) } else { None };
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        toolbar(ui, cx, board, selected);
    });
    if tree.children.is_empty() {
        let next = "Draw a region and have it covered, or add nodes from the palette.";
        return widgets::empty(ui, icons::TASKS, "No task is being built", next);
    }
    ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        for (depth, node) in tree.walk() {
            let who = node.common.execunit.clone().unwrap_or_default();
            let muted = cx.colours.muted;
            let goes_on = if node.common.continue_on_failure { "May fail" } else { "" };
            let row = NodeRow {
                uuid: &node.common.uuid,
                depth,
                icon: rows::icon(node.action.name()),
                label: node.label(),
                colour: cx.colours.text,
                aside: summary(cx, board, node),
                cells: [(who.clone(), cx.name_colour(&who)), (String::new(), muted), (goes_on.into(), muted)],
            };
            let response = rows::show(ui, cx, &row, Sense::click_and_drag());
            drag_and_drop(ui, cx, &response, node, depth == 0);
        }
    });
}

fn summary(cx: &Cx<'_>, board: &Board, node: &Task) -> String {
    let source = node.action.data().filter(|_| node.common.label.is_none());
    let dataset = source.and_then(|source| source.dataset.as_ref());
    let result_of = source.and_then(|source| board.draft.tree.find(source.result_of.as_ref()?));
    match (&node.action, node.action.area(), dataset) {
        (_, Some(area), _) if area.is_empty() => "no area yet".into(),
        (_, Some(area), _) => format::area(area.area_m2()),
        (.., Some(id)) => cx.shared.dataset(id).map_or(id, |known| &known.dataset.name).clone(),
        _ if let Some(scan) = result_of => format!("result of “{}”", scan.label()),
        _ if let Some(leg) = node.action.leg()
            && let [place] = leg.waypoints() =>
        {
            format!("{:.5}, {:.5}", place.lat, place.lon)
        }
        (Action::TestIf(_), ..) => "the first child on yes, the second on no".into(),
        (Action::Seq(_) | Action::Conc(_), ..) if node.common.label.is_some() => node.action.label().to_lowercase(),
        _ => String::new(),
    }
}

fn drag_and_drop(ui: &Ui, cx: &mut Cx<'_>, response: &Response, node: &Task, root: bool) {
    if !root {
        response.dnd_set_drag_payload(node.common.uuid.clone());
    }
    let rect = response.rect;
    let stroke = (2.0, cx.colours.accent);
    let Some(pointer) = response.dnd_hover_payload::<String>().and(ui.ctx().pointer_interact_pos()) else { return };
    let down = (pointer.y - rect.top()) / rect.height();
    let holds = node.action.max_children() > 0;
    let side = match down {
        _ if root || (holds && (0.25..0.75).contains(&down)) => Side::Into,
        ..0.5 => Side::Before,
        _ => Side::After,
    };
    match side {
        Side::Into => ui.painter().rect_stroke(rect, 4, stroke, StrokeKind::Inside),
        Side::Before => ui.painter().hline(rect.x_range(), rect.top(), stroke),
        Side::After => ui.painter().hline(rect.x_range(), rect.bottom(), stroke),
    };
    if let Some(dragged) = response.dnd_release_payload::<String>().filter(|dragged| **dragged != node.common.uuid) {
        cx.send(TaskCommand::Edit(Edit::Move((*dragged).clone(), side, node.common.uuid.clone())));
    }
}

fn toolbar(ui: &mut Ui, cx: &mut Cx<'_>, board: &Board, selected: Option<&Task>) {
    let draft = &board.draft;
    Popup::menu(&widgets::button(ui, icons::PLUS, "Add a node")).show(|ui| {
        for action in node_kinds(cx, board) {
            if widgets::button(ui, rows::icon(action.name()), action.label()).clicked() {
                let needs_place = matches!(action, Action::MoveTo(_));
                let node = Task::leaf(action);
                let near = selected.unwrap_or(&draft.tree).common.uuid.clone();
                let uuid = node.common.uuid.clone();
                cx.send(TaskCommand::Edit(Edit::Add(node.into(), near)));
                cx.send(Command::Select(Selection::Node(uuid.clone())));
                cx.send(TaskCommand::Pick(needs_place.then_some(uuid)));
            }
        }
    });
    let movable = board.movable_node(&cx.shared.selection);
    for (icon, name, edit) in [
        (icons::COPY, "Duplicate", movable.clone().map(Edit::Duplicate)),
        (icons::TRASH, "Remove", movable.map(Edit::Remove)),
        (icons::UNDO, "Undo", (!draft.undo.is_empty()).then_some(Edit::Undo)),
        (icons::REDO, "Redo", (!draft.redo.is_empty()).then_some(Edit::Redo)),
        (icons::CANCEL, "Start afresh", (!draft.tree.children.is_empty()).then(|| Edit::Load(draft::empty().into()))),
    ] {
        let clicked = ui.add_enabled_ui(edit.is_some(), |ui| widgets::icon_button(ui, icon, name).clicked()).inner;
        if clicked && let Some(edit) = edit {
            cx.send(TaskCommand::Edit(edit));
        }
    }
    menu::icon_button(ui, cx, files::SAVE);
    menu::icon_button(ui, cx, menu::OPEN_FILES);
    widgets::to_the_right(ui, |ui| {
        if board.asking {
            ui.label(widgets::muted("Asking the team…"));
            ui.spinner();
        } else if !draft.tree.children.is_empty() && widgets::primary(ui, icons::NETWORK, "Ask the team").clicked() {
            cx.send(TaskCommand::Propose);
        }
    });
}
