//! Tasks on the map and in 3D: areas to scan, paths, and the gaps that failed nodes have left.

use eframe::egui::{Shape, Stroke};
use muster_agent::{NodeStatus, TaskState};
use muster_spatial::Region;

use super::board::{Board, Shown};
use crate::{
    format,
    station::{
        context::{Cx, MapOverlay, SceneOverlay, Selection, position},
        ui::{canvas::Canvas, icons, labels},
    },
};

pub(super) fn on_map(map: &mut MapOverlay<'_>, cx: &Cx<'_>, board: &Board) {
    let canvas = map.canvas;
    for gap in &board.gaps {
        canvas.fill(&gap.shape, cx.colours.bad.gamma_multiply(0.3));
        canvas.outline(&gap.shape, Stroke::new(2.0, cx.colours.bad), false);
        let text = format!("{} {}\n{}", icons::WARNING, gap.words, format::area(gap.shape.area_m2));
        map.label(&gap.shape, text, cx.colours.bad);
    }
    for task in board.active() {
        paths(canvas, cx, &task.nodes);
    }
    match (&board.shown, &board.proposal) {
        (Shown::Draft, Some(proposal)) => paths(canvas, cx, &proposal.nodes),
        (Shown::Draft, None) if matches!(cx.shared.selection, Selection::Node(_)) => draft(canvas, cx, board),
        _ => {}
    }
}

fn area(canvas: &Canvas<'_>, region: &Region, stroke: Stroke) {
    for ring in region.rings() {
        canvas.painter.add(Shape::line(ring.into_iter().map(|corner| canvas.at(corner)).collect(), stroke));
    }
}

/// Each drone's way from where it is, through the flights that it has still to make.
fn paths(canvas: &Canvas<'_>, cx: &Cx<'_>, nodes: &[NodeStatus]) {
    for peer in cx.shared.team.members() {
        let colour = cx.agent_colour(&peer.id);
        let mut here = position(peer);
        let own = nodes.iter().filter(|node| node.agent.as_ref() == Some(&peer.name) && !node.path.is_empty());
        for node in own.filter(|node| !node.state.has_ended()) {
            let selected = matches!(&cx.shared.selection, Selection::Node(uuid) if *uuid == node.uuid);
            let under_way = node.state != TaskState::Pending && node.path.len() > 1;
            if !under_way && let Some(from) = here {
                canvas.dashes(&[canvas.at(from), canvas.at(node.path[0])], Stroke::new(1.2, colour));
            }
            if let Some(region) = &node.area {
                area(canvas, region, Stroke::new(1.0, colour.gamma_multiply(0.6)));
            }
            canvas.track(
                node.path.iter().copied(),
                Stroke::new(if selected { 3.0 } else { 1.8 }, colour),
                cx.colours.panel,
            );
            canvas.painter.circle(canvas.at(node.path[0]), 3.0, colour, (1.0, cx.colours.panel));
            here = node.path.last().copied();
        }
    }
}

fn draft(canvas: &Canvas<'_>, cx: &Cx<'_>, board: &Board) {
    let accent = cx.colours.accent;
    let mut count = 0;
    for (_, node) in board.draft.tree.walk() {
        let selected = matches!(&cx.shared.selection, Selection::Node(uuid) if *uuid == node.common.uuid);
        if let Some(region) = node.action.area() {
            area(canvas, region, Stroke::new(if selected { 3.0 } else { 1.0 }, accent));
        }
        let Some(leg) = node.action.leg() else { continue };
        for place in leg.waypoints() {
            let at = canvas.at(*place);
            count += 1;
            canvas.painter.circle(at, if selected { 6.0 } else { 4.0 }, accent, (1.5, cx.colours.panel));
            labels::beside_dot(canvas.painter.ctx(), at, 6.0, format!("{count}. {}", node.label()), accent);
        }
    }
}

/// The flights of the running tasks and of the proposal, at their planned heights.
pub(super) fn in_3d(scene: &dyn SceneOverlay, cx: &Cx<'_>, board: &Board) {
    let proposed = board.proposal.iter().filter(|_| board.shown == Shown::Draft).flat_map(|proposal| &proposal.nodes);
    for node in board.active().flat_map(|task| &task.nodes).chain(proposed).filter(|node| !node.state.has_ended()) {
        let colour = cx.name_colour(node.agent.as_deref().unwrap_or_default());
        let points = node.ways.iter().flat_map(|way| way.points.iter().map(|point| (point, way.height_m)));
        let path = Vec::from_iter(points.map(|(point, height_m)| {
            scene.at_height(point.place, point.altitude_m.unwrap_or_else(|| scene.on_ground(point.place).z + height_m))
        }));
        scene.track(&path, Stroke::new(1.2, colour));
    }
}
