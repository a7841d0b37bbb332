//! The names that belong to the map itself. They are drawn last, wherever nothing more important has been.

use std::sync::Arc;

use eframe::egui::{Color32, FontId, Painter, Pos2, Rect, Vec2, emath::Rot2, epaint::TextShape, vec2};
use muster_spatial::LonLat;

use super::theme::{self, Palette};

const MOST_NAMES: usize = 90;
/// The same words are written again only this far off.
const REPEAT_POINTS: f32 = 240.0;
const GAP_POINTS: f32 = 4.0;

/// The more important first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum NameKind {
    Country,
    City,
    Town,
    /// Such as a hospital or a peak.
    Landmark,
    District,
    Water,
    Road,
    Contour,
    Other,
}

pub(crate) struct MapName {
    pub(crate) text: String,
    pub(crate) place: LonLat,
    pub(crate) kind: NameKind,
    /// Orders names of one kind, the least first.
    pub(crate) rank: u32,
    /// The direction on screen of the line that it is written along.
    pub(crate) along: Option<Vec2>,
}

/// Each with where its place is on screen.
pub(crate) type Names = Vec<(Pos2, Arc<MapName>)>;

impl NameKind {
    fn look(self, colours: &Palette) -> (FontId, Color32) {
        match self {
            Self::Country => (theme::strong(12.0), colours.muted),
            Self::City => (theme::strong(13.0), colours.text),
            Self::Town => (theme::small(), colours.text),
            Self::District => (theme::strong(12.0), colours.muted),
            Self::Water => (theme::small(), colours.map.water_name),
            Self::Landmark | Self::Road => (FontId::proportional(11.0), colours.text),
            Self::Contour => (FontId::proportional(11.0), colours.map.contour_name),
            Self::Other => (FontId::proportional(11.0), colours.muted),
        }
    }

    fn has_dot(self) -> bool {
        matches!(self, Self::City | Self::Town | Self::Landmark | Self::Other)
    }
}

/// Leaves out each name that would lie on a more important one, on room that is `taken`, or over the view's edge.
pub(crate) fn draw(painter: &Painter, colours: &Palette, mut names: Names, mut taken: Vec<Rect>) {
    let view = painter.clip_rect();
    names.retain(|(at, _)| view.contains(*at));
    names.sort_unstable_by(|(_, a), (_, b)| {
        (a.kind, a.rank, &a.text, a.place.lon.to_bits()).cmp(&(b.kind, b.rank, &b.text, b.place.lon.to_bits()))
    });
    let mut written = Vec::<(Pos2, &str)>::new();
    for (at, name) in &names {
        let is_repeat = written.iter().any(|(other, text)| *text == name.text && other.distance(*at) < REPEAT_POINTS);
        if written.len() == MOST_NAMES || is_repeat || taken.iter().any(|room| room.contains(*at)) {
            continue;
        }
        let (font, colour) = name.kind.look(colours);
        let galley = painter.layout_no_wrap(name.text.clone(), font, colour);
        let size = galley.size();
        // Text reads from left to right, whichever way its line runs.
        let angle = name.along.map_or(0.0, |way| if way.x < 0.0 { -way } else { way }.angle());
        let turn = Rot2::from_angle(angle);
        let middle = if name.kind.has_dot() { *at - vec2(0.0, size.y / 2.0 + 3.0) } else { *at };
        let rooms = match name.along {
            None => vec![Rect::from_center_size(middle, size).union(Rect::from_center_size(*at, Vec2::splat(4.0)))],
            Some(_) => {
                let pieces = (size.x / size.y).ceil();
                let piece = |number: u32| middle + turn * vec2(size.x * ((number as f32 + 0.5) / pieces - 0.5), 0.0);
                Vec::from_iter(
                    (0..pieces as u32).map(|number| Rect::from_center_size(piece(number), Vec2::splat(size.y))),
                )
            }
        };
        if rooms.iter().any(|own| !view.contains_rect(*own) || taken.iter().any(|room| room.intersects(*own))) {
            continue;
        }
        taken.extend(rooms.into_iter().map(|room| room.expand(GAP_POINTS)));
        written.push((*at, &name.text));
        let corner = middle - turn * (size / 2.0);
        for offset in [vec2(-1.0, -1.0), vec2(1.0, -1.0), vec2(-1.0, 1.0), vec2(1.0, 1.0)] {
            painter.add(
                TextShape::new(corner + offset, galley.clone(), colour)
                    .with_angle(angle)
                    .with_override_text_color(colours.map.open),
            );
        }
        painter.add(TextShape::new(corner, galley, colour).with_angle(angle));
        if name.kind.has_dot() {
            painter.circle(*at, 2.0, colour, (1.0, colours.map.open));
        }
    }
}
