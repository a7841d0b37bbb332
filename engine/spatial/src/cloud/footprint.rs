//! The ground that a cloud really covers.
//!
//! Operators decide from it what is still unsearched, so it follows bays and holes. Region queries rely on it, so it
//! contains every point.

use geo::{
    Area, BooleanOps, Buffer, Coord, MapCoords, MultiPolygon, Polygon, Rect, Simplify,
    algorithm::buffer::{BufferStyle, LineJoin},
    convex_hull::quick_hull,
    unary_union,
};

use super::Schema;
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
/// The points are noted on a grid this much finer than the cells, so that coarser cells can be made of it too.
const SUBCELLS: usize = 2;

/// Takes a cloud's points block by block.
pub(super) struct Tracer<'a> {
    schema: &'a Schema,
    low: [i32; 3],
    metres_per_step: [f64; 2],
    size: Coord,
    /// The side of a square of the grid.
    square_m: f64,
    columns: usize,
    occupied: Vec<bool>,
    hull: Vec<Coord>,
}

impl<'a> Tracer<'a> {
    pub(super) fn new(schema: &'a Schema, [low, high]: [[i32; 3]; 2], points: u64, metres_per_step: [f64; 2]) -> Self {
        let size = metres(high, low, metres_per_step);
        let roomy = (size.x * size.y * POINTS_PER_CELL / points as f64).sqrt();
        let square_m = roomy.max(size.x.max(size.y) / MAX_CELLS).max(0.05) / SUBCELLS as f64;
        let [columns, rows] = [size.x, size.y].map(|metres| (metres * square_m.recip()) as usize + 1);
        let (occupied, hull) = (vec![false; columns * rows], Vec::new());
        Self { schema, low, metres_per_step, size, square_m, columns, occupied, hull }
    }

    pub(super) fn add(&mut self, records: &[u8]) {
        let (per_metre, mut corners) = (self.square_m.recip(), std::mem::take(&mut self.hull));
        for point in records.chunks_exact(self.schema.record_bytes()).map(Schema::integers) {
            let at = metres(point, self.low, self.metres_per_step);
            let [column, row] = [at.x, at.y].map(|metres| (metres * per_metre) as u32 as usize);
            self.occupied[row * self.columns + column] = true;
            corners.push(at);
        }
        self.hull = quick_hull(&mut corners).0;
    }

    /// The footprint, and the exact box around the points. `None` if they have no place on Earth.
    pub(super) fn finish(self, projector: &Projector) -> Option<(Region, Bounds)> {
        let (size, hull) = (self.size, Polygon::new(self.hull.clone().into(), Vec::new()));
        let slack = size.x.max(size.y) / 2000.0;
        let limit = grown(&hull.simplify(slack).into(), slack + MARGIN_M);
        let mut squares = SUBCELLS;
        let ground = loop {
            let ground = self.covered(squares).intersection(&limit);
            if geo::CoordsIter::coords_count(&ground) <= MAX_CORNERS {
                break ground;
            }
            squares += squares / 2;
        };

        let origin = self.schema.scaled(self.low);
        let place = |at: Coord| {
            let source =
                |axis: usize, metres: f64| origin[axis] + metres / self.metres_per_step[axis] * self.schema.scale[axis];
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

    /// The cells that hold points, as smooth polygons. A cell is this many squares across.
    fn covered(&self, squares: usize) -> MultiPolygon {
        let columns = self.columns.div_ceil(squares);
        let mut occupied = vec![false; columns * (self.occupied.len() / self.columns).div_ceil(squares)];
        for square in (0..self.occupied.len()).filter(|square| self.occupied[*square]) {
            occupied[square / self.columns / squares * columns + square % self.columns / squares] = true;
        }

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
        unary_union(&smooth).map_coords(|at| at * self.square_m * squares as f64)
    }
}

fn metres(point: [i32; 3], low: [i32; 3], metres_per_step: [f64; 2]) -> Coord {
    let along = |axis: usize| (f64::from(point[axis]) - f64::from(low[axis])) * metres_per_step[axis];
    Coord { x: along(0), y: along(1) }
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
