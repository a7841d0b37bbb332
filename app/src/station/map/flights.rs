//! Tasks on the map: areas to scan, paths, and the gaps that failed nodes have left.

use eframe::egui::{Align2, Color32, Shape, Stroke, vec2};
use muster_agent::{NodeStatus, TaskState, tree::Action};
use muster_spatial::{LonLat, Region};

use super::canvas::Canvas;
use crate::{
    format,
    station::{
        icons,
        model::{Cx, Selection},
        tasks::Shown,
        widgets,
    },
};

/// Returns labels, which go on top of everything else.
pub(super) fn draw(canvas: &Canvas<'_>, cx: &Cx<'_>) -> Vec<(LonLat, String, Color32)> {
    let (board, mut labels) = (&cx.model.tasks, Vec::new());
    for gap in &board.gaps {
        canvas.fill(&gap.shape, cx.colours.bad.gamma_multiply(0.3));
        canvas.outline(&gap.shape, Stroke::new(2.0, cx.colours.bad), false);
        let text = format!("{} {}\n{}", icons::WARNING, gap.words, format::area(gap.shape.area_m2));
        labels.extend(gap.shape.label_at.map(|place| (place, text, cx.colours.bad)));
    }
    board.active().for_each(|task| paths(canvas, cx, &task.nodes));
    match (&board.shown, &board.proposal) {
        (Shown::Draft, Some(proposal)) => paths(canvas, cx, &proposal.nodes),
        (Shown::Draft, None) if matches!(cx.model.selection, Selection::Node(_)) => draft(canvas, cx),
        _ => {}
    }
    labels
}

fn area(canvas: &Canvas<'_>, region: &Region, stroke: Stroke) {
    for ring in region.rings() {
        canvas.painter.add(Shape::line(ring.into_iter().map(|corner| canvas.at(corner)).collect(), stroke));
    }
}

/// Each drone's way from where it is, through the flights that it has still to make.
fn paths(canvas: &Canvas<'_>, cx: &Cx<'_>, nodes: &[NodeStatus]) {
    let status = &cx.model.status;
    for peer in status.peers.iter().chain(&status.absent) {
        let (colour, mut here) =
            (cx.agent_colour(&peer.id), peer.telemetry.map(|at| LonLat { lon: at.longitude, lat: at.latitude }));
        let own = nodes.iter().filter(|node| node.agent.as_ref() == Some(&peer.name) && !node.path.is_empty());
        for node in own.filter(|node| !node.state.has_ended()) {
            let selected = matches!(&cx.model.selection, Selection::Node(uuid) if *uuid == node.uuid);
            let under_way = node.state != TaskState::Pending && node.path.len() > 1;
            if let Some(from) = here.filter(|_| !under_way) {
                canvas.dashes(&[canvas.at(from), canvas.at(node.path[0])], Stroke::new(1.2, colour));
            }
            node.area.iter().for_each(|region| area(canvas, region, Stroke::new(1.0, colour.gamma_multiply(0.6))));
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

fn draft(canvas: &Canvas<'_>, cx: &Cx<'_>) {
    let (accent, mut count) = (cx.colours.accent, 0);
    for (_, node) in cx.model.tasks.draft.tree.walk() {
        let selected = matches!(&cx.model.selection, Selection::Node(uuid) if *uuid == node.common.uuid);
        node.action
            .area()
            .into_iter()
            .for_each(|region| area(canvas, region, Stroke::new(if selected { 3.0 } else { 1.0 }, accent)));
        if let Action::MoveTo { waypoint, .. } | Action::Land { waypoint: Some(waypoint) } = &node.action {
            let at = canvas.at(waypoint.place());
            count += 1;
            canvas.painter.circle(at, if selected { 6.0 } else { 4.0 }, accent, (1.5, cx.colours.panel));
            widgets::tag(
                &canvas.painter,
                at - vec2(0.0, 9.0),
                Align2::CENTER_BOTTOM,
                &format!("{count}. {}", node.label()),
                accent,
            );
        }
    }
}
