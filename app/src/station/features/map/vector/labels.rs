//! Which of a vector tile's names one of the map's tiles offers, and where.

use eframe::egui::{Vec2, vec2};
use geo::{Coord, Line, LineString, Simplify};

use super::shapes::Named;
use crate::station::ui::{
    mercator::{self, TILE_POINTS, TileId},
    names::MapName,
};

/// Far more would not fit.
const MOST_IN_TILE: usize = 28;
/// A line that bends no more than this is straight enough to write along.
const STRAIGHT_POINTS: f64 = 6.0;
/// A stretch must be this long for each letter. The name may stick out a little.
const LETTER_POINTS: f64 = 3.6;

/// The tile shows the part of the names' square from `corner`, with this side.
pub(super) fn of(all: &[Named], id: TileId, corner: [f64; 2], side: f64) -> Vec<MapName> {
    let in_points =
        |at: [f32; 2]| Coord::from([0, 1].map(|axis| (f64::from(at[axis]) - corner[axis]) / side * TILE_POINTS));
    let name = |named: &Named| {
        let text = named.names.first()?.clone();
        let (at, along) = match named.lines.is_empty() {
            true => (Some(in_points(named.at)).filter(|at| is_inside(*at))?, None),
            false => {
                let lines = named.lines.iter().map(|line| LineString::from_iter(line.iter().map(|at| in_points(*at))));
                stretch(lines, LETTER_POINTS * text.chars().count() as f64).map(|(at, along)| (at, Some(along)))?
            }
        };
        Some(MapName {
            text,
            place: mercator::place_in(id, (at / TILE_POINTS).into()),
            kind: named.kind,
            rank: named.rank,
            along,
        })
    };
    let mut names = Vec::from_iter(all.iter().filter(|named| named.least_zoom <= id.zoom).filter_map(name));
    names.sort_by(|a, b| (a.kind, a.rank, &a.text).cmp(&(b.kind, b.rank, &b.text)));
    names.dedup_by(|a, b| a.text == b.text);
    names.truncate(MOST_IN_TILE);
    names
}

fn is_inside(at: Coord) -> bool {
    (0.0..TILE_POINTS).contains(&at.x) && (0.0..TILE_POINTS).contains(&at.y)
}

/// The spot in the tile with the longest straight stretch on both sides of it, and the stretch's direction.
fn stretch(lines: impl Iterator<Item = LineString>, least_points: f64) -> Option<(Coord, Vec2)> {
    let spot = |leg: Line| {
        let length = leg.dx().hypot(leg.dy());
        // A long leg crosses many tiles, and its middle is in only one of them.
        let steps = (length / TILE_POINTS * 2.0).clamp(1.0, 1000.0) as u32 | 1;
        let shares = (0..steps).map(|step| (f64::from(step) + 0.5) / f64::from(steps));
        let spots = shares.map(|share| (2.0 * length * share.min(1.0 - share), leg.start + leg.delta() * share));
        let (room, at) = spots.filter(|(_, at)| is_inside(*at)).max_by(|a, b| a.0.total_cmp(&b.0))?;
        (room >= least_points).then_some((room, at, vec2(leg.dx() as f32, leg.dy() as f32)))
    };
    let legs = lines.flat_map(|line| Vec::from_iter(line.simplify(STRAIGHT_POINTS).lines()));
    legs.filter_map(spot).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, at, along)| (at, along))
}
