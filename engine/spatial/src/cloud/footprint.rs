//! The ground that a cloud really covers.
//!
//! Operators decide from it what is still unsearched, so it follows bays and holes. Region queries rely on it, so it
//! contains every point.

use geo::{
    Area, BooleanOps, Buffer, ConvexHull, Coord, LineString, MapCoords, MultiPolygon, Polygon, Rect, Simplify,
    algorithm::buffer::{BufferStyle, LineJoin},
    unary_union,
};

use super::{Cloud, Schema};
use crate::{Bounds, Projector, Region};

/// The most cells along a side.
const MAX_CELLS: f64 = 400.0;
/// Cells are large enough to hold this many points on average, so that few are empty by chance.
const POINTS_PER_CELL: f64 = 12.0;
/// A gap of fewer cells than this is a shadow or a pond, not unsearched ground.
const MIN_HOLE_CELLS: f64 = 24.0;
/// Past this the outline is traced again on a coarser grid, to keep the description small.
const MAX_CORNERS: usize = 600;
/// Room for rounding, around the outermost points.
const MARGIN_M: f64 = 0.02;

/// The footprint, and the exact box around the points. `None` if they have no place on Earth.
pub(super) fn trace(
    cloud: &Cloud,
    projector: &Projector,
    [low, high]: [[i32; 3]; 2],
    metres_per_step: [f64; 2],
) -> Option<(Region, Bounds)> {
    let metres = |point: [i32; 3]| {
        let [x, y] = [0, 1].map(|axis| (f64::from(point[axis]) - f64::from(low[axis])) * metres_per_step[axis]);
        Coord { x, y }
    };
    let size = metres(high);
    let points = || cloud.records().map(Schema::integers).map(metres);
    let mut cell =
        (size.x * size.y * POINTS_PER_CELL / cloud.len() as f64).sqrt().max(size.x.max(size.y) / MAX_CELLS).max(0.05);
    let hull = hull(points());
    let slack = size.x.max(size.y) / 2000.0;
    let limit = grown(&hull.simplify(slack).into(), slack + MARGIN_M);
    let ground = loop {
        let ground = covered(points(), size, cell).intersection(&limit);
        if geo::CoordsIter::coords_count(&ground) <= MAX_CORNERS {
            break ground;
        }
        cell *= 1.5;
    };

    let origin = cloud.schema.scaled(low);
    let place = |at: Coord| {
        let source =
            |axis: usize, metres: f64| origin[axis] + metres / metres_per_step[axis] * cloud.schema.scale[axis];
        projector.lon_lat_from([source(0, at.x), source(1, at.y)])
    };
    // An edge that is straight in the source curves in degrees: by about a millimetre in 250 m.
    let ground = geo::Densify::densify(&geo::Euclidean, &ground, (size.x.max(size.y) / 64.0).max(250.0));
    let rounded = |degrees: f64| (degrees * 1e8).round() / 1e8;
    let ground =
        ground.try_map_coords(|at| place(at).map(|p| Coord { x: rounded(p.lon), y: rounded(p.lat) }).ok_or(()));
    let bounds = Bounds::around(hull.exterior().coords().map(|at| place(*at)).collect::<Option<Vec<_>>>()?)?;
    Some((Region::from_sound_polygons(ground.ok()?), bounds))
}

/// The convex hull, taken block by block so that the points are never all copied.
fn hull(mut points: impl Iterator<Item = Coord>) -> Polygon {
    let mut corners = Vec::new();
    loop {
        let before = corners.len();
        corners.extend(points.by_ref().take(1 << 14));
        if corners.len() == before {
            return Polygon::new(corners.into(), Vec::new());
        }
        corners = LineString::new(corners).convex_hull().into_inner().0.0;
    }
}

/// The cells that hold points, as smooth polygons.
fn covered(points: impl Iterator<Item = Coord>, size: Coord, cell: f64) -> MultiPolygon {
    let [columns, rows] = [size.x, size.y].map(|metres| (metres / cell) as usize + 1);
    let mut occupied = vec![false; columns * rows];
    points.for_each(|at| occupied[(at.y / cell) as usize * columns + (at.x / cell) as usize] = true);

    let mut runs = Vec::new();
    for (row, cells) in occupied.chunks(columns).enumerate() {
        let mut column = 0;
        for run in cells.chunk_by(|a, b| a == b) {
            let corner = |column: usize, row: usize| (column as f64, row as f64);
            runs.extend(
                run[0].then(|| Rect::new(corner(column, row), corner(column + run.len(), row + 1)).to_polygon()),
            );
            column += run.len();
        }
    }
    let without_small_holes = |polygon: Polygon| {
        let (outline, mut holes) = polygon.into_inner();
        holes.retain(|hole| Polygon::new(hole.clone(), Vec::new()).unsigned_area() >= MIN_HOLE_CELLS);
        Polygon::new(outline, holes)
    };
    let cells: MultiPolygon = unary_union(&runs).into_iter().map(without_small_holes).collect();
    // Simplifying moves an edge by less than growing did, so no cell is uncovered.
    let smooth = grown(&cells, 0.9).simplify(0.8);
    unary_union(&smooth).map_coords(|at| at * cell)
}

fn grown(polygons: &MultiPolygon, distance: f64) -> MultiPolygon {
    let style = || BufferStyle::new(distance).line_join(LineJoin::Miter(0.5));
    if polygons.unsigned_area() > 0.0 {
        return polygons.buffer_with_style(style());
    }
    // One point, or points in a line.
    let rect = geo::BoundingRect::bounding_rect(polygons).unwrap_or(Rect::new((0.0, 0.0), (0.0, 0.0)));
    let margin = Coord { x: distance, y: distance };
    Rect::new(rect.min() - margin, rect.max() + margin).to_polygon().into()
}
