//! Markers and named regions: how they look in every view, and how they change.

use eframe::egui::{Align2, Color32, FontId, Painter, Pos2, Rect, Shape as Paint, Stroke, vec2};
use muster_agent::{Annotation, Mark, MarkerKind};
use muster_spatial::{Bounds, LonLat};

use super::{
    Station, icons,
    layout::Pane,
    model::{Cx, Selection, Shape},
    theme::Palette,
    widgets,
};

/// How much is shown around a marker or a typed position.
pub(super) const AROUND_M: f64 = 60.0;
const PIN_RADIUS: f32 = 11.0;
const PIN_HEIGHT: f32 = 18.0;

pub(super) struct KnownMark {
    pub(super) annotation: Annotation,
    /// A region's.
    pub(super) shape: Option<Shape>,
}

impl From<Annotation> for KnownMark {
    fn from(annotation: Annotation) -> Self {
        let shape = if let Mark::Region(region) = &annotation.mark { Some((**region).clone().into()) } else { None };
        Self { annotation, shape }
    }
}

impl KnownMark {
    pub(super) fn marker(&self) -> Option<(&Annotation, MarkerKind, LonLat)> {
        if let Mark::Marker(kind, place) = self.annotation.mark { Some((&self.annotation, kind, place)) } else { None }
    }

    pub(super) fn bounds(&self) -> Option<Bounds> {
        let around = self.marker().and_then(|(.., place)| Bounds::around([place])).map(|at| at.widened(AROUND_M));
        around.or_else(|| self.shape.as_ref()?.region.bounds())
    }
}

pub(super) fn icon(kind: MarkerKind) -> &'static str {
    match kind {
        MarkerKind::Victim => icons::PERSON,
        MarkerKind::Hazard => icons::WARNING,
        _ => icons::NOTE,
    }
}

pub(super) fn colour(kind: MarkerKind, colours: &Palette) -> Color32 {
    match kind {
        MarkerKind::Victim => colours.bad,
        MarkerKind::Hazard => colours.warning,
        _ => colours.accent,
    }
}

/// The room that a pin with its tip at a place takes.
pub(super) fn pin_rect(tip: Pos2) -> Rect {
    Align2::CENTER_BOTTOM.anchor_size(tip, vec2(2.0 * PIN_RADIUS, PIN_HEIGHT + PIN_RADIUS))
}

pub(super) fn pin(painter: &Painter, cx: &Cx<'_>, tip: Pos2, marker: &Annotation, kind: MarkerKind, named: bool) {
    let (head, colour) = (tip - vec2(0.0, PIN_HEIGHT), colour(kind, cx.colours));
    let selected = matches!(&cx.model.selection, Selection::Mark(id) if *id == marker.id);
    let edge = if selected { Stroke::new(2.5, cx.colours.text) } else { Stroke::new(1.5, cx.colours.panel) };
    let point = vec![tip, head + vec2(-7.0, 7.0), head + vec2(7.0, 7.0)];
    painter.add(Paint::convex_polygon(point.clone(), colour, edge));
    painter.circle(head, PIN_RADIUS, colour, edge);
    painter.add(Paint::convex_polygon(point, colour, Stroke::NONE));
    painter.text(head, Align2::CENTER_CENTER, icon(kind), FontId::proportional(14.0), cx.colours.on_accent);
    if named || selected {
        let name: String = marker.name.chars().take(32).collect();
        widgets::tag(painter, head + vec2(PIN_RADIUS + 4.0, 0.0), Align2::LEFT_CENTER, &name, colour);
    }
}

pub(super) enum MarkCommand {
    Place(MarkerKind, LonLat),
    /// Adds one, or changes the one with its id.
    Save(Box<Annotation>),
    Remove(Box<Annotation>),
    /// Selects the revision that added it.
    Trace(Box<Annotation>),
}

impl Station {
    pub(super) fn apply_mark(&mut self, command: MarkCommand) {
        let model = &mut self.model;
        match command {
            MarkCommand::Place(kind, place) => {
                let taken = |name: &String| model.markers().any(|(marker, ..)| marker.name == *name);
                let name = (1..).map(|number| format!("{} {number}", kind.as_str())).find(|name| !taken(name));
                let marker = Annotation::new(name.unwrap_or_default(), Mark::Marker(kind, place));
                model.selection = Selection::Mark(marker.id.clone());
                self.apply_mark(MarkCommand::Save(marker.into()));
            }
            MarkCommand::Save(annotation) => {
                // It shows at once. The list that the agent gives next takes its place.
                let known = KnownMark::from((*annotation).clone());
                match model.marks.iter_mut().find(|old| old.annotation.id == annotation.id) {
                    Some(old) => *old = known,
                    None => model.marks.push(known),
                }
                self.backend.annotate(*annotation, true);
            }
            MarkCommand::Remove(annotation) => {
                model.marks.retain(|old| old.annotation.id != annotation.id);
                self.backend.annotate(*annotation, false);
            }
            MarkCommand::Trace(annotation) => {
                self.layout.reveal(Pane::Revisions);
                self.backend.trace(*annotation);
            }
        }
    }
}
