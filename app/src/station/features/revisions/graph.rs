//! Each document's graph in a band of its own, on one axis of time. Only what is in view costs anything.

use std::{collections::BTreeMap, ops::Range};

use eframe::egui::{Align, Align2, Painter, Pos2, Rect, Role, ScrollArea, Sense, Shape, Stroke, Ui, pos2, vec2};

use super::{
    Revisions, paint,
    timeline::{Graph, STEP, Timeline},
};
use crate::{
    format,
    station::{
        context::{Command, Cx, Selection},
        ui::{icons, theme, widgets},
    },
};

/// Lanes are narrower where there is no room for all that are in view.
const WIDEST_LANE: f32 = 24.0;
const RADIUS: f32 = 5.0;
/// Above the bands, for the times.
const AXIS: f32 = 20.0;
/// To their left, for the documents' names.
const GUTTER: f32 = 80.0;
/// Above a single band, for the names of agents and the winners of elections.
const HEADROOM: f32 = 40.0;
/// After the last revision, for the names of the agents that are there.
const TAIL: f32 = 200.0;

struct Bands<'a> {
    timeline: &'a Timeline,
    /// Where `x` is 0.
    left: f32,
    /// The top of each band, and the bottom of the last. A document with nothing in view has no height.
    tops: Vec<f32>,
    lane: f32,
}

impl<'a> Bands<'a> {
    /// Shares the height of `room` between the lanes that these rows use.
    fn new(timeline: &'a Timeline, rows: &Range<usize>, left: f32, room: Rect) -> Self {
        let lanes = Vec::from_iter(timeline.graphs.iter().map(|graph| {
            let columns = graph.columns(rows);
            let passing = graph.lanes.edges(columns.clone()).map(|edge| edge.lane);
            columns.map(|column| graph.lanes.lane_of(column)).chain(passing).max().map_or(0.0, |lane| lane as f32 + 1.0)
        }));
        let lane = (room.height() / lanes.iter().sum::<f32>()).clamp(1.0, WIDEST_LANE);
        let mut tops = vec![room.top()];
        lanes.iter().for_each(|lanes| tops.push(tops[tops.len() - 1] + lanes * lane));
        Self { timeline, left, tops, lane }
    }

    fn y(&self, graph: usize, lane: usize) -> f32 {
        self.tops[graph] + (lane as f32 + 0.5) * self.lane
    }

    fn place(&self, row: usize) -> Pos2 {
        let own = &self.timeline.rows[row];
        pos2(self.left + own.x, self.y(own.graph, self.timeline.lane(row)))
    }
}

/// `wanted` is a row to bring into view.
pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, revisions: &Revisions, wanted: Option<usize>) {
    let (timeline, is_single) = (&*revisions.laid.shown, revisions.filter().doc.is_some());
    let (headroom, tail) = if is_single { (HEADROOM, TAIL) } else { (0.0, 2.0 * STEP) };
    let length = timeline.rows.last().map_or(0.0, |row| row.x);
    ui.style_mut().always_scroll_the_only_direction = true;
    let area = ScrollArea::horizontal().id_salt(revisions.filter().doc);
    area.auto_shrink(false).animated(false).stick_to_right(true).show_viewport(ui, |ui, seen| {
        let (rect, _) = ui.allocate_exact_size(vec2(GUTTER + STEP + length + tail, seen.height()), Sense::hover());
        let (view, left) = (seen.translate(rect.min.to_vec2()).intersect(ui.clip_rect()), rect.left() + GUTTER + STEP);
        let field = Rect::from_min_max(view.min + vec2(GUTTER, AXIS), view.max);
        if let Some(x) = wanted.map(|row| left + timeline.rows[row].x).filter(|x| !field.x_range().contains(*x)) {
            ui.scroll_to_rect(Rect::from_x_y_ranges(x..=x, field.y_range()), Some(Align::Center));
        }
        let row_at = |x: f32| timeline.rows.partition_point(|row| left + row.x < x);
        let (rows, painter) = (row_at(field.left())..row_at(field.right()), ui.painter_at(field));
        let bands = Bands::new(timeline, &rows, left, field.with_min_y(field.top() + headroom));
        margins(ui, cx, &bands, view);
        for (number, graph) in timeline.graphs.iter().enumerate() {
            for edge in graph.lanes.edges(graph.columns(&rows)) {
                paint::line(&painter, cx, (timeline, graph), edge, bands.y(number, edge.lane), |row| bands.place(row));
            }
        }
        for row in rows {
            node(ui, &painter, cx, revisions, &bands, row);
        }
        if let [graph] = &timeline.graphs[..]
            && is_single
        {
            elections(&painter, cx, revisions, &bands, graph);
            positions(&painter, cx, revisions, &bands, graph);
        }
    });
}

