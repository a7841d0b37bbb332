//! Telling the body of a cloud from the few points that lie far from it: records of zeros, birds, cloud and glints.

use std::collections::BTreeMap;

use geo::{BoundingRect, Coord, Intersects, LineString, Rect, convex_hull::quick_hull};

use super::{
    Plane,
    cells::{Cell, Column, Key},
    mesh::Mesh,
};
use crate::cloud::index::extent_of;

/// Points this near each other, or within so many spacings, belong together.
const NEAR_M: f64 = 50.0;
const NEAR_SPACINGS: f64 = 10.0;
/// So many points, spread over some ground, are never strays.
const MANY_POINTS: u64 = 1000;
const SOME_COLUMNS: usize = 4;
/// Nor are so many columns, or a quarter of those in the largest group.
const MANY_COLUMNS: usize = 100;
/// How many layers a point may be from one that is well filled.
const NEAR_LAYERS: i32 = 2;

/// The cells that are not far above or below the rest.
pub(super) fn near_in_height(cells: &[(Key, Cell)]) -> Vec<&(Key, Cell)> {
    let is_all_noise = cells.iter().all(|(key, _)| key.is_noise);
    let mut layers = BTreeMap::<i32, u64>::new();
    for (key, cell) in cells.iter().filter(|(key, _)| key.is_noise == is_all_noise) {
        *layers.entry(key.layer).or_default() += cell.points;
    }
    let fullest = layers.values().copied().max().unwrap_or(0);
    let enough = (layers.values().sum::<u64>() / 100).min(MANY_POINTS).min(fullest);
    layers.retain(|_, points| *points >= enough);
    let is_near = |layer: i32| {
        layers.range(layer.saturating_sub(NEAR_LAYERS)..=layer.saturating_add(NEAR_LAYERS)).next().is_some()
    };
    cells.iter().filter(|(key, _)| is_near(key.layer)).collect()
}

/// A cloud without its strays.
pub(super) struct Body {
    /// For each column, whether it is part of the body.
    pub(super) has_column: Vec<bool>,
    pub(super) points: u64,
    pub(super) extent: [[i32; 3]; 2],
    /// The corners of its convex hull.
    pub(super) hull: Vec<Coord>,
}

impl Body {
    /// `cells` may have noise that `columns` lack. Where that lies among the other points, it is no stray.
    pub(super) fn of(mesh: &Mesh, columns: &[Column], cells: &[&(Key, Cell)], plane: &Plane) -> Option<Self> {
        let near_m = NEAR_M.max(NEAR_SPACINGS * mesh.spacing_m).max(3.0 * mesh.cell_m);
        let has_column = in_large_groups(mesh, columns, near_m);
        let own = || columns.iter().zip(&has_column).filter(|(_, has)| **has).map(|(column, _)| &column.cell);
        let around = LineString::from_iter(own().map(|cell| plane.metres(cell.middle()))).bounding_rect()?;
        let margin = Coord { x: near_m, y: near_m };
        let around = Rect::new(around.min() - margin, around.max() + margin);
        let has_others = cells.iter().any(|(key, _)| !key.is_noise);
        let noise = cells
            .iter()
            .filter(|(key, cell)| has_others && key.is_noise && around.intersects(&plane.metres(cell.middle())));
        let noise = Vec::from_iter(noise.map(|(_, cell)| cell));

        let vertices = mesh.vertices.iter().filter(|vertex| has_column[vertex.column]).map(|vertex| vertex.at);
        let noisy_corners = noise.iter().flat_map(|cell| cell.outermost).map(|point| plane.metres(point));
        let hull = quick_hull(&mut Vec::from_iter(vertices.chain(noisy_corners))).0;
        let all = || own().chain(noise.iter().copied());
        let (points, extent) = (all().map(|cell| cell.points).sum(), extent_of(all().flat_map(Cell::extent)));
        Some(Self { has_column, points, extent, hull })
    }
}

/// Columns are in one group if a chain of edges that are no longer than `near_m` joins them.
fn in_large_groups(mesh: &Mesh, columns: &[Column], near_m: f64) -> Vec<bool> {
    let mut parents = Vec::from_iter(0..columns.len());
    let group = |parents: &mut [usize], mut column: usize| {
        while parents[column] != column {
            parents[column] = parents[parents[column]];
            column = parents[column];
        }
        column
    };
    for edge in mesh.edges.iter().map(|edge| edge.map(|end| end as usize)) {
        if mesh.length_m(edge) <= near_m {
            let [a, b] = edge.map(|vertex| group(&mut parents, mesh.vertices[vertex].column));
            parents[a.max(b)] = a.min(b);
        }
    }
    // By group: its columns and its points.
    let mut sizes = vec![(0, 0); columns.len()];
    for (number, column) in columns.iter().enumerate() {
        let (count, points) = &mut sizes[group(&mut parents, number)];
        *count += 1;
        *points += column.cell.points;
    }
    let largest = sizes.iter().map(|(count, _)| *count).max().unwrap_or(0);
    let is_large = |(count, points): (usize, u64)| {
        count >= MANY_COLUMNS || 4 * count >= largest || (points >= MANY_POINTS && count >= SOME_COLUMNS)
    };
    (0..columns.len()).map(|column| is_large(sizes[group(&mut parents, column)])).collect()
}
