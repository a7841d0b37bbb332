//! The dots and lines that the graph and the strip are made of.

use eframe::{
    egui::{Color32, Painter, Pos2, Shape, Stroke, Vec2, pos2, vec2},
    epaint::CubicBezierShape,
};
use muster_agent::LogEntry;

use super::{
    lanes::Edge,
    timeline::{Graph, Timeline},
};
use crate::station::context::Cx;

/// How much of its length a line takes to change lanes.
const BEND: f32 = 20.0;

pub(super) fn colour(cx: &Cx<'_>, entry: &LogEntry) -> Color32 {
    entry.author_id.as_ref().map_or(cx.colours.muted, |id| cx.agent_colour(id))
}

/// A line that runs at the height `y`, and bends to its two ends.
pub(super) fn line(
    painter: &Painter,
    cx: &Cx<'_>,
    (timeline, graph): (&Timeline, &Graph),
    edge: Edge,
    y: f32,
    place: impl Fn(usize) -> Pos2,
) {
    let rows = [edge.parent, edge.child].map(|column| graph.rows[column]);
    let ([from, to], [parent, child]) = (rows.map(place), rows.map(|row| &timeline.rows[row].revision.entry));
    // A merge's lines take the colours of the branches that it joins.
    let stroke = Stroke::new(1.5, colour(cx, if child.parents.len() > 1 { parent } else { child }).gamma_multiply(0.7));
    let bends = [from.y != y, to.y != y];
    let reach = BEND.min((to.x - from.x) / if bends == [true; 2] { 2.0 } else { 1.0 });
    let enter = pos2(from.x + if bends[0] { reach } else { 0.0 }, y);
    let leave = pos2(to.x - if bends[1] { reach } else { 0.0 }, y);
    let clip = painter.clip_rect().x_range();
    let level = [enter, leave].map(|end| pos2(clip.clamp(end.x), y));
    if child.local {
        painter.extend(Shape::dashed_line(&level, stroke, 4.0, 3.0));
    } else {
        painter.line_segment(level, stroke);
    }
    for (a, b) in [(from, enter), (leave, to)].into_iter().filter(|(a, b)| a != b) {
        let middle = (a.x + b.x) / 2.0;
        let points = [a, pos2(middle, a.y), pos2(middle, b.y), b];
        painter.add(CubicBezierShape::from_points_stroke(points, false, Color32::TRANSPARENT, stroke));
    }
}

/// A ring for the root, a dot for an edit, a dashed ring for one that is not published, and a diamond for a merge.
pub(super) fn dot(painter: &Painter, cx: &Cx<'_>, at: Pos2, radius: f32, entry: &LogEntry, colour: Color32) {
    let panel = cx.colours.panel;
    match entry.parents.len() {
        0 => drop(painter.circle(at, radius - 1.0, panel, (1.5, colour))),
        1 if entry.local => {
            painter.circle_filled(at, radius, panel);
            let corner = |step: u8| at + radius * Vec2::angled(f32::from(step) * std::f32::consts::TAU / 24.0);
            painter.extend(Shape::dashed_line(&Vec::from_iter((0..=24).map(corner)), (1.5, colour), 3.5, 2.5));
        }
        1 => drop(painter.circle_filled(at, radius, colour)),
        _ => {
            let corners = [vec2(0.0, -1.3), vec2(1.3, 0.0), vec2(0.0, 1.3), vec2(-1.3, 0.0)];
            painter.add(Shape::convex_polygon(corners.map(|corner| at + corner * radius).into(), panel, (1.5, colour)));
        }
    }
}
