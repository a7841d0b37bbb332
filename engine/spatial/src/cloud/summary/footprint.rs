//! The ground that a cloud really covers: the triangles of its mesh whose edges are all short.
//!
//! Operators decide from it what is still unsearched, so it follows bays and holes. Where it has to be made simpler, it
//! shrinks.

use delaunator::{EMPTY, next_halfedge};
use geo::{
    Area, BooleanOps, BoundingRect, Coord, Densify, Euclidean, LineString, MultiPolygon, Polygon, Simplify,
    convex_hull::quick_hull,
};

use super::{mesh::Mesh, strays::Body};
use crate::region::{grown, within_corners};

/// A gap is a shadow, and not unsearched ground, if it has room for fewer points or cells than this, or is smaller.
const LEAST_HOLE_POINTS: f64 = 40.0;
const LEAST_HOLE_CELLS: f64 = 4.0;
const LEAST_HOLE_M2: f64 = 10.0;
/// The outermost points lie about this many spacings inside the true edge, so the outline is smoothed outwards by as much.
const SMOOTHING_SPACINGS: f64 = 0.4;
/// The footprint goes to everyone in the description.
const MAX_CORNERS: usize = 1500;
/// Room for rounding, around the outermost points.
const MARGIN_M: f64 = 0.05;

pub(super) fn trace(mesh: &Mesh, body: &Body) -> MultiPolygon {
    let hull = Polygon::new(LineString::new(body.hull.clone()), Vec::new());
    let side_m = hull.bounding_rect().map_or(0.0, |rect| rect.width().max(rect.height()));
    let smoothing_m = (SMOOTHING_SPACINGS * mesh.spacing_m).max(mesh.cell_m / 10.0);
    let mut rings = large_rings(mesh, body).into_iter().map(|ring| ring.simplify(smoothing_m));
    let ground = match rings.next() {
        // This sorts the rings into outlines and holes.
        Some(first) => Polygon::new(first, rings.collect()).union(&MultiPolygon::empty()),
        None => MultiPolygon::empty(),
    };
    let slack_m = smoothing_m.min(side_m / 2000.0);
    let limit = grown(&around(&hull.simplify(slack_m).exterior().0).into(), slack_m);
    let ground = grown(&ground, smoothing_m + MARGIN_M).intersection(&limit);
    let ground = if ground.0.is_empty() { narrow(mesh, body) } else { within_corners(ground, MAX_CORNERS) };
    // An edge that is straight in the source curves in degrees: by about a millimetre in 250 m.
    Euclidean.densify(&without_specks(ground), (side_m / 64.0).max(250.0))
}

/// Boolean operations leave rings so small that they would have no area once their corners are rounded.
fn without_specks(ground: MultiPolygon) -> MultiPolygon {
    let is_ring = |ring: &LineString| Polygon::new(ring.clone(), Vec::new()).unsigned_area() > MARGIN_M * MARGIN_M;
    let cleaned = |polygon: Polygon| {
        let (outline, mut holes) = polygon.into_inner();
        holes.retain(is_ring);
        is_ring(&outline).then(|| Polygon::new(outline, holes))
    };
    ground.into_iter().filter_map(cleaned).collect()
}

/// The convex hull of some places, with a margin. It has an area even if they lie in a line.
fn around(places: &[Coord]) -> Polygon {
    let steps = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(|step| Coord::from(step) * MARGIN_M);
    let mut corners = Vec::from_iter(places.iter().flat_map(|at| steps.map(|step| *at + step)));
    Polygon::new(quick_hull(&mut corners), Vec::new())
}

/// For a cloud with no area, so that it can be found: the line that its points lie on, or else one of them.
fn narrow(mesh: &Mesh, body: &Body) -> MultiPolygon {
    let whole = around(&body.hull);
    let length_m = geo::Length::length(&Euclidean, whole.exterior()) / 2.0;
    let is_line = whole.unsigned_area() <= length_m * (1.0 + mesh.spacing_m.min(1.0));
    if is_line { whole } else { around(&body.hull[..1]) }.into()
}

/// The outlines and holes that are not too small to matter.
fn large_rings(mesh: &Mesh, body: &Body) -> Vec<LineString> {
    let area = |ring: &LineString| Polygon::new(ring.clone(), Vec::new()).signed_area();
    let rings = Vec::from_iter(rings(mesh, body).into_iter().map(|ring| (area(&ring), ring)));
    // The largest is an outline, and holes run the other way round.
    let largest = rings.iter().map(|(area, _)| *area).max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
    let least_hole =
        (LEAST_HOLE_POINTS * mesh.spacing_m.powi(2)).max(LEAST_HOLE_CELLS * mesh.cell_m.powi(2)).max(LEAST_HOLE_M2);
    let least = |area: f64| if area * largest < 0.0 { least_hole } else { least_hole.min(largest.abs() / 4.0) };
    rings.into_iter().filter(|(area, _)| area.abs() >= least(*area)).map(|(_, ring)| ring).collect()
}

/// The borders between the triangles that lie on seen ground and those that do not.
fn rings(mesh: &Mesh, body: &Body) -> Vec<LineString> {
    let (starts, twins) = (&mesh.triangulation.triangles, &mesh.triangulation.halfedges);
    let is_seen = |&[a, b, c]: &[usize; 3]| {
        body.has_column[mesh.vertices[a].column] && [[a, b], [b, c], [c, a]].into_iter().all(|edge| mesh.is_short(edge))
    };
    let seen = Vec::from_iter(starts.as_chunks().0.iter().map(is_seen));
    let is_border = |edge: usize| seen[edge / 3] && (twins[edge] == EMPTY || !seen[twins[edge] / 3]);
    let mut followed = vec![false; starts.len()];
    let mut rings = Vec::new();
    for mut edge in (0..starts.len()).filter(|edge| is_border(*edge)) {
        let mut ring = LineString::empty();
        while !std::mem::replace(&mut followed[edge], true) {
            ring.0.push(mesh.vertices[starts[edge]].at);
            // Round the edge's end, through seen triangles, to the next border.
            edge = next_halfedge(edge);
            while !is_border(edge) {
                edge = next_halfedge(twins[edge]);
            }
        }
        ring.close();
        rings.extend((!ring.0.is_empty()).then_some(ring));
    }
    rings
}
