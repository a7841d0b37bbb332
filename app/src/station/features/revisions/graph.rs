//! Painting the revision graph. Only the columns in view cost anything.

use std::collections::BTreeMap;

use eframe::{
    egui::{
        Align2, Color32, Frame, Painter, Panel, Pos2, Rect, Role, ScrollArea, Sense, Shape, Stroke, Ui, Vec2, pos2,
        vec2,
    },
    epaint::CubicBezierShape,
};
use muster_agent::LogEntry;

use super::history::History;
use crate::{
    format,
    station::{
        context::{Command, Cx, Selection},
        ui::{icons, theme, widgets},
    },
};

const COLUMN: f32 = 28.0;
const LANE: f32 = 34.0;
const RADIUS: f32 = 6.0;
/// Above the first lane, for the marks of elections.
const HEADROOM: f32 = 44.0;
/// After the last column, for the names of the agents that are there.
const TAIL: f32 = 250.0;

struct Graph<'a> {
    history: &'a History,
    origin: Pos2,
    /// The lane of each local revision.
    local_lanes: Vec<usize>,
}

impl Graph<'_> {
    fn point(&self, column: usize, lane: usize) -> Pos2 {
        self.origin + vec2((column as f32 + 0.5) * COLUMN, HEADROOM + lane as f32 * LANE)
    }

    fn node(&self, column: usize) -> Pos2 {
        let local = column.checked_sub(self.history.published.len());
        self.point(column, local.map_or_else(|| self.history.lanes.lane_of(column), |number| self.local_lanes[number]))
    }
}

/// A chain of local revisions goes on along its parent's lane if that is free, and otherwise gets a lane below the rest.
fn local_lanes(history: &History) -> Vec<usize> {
    let mut lanes = Vec::<usize>::new();
    let mut next = history.lanes.count();
    for entry in &history.local {
        let parent = entry.parents.first().and_then(|parent| history.column(parent)).unwrap_or(0);
        let inherited = match parent.checked_sub(history.published.len()) {
            Some(local) => lanes.get(local).copied(),
            None => Some(history.lanes.lane_of(parent))
                .filter(|lane| history.lanes.is_head(parent) && !lanes.contains(lane)),
        };
        lanes.push(inherited.unwrap_or(next));
        next += usize::from(inherited.is_none());
    }
    lanes
}

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, history: &History) {
    legend(ui, cx);
    let columns = history.published.len() + history.local.len();
    let local_lanes = local_lanes(history);
    let lanes = local_lanes.iter().map(|lane| lane + 1).fold(history.lanes.count(), usize::max);
    ui.style_mut().always_scroll_the_only_direction = true;
    let area = ScrollArea::new([true, HEADROOM + lanes as f32 * LANE > ui.available_height()]).id_salt(&history.doc);
    area.auto_shrink(false).stick_to_right(true).show_viewport(ui, |ui, seen| {
        let (rect, _) = ui
            .allocate_exact_size(vec2(columns as f32 * COLUMN + TAIL, HEADROOM + lanes as f32 * LANE), Sense::hover());
        let graph = Graph { history, origin: rect.min, local_lanes };
        let visible =
            ((seen.left() / COLUMN) as usize).saturating_sub(1)..columns.min((seen.right() / COLUMN) as usize + 2);
        elections(ui.painter(), cx, &graph);
        for edge in history.lanes.edges(visible.clone()) {
            // A merge's lines take the colours of the branches that it joins.
            let child = &history.published[edge.child];
            let stroke = Stroke::new(
                2.0,
                colour(cx, if child.parents.len() > 1 { &history.published[edge.parent] } else { child })
                    .gamma_multiply(0.7),
            );
            let from = graph.node(edge.parent);
            let to = graph.node(edge.child);
            let y = graph.point(0, edge.lane).y;
            let clip = ui.clip_rect().expand(2.0 * COLUMN);
            let bends = [from.y != y, to.y != y];
            let reach = COLUMN.min((to.x - from.x) / if bends == [true; 2] { 2.0 } else { 1.0 });
            let enter = pos2(from.x + if bends[0] { reach } else { 0.0 }, y);
            let leave = pos2(to.x - if bends[1] { reach } else { 0.0 }, y);
            ui.painter().hline(enter.x.max(clip.left())..=leave.x.min(clip.right()).max(enter.x), y, stroke);
            ui.painter().extend(
                [(from, enter), (leave, to)].into_iter().filter(|(a, b)| a != b).map(|(a, b)| bend(a, b, stroke)),
            );
        }
        for (column, entry) in (history.published.len()..).zip(&history.local) {
            let to = graph.node(column);
            let parent = entry.parents.first().and_then(|parent| history.column(parent));
            let from = parent.map_or(to, |parent| graph.node(parent));
            let from = pos2(from.x.max(ui.clip_rect().left() - 2.0 * COLUMN).min(to.x), from.y);
            let path = [from, pos2((from.x + COLUMN).min(to.x), to.y), to];
            ui.painter().extend(Shape::dashed_line(&path, Stroke::new(1.5, colour(cx, entry)), 4.0, 3.0));
        }
        for (column, entry) in visible.filter_map(|column| Some((column, history.at(column)?))) {
            node(ui, cx, graph.node(column), entry, !entry.local && history.lanes.is_head(column));
        }
        positions(ui.painter(), cx, &graph);
    });
}

fn bend(from: Pos2, to: Pos2, stroke: Stroke) -> Shape {
    let middle = (from.x + to.x) / 2.0;
    CubicBezierShape::from_points_stroke(
        [from, pos2(middle, from.y), pos2(middle, to.y), to],
        false,
        Color32::TRANSPARENT,
        stroke,
    )
    .into()
}

