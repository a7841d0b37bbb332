//! Parallel lanes, centred on a polygon and cut to it.

use geo::{Contains, ConvexHull, Coord, LinesIter, Polygon, Vector2DOps};

/// Lanes stop this far short of the outline, so that rounding leaves their ends inside.
const SHORT_M: f64 = 0.05;

/// The unit vector across the polygon's narrowest direction, and the least and greatest offsets along it.
fn narrowest(polygon: &Polygon) -> Option<(Coord, f64, f64)> {
    let hull = polygon.convex_hull();
    let widths = hull.exterior().lines().filter_map(|edge| {
        let across = edge.delta().try_normalize()?.left();
        let offsets = || hull.exterior().coords().map(|corner| corner.dot_product(across));
        Some((across, offsets().reduce(f64::min)?, offsets().reduce(f64::max)?))
    });
    widths.min_by(|a, b| (a.2 - a.1).total_cmp(&(b.2 - b.1)))
}

pub(super) fn count(polygon: &Polygon, spacing: f64) -> f64 {
    narrowest(polygon).map_or(0.0, |(_, low, high)| ((high - low) / spacing).ceil())
}

/// As few lanes as will do, at most `spacing` apart, with half a gap to either side.
pub(super) fn across(polygon: &Polygon, spacing: f64) -> Vec<[Coord; 2]> {
    cut_to(polygon, polygon, spacing)
}

/// The lanes across some ground, where they lie in a polygon.
pub(super) fn cut_to(polygon: &Polygon, ground: &Polygon, spacing: f64) -> Vec<[Coord; 2]> {
    let Some((across, low, high)) = narrowest(ground) else { return Vec::new() };
    let (count, along) = (((high - low) / spacing).ceil(), across.right());
    let mut lanes = Vec::new();
    for number in 0..count as usize {
        // The small excess keeps a lane from running exactly along an edge.
        let offset = low + (high - low) * (number as f64 + 0.5003) / count;
        let crossings = polygon.lines_iter().filter_map(|edge| {
            let [from, to] = [edge.start, edge.end].map(|end| end.dot_product(across) - offset);
            ((from < 0.0) != (to < 0.0)).then(|| (edge.start + edge.delta() * (from / (from - to))).dot_product(along))
        });
        let mut crossings: Vec<_> = crossings.collect();
        crossings.sort_by(f64::total_cmp);
        let inside = crossings.chunks_exact(2).filter(|span| span[1] - span[0] > 2.0 * SHORT_M);
        lanes.extend(inside.map(|span| [span[0] + SHORT_M, span[1] - SHORT_M].map(|at| across * offset + along * at)));
    }
    lanes.retain(|lane| lane.iter().all(|end| polygon.contains(end)));
    lanes
}
