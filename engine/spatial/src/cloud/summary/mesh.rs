//! A cloud from above as a mesh of triangles, and which of its edges are short enough to lie on ground that was seen.

use delaunator::{EMPTY, Triangulation, next_halfedge, triangulate};
use foldhash::HashSet;
use geo::Coord;

use super::{Plane, cells::Column};

/// Among points that fall at random, an edge of the mesh is hardly ever more spacings long than this.
const LONGEST_EDGE_SPACINGS: f64 = 4.5;
/// Where points are sparser than this, and than is usual in their cloud, they do not show the ground between them.
const SPARSEST_M: f64 = 2.5;

pub(super) struct Vertex {
    pub(super) at: Coord,
    /// Its number among the columns.
    pub(super) column: usize,
    cell: [i32; 2],
    /// Between the cloud's points around it.
    spacing_m: f64,
}

pub(super) struct Mesh {
    pub(super) vertices: Vec<Vertex>,
    pub(super) triangulation: Triangulation,
    /// Each edge once, as the numbers of its vertices.
    pub(super) edges: Vec<[u32; 2]>,
    /// The usual distance between the cloud's points.
    pub(super) spacing_m: f64,
    pub(super) cell_m: f64,
}

/// The lower of the two in the middle, or 0 for no values.
fn median(values: &mut [f64]) -> f64 {
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by((values.len() - 1) / 2, f64::total_cmp).1 }
}

impl Mesh {
    /// A column inside the cloud is one vertex. One at an edge gives its outermost points, which place that edge finely.
    pub(super) fn over(columns: &[Column], plane: &Plane, cell_steps: [f64; 2]) -> Self {
        let cell_m = (cell_steps[0] * plane.metres_per_step[0] * cell_steps[1] * plane.metres_per_step[1]).sqrt();
        let occupied = HashSet::from_iter(columns.iter().map(|column| column.at));
        let mut vertices = Vec::new();
        for (number, Column { at: [x, y], cell }) in columns.iter().enumerate() {
            let around = (0..9).map(|step| [x.wrapping_add(step % 3 - 1), y.wrapping_add(step / 3 - 1)]);
            let neighbours = around.filter(|at| occupied.contains(at)).count() - 1;
            let mut points = if neighbours >= 7 { [cell.middle(); 8] } else { cell.outermost };
            points.sort_unstable();
            // Among other cells, a cell's count tells the spacing. Elsewhere the mesh's edges must.
            let spacing_m = if neighbours >= 5 { cell_m / (cell.points as f64).sqrt() } else { f64::NAN };
            let vertex =
                |same: &[[i32; 2]]| Vertex { at: plane.metres(same[0]), column: number, cell: [*x, *y], spacing_m };
            vertices.extend(points.chunk_by(|a, b| a == b).map(vertex));
        }

        let points = vertices.iter().map(|vertex| delaunator::Point { x: vertex.at.x, y: vertex.at.y });
        let triangulation = triangulate(&Vec::from_iter(points));
        let Triangulation { triangles, halfedges, hull } = &triangulation;
        let edges = if triangles.is_empty() {
            // The points lie in a line, and the hull has them in order.
            Vec::from_iter(hull.windows(2).map(|pair| [pair[0] as u32, pair[1] as u32]))
        } else {
            let once = (0..triangles.len()).filter(|edge| halfedges[*edge] == EMPTY || halfedges[*edge] > *edge);
            Vec::from_iter(once.map(|edge| [triangles[edge] as u32, triangles[next_halfedge(edge)] as u32]))
        };
        let mut mesh = Self { vertices, triangulation, edges, spacing_m: 0.0, cell_m };
        mesh.find_spacings();
        mesh
    }

    /// A vertex takes the spacing of its neighbours, so a lone point beside a dense cloud does not pass for sparse ground.
    fn find_spacings(&mut self) {
        let mut ends = Vec::from_iter(self.edges.iter().flat_map(|&[a, b]| [[a, b], [b, a]]));
        ends.sort_unstable_by_key(|[from, _]| *from);
        let fans = || ends.chunk_by(|a, b| a[0] == b[0]).map(|fan| (fan[0][0] as usize, fan));
        let mut values = Vec::new();
        let mut own = Vec::from_iter(self.vertices.iter().map(|vertex| vertex.spacing_m));
        for (vertex, fan) in fans() {
            if own[vertex].is_nan() {
                values.clear();
                values.extend(fan.iter().map(|edge| self.length_m(edge.map(|end| end as usize))));
                own[vertex] = median(&mut values);
            }
        }
        self.spacing_m = median(&mut Vec::from_iter(own.iter().copied().filter(|metres| !metres.is_nan())));
        for (vertex, fan) in fans() {
            values.clear();
            values.extend(fan.iter().map(|[_, other]| own[*other as usize]));
            self.vertices[vertex].spacing_m = median(&mut values).min(SPARSEST_M).max(self.spacing_m);
        }
    }

    pub(super) fn length_m(&self, [a, b]: [usize; 2]) -> f64 {
        let step = self.vertices[a].at - self.vertices[b].at;
        (step.x * step.x + step.y * step.y).sqrt()
    }

    pub(super) fn is_short(&self, [a, b]: [usize; 2]) -> bool {
        let (from, to) = (&self.vertices[a], &self.vertices[b]);
        (0..2).all(|axis| from.cell[axis].abs_diff(to.cell[axis]) <= 1)
            || self.length_m([a, b]) <= LONGEST_EDGE_SPACINGS * from.spacing_m.max(to.spacing_m)
    }
}