fn colour(cx: &Cx<'_>, entry: &LogEntry) -> Color32 {
    entry.author_id.as_ref().map_or(cx.colours.muted, |id| cx.agent_colour(id))
}

fn node(ui: &Ui, cx: &mut Cx<'_>, at: Pos2, entry: &LogEntry, head: bool) {
    let painter = ui.painter();
    let colour = colour(cx, entry);
    let panel = cx.colours.panel;
    let response =
        ui.interact(Rect::from_center_size(at, vec2(COLUMN, LANE)), ui.scope_id().with(&entry.hash), Sense::click());
    if response.hovered() || matches!(&cx.shared.selection, Selection::Revision(hash, _) if *hash == entry.hash) {
        painter.circle(at, RADIUS + 6.0, cx.colours.selected, (1.5, cx.colours.accent));
    }
    let author = entry.author.as_deref().unwrap_or_default();
    let name = match entry.parents.len() {
        0 => {
            painter.circle(at, RADIUS - 1.0, panel, (2.0, colour));
            "The empty root".to_owned()
        }
        1 if entry.local => {
            painter.circle_filled(at, RADIUS, panel);
            let ring: Vec<_> =
                (0..=24).map(|step| at + RADIUS * Vec2::angled(step as f32 * std::f32::consts::TAU / 24.0)).collect();
            painter.extend(Shape::dashed_line(&ring, Stroke::new(1.5, colour), 3.5, 2.5));
            format!("Local edit by {author}")
        }
        1 => {
            painter.circle(at, RADIUS, colour, (2.0, panel));
            format!("Edit by {author}")
        }
        heads => {
            let corners =
                [vec2(0.0, -1.4), vec2(1.4, 0.0), vec2(0.0, 1.4), vec2(-1.4, 0.0)].map(|corner| at + corner * RADIUS);
            painter.add(Shape::convex_polygon(corners.into(), panel, (2.0, colour)));
            format!("Merge of {heads} by {author}")
        }
    };
    if head {
        painter.circle_stroke(at, RADIUS + 3.5, (1.0, cx.colours.text));
    }
    let name = format!("{name}, {}", format::short(&entry.hash));
    if widgets::named(response, Role::Button, &name).on_hover_text(name).clicked() {
        cx.send(Command::Select(Selection::Revision(entry.hash.clone(), 0)));
    }
}

fn elections(painter: &Painter, cx: &Cx<'_>, graph: &Graph<'_>) {
    let clip = painter.clip_rect();
    let mut label_from = f32::MAX;
    for (column, winner) in graph.history.elections.iter().rev() {
        let top = graph.origin + vec2(*column as f32 * COLUMN, 0.0);
        painter.extend(Shape::dashed_line(
            &[top, pos2(top.x, clip.bottom())],
            Stroke::new(1.0, cx.colours.warning.gamma_multiply(0.5)),
            3.0,
            4.0,
        ));
        if top.x < label_from {
            let text = format!("{} {winner} elected", icons::CROWN);
            label_from =
                painter.text(top - vec2(4.0, 0.0), Align2::RIGHT_TOP, text, theme::small(), cx.colours.warning).left();
        }
    }
}

/// Names each agent at the revision that it reads, with a crown if it is master.
fn positions(painter: &Painter, cx: &Cx<'_>, graph: &Graph<'_>) {
    let shared = cx.shared;
    let history = graph.history;
    let mut at = BTreeMap::<usize, Vec<(&str, bool)>>::new();
    for status in
        std::iter::once(&shared.team.status).chain(shared.team.drone_statuses.iter().filter(|_| history.whole_team))
    {
        let Some(doc) = status.documents.iter().find(|doc| doc.name == history.doc) else { continue };
        let others =
            doc.peer_heads.iter().filter(|_| !history.whole_team).filter_map(|(id, head)| Some((id, head.as_ref()?)));
        for (id, head) in std::iter::once((&status.id, &doc.head)).chain(others) {
            let master = doc.master.as_deref() == Some(shared.team.agent_name(id));
            if let Some(column) = history.column(head) {
                at.entry(column).or_default().push((id, master));
            }
        }
    }
    for (column, agents) in at {
        // Beside a revision that has a child there is a line, so the names go above it.
        let last = column >= history.published.len() || history.lanes.is_head(column);
        let mut left = graph.node(column) + if last { vec2(14.0, 0.0) } else { vec2(-6.0, -LANE / 2.0) };
        for (id, master) in agents {
            let text = if master {
                format!("{} {}", icons::CROWN, shared.team.agent_name(id))
            } else {
                shared.team.agent_name(id).to_owned()
            };
            left.x = widgets::tag(painter, left, Align2::LEFT_CENTER, &text, cx.agent_colour(id)).right() - 2.0;
        }
    }
}

fn legend(ui: &mut Ui, cx: &Cx<'_>) {
    Panel::bottom("legend").frame(Frame::NONE).show_separator_line(false).show(ui, |ui| {
        ui.horizontal(|ui| {
            for id in cx.shared.agents.iter().take(12) {
                let (dot, _) = ui.allocate_exact_size(vec2(6.0, 12.0), Sense::hover());
                ui.painter().circle_filled(dot.center() + vec2(2.0, 0.0), 4.0, cx.agent_colour(id));
                ui.small(cx.shared.team.agent_name(id));
            }
            widgets::to_the_right(ui, |ui| {
                ui.label(widgets::muted("Diamond: merge · Ring: head · Dashed: not yet published").small())
            });
        });
    });
}
