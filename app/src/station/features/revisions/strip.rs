//! The strip under the place: all of history in one line, and the newest change in words.

use eframe::egui::{CursorIcon, FontId, Rect, Role, Sense, Ui, pos2, vec2};

use super::{RevisionMessage, Revisions, VIEW, paint};
use crate::station::{
    context::{Command, Cx, Selection, WindowCommand},
    ui::widgets,
};

/// Between the newest revisions.
const STEP: f32 = 14.0;
const RADIUS: f32 = 3.5;
/// Branches are drawn among this many of the newest revisions.
const MOST_BRANCHED: usize = 200;

/// How far from the right end each revision lies. If there is no room for all, they draw closer with age.
struct Squeeze {
    /// About as many as this keep their full step.
    roomy: Option<f32>,
}

impl Squeeze {
    fn new(older: usize, width: f32) -> Self {
        let older = older as f32;
        let refine = |roomy: f32, _| width / (STEP * (older / roomy).ln_1p());
        Self { roomy: (older * STEP > width).then(|| (0..32).fold(1.0, refine)) }
    }

    fn distance(&self, age: usize) -> f32 {
        STEP * self.roomy.map_or(age as f32, |roomy| roomy * (age as f32 / roomy).ln_1p())
    }

    fn age(&self, distance: f32) -> usize {
        self.roomy.map_or(distance / STEP, |roomy| roomy * (distance / STEP / roomy).exp_m1()).round() as usize
    }
}

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, revisions: &Revisions) {
    let (room, timeline) = (ui.available_rect_before_wrap(), &*revisions.laid.all);
    let Some(newest) = timeline.edits().last() else { return };
    let (track, words) = room.split_left_right_at_x(room.left() + (0.4 * room.width()).min(480.0));
    let (line, oldest) = (track.shrink2(vec2(8.0, 0.0)), timeline.edits().start);
    let (squeeze, painter) = (Squeeze::new(newest - oldest, line.width()), ui.painter_at(track));
    let right = line.right().min(line.left() + squeeze.distance(newest - oldest));
    let y = |lane: usize| track.center().y - 2.0 + 6.0 * lane.min(2) as f32;
    let place = |row: usize| pos2(right - squeeze.distance(newest - row.max(oldest)), y(timeline.lane(row)));

    painter.hline(place(oldest).x..=right, y(0), (1.5, cx.colours.line));
    let recent = newest.saturating_sub(MOST_BRANCHED)..newest + 1;
    for graph in &timeline.graphs {
        let branches = graph.lanes.edges(graph.columns(&recent)).filter(|edge| edge.lane > 0);
        branches.for_each(|edge| paint::line(&painter, cx, (timeline, graph), edge, y(edge.lane), place));
    }
    let mut age = 0;
    while let Some(row) = newest.checked_sub(age).filter(|row| *row >= oldest) {
        let (entry, here) = (&timeline.rows[row].revision.entry, squeeze.distance(age));
        let radius = (0.35 * (squeeze.distance(age + 1) - here)).clamp(1.25, RADIUS);
        paint::dot(&painter, cx, place(row), radius, entry, paint::colour(cx, entry));
        age = (age + 1).max(squeeze.age(here + 4.0));
    }

    let response = ui.interact(track, ui.scope_id().with("strip"), Sense::click_and_drag());
    let response =
        widgets::named(response, Role::Slider, "History strip").on_hover_cursor(CursorIcon::ResizeHorizontal);
    let is_steered = response.clicked() || response.drag_started() || response.drag_delta().x != 0.0;
    if let Some(pointer) = response.interact_pointer_pos().filter(|_| is_steered) {
        let row = newest.saturating_sub(squeeze.age((right - pointer.x).max(0.0))).max(oldest);
        cx.send(RevisionMessage::LookBack((row < newest).then(|| timeline.rows[row].revision.entry.hash.clone())));
    }
    if !response.dragged() {
        response.on_hover_text("Drag along it to see the map as it was");
    }
    let shown = revisions.past_row.unwrap_or(newest);
    let colour = if revisions.past_row.is_some() { cx.colours.warning } else { cx.colours.text };
    if revisions.past_row.is_some() {
        painter.rect_filled(Rect::from_center_size(pos2(place(shown).x, track.center().y), vec2(3.0, 22.0)), 1, colour);
    }

    // Until the newest is in words, the one before it stays.
    let mut revision = &timeline.rows[shown].revision;
    if revisions.past_row.is_none() && !revisions.summaries.has(revision) {
        revisions.summaries.of(revision, cx);
        let mut earlier = timeline.rows[oldest..newest].iter().rev().take(8).map(|row| &row.revision);
        revision = earlier.find(|earlier| revisions.summaries.has(earlier)).unwrap_or(revision);
    }
    let (text, words) = (revisions.line(revision, cx), words.with_min_x(right + 12.0));
    let taken = widgets::cell(ui, words, &text, &FontId::proportional(13.0), colour);
    let response = ui.interact(taken, ui.scope_id().with("newest"), Sense::click());
    if widgets::named(response, Role::Button, &format!("Latest: {text}")).on_hover_text(text).clicked() {
        cx.send(WindowCommand::Reveal(VIEW));
        cx.send(Command::Select(Selection::Revision(revision.entry.hash.clone(), 0)));
    }
}