/// The times and the documents' names, which stay in view.
fn margins(ui: &Ui, cx: &Cx<'_>, bands: &Bands<'_>, view: Rect) {
    let (timeline, faint) = (bands.timeline, Stroke::new(1.0, cx.colours.line.gamma_multiply(0.6)));
    let painter = ui.painter_at(view.with_min_x(view.left() + GUTTER));
    let x = |row: usize| bands.left + timeline.rows[row].x;
    let first = timeline.ticks.partition_point(|row| x(*row) < view.left() + GUTTER);
    for &row in timeline.ticks[first..].iter().take_while(|row| x(**row) < view.right()) {
        let Some(time) = timeline.rows[row].revision.time() else { continue };
        painter.vline(x(row), view.y_range(), faint);
        let words = painter.layout_no_wrap(format::to_the_second(time), theme::small(), cx.colours.muted);
        if x(row) + 4.0 + words.size().x < view.right() {
            painter.galley(pos2(x(row) + 4.0, view.top()), words, cx.colours.muted);
        }
    }
    for (graph, band) in timeline.graphs.iter().zip(bands.tops.windows(2)).filter(|(_, band)| band[1] > band[0]) {
        let height = (band[1] - band[0]).min(WIDEST_LANE);
        let room = Rect::from_min_size(pos2(view.left() - 4.0, band[0]), vec2(GUTTER + 4.0, height));
        widgets::cell(ui, room, &graph.doc, &theme::small(), cx.colours.muted);
        ui.painter().hline(view.x_range(), band[0], faint);
    }
}

fn node(ui: &Ui, painter: &Painter, cx: &mut Cx<'_>, revisions: &Revisions, bands: &Bands<'_>, row: usize) {
    let (at, revision) = (bands.place(row), &bands.timeline.rows[row].revision);
    let entry = &revision.entry;
    let response =
        ui.interact(Rect::from_center_size(at, vec2(STEP, bands.lane)), ui.scope_id().with(row), Sense::click());
    if response.hovered() || matches!(&cx.shared.selection, Selection::Revision(hash, _) if *hash == entry.hash) {
        painter.circle(at, RADIUS + 4.5, cx.colours.selected, (1.5, cx.colours.accent));
    }
    let strength = if revisions.filter.borrow().admits(revision) { 1.0 } else { 0.3 };
    paint::dot(
        painter,
        cx,
        at,
        RADIUS.min(0.45 * bands.lane).max(2.0),
        entry,
        paint::colour(cx, entry).gamma_multiply(strength),
    );
    let author = entry.author.as_deref().unwrap_or_default();
    let name = match entry.parents.len() {
        0 => "The empty root".to_owned(),
        1 if entry.local => format!("Local edit by {author}"),
        1 => format!("Edit by {author}"),
        heads => format!("Merge of {heads} by {author}"),
    };
    let mut response = widgets::named(response, Role::Button, &format!("{name}, {}", format::short(&entry.hash)));
    if response.hovered() {
        response = response.on_hover_text(revisions.line(revision, cx));
    }
    if response.clicked() {
        cx.send(Command::Select(Selection::Revision(entry.hash.clone(), 0)));
    }
}

fn elections(painter: &Painter, cx: &Cx<'_>, revisions: &Revisions, bands: &Bands<'_>, graph: &Graph) {
    let (clip, rows) = (painter.clip_rect(), &bands.timeline.rows);
    let mut label_from = f32::MAX;
    for (unix_ms, winner) in revisions.elections.of(&graph.doc).iter().rev() {
        let before = rows.partition_point(|row| row.revision.moment.unix_ms <= *unix_ms).saturating_sub(1);
        let top = pos2(bands.left + rows[before].x + STEP / 2.0, clip.top());
        let stroke = Stroke::new(1.0, cx.colours.warning.gamma_multiply(0.5));
        painter.extend(Shape::dashed_line(&[top, pos2(top.x, clip.bottom())], stroke, 3.0, 4.0));
        if top.x < label_from {
            let (text, at) = (format!("{} {winner} elected", icons::CROWN), top - vec2(4.0, 0.0));
            label_from = painter.text(at, Align2::RIGHT_TOP, text, theme::small(), cx.colours.warning).left();
        }
    }
}

/// Names each agent at the revision that it reads, with a crown if it is master.
fn positions(painter: &Painter, cx: &Cx<'_>, revisions: &Revisions, bands: &Bands<'_>, graph: &Graph) {
    /// An agent that is further behind is not looked for.
    const MOST_BEHIND: usize = 2000;
    let (team, rows) = (&cx.shared.team, &bands.timeline.rows);
    let mut at = BTreeMap::<usize, Vec<(&str, bool)>>::new();
    for status in revisions.statuses(team) {
        let Some(doc) = status.documents.iter().find(|doc| *doc.name == *graph.doc) else { continue };
        let others = doc.peer_heads.iter().filter(|_| !revisions.whole_team);
        for (id, head) in others.filter_map(|(id, head)| Some((id, head.as_ref()?))).chain([(&status.id, &doc.head)]) {
            let behind = rows.iter().rev().take(MOST_BEHIND).position(|row| row.revision.entry.hash == *head);
            if let Some(behind) = behind {
                let is_master = doc.master.as_deref() == Some(team.agent_name(id));
                at.entry(rows.len() - 1 - behind).or_default().push((id, is_master));
            }
        }
    }
    for (row, agents) in at {
        // Beside a revision that has a child there is a line, so the names go above it.
        let is_head = graph.lanes.is_head(rows[row].column);
        let mut left = bands.place(row) + if is_head { vec2(12.0, 0.0) } else { vec2(-6.0, -18.0) };
        for (id, is_master) in agents {
            let crown = if is_master { format!("{} ", icons::CROWN) } else { String::new() };
            let text = crown + team.agent_name(id);
            left.x = widgets::tag(painter, left, Align2::LEFT_CENTER, &text, cx.agent_colour(id)).right() - 2.0;
        }
    }
}
